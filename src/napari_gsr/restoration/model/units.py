"""Between the user's units and the solver's, in which the picture spans 0–255."""

import sys

import numpy as np

from .imaging import Intensities
from .noise import Noise, variance
from .stripes import Stripes

WHITE = 255.0
# Keeps float32 sums of squares finite whatever a hot pixel holds.
_LIMIT = 1e9
_NOISE_LIMIT = 1e6
# Limits on the level of zero photons. For nearly white noise it lies far below the image, which slows the solver.
_DEEPEST_BLACK, _LEAST_DEVIATION = 0.25, 0.3
STRIPE_SIGMA = 10.0
# Shadows cannot be seen in parts with less than the first share of the mean light, and fully from the second.
_UNLIT, _LIT = 0.03, 0.15


class Units:
    """The linear map. `noise` is the noise's level after it, and `sigma` the typical noise that the solver sees."""

    def __init__(self, intensities: Intensities, given: Noise) -> None:
        self.intensities, self.factor = intensities, WHITE / intensities.span
        gain, sigma = (min(value * self.factor, _NOISE_LIMIT) for value in (given.gain or 0.0, given.sigma))
        offset = min(max((given.offset - intensities.low) * self.factor, -_LIMIT), _LIMIT)
        self.gain = gain if gain > 1 / _LIMIT else 0.0
        self.noise = Noise(gain=self.gain, sigma=sigma, offset=offset, speckle=given.speckle)
        self.is_even = not (self.gain or given.speckle)
        typical = min(max((intensities.mean - intensities.low) * self.factor, 0), _LIMIT)
        self.sigma = float(np.sqrt(variance(self.noise, np.array(typical))))

    def to_solver(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """float32, and zero where not known."""
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.subtract(values, self.intensities.low, dtype=float, casting="unsafe")
            scaled *= self.factor
        scaled[~known] = 0
        return np.clip(scaled, -_LIMIT, _LIMIT, out=scaled).astype(np.float32, order="C")

    def linear(self) -> "Units":
        """The same scale, with no curve."""
        return Units(self.intensities, Noise())

    def to_linear(self, estimate: np.ndarray) -> np.ndarray:
        return estimate

    def to_user(self, estimate: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            values = np.divide(self.to_linear(estimate), self.factor, dtype=float)
            values += self.intensities.low
        return np.clip(values, -sys.float_info.max, sys.float_info.max, out=values)


class StabilisedUnits(Units):
    """The variance-stabilising transform ∫dx / σ(x), which makes the noise equally strong at every brightness.

    Without speckle it is the generalised Anscombe transform. Below the offset the noise stops falling, so there the
    curve goes on as a straight line.
    """

    def __init__(self, intensities: Intensities, given: Noise) -> None:
        super().__init__(intensities, given)
        # Pure speckle would take the logarithm of zero.
        self._floor = max(float(np.sqrt(3 / 8 * self.gain**2 + self.noise.sigma**2)), given.speckle * WHITE / 100)
        self._black, white = self._curve(np.array([0.0, WHITE])).tolist()
        self.sigma = WHITE / (white - self._black)

    def _curve(self, linear: np.ndarray) -> np.ndarray:
        signal, speckle = linear.astype(float) - self.noise.offset, self.noise.speckle
        above = np.maximum(signal, 0)
        # Written so that it holds as the gain or the speckle goes to zero.
        half = signal / (np.sqrt((self.gain + speckle**2 * above) * above + self._floor**2) + self._floor)
        if not speckle:
            return 2 * half
        return np.where(signal > 0, 2 / speckle * np.arctanh(np.clip(speckle * half, 0, 1 - 1e-15)), 2 * half)

    def to_solver(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        curved = (self._curve(super().to_solver(values, known)) - self._black) * self.sigma
        return np.clip(curved, -_LIMIT, _LIMIT).astype(np.float32)

    def to_linear(self, estimate: np.ndarray) -> np.ndarray:
        gain, speckle, curved = self.gain, self.noise.speckle, estimate.astype(float) / self.sigma + self._black
        above = np.maximum(curved, 0)
        if speckle:
            turn = np.minimum(speckle * above, 50)
            signal = (curved - above + np.sinh(turn) / speckle) * self._floor + gain * (
                np.sinh(turn / 2) / speckle
            ) ** 2
        else:
            signal = curved * self._floor + gain / 4 * np.square(above)
        # The curve's mean lies below the curve of the mean, by a quarter of the variance's slope in bright parts, and
        # by nothing in the dark. The exponential follows the exact Poisson values to 0.005 photons.
        light = np.maximum(signal, 0)
        bias = speckle**2 / 2 * light - (gain / 4 * np.expm1(-1.55 * light / gain) if gain else 0)
        return signal + self.noise.offset + bias


class PhotonUnits(Units):
    """Photon counts, of which `sigma`·2√counts spans about 0–255. `deviation` is their typical noise.

    Read noise counts as that many photons more, which makes Poisson-Gaussian noise nearly Poisson. But zero counts lie
    no lower than the user's value `deepest`.
    """

    def __init__(self, intensities: Intensities, given: Noise, deepest: float) -> None:
        super().__init__(intensities, given)
        noise, typical = self.noise, min((intensities.mean - intensities.low) * self.factor, _LIMIT)
        deviation = max(self.sigma, _LEAST_DEVIATION)
        # On the linear scale, where the darkest pixels are at zero: the level at which the variance would vanish.
        black = noise.offset - noise.sigma**2 / self.gain if self.gain else -np.inf
        lowest = max(-_DEEPEST_BLACK * WHITE - 4 * deviation, (deepest - intensities.low) * self.factor)
        self._black = min(max(black, lowest), 0.0)
        self._per_photon = deviation**2 / max(typical - self._black, _LEAST_DEVIATION)
        self.photons, self.deviation = (WHITE - self._black) / self._per_photon, deviation / self._per_photon
        self.sigma = WHITE / 2 / (self.photons**0.5 - (-self._black / self._per_photon) ** 0.5)

    def to_solver(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        return (super().to_solver(values, known) - np.float32(self._black)) / np.float32(self._per_photon)

    def to_linear(self, estimate: np.ndarray) -> np.ndarray:
        return np.multiply(estimate, self._per_photon, dtype=float) + self._black


def stripe_scale(planes: np.ndarray, scale: Intensities, black: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Planes that span 0–1, on the scale on which stripes add; and how well each pixel shows them, from 0 to 1."""
    if black is None:
        return planes, np.ones_like(planes)
    light = (planes - np.float32((black - scale.low) / scale.span)) / np.float32(
        max((scale.mean - black) / scale.span, 1e-6)
    )
    return np.log(np.maximum(light, _UNLIT)), np.clip((np.nan_to_num(light) - _UNLIT) / (_LIT - _UNLIT), 0, 1)


class StripeUnits(Units):
    """Units in which the stripes add, and have a standard deviation of `STRIPE_SIGMA`."""

    def __init__(self, intensities: Intensities, stripes: Stripes) -> None:
        super().__init__(intensities, Noise())
        self._black, self.per_stripe = stripes.black, STRIPE_SIGMA / max(stripes.sigma, 1e-5)

    def _on_stripe_scale(self, values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return stripe_scale(super().to_solver(values, known) / np.float32(WHITE), self.intensities, self._black)

    def to_solver(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        return np.clip(self._on_stripe_scale(values, known)[0] * np.float32(self.per_stripe), -_LIMIT, _LIMIT) * known

    def trust(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        return self._on_stripe_scale(values, known)[1] * known

    def removed(self, planes: np.ndarray, stripes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For planes that span 0–1: what the solver's `stripes` act on in each pixel, and what they have added."""
        stripes = stripes / self.per_stripe
        if self._black is None:
            return np.ones_like(planes), stripes
        light = np.maximum(planes - (self._black - self.intensities.low) / self.intensities.span, 0)
        unshaded = light * np.exp(-stripes.clip(-5, 5))
        return unshaded, light - unshaded


def even_noise_units(intensities: Intensities, noise: Noise) -> Units:
    """Units in which the noise is equally strong at every brightness."""
    linear = Units(intensities, noise)
    return linear if linear.is_even else StabilisedUnits(intensities, noise)
