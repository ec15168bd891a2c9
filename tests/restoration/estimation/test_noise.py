"""The noise estimate is not fooled, and an integer result says what it loses."""

import dask.array as da
import numpy as np
import pytest
from scenes import as_jpeg, astronaut, beads, cell, grain, noisy, portrait, rms, scattered
from scipy import ndimage
from skimage import data

import napari_gsr as gsr
from napari_gsr.restoration.estimation.noise.small_objects import with_gain_of_objects
from napari_gsr.restoration.model.noise import as_model
from napari_gsr.restoration.screening.outliers import margins


def noises(image, **options):
    """The noise used for each tile: its sigma, if it is the same at any brightness."""
    found = {}
    gsr.denoise(image, iterations=1, callback=lambda it: found.update({str(it.region): it.settings.noise}), **options)
    models = [as_model(each) for each in found.values()]
    return [each if each.gain or each.speckle else each.sigma for each in models]


@pytest.mark.parametrize(("share", "value"), [(0.003, 65535), (0.02, 65535), (0.01, 0), (0.3, -3.4e38)])
def test_stuck_pixels_and_no_data_are_not_noise(share, value):
    image = np.where(scattered((128, 128), share), value, noisy(4 * cell() + 500, 20)).astype(np.float32)
    assert noises(image) == [pytest.approx(20, rel=0.12)]


def test_a_margin_is_not_quiet_noise():
    image = np.pad(noisy(4 * cell() + 5000, 20), ((0, 0), (150, 0)))
    assert noises(image) == [pytest.approx(20, rel=0.1)]
    assert not gsr.denoise(image)[:, :150].any()


@pytest.mark.parametrize("shape", [(64, 64), (10, 64, 64)])
def test_a_background_that_is_clipped_to_zero_is_no_margin(shape):
    distances = np.linalg.norm(np.indices(shape).T - np.array(shape) // 2, axis=-1).T
    ball = ndimage.gaussian_filter(1000.0 * (distances < (2 if len(shape) == 2 else 4)), 0.8)
    image = noisy(ball - 40, 3).clip(0).round()
    assert not margins(image.reshape(1, -1, 64, 64), 1000.0).any()


def test_a_few_bright_beads_do_not_hide_the_photon_noise():
    light = cell() / 8 + beads((128, 128), [(30, 90), (90, 40), (100, 100)], 1e6, 2)
    (noise,) = noises(np.random.default_rng(0).poisson(light).astype(float))
    for level in (10, 25, 1000):
        assert noise.gain * (level - noise.offset) + noise.sigma**2 == pytest.approx(level, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scene", [data.cell()[250:506, 250:506], data.hubble_deep_field()[:256, 300:556, 1]])
def test_single_photons_on_an_empty_background_are_photon_noise_and_nothing_else(scene, seed):
    light = np.maximum(scene - np.quantile(scene, 0.8), 0) / 6 + 0.06
    noise = gsr.measure_noise(noisy(np.random.default_rng(seed).poisson(light), 0.15, seed))
    assert (noise.gain, noise.impulses, noise.field) == (pytest.approx(1, rel=0.25), 0, ())


@pytest.mark.parametrize("psf", [gsr.psf.disk(3.2), gsr.psf.gaussian(1.3)], ids=["disk", "Gaussian"])
@pytest.mark.parametrize("name", ["gravel", "grass"])
def test_grain_is_told_from_a_dense_texture_by_the_blur(name, psf, recwarn):
    truth = getattr(data, name)()[:192, :192].astype(float)
    image = ndimage.convolve(truth, psf) + grain(truth.shape, 2, 0.7)
    assert rms(gsr.deblur(image, psf, preset="fast"), truth) < 0.85 * rms(image, truth)
    assert not recwarn


def test_each_plane_of_a_fading_series_gets_its_own_noise_and_a_steady_one_does_not():
    sigmas = [5, 5, 10, 20]
    assert noises(np.stack([noisy(cell(), sigma, n) for n, sigma in enumerate(sigmas)])) == pytest.approx(
        sigmas, rel=0.13
    )
    assert len(set(noises(np.stack([noisy(cell(), 10, n) for n in range(4)])))) == 1


@pytest.mark.parametrize(("times", "order"), [(2, 3), (2, 1), (3, 3), (3, 0)])
def test_enlarged_noise_is_removed(times, order):
    small = ndimage.zoom(portrait(), 0.4, order=1)
    truth, image = (
        ndimage.zoom(each, times, order=order, grid_mode=True, mode="reflect") for each in (small, noisy(small, 15))
    )
    assert rms(gsr.denoise(image), truth) < 0.8 * rms(image, truth)


def test_an_even_texture_is_not_enlarged_noise():
    gravel = data.gravel()[:192, :192].astype(float)
    assert rms(gsr.denoise(gravel), gravel) < 5


def test_noise_that_went_through_a_colour_jpeg_is_removed():
    truth = astronaut(128)
    image = as_jpeg(noisy(truth, 15), 75)
    assert rms(gsr.denoise(image, channel_axis=-1), truth) < 0.7 * rms(image, truth)


DIM = np.random.default_rng(0).poisson(cell() / 300).astype(np.uint16)
SPOTS = noisy(beads((64, 64), [(20, 20), (40, 45)], 4000, 2) + 20, 1).astype(np.uint8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gsr.denoise(DIM, dtype=DIM.dtype), "rounding"),
        (lambda: gsr.deblur(DIM, gsr.psf.gaussian(2), preset="fast", dtype=DIM.dtype), "rounding"),
        (lambda: gsr.denoise(da.from_array(DIM, 64), dtype=DIM.dtype).compute(), "rounding"),
        (lambda: gsr.denoise(noisy(cell(), 5) / 255, dtype="uint8"), "rounding"),
        (lambda: gsr.deblur(SPOTS, gsr.psf.gaussian(1.8), preset="fast", dtype="uint8"), "clipped"),
        (lambda: gsr.inpaint((cell() * 16).astype(np.uint16), np.eye(128), dtype="uint8", preset="fast"), "clipped"),
    ],
)
def test_an_integer_result_that_loses_signal_names_float32(call, words):
    with pytest.warns(UserWarning, match=f"{words}.*float32"):
        call()


def _spots(width, shape=(16, 96, 96)):
    points = np.zeros(shape)
    points[tuple(np.random.default_rng(3).integers(0, size, 60) for size in shape)] = 1
    spots = ndimage.gaussian_filter(points, width)
    return 20 + 3000 * spots / spots.max()


@pytest.mark.parametrize("width", [1.2, 2])
def test_the_gain_on_small_bright_objects(width):
    noise = gsr.measure_noise(3 * np.random.default_rng(0).poisson(_spots(width)), stack_axis=0)
    assert (noise.gain, noise.speckle, noise.fixed_pattern) == (pytest.approx(3, rel=0.12), 0, 0)


def test_undersampled_spots_do_not_raise_a_right_gain():
    planes, right = np.random.default_rng(0).poisson(_spots((1, 0.6, 0.6))), gsr.Noise(sigma=20**0.5, gain=1, offset=20)
    assert with_gain_of_objects(right, list(planes.astype(float))) == right
