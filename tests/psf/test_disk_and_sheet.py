"""The spinning disk and the light sheet, against Fourier optics on a square grid and against published widths."""

import numpy as np
import pytest
from scipy import fft, special

import napari_gsr as gsr
from napari_gsr.restoration.psfs.sampling import resampled

NA, WATER, EDGE, PIXEL = 1.0, 1.333, 768, 40
AIRY_UNIT = 1.22 * 520 / NA


def focus(wavelength, z):
    """By propagating the pupil's plane waves. It sums to one, and is centred on the corner."""
    squares = np.add.outer(*[(fft.fftfreq(EDGE, PIXEL) * wavelength) ** 2] * 2)
    pupil = (squares <= NA**2) * np.exp(2j * np.pi / wavelength * z * np.sqrt(np.abs(WATER**2 - squares)))
    return (light := np.abs(fft.ifft2(pupil)) ** 2) / light.sum()


def middle(planes, half):
    cut = fft.fftshift(planes, (1, 2))[:, *[slice(EDGE // 2 - half, EDGE // 2 + half + 1)] * 2]
    return cut / cut.sum()


def full_width(profile, step):
    rising = profile[: len(profile) // 2 + 1]
    start = np.flatnonzero(rising < rising[-1] / 2)[-1]
    return 2 * step * (len(rising) - 1 - np.interp(rising[-1] / 2, rising[start:], np.arange(start, len(rising))))


def test_a_spinning_disk_is_like_a_hexagonal_array_of_pinholes():
    y, x = np.meshgrid(*[fft.fftfreq(EDGE, 1 / EDGE) * PIXEL / AIRY_UNIT] * 2, indexing="ij")
    holes = np.zeros((EDGE, EDGE))
    for row in range(-6, 7):
        holes += np.hypot((x + 2.5 * row + 2.5) % 5 - 2.5, y - row * 5 * 3**0.5 / 2) <= 0.5
    lit = [fft.ifft2(fft.fft2(focus(488, z)) * fft.fft2(holes)).real for z in 500 * np.arange(-10, 11)]
    expected = middle(np.array([focus(520, z) for z in 500 * np.arange(-10, 11)]) * lit, 120)
    common = {"excitation": 488, "immersion_index": WATER, "shape": expected.shape}
    disk = gsr.psf.confocal(520, NA, (500, PIXEL, PIXEL), pinhole_spacing=5, **common)
    assert np.abs(disk - expected).max() < 0.03 * expected.max()
    np.testing.assert_allclose(disk.sum(axis=(1, 2)), expected.sum(axis=(1, 2)), rtol=0.15)
    # Far from the focus, nearly all the light has come through neighbouring pinholes.
    assert disk[0].sum() > 3 * gsr.psf.confocal(520, NA, (500, PIXEL, PIXEL), **common)[0].sum()


def test_a_light_sheet_is_the_detection_times_a_gaussian_beam():
    heights, waist = 400 * np.arange(-7, 8), 2000 / np.sqrt(2 * np.log(2))
    expected = middle(np.array([focus(520, z) * np.exp(-2 * z**2 / waist**2) for z in heights]), 80)
    sheet = gsr.psf.light_sheet(520, NA, (400, PIXEL, PIXEL), thickness=2000, shape=expected.shape)
    assert np.abs(sheet - expected).max() < 0.02 * expected.max()


def test_a_light_sheets_widths():
    """Across, Airy's 0.51 λ/NA. Along z, a thin sheet's own thickness, and a thick one leaves 1.77 nλ/NA²."""
    thin, thick = (gsr.psf.light_sheet(520, 0.3, (250, 100, 100), thickness=each) for each in (2000, 2e5))
    z, y, x = np.array(thin.shape) // 2
    assert full_width(thin[z, y], 100) == pytest.approx(0.514 * 520 / 0.3, rel=0.02)
    assert full_width(thin[:, y, x], 250) == pytest.approx(2000, rel=0.03)
    along = thick[:, thick.shape[1] // 2, thick.shape[2] // 2]
    assert full_width(along, 250) == pytest.approx(1.77 * WATER * 520 / 0.3**2, rel=0.03)


def test_lengths_in_another_unit_are_named():
    with pytest.raises(ValueError, match="both in Airy units"):
        gsr.psf.confocal(520, 1.4, (200, 65, 65), excitation=488, pinhole_spacing=2500)
    with pytest.raises(ValueError, match=r"thickness of 3 .*same unit"):
        gsr.psf.light_sheet(520, 1.0, (200, 65, 65), thickness=3)


def recorded_gaussian(sigma, voxel, shape):
    """Exactly: at each plane's height, and integrated over each pixel."""
    z, y, x = ((np.arange(size) - size // 2) * step / sigma for size, step in zip(shape, voxel, strict=True))
    y, x = (
        special.ndtr(at + (half := step / sigma / 2)) - special.ndtr(at - half)
        for at, step in zip((y, x), voxel[1:], strict=True)
    )
    return (psf := np.exp(-(z**2) / 2)[:, None, None] * np.outer(y, x)) / psf.sum()


@pytest.mark.parametrize("voxel", [(250, 130, 130), (60, 40, 40), (100, 65, 200)])
@pytest.mark.parametrize("shape", [(17, 27, 27), (18, 28, 28)])
def test_resampling_gives_what_the_other_voxels_would_record(voxel, shape):
    found = resampled(recorded_gaussian(150, (100, 65, 65), shape), np.divide(voxel, (100, 65, 65)))
    assert np.abs(found - recorded_gaussian(150, voxel, found.shape)).max() < 0.005 * found.max()
