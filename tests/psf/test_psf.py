import numpy as np
import pytest
from scipy import ndimage

from napari_gsr import psf


@pytest.mark.parametrize(
    "kernel",
    [psf.gaussian(1.6), psf.gaussian(0.01), psf.uniform(5), psf.disk(0.1), psf.disk(3.3), psf.motion(1),
     psf.motion(9.5, 33), psf.airy(520, 1.4, 65), psf.airy(0.5, 0.3, 2, size=7)],
)  # fmt: skip
def test_sums_to_one_and_is_centred(kernel):
    assert kernel.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(kernel) == pytest.approx([size // 2 for size in kernel.shape], abs=0.01)


def test_gaussian_is_scipys():
    dot = np.zeros((17, 17))
    dot[8, 8] = 1
    np.testing.assert_allclose(psf.gaussian(2), ndimage.gaussian_filter(dot, 2, mode="constant"))


def test_disk_has_its_area():
    assert 1 / psf.disk(4.3).max() == pytest.approx(np.pi * 4.3**2, rel=0.003)


def test_motion_has_its_length_and_direction():
    np.testing.assert_allclose(psf.motion(5), np.full((1, 5), 0.2))
    np.testing.assert_allclose(psf.motion(4, 90), np.array([[1, 2, 2, 2, 1]]).T / 8)


@pytest.mark.parametrize("angle", [1, 2, 30, 45, -70])
def test_motion_keeps_even_a_slight_tilt(angle):
    kernel = psf.motion(37, angle)
    rows, columns = np.indices(kernel.shape).reshape(2, -1)
    (down, mixed), (_, across) = np.cov(rows, columns, aweights=kernel.ravel(), bias=True)
    assert np.degrees(np.arctan2(-2 * mixed, across - down)) / 2 == pytest.approx(angle, abs=0.05)
    assert down + across == pytest.approx(37**2 / 12, abs=0.4)


def test_airy_is_dark_at_the_rayleigh_radius():
    kernel = psf.airy(wavelength=0.5, na=1.0, pixel_size=0.0305)
    middle = len(kernel) // 2
    assert np.argmin(kernel[middle, middle : middle + 14]) == 10


def test_a_bead_is_found_in_focus_among_hot_pixels_and_centred():
    y, x = np.indices((70, 80))
    stack = [3e4 / s**2 * np.exp(-((y - 30.3) ** 2 + (x - 47.6) ** 2) / (2 * s**2)) for s in (5, 2, 3.5)]
    stack = np.random.default_rng(0).normal(np.add(stack, 200), 5)
    stack[1, 10, 10] = 6e4
    kernel = psf.from_bead(stack)
    assert 11 <= len(kernel) <= 21
    np.testing.assert_allclose(kernel, psf.gaussian(2, size=len(kernel)), atol=5e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: psf.gaussian(0), "sigma must be between"),
        (lambda: psf.airy(520, 1.4, 0.065), "same unit"),
        (lambda: psf.from_bead(np.ones((9, 9))), "No bead"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
