"""What the sample did not show is still treated rightly."""

import dask.array as da
import numpy as np
import pytest
from scenes import camera, noisy, rms

import napari_gsr as gsr

PSF = gsr.psf.gaussian(1)


@pytest.mark.parametrize("size", [64, 1100])
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize("task", ["denoise", "deblur", "destripe", "inpaint"])
def test_a_plane_of_nan_is_refused_at_any_size(task, wrap, size, quick):
    stack = np.stack([np.full((size, size), np.nan), noisy(np.resize(camera(), (size, size)), 5)])
    given = {"deblur": [PSF], "inpaint": [np.zeros((size, size))]}.get(task, [])
    with pytest.raises(ValueError, match=r"No pixel of plane \(0,\) is known"):
        np.asarray(getattr(gsr, task)(wrap(stack), *given, **quick)[0])


def test_nan_far_from_any_known_pixel_gets_no_value(quick):
    image = np.pad(noisy(camera(), 5), [(0, 0), (0, 192)], constant_values=np.nan)
    with pytest.warns(UserWarning, match="too far from any known one"):
        result = gsr.denoise(image, tile_size=64, **quick)
    assert np.isfinite(result[:, :64]).all() and np.isnan(result[:, 128:]).all()


def test_one_bright_frame_among_dim_ones_is_destriped():
    random = np.random.default_rng(0)
    scenes = (40 + camera(128) / 2) * np.where(np.arange(200) == 101, 20, 1)[:, None, None]
    series = random.poisson(scenes * random.normal(1, 0.1, (200, 128, 1))).astype(np.uint16)
    result = gsr.destripe(da.from_array(series, (1, -1, -1)))[101].compute()
    assert rms(result, scenes[101]) < 0.6 * rms(series[101], scenes[101])
