"""Weak structure, which a threshold removes whole, kept in proportion to the evidence for it.

The images are in the solver's units, with white noise of standard deviation `sigma`.
"""

import numpy as np
from scipy import fft, ndimage

from ....solver.smoothing import smoothed
from ...estimates.outliers import neighbourhood

_PICTURE = (-2, -1)
# Spots are looked for at these widths, in a box filter applied twice. They must have this many times the power that
# noise has there; fitted to spots of three sigma on a flat field.
_SPOT_WIDTHS, _EVIDENCE, _SURROUNDINGS = (7, 3), 2.2, 41
# In standard deviations of the noise: a pixel that is no chance, and a difference between two estimates that is none.
_CERTAIN, _DISAGREEMENT = 5.5, 0.4
# Stabilising the variance stretches the dark side.
_NOISY_PIXELS = (-15, 7)
# The bands of the linear estimate, as the sigma at which each ends. This share of their power is from close by.
_BANDS, _LOCAL_SHARE, _LOCAL_WIDTH = (1.4, 2, 2.8, 4, 5.6, 8), 0.4, 15
# A picture is oversampled if its power between these frequencies is under so many times that beyond the last, and is
# hardly anywhere concentrated. Dim widefield frames stay under; brickwork, which groups clean better whole, does not.
_EDGES, _MOST_POWER, _FINE_PLACES = (0.12, 0.16, 0.22, 0.36), (1.45, 1.13, 1.08), 1e-3
_WHITE = (0.85, 1.15)


def with_spots(estimate: np.ndarray, observed: np.ndarray, known: np.ndarray, sigma: float) -> np.ndarray:
    for width in _SPOT_WIDTHS:
        spots = smoothed((observed - estimate) * known, width)
        power = np.square(spots).mean(axis=0)
        expected = np.float32((sigma * (2 * width**2 + 1) / (3 * width**3)) ** 2) + np.float32(1e-12)
        # Noise that is not white is stronger than expected at these scales, and is so all around.
        usual = ndimage.uniform_filter(np.minimum(power, 9 * expected), _SURROUNDINGS, axes=_PICTURE)
        local = np.maximum(ndimage.uniform_filter(power, 2 * width + 1, axes=_PICTURE), expected)
        estimate = estimate + spots * np.maximum(1 - _EVIDENCE * np.maximum(expected, 0.8 * usual) / local, 0)
    return estimate


def points(image: np.ndarray, sigma: float) -> np.ndarray:
    """By how much single pixels stand out from their neighbours, where that is far beyond noise; elsewhere zero."""
    excess = image - ndimage.uniform_filter(image, 3, axes=_PICTURE)
    places, found = np.nonzero(np.abs(excess) > _CERTAIN * sigma * 8 / 9), np.zeros_like(image)
    low, middle, high = neighbourhood(image, places, [6, 12, 18])
    apart = image[places] - middle
    found[places] = apart * (np.abs(apart) > _CERTAIN * sigma + 2 * (high - low - 1.35 * sigma).clip(0))
    return found


def lasting(found: np.ndarray, sigma: float) -> np.ndarray:
    """Of `points`, those that are more than a camera's noisier pixels."""
    return found * ((found > _NOISY_PIXELS[1] * sigma) | (found < _NOISY_PIXELS[0] * sigma))


def blended(finer: np.ndarray, coarser: np.ndarray, share: float, sigma: float) -> np.ndarray:
    """Where the two differ by more than noise could make them, the coarser one lacks real detail, and gives way."""
    difference = coarser - finer
    disagreement = smoothed(np.square(difference), 5) / (_DISAGREEMENT * sigma + 1e-12) ** 2
    return finer + share * difference / (1 + disagreement**2)


def finest_noise(planes: list[np.ndarray], sigma: float) -> float | None:
    """If the planes hold nothing but white noise at fine scales, its standard deviation."""
    spectra = [fft.dctn(plane - points(plane, sigma), norm="ortho") for plane in planes]
    *coarser, finest = np.mean([_band_powers(spectrum) for spectrum in spectra], axis=0)
    is_white = _WHITE[0] * sigma < finest**0.5 < _WHITE[1] * sigma
    is_smooth = np.less(coarser, np.multiply(_MOST_POWER, finest)).all()
    return (
        float(finest**0.5) if is_white and is_smooth and np.mean([*map(_fine_places, spectra)]) < _FINE_PLACES else None
    )


def _band_powers(spectrum: np.ndarray) -> np.ndarray:
    bands = np.digitize(_frequencies(spectrum.shape), _EDGES).ravel()
    return (np.bincount(bands, spectrum.ravel() ** 2) / np.bincount(bands))[1:]


def _fine_places(spectrum: np.ndarray) -> float:
    """The share of the pixels around which the finest scales are concentrated."""
    fine = fft.idctn(spectrum * (_frequencies(spectrum.shape) > _EDGES[2]), norm="ortho")
    return float(np.mean(ndimage.uniform_filter(fine**2, 7) > 3 * ndimage.uniform_filter(fine**2, 31)))


def resampled(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """With the frequencies that this shape holds. The noise keeps its strength; the picture does not."""
    return fft.idctn(fft.dctn(image, norm="ortho", axes=_PICTURE), s=shape, norm="ortho", axes=_PICTURE)


def linear_estimate(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Wiener filter, band by band, by each band's power nearby."""
    spectrum, radii = fft.dctn(image, axes=_PICTURE), _frequencies(image.shape[-2:])
    lows = [np.exp(-((2 * np.pi * radii * width) ** 4) / 4) for width in _BANDS]
    result = fft.idctn(spectrum * lows[-1], axes=_PICTURE)
    for width, wider, narrower in zip(_BANDS, lows, lows[1:], strict=False):
        band = fft.idctn(spectrum * (wider - narrower), axes=_PICTURE)
        near = ndimage.uniform_filter(band**2, int(_LOCAL_WIDTH * width), axes=_PICTURE)
        power = _LOCAL_SHARE * near + (1 - _LOCAL_SHARE) * ndimage.uniform_filter(band**2, 101, axes=_PICTURE)
        noise = sigma**2 * np.mean((wider - narrower) ** 2)
        result += band * (1 - noise / np.maximum(power, noise + 1e-20))
    return result


def _frequencies(shape: tuple[int, ...]) -> np.ndarray:
    down, across = (np.arange(size, dtype=np.float32) / (2 * size) for size in shape)
    return np.hypot(down[:, None], across)
