"""Between the user's units and the solver's, in which the picture spans 0–255."""

import sys
from dataclasses import dataclass

import numpy as np

from .noise import PoissonGaussian, variance

WHITE = 255.0
# Keeps float32 sums of squares finite whatever a hot pixel holds.
_LIMIT = 1e9
_NOISE_LIMIT = 1e6


@dataclass(frozen=True)
class Levels:
    """What is known of a whole image's values, in its own units. `typical` is its mean brightness."""

    low: float
    span: float
    typical: float
    noise: PoissonGaussian


class Units:
    """The linear map. `noise` is the noise model after it, and `sigma` the typical noise that the solver sees."""

    def __init__(self, levels: Levels) -> None:
        self.levels, self.factor = levels, WHITE / levels.span
        given = levels.noise
        gain, sigma = (min(value * self.factor, _NOISE_LIMIT) for value in (given.gain, given.sigma))
        offset = min(max((given.offset - levels.low) * self.factor, -_LIMIT), _LIMIT)
        self.noise = PoissonGaussian(gain if gain > 1 / _LIMIT else 0.0, sigma, offset)
        typical = min(max((levels.typical - levels.low) * self.factor, 0), _LIMIT)
        self.sigma = float(np.sqrt(variance(self.noise, np.array(typical))))

    def to_solver(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """float32, and zero where not known."""
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.subtract(values, self.levels.low, dtype=float, casting="unsafe")
            scaled *= self.factor
        scaled[~known] = 0
        return np.clip(scaled, -_LIMIT, _LIMIT, out=scaled).astype(np.float32, order="C")

    def to_linear(self, estimate: np.ndarray) -> np.ndarray:
        return estimate

    def to_user(self, estimate: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            values = np.divide(self.to_linear(estimate), self.factor, dtype=float)
            values += self.levels.low
        return np.clip(values, -sys.float_info.max, sys.float_info.max, out=values)


class StabilisedUnits(Units):
    """The generalised Anscombe transform, which makes Poisson-Gaussian noise equally strong at every brightness.

    Below the offset the noise stops falling, so there the curve goes on as a straight line.
    """

    def __init__(self, levels: Levels) -> None:
        super().__init__(levels)
        self._floor = float(np.sqrt(3 / 8 * self.noise.gain**2 + self.noise.sigma**2))
        self._black, white = self._curve(np.array([0.0, WHITE])).tolist()
        self.sigma = WHITE / (white - self._black)

    def _curve(self, linear: np.ndarray) -> np.ndarray:
        # 2(√(gain·x + floor²) − floor) / gain, written so that it holds as the gain goes to zero.
        signal = linear.astype(float) - self.noise.offset
        return 2 * signal / (np.sqrt(self.noise.gain * np.maximum(signal, 0) + self._floor**2) + self._floor)

    def to_solver(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        curved = (self._curve(super().to_solver(values, known)) - self._black) * self.sigma
        return np.clip(curved, -_LIMIT, _LIMIT).astype(np.float32)

    def to_linear(self, estimate: np.ndarray) -> np.ndarray:
        gain, curved = self.noise.gain, estimate.astype(float) / self.sigma + self._black
        signal = curved * self._floor + gain / 4 * np.square(np.maximum(curved, 0))
        # The mean of a root is below the root of the mean: by a quarter of a photon in bright parts, and by nothing
        # in the dark. The exponential follows the exact Poisson values to 0.005 photons.
        photons = np.maximum(signal, 0) / gain
        return signal + self.noise.offset - gain / 4 * np.expm1(-1.55 * photons)
