"""What denoising and inpainting share: the likelihood of pixels seen directly, and making noise even and white."""

from dataclasses import dataclass, replace

import numpy as np

from ...solver.filters import cosine_frequencies, smoothed
from ...solver.interpolation import from_neighbours
from ...solver.likelihoods import Likelihood
from ...solver.likelihoods.gaussian import CorrelatedGaussian, of_pixels
from .. import fitted
from ..model.imaging import ImagingModel
from ..model.noise import Noise, normalised, variance
from ..model.noise_spectrum import is_white, spectra
from ..observation import Observation
from .presets import ResolvedSettings

_BASE_WIDTH = 31


def pixel_likelihood(
    data: Observation, settings: ResolvedSettings, whitening: "Whitening | None" = None, start: np.ndarray | None = None
) -> Likelihood:
    """By default it starts with the holes filled from the neighbouring planes, if those are similar."""
    if start is None:
        start = from_neighbours(data.values, data.known, settings.reach[1] if settings.grouping.depth > 1 else 0)
    white = of_pixels(data.values, data.known, start)
    if whitening is None or whitening.gains is None or whitening.weakness is None:
        return white
    return CorrelatedGaussian(white, whitening.gains, whitening.weakness)


def noise_to_remove(model: ImagingModel) -> Noise:
    """JPEG's error acts like white noise, and so does a sensor's pattern in planes that are restored one by one."""
    noise, scale = model.noise, model.intensities
    if model.plane_change is None and noise.fixed_pattern:
        noise = replace(noise, sigma=float(np.hypot(noise.sigma, noise.fixed_pattern)), fixed_pattern=0.0)
    # A given data range may be far narrower than the values.
    brightness = np.array(min(max((scale.mean - scale.low) / scale.span, -1e6), 1e6))
    typical = variance(normalised(noise, scale.low, scale.span), brightness)
    values = fitted.NoiseEstimate
    blocks = values.sigma_per_jump * noise.jpeg * min(noise.jpeg / scale.span / values.usual_jump, 1.5)
    return Noise(sigma=blocks) if blocks / scale.span > typical**0.5 * strongest(noise, 3) else noise


def strongest(noise: Noise, channels: int) -> float:
    """The noise's σ at its strongest frequency, over its σ in a pixel. Whitening raises the rest to that."""
    return float(spectra(noise, channels, np.zeros(1), np.zeros(1)).max() ** 0.5)


@dataclass(frozen=True)
class Whitening:
    """The `gains` of the filter, and the `weakness` of the noise after it. Both are None for white noise.

    Full whitening would turn the finest detail into most of the picture, and lose the coarse in matching.
    """

    gains: np.ndarray | None = None
    weakness: np.ndarray | None = None

    @classmethod
    def of(cls, noise: Noise, shape: tuple[int, ...]) -> "Whitening":
        if is_white(noise):
            return cls()
        power, floor = spectra(noise, shape[0], *cosine_frequencies(shape)), fitted.Denoising.whitening_floor
        power /= power.max()
        gains = np.sqrt((1 + floor) / (power + floor * np.maximum(power.max(axis=(1, 2), keepdims=True), floor)))
        weakness = gains * np.sqrt(power)
        # The differences between colours hold next to no fine detail to bring back.
        weakness[1:] = 1
        return cls(gains.astype(np.float32), weakness.astype(np.float32))


class Levelled:
    """The data's detail divided by the noise's level, over a smooth base that keeps the planes alike."""

    def __init__(self, data: Observation, levels: np.ndarray | None) -> None:
        self.data, self._levels = data, levels
        if levels is not None:
            self._base = smoothed(data.filled().mean(axis=1, keepdims=True), _BASE_WIDTH)
            self.data = replace(data, values=(self._base + (data.values - self._base) / levels) * data.known)

    def undone(self, estimate: np.ndarray) -> np.ndarray:
        return estimate if self._levels is None else self._base + (estimate - self._base) * self._levels
