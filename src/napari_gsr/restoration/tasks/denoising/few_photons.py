"""Frames in which most pixels hold no photon, so that no transform makes the noise even.

The counts are denoised in bins, where one does. That result is averaged with a Wiener filter of the counts themselves.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ....solver.filters import resampled, smoothed
from ....solver.likelihoods.gaussian import of_pixels
from ... import fitted
from ...block import LOCAL_MEAN_WIDTH
from ...estimation.oversampling import dct_frequencies
from ...model.imaging import Intensities
from ...model.noise import Noise
from ...model.noise_spectrum import is_white
from ...model.units import Units
from ...observation import Observation
from ..plan import Problem
from ..schedule import Prior
from .multiscale import padded_to

# What a pixel has beyond so many photons is no noise.
_BRIGHT = 8
_PICTURE = (-2, -1)


def bin_size(noise: Noise, scale: Intensities) -> int:
    """The edge of a bin that gathers enough photons; 0 if the pixels themselves do."""
    if not noise.gain or noise.mosaic or not is_white(noise) or scale.span > _BRIGHT * noise.gain:
        return 0
    # Read noise counts as so many photons.
    photons = max(scale.mean - noise.offset, 0) / noise.gain + min(noise.sigma / noise.gain, _BRIGHT) ** 2
    most_for_four, most_for_two = fitted.Multiscale.photons_to_bin
    return 4 if photons < most_for_four else 2 if photons < most_for_two else 0


def binned_problem(data: Observation, units: Units, size: int, strength: float, prior: Prior) -> Problem:
    """The solver sees noise of the standard deviation `units.sigma`. `strength` multiplies the noise's."""
    gain, read = units.gain, (units.noise.sigma / units.gain) ** 2
    photons = (data.filled() - units.noise.offset) / gain
    counts, inside = padded_to(np.minimum(photons, _BRIGHT), data.box, size)
    bins = counts.reshape(*counts.shape[:2], -1, size, counts.shape[3] // size, size).sum(axis=(3, 5))
    floor = 3 / 8 + read * size**2
    likelihood = of_pixels(2 * units.sigma * np.sqrt(np.maximum(bins + floor, 0)))
    variances = strength**2 * np.maximum(counts + read, 0)
    linear = _wiener_estimate(counts, variances)

    def to_full_size(estimate: np.ndarray) -> np.ndarray:
        binned = np.square(estimate / (2 * units.sigma)) - floor
        binned += smoothed(bins - binned, LOCAL_MEAN_WIDTH)
        mean = (resampled(binned, counts.shape[2:]) / size + linear)[..., *inside] / 2
        return (np.maximum(mean, 0) + np.maximum(photons - _BRIGHT, 0)) * gain + units.noise.offset

    box = replace(data.box, top=data.box.top // size, left=data.box.left // size)
    return Problem(likelihood, replace(prior, box=box), to_full_size)


def _wiener_estimate(image: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Band by band, by each band's power nearby."""
    values = fitted.Multiscale

    def nearby(power: np.ndarray, width: float) -> np.ndarray:
        near, far = (
            ndimage.uniform_filter(power, size, axes=_PICTURE) for size in (int(values.local_width * width), 101)
        )
        return values.local_share * near + (1 - values.local_share) * far

    spectrum, radii = fft.dctn(image, axes=_PICTURE), dct_frequencies(image.shape[-2:])
    lows = [np.exp(-((2 * np.pi * radii * width) ** 4) / 4) for width in values.bands]
    result = fft.idctn(spectrum * lows[-1], axes=_PICTURE)
    for width, wider, narrower in zip(values.bands, lows, lows[1:], strict=False):
        band = fft.idctn(spectrum * (wider - narrower), axes=_PICTURE)
        noise = nearby(variances, width) * np.mean((wider - narrower) ** 2)
        result += band * (1 - noise / np.maximum(nearby(band**2, width), np.abs(noise) + 1e-20))
    return result
