"""Deblurring where the model is not quite true."""

import warnings
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from scenes import as_jpeg, beads, cell, decibels, noisy, portrait, rms, variation
from scipy import ndimage
from skimage import data, feature

import napari_gsr as gsr
from napari_gsr.files.recipe import asked_by
from napari_gsr.restoration.inputs.psfs import checked_psf
from napari_gsr.restoration.job import Job
from napari_gsr.restoration.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
deblur = partial(gsr.deblur, preset="fast")
PSF, TRUTH = gsr.psf.gaussian(2), portrait()
BLURRED = noisy(ndimage.convolve(TRUTH, PSF), 1.5)


@pytest.fixture(scope="module")
def clean():
    return deblur(BLURRED, PSF)


@pytest.mark.parametrize(
    ("true", "guess", "words"),
    [
        (gsr.psf.gaussian(1), gsr.psf.gaussian(1.5), r"sigma (0\.9|1|1\.1) px"),
        (gsr.psf.disk(3), gsr.psf.gaussian(1.6), r"disk of radius (2\.9|3)"),
        (gsr.psf.motion(13, 20), gsr.psf.motion(15, 28), r"streak of 1[23]"),
    ],
)
def test_a_wrong_psf_does_no_harm_and_the_right_one_is_named(true, guess, words):
    image = noisy(ndimage.convolve(TRUTH, true), 1)
    with pytest.warns(UserWarning, match=words):
        assert decibels(deblur(image, guess), TRUTH) > decibels(image, TRUTH) + 1


def test_too_wide_a_psf_does_no_harm_where_most_frequencies_hold_only_noise():
    truth = data.hubble_deep_field()[:256, 300:556, 1].astype(float)
    image = noisy(ndimage.gaussian_filter(truth, 2), 4)
    with warnings.catch_warnings(action="ignore"):
        assert decibels(gsr.deblur(image, gsr.psf.gaussian(2.7)), truth) > decibels(image, truth) + 0.5


def test_a_number_and_a_noise_behave_alike():
    with pytest.warns(UserWarning, match="contradicts.*The result is for"):
        results = [deblur(BLURRED, gsr.psf.gaussian(3), noise=each) for each in (1.5, gsr.Noise(sigma=1.5))]
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("sigma", [1.8, 2, 2.2, 2.4, 2.6, 3])
def test_any_change_to_a_psf_is_said(sigma):
    job = Job("deblur", BLURRED, Settings(), psf=(psf := gsr.psf.gaussian(sigma)))
    used = job.blurs()[0].psf
    is_same = abs(used.max() / psf.max() - 1) < 1e-3
    assert is_same != any(each.kind == "wrong_psf" for each in job.warnings())
    assert is_same or sigma > 2


@pytest.mark.parametrize(("shape", "sigmas"), [((128, 128), 1.8), ((16, 64, 64), (1.2, 1.5, 1.5))])
def test_crowded_puncta_leave_an_exact_psf_alone(shape, sigmas):
    random, psf = np.random.default_rng(0), gsr.psf.gaussian(sigmas)
    counts = random.poisson(20 + ndimage.gaussian_filter(3000.0 * (random.random(shape) < 0.06), sigmas))
    assert Job("deblur", counts, Settings(), psf=psf).blurs()[0].is_as_given


def test_grain_does_not_pass_for_a_scene_behind_a_wrong_psf():
    truth = ndimage.gaussian_filter(TRUTH, 3)
    image = truth + 100 * ndimage.gaussian_filter(noisy(np.zeros(truth.shape), 1), 0.8)
    with warnings.catch_warnings(action="ignore"):
        assert rms(deblur(image, gsr.psf.gaussian(1)), truth) < 0.5 * rms(image, truth)


def test_a_wider_and_wider_psf_gives_no_rougher_a_picture(clean):
    with warnings.catch_warnings(action="ignore"):
        results = [deblur(BLURRED, gsr.psf.gaussian(sigma)) for sigma in (2.3, 2.6, 4)]
    assert min(decibels(each, TRUTH) for each in results) > decibels(BLURRED, TRUTH) + 2
    assert variation(BLURRED) < variation(results[2]) <= variation(results[1]) < 1.05 * variation(clean)


@pytest.mark.parametrize("by_hand", [{"lam": 0.7}, {"preset": "paper", "iterations": 10}])
def test_with_settings_by_hand_the_psf_is_used_as_given_with_the_warning(by_hand, clean):
    with pytest.warns(UserWarning, match="contradicts.*Expect ripples"):
        assert variation(deblur(BLURRED, gsr.psf.gaussian(3), **by_hand)) > 1.3 * variation(clean)


def spoilt(kind):
    image, random = BLURRED.copy(), np.random.default_rng(0)
    if kind == "hot and dead":
        image[tuple(random.integers(0, 160, (2, 12)))] += 100
        image[tuple(random.integers(0, 160, (2, 12)))] = 0
        image[77, 88] = 65535
    elif kind == "lines":
        image[:, 70] = 0
        image[100] += 60
    elif kind == "cosmic rays":
        image[50 + np.arange(9), 60 + np.arange(9)] += 2000
        image[120:123, 40:43] += 300
    else:
        image += random.normal(0, 3, (1, 160) if kind == "column offsets" else (160, 1))
    return image


@pytest.mark.parametrize("kind", ["hot and dead", "lines", "cosmic rays", "column offsets", "row offsets"])
def test_dirt_costs_little(kind, clean):
    with pytest.warns(UserWarning, match="were replaced") if kind in ("hot and dead", "cosmic rays") else nullcontext():
        assert decibels(deblur(spoilt(kind), PSF), TRUTH) > decibels(clean, TRUTH) - 1


def test_dirt_does_not_mislead_the_search_for_the_blur():
    assert decibels(deblur(spoilt("lines")), TRUTH) > decibels(BLURRED, TRUTH) + 2.5


@pytest.mark.parametrize("value", [0, -9999, -3.4e38])
@pytest.mark.parametrize("tile_size", [None, 64])
def test_a_margin_comes_back_and_does_not_ring(value, tile_size, clean):
    margin = np.add.outer(np.arange(160), 2 * np.arange(160)) < 130
    image = np.where(margin, value, BLURRED).astype(np.float32)
    result, inside = deblur(image, PSF, tile_size=tile_size), ~ndimage.binary_dilation(margin, iterations=3)
    np.testing.assert_array_equal(result[margin], image[margin])
    assert rms(result[inside], TRUTH[inside]) < 1.15 * rms(clean[inside], TRUTH[inside])


def test_what_lies_under_transparency_stays_there(clean):
    image = np.dstack([BLURRED.clip(0, 255)] * 3 + [np.full((160, 160), 255)]).round().astype(np.uint8)
    image[60:100, 60:100] = np.random.default_rng(0).integers(0, 255, (40, 40, 4)) * [1, 1, 1, 0]
    result, shown = deblur(image, PSF, channel_axis=-1), image[..., 3] > 0
    np.testing.assert_array_equal(result[~shown], image[~shown])
    assert rms(result[shown, 0], TRUTH[shown]) < 1.2 * rms(clean[shown], TRUTH[shown])


def test_jpeg_blocks_are_not_amplified():
    image = as_jpeg(ndimage.gaussian_filter(TRUTH, 1.2), 75)
    assert decibels(deblur(image, gsr.psf.gaussian(1.2)), TRUTH) > decibels(image, TRUTH) + 2.5


def test_jpeg_is_not_amplified_where_texture_hides_its_blocks():
    truth, psf = data.grass()[:160, :160].astype(float), gsr.psf.motion(8, 30)
    image = as_jpeg(ndimage.convolve(truth, psf), 88)
    assert decibels(deblur(image, psf, dtype="f4"), truth) > decibels(image, truth) + 1


@pytest.mark.parametrize(
    ("preset", "iterations", "photon_noise"),
    [("balanced", None, 0), ("fast", None, 4095**0.5), ("fast", 10, 4095**0.5), ("fast", 12, 4095**0.5)],
)
def test_saturated_spots_do_not_ring_and_stay_at_least_as_bright(preset, iterations, photon_noise):
    truth = 4 * cell() + beads((128, 128), [(30, 90), (90, 40)], 4e5, 1.5)
    image = np.random.default_rng(0).poisson(ndimage.convolve(truth, PSF)).clip(0, 4095).astype(np.uint16)
    result = deblur(image, PSF, dtype="float32", preset=preset, iterations=iterations)
    far = ndimage.distance_transform_edt(image < 4095) > 4
    assert rms(result[far], truth[far]) < rms(image[far], truth[far])
    assert ndimage.convolve(result, PSF)[30, 90] > 4095 - photon_noise


def test_a_bead_gives_one_peak_with_its_flux_and_no_dark_ring():
    truth = beads((128, 128), [(30, 30), (30, 90), (90, 40), (95, 100)], 80000, 0.8)
    result = gsr.deblur(np.random.default_rng(0).poisson(ndimage.convolve(truth + 20, PSF)).astype(np.float32), PSF)
    assert len(feature.peak_local_max(result, threshold_abs=200)) == 4
    assert (result - 20).sum() == pytest.approx(truth.sum(), rel=0.05)
    assert result.min() > 15


def test_signed_data_keeps_its_dark_spots():
    truth = beads((128, 128), [(30, 30), (30, 90), (90, 40), (95, 100)], [9000, 9000, 9000, -3000], 1.5)
    image = noisy(ndimage.convolve(truth, PSF), 1)
    assert deblur(image, PSF)[95, 100] < 1.5 * image[95, 100] < -100


def test_a_star_in_a_sharp_picture_is_no_outlier():
    truth = TRUTH.copy()
    truth[12, 140] = 900
    psf = gsr.psf.gaussian(0.4)
    assert deblur(noisy(ndimage.convolve(truth, psf), 1), psf)[12, 140] == pytest.approx(900, rel=0.1)


BEAD = np.asarray(gsr.psf.gaussian(2, size=33))


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (np.fft.ifftshift(BEAD), "corner"),
        (np.fft.ifftshift(gsr.psf.gaussian(2, size=32)), "corner"),
        (np.roll(BEAD, (5, -4), (0, 1)), "off-centre"),
        (noisy(BEAD / BEAD.max() * 2000 + 100, 3), "camera's offset"),
        (np.roll(BEAD, 6, 0) / BEAD.max() * 500 + 100, "camera's offset|off-centre"),
    ],
)
def test_a_badly_saved_psf_is_mended_and_that_is_said(saved, words, clean):
    with pytest.warns(UserWarning, match=words):
        assert decibels(deblur(BLURRED, saved), TRUTH) > decibels(clean, TRUTH) - 0.4


@pytest.mark.parametrize(
    "psf",
    [
        np.ones((9, 9)),
        np.eye(9),
        np.pad(np.ones((1, 8)), ((3, 3), (7, 0))),
        np.pad(np.tril(np.ones((6, 6))), ((5, 0), (5, 0))),
        np.abs(np.hypot(*(np.indices((11, 11)) - 5)) - 4.5) < 0.8,
        1 / (1 + np.hypot(*(np.indices((15, 15)) - 7)) ** 2),
        gsr.psf.gaussian(3, size=7),
        gsr.psf.airy(520, 1.4, 65),
        [[0, 0, 1]],
    ],
)
def test_a_psf_that_was_right_stays(psf):
    assert checked_psf(psf).repairs == ()


def test_an_exact_psf_with_little_noise_given_is_not_held_back():
    psf = gsr.psf.uniform(9)
    image = noisy(ndimage.convolve(TRUTH, psf, mode="wrap"), 0.3)
    options = {"boundary": "periodic", "noise": 0.3}
    published = gsr.deblur(image, psf, preset="paper", data_range=255, lam=0.082, mu=0.0025, iterations=40, **options)
    assert decibels(gsr.deblur(image, psf, **options), TRUTH) > decibels(published, TRUTH)


def test_a_detailed_photograph_under_a_box_blur_is_not_taken_for_a_smooth_one():
    box = np.ones((9, 9)) / 81
    image = noisy(ndimage.convolve(data.camera().astype(float), box), 2**0.5)
    assert asked_by(gsr.Recipe("deblur", psf=box, noise=2**0.5)).job(image).blurs()[0].lam_factor < 2


@pytest.mark.parametrize("sigma", [3, 10])
def test_a_picture_that_was_denoised_keeps_its_psf_and_comes_out_nearly_as_well(sigma):
    image = noisy(ndimage.convolve(TRUTH, PSF), sigma)
    with warnings.catch_warnings(action="error"):
        result = gsr.deblur(gsr.denoise(image), PSF)
    assert decibels(result, TRUTH) > decibels(gsr.deblur(image, PSF), TRUTH) - 1.2


@pytest.mark.parametrize(
    ("name", "shape"), [("brick", gsr.psf.gaussian), ("grass", lambda s: gsr.psf.airy(2.5 * s, 1, 1))]
)
def test_a_texture_does_not_hide_that_a_psf_is_too_wide(name, shape):
    truth = getattr(data, name)()[128:384, 128:384].astype(float)
    image = noisy(ndimage.convolve(truth, shape(2)), 1.4)
    with pytest.warns(UserWarning, match="contradicts"):
        assert decibels(deblur(image, shape(2.6)), truth) > decibels(image, truth)
