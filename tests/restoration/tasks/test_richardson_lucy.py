"""The baseline is the published iteration."""

import dask.array as da
import numpy as np
import pytest
from scenes import cell, rms
from scipy import ndimage
from skimage import restoration

import napari_gsr as gsr

BASELINE = {"method": "richardson-lucy"}
PSF = gsr.psf.motion(5, 30)
COUNTS = np.random.default_rng(0).poisson(ndimage.convolve(cell(), PSF) + 5).astype(float)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("iterations", "expected"), [(None, 30), (4, 4)])
def test_it_agrees_with_scikit_image_away_from_the_edges(iterations, expected):
    theirs = restoration.richardson_lucy(COUNTS, PSF, expected, clip=False)
    ours = gsr.deblur(COUNTS, PSF, iterations=iterations, **BASELINE)
    np.testing.assert_allclose(ours[40:-40, 40:-40], theirs[40:-40, 40:-40], rtol=5e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_in_a_periodic_stack_it_is_the_plain_formula():
    psf, counts = gsr.psf.gaussian((0.8, 1, 1)), COUNTS.reshape(16, 32, 32)
    expected = np.ones(counts.shape)
    for _ in range(6):
        expected *= ndimage.correlate(counts / ndimage.convolve(expected, psf, mode="wrap"), psf, mode="wrap")
    np.testing.assert_allclose(
        gsr.deblur(counts, psf, iterations=6, boundary="periodic", **BASELINE), expected, rtol=5e-3
    )


def test_tiles_leave_no_seams_and_gaps_are_filled():
    image = np.where(np.eye(128, dtype=bool), np.nan, COUNTS)
    whole, tiled = (
        gsr.deblur(each, PSF, **BASELINE, **more)
        for each, more in ((image, {}), (da.from_array(image), {"tile_size": 48}))
    )
    assert np.abs(tiled.compute() - whole).max() < 0.01 * whole.max()
    assert rms(np.diag(whole), np.diag(cell()) + 5) < 0.5 * cell().mean()


def test_negative_values_count_from_the_darkest():
    assert gsr.deblur(COUNTS - 100, PSF, **BASELINE).mean() == pytest.approx(COUNTS.mean() - 100, abs=0.5)


def test_other_tasks_refuse_it():
    with pytest.raises(ValueError, match="'richardson-lucy' belongs to deblur, not to denoise"):
        gsr.denoise(COUNTS, **BASELINE)
