"""Deblurring as counts is as good as denoising and then sharpening, and explains its data."""

import warnings

import dask.array as da
import numpy as np
import pytest
from scenes import beads, cell, noisy, rms
from scipy import ndimage, signal
from skimage import restoration

import napari_gsr as gsr

PLACES = [(row + column // 9, column) for row in range(12, 110, 24) for column in range(12, 120, 26)]


def in_two_steps(image, psf):
    clean = gsr.denoise(image, dtype="f8")
    black = clean.min() - 0.02 * np.ptp(clean)
    padded = np.pad(clean - black, 32, "symmetric")
    return restoration.richardson_lucy(padded, psf, 11, clip=False)[32:-32, 32:-32] + black


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("width", [0.8, 1.6, 3])
@pytest.mark.parametrize("photons", [8, 60, 1000])
def test_at_any_light_it_is_level_with_two_steps_and_ahead_where_they_leave_blur(width, photons):
    share = 0.9 if photons == 1000 and width > 1 else 1.03
    scene, psf = cell() / 255 + beads((128, 128), PLACES, 12, 1.2), gsr.psf.gaussian(width)
    scene *= photons / scene.max()
    counts = np.random.default_rng(0).poisson(ndimage.convolve(scene, psf)).astype(float)
    assert rms(gsr.deblur(counts, psf), scene) < share * rms(in_two_steps(counts, psf), scene)


def test_dark_spots_in_a_noisy_bright_field_deepen():
    scene, psf = 200 - beads((128, 128), PLACES, 900, 1), gsr.psf.gaussian(1.5)
    image = noisy(ndimage.convolve(scene, psf), 10)
    assert rms(gsr.deblur(image, psf), scene) < 0.75 * rms(in_two_steps(image, psf), scene)


def test_spots_on_a_sloping_background_get_no_rings_or_seams():
    slope, psf = np.linspace(100, 600, 128) * np.ones((128, 1)), gsr.psf.gaussian(1.5)
    image = noisy(slope + ndimage.convolve(beads((128, 128), PLACES, 4e4, 0.8), psf), 5)
    whole, tiled = gsr.deblur(image, psf), gsr.deblur(da.from_array(image, 48), psf, tile_size=48).compute()
    assert (whole - slope).min() > -0.015 * whole.max()
    assert np.abs(tiled - whole).max() < 0.01 * whole.max() and np.quantile(np.abs(tiled - whole), 0.99) < 1


def test_the_iterates_show_the_picture_forming():
    scene, psf, steps = 3 + beads((128, 128), PLACES, 400, 1), gsr.psf.gaussian(2), []
    gsr.deblur(np.random.default_rng(0).poisson(ndimage.convolve(scene, psf)) * 1.0, psf, callback=steps.append)
    errors = [rms(step.image, scene) for step in steps]
    assert len(errors) > 3 and (np.diff(errors) < 0).all() and errors[-1] < 0.7 * errors[0]


def test_spots_that_a_result_lacks_are_reported():
    scene, psf = 20 + beads((128, 128), PLACES, 900, 0.8), gsr.psf.gaussian(1.2)
    counts, steps = np.random.default_rng(0).poisson(ndimage.convolve(scene, psf)) * 1.0, []
    with warnings.catch_warnings(action="error"):
        gsr.deblur(counts, psf, callback=steps.append)
    with pytest.warns(UserWarning, match="does not explain some small spots"):
        gsr.deblur(counts, psf, lam=3000 * steps[-1].settings.lam)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_equal_spots_beside_a_bright_object_stay_alike_under_a_psf_with_too_much_haze():
    psf = gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(23, 61, 61))
    z, y, x = np.ogrid[-12:12, -40:40, -40:40]
    places = (12, 12, 14, 10, 12), (40, 40, 8, 66, 8), (66, 12, 40, 58, 8)
    spots = np.zeros((24, 80, 80))
    spots[places] = 12_000
    scene = 8000 * (9 * z**2 + y**2 + x**2 < 16**2) + ndimage.gaussian_filter(spots, 0.7)
    real = 0.7 * psf + 0.3 * psf**2 / np.sum(psf**2)
    counts = np.random.default_rng(0).poisson(200 + signal.fftconvolve(scene, real, "same").clip(0))

    def contrasts(stack):
        return ndimage.uniform_filter(stack, 3)[places] - ndimage.median_filter(stack, (1, 11, 11))[places]

    result = gsr.deblur(counts, psf)
    assert contrasts(result).min() > 3 * contrasts(counts * 1.0).max()
    assert contrasts(result).max() < 3 * contrasts(result).min()


CONFOCAL = gsr.psf.confocal(520, 1.3, (200, 70, 70), excitation=488)


def recorded(scene, background):
    return np.random.default_rng(0).poisson(signal.fftconvolve(scene, CONFOCAL, "same").clip(0) + background) * 1.0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("photons", [0.2, 2])
def test_a_dim_stack_keeps_its_light(photons):
    z, y, x = np.ogrid[-8:8, -32:32, -32:32]
    counts = recorded(photons * (9 * z**2 + y**2 + x**2 < 18**2), 0.02)
    assert gsr.deblur(counts, CONFOCAL).sum() == pytest.approx(counts.sum(), rel=0.06)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("flux", [1e6, 1e8])
def test_a_very_bright_bead_keeps_its_flux_and_gets_no_shell(flux):
    scene = np.zeros((16, 64, 64))
    scene[8, 32, 32] = flux
    result = gsr.deblur(recorded(scene, 10), CONFOCAL)
    assert (result[:, 27:38, 27:38] - 10).sum() == pytest.approx(flux, rel=0.03)
    result[:, 27:38, 27:38] = 0
    assert result.max() < 1e-4 * flux
