"""What the default calls achieve, against the truth and against scikit-image."""

from itertools import product

import numpy as np
import pytest
from scenes import astronaut, camera, decibels, noisy, rms, scattered, weave
from scipy import ndimage
from skimage import data, restoration

import napari_gsr as gsr

STREAK = np.array([[0, 0, 0, 3], [0, 1, 2, 0], [0, 2, 0, 0], [4, 1, 0, 0], [2, 0, 0, 0], [1, 0, 0, 0.0]])


def shaken(size=72, sigma=1):
    """A crop of a larger blurred scene, so that light from beyond the frame has come in."""
    scene = camera(size + 16)
    return scene[8:-8, 8:-8], noisy(ndimage.convolve(scene, STREAK / STREAK.sum()), sigma)[8:-8, 8:-8]


def used_by(function, *args, **options):
    records = []
    function(*args, callback=lambda record: records.append(record) or True, **options)
    return records[0].settings


@pytest.mark.parametrize("preset", ["fast", "balanced", "best", "paper"])
def test_inpainting_beats_biharmonic(preset):
    truth, mask = data.text()[40:104, 60:124].astype(float), scattered((64, 64), 0.5)
    peer = restoration.inpaint_biharmonic(truth, mask)
    assert decibels(gsr.inpaint(truth * ~mask, mask, preset=preset), truth) > decibels(peer, truth) + 0.3


def test_a_blob_and_a_scratch_in_one_mask_both_get_their_texture():
    truth, blob, scratch = weave(), np.hypot(*(np.indices((96, 96)) - 34)) < 11, np.zeros((96, 96), bool)
    scratch[75:77, 10:90] = True
    result = gsr.inpaint(truth * ~(blob | scratch), blob | scratch)
    assert max(rms(result[blob], truth[blob]), rms(result[scratch], truth[scratch])) < 4


def test_faint_texture_reaches_the_middle_of_a_wide_hole():
    truth = 120 + (weave() - 128) / 10
    truth[:, :6], truth[:, -6:] = 0, 255
    blob = np.hypot(*(np.indices((96, 96)) - 48)) < 10
    assert rms(gsr.inpaint(truth, blob)[blob], truth[blob]) < 0.5 * truth[blob].std()


def test_inpainting_with_noise_cleans_the_known_pixels_too():
    truth, mask = camera(), scattered((64, 64), 0.3)
    assert rms(gsr.inpaint(noisy(truth, 15), mask, noise=15)[~mask], truth[~mask]) < 10


def test_an_open_boundary_does_not_ring_and_an_even_asymmetric_psf_does_not_shift():
    truth, blurred = shaken()
    result = gsr.deblur(blurred, 7 * STREAK)
    assert decibels(result, truth) > max(decibels(blurred, truth) + 8, 31)
    assert decibels(gsr.deblur(blurred, STREAK, boundary="periodic"), truth) < decibels(result, truth) - 5
    assert result.mean() == pytest.approx(truth.mean(), rel=0.003)


def test_masked_impulses_stay_out_of_the_fit():
    truth, blurred = shaken()
    impulses = scattered(truth.shape, 0.1)
    assert decibels(gsr.deblur(np.where(impulses, 255, blurred), STREAK, mask=impulses), truth) > 29


def test_deblurring_a_smooth_micrograph_makes_no_pattern_out_of_noise():
    truth = data.cell()[300:428, 350:478].astype(float)
    blurred = noisy(ndimage.gaussian_filter(truth, 1.6), 1.4)
    assert rms(gsr.deblur(blurred, gsr.psf.gaussian(1.6)), truth) < 1.1


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
def test_denoising_beats_non_local_means(preset):
    truth = camera()
    grainy = noisy(truth, 20)
    peer = restoration.denoise_nl_means(grainy, 5, 6, h=14, sigma=20)
    assert decibels(gsr.denoise(grainy, preset=preset), truth) > decibels(peer, truth) + 0.2


def test_photon_noise_is_removed_and_brightness_is_kept_in_dark_and_bright():
    photons = np.where(np.hypot(*(np.indices((128, 128)) - 64)) < 36, 40, 0.7)
    frame = noisy(100 + 5.0 * np.random.default_rng(0).poisson(photons), 1)
    result, truth = gsr.denoise(frame), 100 + 5 * photons
    assert rms(result, truth) < rms(frame, truth) / 4
    assert result.mean() == pytest.approx(frame.mean(), abs=1e-3)
    for part in (photons < 1, photons > 1):
        assert result[part].mean() - 100 == pytest.approx(frame[part].mean() - 100, rel=0.03)


def test_recovery_with_a_skewed_matrix_and_a_ragged_size():
    truth = camera()[:50, :61]
    measurements, matrix = gsr.sense(truth, 0.4, block_size=16)
    mixing = np.random.default_rng(0).standard_normal((102, 102)) * 30
    plain = gsr.recover(measurements, matrix, truth.shape)
    assert decibels(plain, truth) > 29
    assert rms(gsr.recover(measurements @ mixing.T, mixing @ matrix, truth.shape), plain) < 1


def test_recovery_uses_a_given_noise_level():
    truth = camera()
    measurements, matrix = gsr.sense(truth, 0.5)
    told, untold = (gsr.recover(noisy(measurements, 15), matrix, truth.shape, noise=noise) for noise in (15, None))
    assert decibels(told, truth) > decibels(untold, truth) + 0.5


def test_sense_measures_blocks_in_row_major_order():
    image = camera()[:8, :12]
    measurements, matrix = gsr.sense(image, 0.5, block_size=4, seed=3)
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(8), atol=1e-12)
    np.testing.assert_allclose(measurements[4], matrix @ image[4:8, 4:8].ravel())


@pytest.mark.parametrize(
    ("task", "preset"),
    [
        *product(["inpaint", "deblur", "denoise", "recover"], ["fast", "balanced"]),
        ("deblur", "paper"),
        ("denoise", "paper"),
    ],
)
def test_more_lambda_is_smoother(task, preset):
    image = noisy(camera(48), 8)
    function, args = {
        "inpaint": (gsr.inpaint, (image, scattered(image.shape, 0.6))),
        "deblur": (gsr.deblur, (image, gsr.psf.gaussian(0.8))),
        "denoise": (gsr.denoise, (image,)),
        "recover": (gsr.recover, (*gsr.sense(image, 0.4, block_size=16), image.shape)),
    }[task]
    options = {"preset": preset, "iterations": 20 if preset == "paper" else None}
    lam = used_by(function, *args, **options).lam
    results = [function(*args, lam=lam * factor, **options) for factor in (0.1, 1, 30, 10000)]
    roughness = [np.hypot(*np.gradient(result)).mean() for result in results]
    assert roughness[1] > roughness[2] > roughness[3]
    # Exact data leave a λ below the automatic one no noise to keep, so the result levels off.
    assert roughness[0] > roughness[1] * (0.99 if task in ("inpaint", "recover") else 1)
    assert roughness[-1] < 0.99 * roughness[0]
    np.testing.assert_array_equal(results[1], function(*args, **options))


@pytest.mark.parametrize(
    "change",
    [{"mu": 0.5}, {"group_size": 9}, {"window_size": 9}, {"patch_size": 4}, {"stride": 2}, {"penalty": "l1"},
     {"method": "ist"}, {"iterations": 5}, {"data_range": 2000}],
)  # fmt: skip
def test_every_setting_takes_effect(change):
    image, mask = camera(40), scattered((40, 40), 0.5)
    result = gsr.inpaint(image, mask, **change)
    assert rms(result, gsr.inpaint(image, mask)) > 0.1
    assert decibels(result, image) > 22


@pytest.mark.parametrize("sigma", [3, 25])
def test_white_noise_is_estimated(sigma):
    assert used_by(gsr.denoise, noisy(data.cell()[:256, :256], sigma)).noise == pytest.approx(sigma, rel=0.07)


def test_photon_noise_is_estimated_through_an_offset():
    photons = ndimage.gaussian_filter(camera(150), 2) / 2 + 3
    noise = used_by(gsr.denoise, noisy(500 + 4.0 * np.random.default_rng(1).poisson(photons), 3)).noise
    for level in (20, 100):
        variance = noise.gain * (500 + 4 * level - noise.offset) + noise.sigma**2
        assert variance == pytest.approx(16 * level + 9, rel=0.2)


def test_correlated_noise_is_removed():
    truth, grain = camera(128), ndimage.gaussian_filter(noisy(np.zeros((128, 128)), 1), 0.7)
    assert rms(gsr.denoise(truth + 12 * grain / grain.std()), truth) < 9


def test_colour_is_better_restored_jointly():
    truth = astronaut()
    joint, apart = (gsr.denoise(noisy(truth, 20), channel_axis=-1, colour=colour) for colour in ("auto", "separate"))
    assert rms(joint, truth) < 0.93 * rms(apart, truth)


def test_luminance_mode_leaves_the_chroma():
    grainy = noisy(astronaut(), 10)
    result = gsr.denoise(grainy, channel_axis=-1, colour="luminance")
    np.testing.assert_allclose(np.diff(result), np.diff(grainy), atol=1e-2)
    assert rms(result, astronaut()) < 9.5


@pytest.mark.parametrize("sigma", [2.8, 12])
def test_noise_does_not_break_through_a_blur_with_a_long_tail(sigma):
    offsets = np.arange(-7, 8) ** 2
    truth, psf = 1.6 * data.brick()[:96, :96], 1 / (1 + np.add.outer(offsets, offsets))
    image = noisy(ndimage.convolve(truth, psf / psf.sum(), mode="wrap"), sigma)
    options = {"boundary": "periodic", "noise": sigma}
    safe = gsr.deblur(image, psf, lam=2 * used_by(gsr.deblur, image, psf, **options).lam, **options)
    assert decibels(gsr.deblur(image, psf, **options), truth) > decibels(safe, truth) - 0.5


def test_deblurring_leaves_no_worms_in_a_flat_background():
    truth = np.where(np.indices((96, 96))[1] < 16, 255.0, 0)
    psf = gsr.psf.gaussian(1.2)
    result = gsr.deblur(noisy(ndimage.convolve(truth, psf), 7), psf, noise=7)
    assert result[8:-8, 40:-8].std() < 1.2
