"""What the sample did not show is still treated rightly."""

import dask.array as da
import numpy as np
import pytest
from scenes import beads, camera, noisy, rms
from skimage import data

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


def counted(scene):
    random = np.random.default_rng(0)
    return (2 * random.poisson(scene) + random.normal(100, 2, scene.shape)).astype(np.float32)


@pytest.mark.parametrize("corner", [(0, 0), (700, 1380), (1400, 90)])
def test_a_small_specimen_is_found_anywhere_in_a_large_field(corner):
    scene, place = np.zeros((1536, 1536)), tuple(slice(at, at + 128) for at in corner)
    scene[place] = camera(128)
    image = counted(scene)
    within = gsr.denoise(da.from_array(image, 256), tile_size=256)[place].compute()
    assert rms(within, 2 * scene[place] + 100) < 1.1 * rms(gsr.denoise(image[place]), 2 * scene[place] + 100)


def test_one_frame_among_empty_ones_is_found():
    series = np.zeros((200, 96, 96), np.float32)
    series[77] = noisy(camera(96) + 50, 12)
    among = gsr.denoise(da.from_array(series, (1, -1, -1)))[77].compute()
    assert rms(among, camera(96) + 50) < 1.1 * rms(gsr.denoise(series[77]), camera(96) + 50)


@pytest.mark.parametrize("turns", range(4))
def test_beads_in_any_corner_keep_their_peaks(turns):
    places = 280 + 50 * np.array([*np.ndindex(4, 4)])
    scene = np.rot90(beads((512, 512), places, 3000, 1.2), turns)
    peaks = scene == scene.max()
    assert np.mean(gsr.denoise(counted(scene + 5))[peaks] - 110) > 0.93 * 2 * scene.max()


def test_a_specimen_in_a_quarter_of_the_frame_is_not_taken_for_grain():
    scene = np.pad(2.0 * data.camera()[315:59:-1, 375:119:-1], (0, 256))
    for seed in (3, 4):
        random = np.random.default_rng([0, seed])
        noise = gsr.measure_noise(2 * random.poisson(scene) + random.normal(100, 2, scene.shape))
        assert not noise.grain and noise.gain == pytest.approx(2, rel=0.2)
