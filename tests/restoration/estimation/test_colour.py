"""Which channels there are, and which of them are restored together."""

import numpy as np
import pytest
from scenes import astronaut, cell, decibels, grain, noisy, portrait, scattered
from scipy import ndimage

import napari_gsr as gsr

PSF = gsr.psf.gaussian(1.5)


def colour_of(image):
    records = []
    gsr.denoise(image, iterations=1, callback=records.append)
    return records[-1].settings.colour


def test_a_photograph_that_is_mostly_a_phones_noise_is_no_set_of_stains():
    mixing = np.array([[1.5, -0.4, -0.1], [-0.3, 1.4, -0.1], [0, -0.5, 1.5]])
    coarse = np.dstack([grain((96, 96), 12, 1.3, seed) for seed in range(3)]) @ mixing.T
    image = 80 + astronaut(96) / 20 + coarse + noisy(np.zeros((96, 96, 1)), 4, seed=5)
    assert colour_of(image.clip(0, 255).astype(np.uint8)) == "rgb"


def test_stains_on_the_same_spots_are_no_photograph():
    spots = ndimage.gaussian_filter(3000.0 * scattered((96, 96), 0.003), 1.5)
    assert colour_of(np.random.default_rng(0).poisson(5 + np.dstack([spots] * 3))) == "separate"


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("given", [(), (PSF,)], ids=["denoised", "deblurred"])
@pytest.mark.parametrize("extra", ["nothing", "a second stain", "alpha"])
def test_a_stain_in_an_rgb_file_is_restored_as_if_alone(given, extra):
    task = gsr.deblur if given else gsr.denoise
    stain = noisy(ndimage.convolve(portrait()[:128, :128], PSF) * 0.7 + 30, 8).astype(np.uint8)
    image = np.zeros((128, 128, 3 + (extra == "alpha")), np.uint8)
    image[..., 1], image[..., 3:] = stain, 200
    image[..., 0] = noisy(cell() * 0.7 + 30, 8, seed=1) * (extra == "a second stain")
    result = task(image, *given, colour="rgb", dtype="uint8", preset="fast")
    np.testing.assert_array_equal(result[..., 1], task(stain, *given, dtype="uint8", preset="fast"))
    np.testing.assert_array_equal(result[..., 2:], image[..., 2:])


def test_empty_channels_are_not_solved():
    records = []
    gsr.denoise(noisy(cell(), 8)[..., None] * [0, 1, 0], colour="rgb", iterations=2, callback=records.append)
    assert [each.counts for each in records] == [(0, 1, 0), (0, 2, 0)]


def test_a_label_in_the_empty_channels_does_not_make_them_colours():
    image = np.zeros((128, 128, 3))
    image[..., 1] = noisy(cell(), 8)
    image[110:118, 10:60][scattered((8, 50), 0.4)] = 255
    assert decibels(gsr.denoise(image, colour="rgb")[:100, :, 1], cell()[:100]) > 40


@pytest.mark.parametrize(
    "call",
    [
        lambda image, **axis: gsr.denoise(image, iterations=2, **axis),
        lambda image, **axis: gsr.inpaint(image, np.eye(48), iterations=2, **axis),
        lambda image, **axis: gsr.deblur(image, PSF, iterations=2, **axis),
        lambda image, **axis: gsr.Recipe("denoise", iterations=2, **axis).run(image),
        lambda image, **axis: gsr.measure_noise(image, **axis),
        lambda image, **axis: gsr.psf.estimate(image, **axis),
    ],
)
@pytest.mark.parametrize("channels", [3, 4])
def test_a_last_axis_of_three_or_four_is_channels(call, channels):
    image = noisy(np.dstack([astronaut(48), astronaut(48)[..., 0].T])[..., :channels], 5)
    np.testing.assert_array_equal(call(image), call(image, channel_axis=-1))
