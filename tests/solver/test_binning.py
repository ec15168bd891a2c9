import numpy as np
import pytest
from scipy import ndimage, signal

from napari_gsr.solver.binning import binned, binned_psf, enlarged
from napari_gsr.solver.likelihoods.haze import Steps, first_guess
from napari_gsr.solver.likelihoods.poisson import MOMENTUM, ExpectationMaximisation
from napari_gsr.solver.operators.volume_blur import MARGINS, VolumeBlur
from napari_gsr.solver.threads import Workers


def test_bins_are_sums_and_an_odd_edge_counts_twice():
    np.testing.assert_array_equal(binned(np.arange(9).reshape(1, 3, 3)), [[[8, 14], [26, 32]]])


@pytest.mark.parametrize("shape", [(3, 7, 9), (1, 4, 6), (3, 1, 1)])
def test_the_binned_psf_blurs_bins_as_the_psf_blurs_their_pixels(shape):
    random = np.random.default_rng(0)
    psf, bins = random.random(shape), random.random((4, 8, 10))
    blurred = ndimage.convolve(bins.repeat(2, 1).repeat(2, 2), psf, mode="wrap")
    np.testing.assert_allclose(ndimage.convolve(bins, binned_psf(psf), mode="wrap"), binned(blurred) / 4, rtol=1e-5)


@pytest.mark.parametrize("shape", [(2, 5, 4), (1, 1, 3)])
def test_enlarging_interpolates_as_scipy_does(shape):
    block = np.random.default_rng(0).random(shape)
    expected = ndimage.zoom(block, (1, 2, 2), order=1, grid_mode=True, mode="nearest")
    np.testing.assert_allclose(enlarged(block), expected, atol=1e-6)


@pytest.mark.parametrize(("width", "size"), [(7, 32), (9, 33), (31, 31)])
@pytest.mark.parametrize("known_share", [1.0, 0.5])
def test_a_first_guess_from_bins_has_an_objects_place_and_light(width, size, known_share):
    z, y, x = np.ogrid[-3:4, -(width // 2) : width // 2 + 1, -(width // 2) : width // 2 + 1]
    psf = np.exp(-(z**2 + y**2 + x**2) / 4)
    psf /= psf.sum()
    scene = np.zeros((15, size, size))
    scene[7, 13, 18] = 10_000
    counts = (signal.fftconvolve(scene, psf, "same") + 0.01).astype(np.float32)[None]
    known = np.random.default_rng(0).random(counts.shape) < known_share
    blur = VolumeBlur(psf, counts.shape, MARGINS, False, Workers())
    em = ExpectationMaximisation(blur, counts, known, momentum=MOMENTUM)
    first_guess(em, blur, Steps(40, 0, 0, 1, 0, 0), -np.inf)
    light = em.light[0][blur.frame]
    np.testing.assert_allclose(ndimage.center_of_mass(light), (7, 13, 18), atol=0.2)
    assert light.sum() == pytest.approx(10_000, rel=0.1) and light.max() > 3 * counts.max()
