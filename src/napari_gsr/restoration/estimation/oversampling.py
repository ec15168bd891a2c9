"""Whether an image is oversampled, so that its finest scales hold nothing but white noise."""

import numpy as np
from scipy import fft, ndimage

from ..model.imaging import ImagingModel
from ..model.noise_spectrum import is_white
from ..model.units import even_noise_units
from ..observation import Observation
from ..screening.impulses import CERTAIN
from ..screening.outliers import neighbourhood

# A picture is oversampled if its power between these frequencies is under so many times that beyond the last, and is
# hardly anywhere concentrated. Dim widefield frames stay under; brickwork, which groups clean better whole, does not.
_EDGES, _MOST_POWER, _FINE_PLACES = (0.12, 0.16, 0.22, 0.36), (1.45, 1.13, 1.08), 1e-3
_WHITE = (0.85, 1.15)
_SMALLEST_WINDOW, _MOST_WINDOWS = 64, 12


def fine_noise(sample: list[Observation], model: ImagingModel, is_noise_given: bool) -> float | None:
    """If it is, the strength of the noise at those scales over the model's."""
    large = [window for window in sample if min(window.box.shape) >= _SMALLEST_WINDOW and window.known.mean() > 0.98]
    if not large or not is_white(model.noise) or model.noise.mosaic:
        return None
    units = even_noise_units(model.intensities, model.noise)
    windows = [each.in_units(units).filled()[:, 0] for each in large[:_MOST_WINDOWS]]
    finest = _finest_noise([plane for window in windows for plane in window], units.sigma)
    return finest and (1.0 if is_noise_given else finest / units.sigma)


def _finest_noise(planes: list[np.ndarray], sigma: float) -> float | None:
    """If the planes hold nothing but white noise at fine scales, its standard deviation."""
    spectra = [fft.dctn(plane - isolated_pixels(plane, sigma), norm="ortho") for plane in planes]
    *coarser, finest = np.mean([_band_powers(spectrum) for spectrum in spectra], axis=0)
    is_as_modelled = _WHITE[0] * sigma < finest**0.5 < _WHITE[1] * sigma
    is_smooth = np.less(coarser, np.multiply(_MOST_POWER, finest)).all()
    return (
        float(finest**0.5)
        if is_as_modelled and is_smooth and np.mean([*map(_fine_places, spectra)]) < _FINE_PLACES
        else None
    )


def _band_powers(spectrum: np.ndarray) -> np.ndarray:
    bands = np.digitize(dct_frequencies(spectrum.shape), _EDGES).ravel()
    return (np.bincount(bands, spectrum.ravel() ** 2) / np.bincount(bands))[1:]


def _fine_places(spectrum: np.ndarray) -> float:
    """The share of the pixels around which the finest scales are concentrated."""
    fine = fft.idctn(spectrum * (dct_frequencies(spectrum.shape) > _EDGES[2]), norm="ortho")
    return float(np.mean(ndimage.uniform_filter(fine**2, 7) > 3 * ndimage.uniform_filter(fine**2, 31)))


def dct_frequencies(shape: tuple[int, ...]) -> np.ndarray:
    down, across = (np.arange(size, dtype=np.float32) / (2 * size) for size in shape)
    return np.hypot(down[:, None], across)


def isolated_pixels(image: np.ndarray, sigma: float) -> np.ndarray:
    """By how much single pixels stand out from their neighbours, where that is far beyond noise; elsewhere zero."""
    excess = image - ndimage.uniform_filter(image, 3, axes=(-2, -1))
    places, found = np.nonzero(np.abs(excess) > CERTAIN * sigma * 8 / 9), np.zeros_like(image)
    low, middle, high = neighbourhood(image, places, [6, 12, 18])
    apart = image[places] - middle
    found[places] = apart * (np.abs(apart) > CERTAIN * sigma + 2 * (high - low - 1.35 * sigma).clip(0))
    return found
