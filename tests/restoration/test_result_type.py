"""Whole numbers stay so only where that loses no light."""

import dask.array as da
import numpy as np
import pytest
from scenes import beads, cell, noisy, portrait
from scipy import ndimage
from skimage import data

import napari_gsr as gsr

PSF, PLACES = gsr.psf.gaussian(1.5), [(20, 20), (40, 75), (70, 30)]


def counts(scene, dtype="u2"):
    return np.random.default_rng(0).poisson(scene).astype(dtype)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array, lambda array: da.from_array(array) + 0])
@pytest.mark.parametrize(
    ("image", "offset"),
    [
        (counts(cell() / 400), 0),
        (counts(cell() / 400) + 100, 100),
        (counts(0.3 + beads((96, 96), PLACES, 4000, 2), "u1"), 0),
        (counts(cell() / 400, "i8") + 10**9, 10**9),
    ],
    ids=["few counts", "on an offset", "a dark field", "on a huge offset"],
)
def test_a_denoised_frame_keeps_its_light(image, offset, wrap):
    result = np.asarray(gsr.denoise(wrap(image), preset="fast"))
    assert result.dtype.kind == "f"
    assert (result - offset).mean() == pytest.approx((image - offset).mean(), rel=0.02)


@pytest.mark.parametrize(("dtype", "flux"), [("u1", 3500), ("u2", 8e5), ("i2", 4e5)])
def test_deblurred_spots_are_not_clipped(dtype, flux):
    scene = beads((96, 96), PLACES, flux, 0.8)
    result = gsr.deblur(counts(ndimage.convolve(scene, PSF) + 10, dtype), PSF)
    assert result.max() > np.iinfo(dtype).max
    assert (result - 10).sum() == pytest.approx(scene.sum(), rel=0.1)


@pytest.mark.parametrize(
    "image",
    [
        noisy(ndimage.convolve(portrait(), PSF), 2).clip(0, 255).astype("u1"),
        ndimage.convolve(data.astronaut()[60:156, 160:256], PSF[..., None]),
        counts(ndimage.convolve(4 * cell() + beads((128, 128), PLACES, 2e4, 0.8), PSF)),
    ],
    ids=["a photograph", "in colour", "12 bits in 16"],
)
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_an_ordinary_picture_keeps_its_type(image, wrap, quick):
    assert gsr.denoise(wrap(image), **quick).dtype == gsr.deblur(wrap(image), PSF, **quick).dtype == image.dtype


def test_a_deconvolved_stack_is_float(quick):
    stack = counts(100 + beads((8, 32, 32), [(4, 16, 16)], 1e5, 2))
    assert gsr.deblur(stack, gsr.psf.gaussian((1.5, 1.5, 1.5)), **quick).dtype == np.float32
