"""Nothing is invented, and nothing that was recorded is lost."""

import warnings
from functools import partial

import dask.array as da
import numpy as np
import pytest
from scenes import beads, cell, noisy, portrait, rms, variation
from scipy import fft, ndimage, signal, spatial
from skimage import data, feature

import napari_gsr as gsr


@pytest.mark.parametrize("psf", [gsr.psf.gaussian(2), gsr.psf.disk(3)])
def test_a_star_field_gets_no_false_stars(psf):
    places = [(row + column // 9, column) for row in range(15, 140, 35) for column in range(15, 150, 40)]
    image = noisy(100 + ndimage.convolve(beads((160, 160), places, np.geomspace(1500, 6e4, 16), 0.6), psf), 5)
    found = feature.peak_local_max(gsr.deblur(image, psf), min_distance=2, threshold_abs=115)
    assert len(found) == 16
    assert spatial.distance.cdist(found, places).min(axis=0).max() < 2


def test_what_a_dim_picture_gets_beyond_the_psfs_band_is_more_true_than_false():
    grains = ndimage.gaussian_filter(1.0 * (np.random.default_rng(0).random((160, 160)) < 0.02), 1.5)
    scene, psf = grains * np.pad(cell(), 16, "edge"), gsr.psf.gaussian(4)
    counts = np.random.default_rng(1).poisson(ndimage.convolve(scene := scene * 8 / scene.mean(), psf)).astype(float)
    # At 0.15 cycles per pixel this PSF passes less than a millionth of the power.
    beyond = np.hypot(*np.indices(scene.shape)) / 320 > 0.15
    made, true = (fft.dctn(each)[beyond] for each in (gsr.deblur(counts, psf), scene))
    assert rms(made, true) < rms(0 * true, true)


@pytest.mark.parametrize(("width", "photons"), [(0.7, 60), (0.8, 8), (1, 20), (1.5, 5), (3, 15), (4, 5)])
@pytest.mark.parametrize("is_given", [True, False])
def test_a_dim_cell_gets_no_beads(width, photons, is_given):
    scene, psf = cell() / cell().max() * photons, gsr.psf.gaussian(width)
    counts = np.random.default_rng(0).poisson(ndimage.convolve(scene, psf)).astype(np.uint16)
    with warnings.catch_warnings(action="ignore"):
        result = gsr.deblur(counts, psf if is_given else None, dtype="f4")
    assert (result - ndimage.median_filter(result, 7)).max() < 0.2 * photons
    assert rms(result, scene) < 0.25 * rms(counts, scene)


@pytest.mark.parametrize("given", [(), (gsr.psf.gaussian(1),)], ids=["denoised", "deblurred"])
@pytest.mark.parametrize(("name", "sign"), [("lam", -1), ("mu", 1)])
def test_on_a_dim_frame_a_slider_acts_in_one_direction(given, name, sign):
    counts, records = np.random.default_rng(0).poisson(cell()[:64, :64] / 10) * 1.0, []
    (task := gsr.deblur if given else gsr.denoise)(counts, *given, callback=records.append)
    values = getattr(records[-1].settings, name) * 9.0 ** (sign * np.arange(-1, 2))
    smooth, usual, rough = (variation(task(counts, *given, **{name: each})) for each in values)
    assert smooth < usual < rough / 2


def test_a_sharp_page_is_left_as_it_is():
    image = noisy(data.page()[:160, 70:230].astype(float), 2)
    with pytest.warns(UserWarning, match="No blur was found"):
        np.testing.assert_allclose(gsr.deblur(image), image, atol=1e-3)


def test_a_psf_of_one_pixel_only_denoises():
    assert rms(gsr.deblur(noisy(cell(), 10), [[1]]), cell()) < 3


def test_a_slight_blur_is_said_to_be_uncertain():
    with pytest.warns(UserWarning, match="Next to no blur was found"):
        gsr.deblur(noisy(ndimage.gaussian_filter(data.page()[:160, :160].astype(float), 0.7), 1), preset="fast")


@pytest.mark.parametrize("size", [0.3, -0.3])
def test_a_change_in_time_keeps_its_size(size):
    scene, spot = cell()[32:96, 32:96] / 10 + 2, np.hypot(*(np.indices((64, 64)) - 28)) < 5
    course = np.r_[np.zeros(10), size * np.exp(-np.arange(14) / 3)][:, None, None]
    counts = np.random.default_rng(0).poisson(scene * (1 + course * spot)).astype(float)
    before, after = ((each[10:12] - scene)[:, spot].mean() for each in (counts, gsr.denoise(counts, stack_axis=0)))
    assert after / before == pytest.approx(1, abs=0.15)


def test_a_flash_that_shrinkage_removes_whole_is_brought_back():
    scene, spot = data.coins()[64:112, 76:124] / 16 + 2, np.hypot(*(np.indices((48, 48)) - 24)) < 5
    flashes = np.isin(np.arange(24), [4, 12, 19])
    counts = np.random.default_rng(0).poisson(scene * (1 + 0.35 * flashes[:, None, None] * spot)).astype(float)
    before, after = ((each[flashes] - scene)[:, spot].mean() for each in (counts, gsr.denoise(counts, stack_axis=0)))
    assert after / before == pytest.approx(1, abs=0.2)


PSF = gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(15, 31, 31))
SPECIMEN = ndimage.gaussian_filter(4e4 * (np.random.default_rng(0).random((18, 64, 64)) < 0.002), 1.2)
STACK = np.random.default_rng(1).poisson(signal.fftconvolve(SPECIMEN, PSF, "same").clip(0) + 10).astype(np.float32)
PLANES = np.arange(len(STACK))[:, None, None]
deconvolve = partial(gsr.deblur, psf=PSF, preset="fast")


@pytest.fixture(scope="module")
def sound():
    with warnings.catch_warnings(action="error", category=UserWarning):
        return rms(deconvolve(STACK), SPECIMEN + 10)


@pytest.mark.parametrize("dark", [0, 1], ids=["zeros", "a closed shutter"])
def test_a_blank_plane_is_named_and_left_out(dark, sound):
    with pytest.warns(UserWarning, match="Plane 7 is blank"):
        result = deconvolve(np.where(PLANES == 7, noisy(0 * STACK, dark), STACK))
    assert rms(result, SPECIMEN + 10) < 1.15 * sound


@pytest.mark.parametrize("lazy", [False, True])
def test_flicker_is_evened_out(lazy, sound):
    errors = []
    for seed in range(2, 7):
        gains = np.random.default_rng(seed).normal(1, 0.08, PLANES.shape)
        stack = STACK * gains / gains.mean()
        with pytest.warns(UserWarning, match="lamp flickers"):
            errors.append(rms(np.asarray(deconvolve(da.from_array(stack, 32) + 0 if lazy else stack)), SPECIMEN + 10))
    assert np.mean(errors) < 1.08 * sound


def test_the_wedges_of_a_deskewed_stack_are_left_out():
    shift = np.arange(64) - 1.5 * PLANES
    inside = np.broadcast_to((shift >= 0) & (shift < 38), STACK.shape)
    with pytest.warns(UserWarning, match="empty margins"):
        result = deconvolve(STACK * inside)
    masked = deconvolve(STACK * inside, mask=~inside)
    assert rms(result[inside], SPECIMEN[inside] + 10) < 1.1 * rms(masked[inside], SPECIMEN[inside] + 10)
    assert not result[~inside].any()


def test_a_time_series_keeps_each_frames_brightness():
    gains = np.random.default_rng(2).normal(1, 0.08, (10, 1, 1))
    frames = noisy(ndimage.gaussian_filter(cell()[:64, :64], 1.5) * gains, 2)
    result = gsr.deblur(frames, gsr.psf.gaussian(1.5), stack_axis=0, preset="fast")
    np.testing.assert_allclose(result.mean(axis=(1, 2)), frames.mean(axis=(1, 2)), rtol=0.01)


def test_with_no_psf_nothing_is_sharpened_across_time():
    course = 1 + 0.3 * np.sin(np.arange(16) / 2)[:, None, None]
    frames = noisy(ndimage.gaussian_filter(portrait()[:96, :96], 1.5) * course, 2)
    result = gsr.deblur(frames, stack_axis=0, preset="fast")
    np.testing.assert_allclose(result.mean(axis=(1, 2)), frames.mean(axis=(1, 2)), rtol=0.005)
    truth = portrait()[:96, :96] * course
    assert rms(result, truth) < 0.8 * rms(frames, truth)


def test_a_psf_with_too_much_haze_digs_no_moat():
    ball = 3000.0 * (np.linalg.norm((np.indices((18, 72, 72)).T - (9, 36, 36)) * (2.5, 1, 1), axis=-1).T < 13)
    clearer = PSF * np.exp(-np.abs(np.arange(15) - 7) / 6)[:, None, None]
    stack = np.random.default_rng(0).poisson(signal.fftconvolve(ball, clearer / clearer.sum(), "same").clip(0) + 100)
    with warnings.catch_warnings(action="ignore"):
        assert np.quantile(deconvolve(stack.astype(float))[9], 0.02) > 70


def test_dark_holes_in_a_bright_stack_stay_dark():
    hole = np.linalg.norm((np.indices((18, 64, 64)).T - (9, 32, 32)) * (2.5, 1, 1), axis=-1).T < 7
    stack = np.random.default_rng(0).poisson(2000 - signal.fftconvolve(2000.0 * hole, PSF, "same")).astype(float)
    with warnings.catch_warnings(action="ignore"):
        assert deconvolve(stack)[9, 32, 32] < stack[8:11, 31:34, 31:34].mean()


def test_a_psf_from_beads_has_neither_a_dim_neighbour_nor_the_mediums_glow():
    points = beads((21, 120, 120), [(10, 30, 30), (10, 30, 90), (10, 90, 60), (10, 38, 36)], [1e6] * 3 + [1e5], 1.5)
    glow = 60.0 * (np.arange(21) > 12)[:, None, None]
    psf = gsr.psf.from_bead(noisy(100 + points + glow, 3), ndim=3)
    distances = np.linalg.norm(np.indices(psf.shape).T - np.array(psf.shape) // 2, axis=-1).T
    assert psf[distances > 7.5].sum() < 0.01


def test_an_empty_plane_between_coarse_steps_is_not_blank():
    layers = np.stack([cell()[:64, :64] * (plane != 4) for plane in range(9)]) + 10
    result = gsr.deblur(noisy(layers, 2), gsr.psf.gaussian((0.3, 0.8, 0.8)), preset="fast")
    assert result[4].mean() < 15
