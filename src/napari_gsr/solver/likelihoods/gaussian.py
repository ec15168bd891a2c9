"""Gaussian noise, white or with a spectrum. The data step is weighted least squares."""

from functools import cached_property
from typing import Any

import numpy as np

from ..conjugate_gradients import PlainEquations, conjugate_gradients
from ..filters import filtered
from ..operators import Identity, Operator
from ..operators.plane_blur import PlaneBlur, SpectralEquations
from . import Likelihood

# A data step ends once the energy of its preconditioned residual has fallen to this share.
_ENOUGH = 0.01
_KRIGING_STEPS = 4


class Gaussian(Likelihood):
    """The misfit is ½ Σ weights·(Hx − data)². A weight is an inverse variance, and zero leaves a value out.

    `clipped` values count only while the estimate is darker there. A data step that has no closed form is up to so
    many `steps` of conjugate gradients, from the last solution.
    """

    def __init__(
        self,
        operator: Operator,
        data: np.ndarray,
        weights: np.ndarray,
        start: np.ndarray,
        steps: int = 0,
        clipped: np.ndarray | None = None,
        floor: np.ndarray | None = None,
    ) -> None:
        self.operator, self.data, self.weights, self.floor = operator, data, weights, floor
        self._start, self._steps = start, steps
        self._clipped = clipped if clipped is not None and clipped.any() else None
        self._counted = weights if self._clipped is None else weights.copy()
        self._mu, self._shares = np.inf, np.zeros(1, np.float32)
        self._solution: np.ndarray | None = None

    def first_guess(self) -> np.ndarray:
        return self._start

    def small_step(self, image: np.ndarray, mu: float) -> np.ndarray:
        # H has norm one, so a step beyond one would overshoot.
        return image + min(1 / mu, 1.0) * self.operator.adjoint(
            self.weights * (self.data - self.operator.forward(image))
        )

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        if self.operator.has_orthonormal_rows:
            return self._closed_form(target, mu)
        # The first starts from afar. The others differ little from the last, so a few steps are enough.
        is_first = self._solution is None
        steps, share = self._steps * (1 + is_first), _ENOUGH * (not is_first and self._clipped is None)
        solve = self._in_spectra if isinstance(self.operator, PlaneBlur) else self._in_images
        self._solution = solution = solve(target, mu, steps, share)
        return solution

    def _closed_form(self, target: np.ndarray, mu: float) -> np.ndarray:
        """The point that Eq. 30 converges to."""
        if mu != self._mu:
            self._mu, self._shares = mu, self.weights / (self.weights + np.float32(mu))
        misfit = self.data - self.operator.forward(target)
        misfit *= self._shares
        step = self.operator.adjoint(misfit)
        return np.add(step, target, out=step)

    def _in_images(self, target: np.ndarray, mu: float, steps: int, share: float) -> np.ndarray:
        forward, adjoint = self.operator.forward, self.operator.adjoint
        image = (target if self._solution is None else self._solution).copy()
        residual = adjoint(self._shortfall(..., forward(image))) + mu * (target - image)
        equations = PlainEquations(lambda way: adjoint(self._counted * forward(way)) + mu * way, image, residual)
        return equations.solve(steps, share)

    def _in_spectra(self, target: np.ndarray, mu: float, steps: int, share: float) -> np.ndarray:
        equations, is_first = self._spectra, self._solution is None
        is_even = equations.is_even and self._clipped is None
        if is_first and not is_even:
            equations.start_from(target)
        if is_first or self._clipped is not None:
            equations.measure(self._shortfall)
        if is_even:
            return equations.solved_evenly(target, mu)
        size = equations.begin(target, mu)
        conjugate_gradients(equations, size, steps, share * size, equations.fewest_steps)
        return equations.end()

    @cached_property
    def _spectra(self) -> SpectralEquations:
        assert isinstance(self.operator, PlaneBlur)
        return SpectralEquations(self.operator, self._counted)

    def _shortfall(self, part: Any, predicted: np.ndarray) -> np.ndarray:
        """Weighted, and with the clipped values left out that the estimate already explains."""
        short = self.data[part] - predicted
        if self._clipped is not None:
            self._counted[part] = np.where(self._clipped[part] & (short < 0), 0, self.weights[part])
        return short * self._counted[part]


def of_pixels(image: np.ndarray, known: np.ndarray | None = None, start: np.ndarray | None = None) -> Gaussian:
    """For an image that is seen directly, where it is `known`."""
    weights = np.ones(image.shape, bool) if known is None else known
    return Gaussian(Identity(image.shape), image, weights, image if start is None else start)


class CorrelatedGaussian(Likelihood):
    """Known pixels, whose noise has a spectrum. The `whitening` filter evens it out, and leaves this `weakness`.

    A step returns more of the residual at the frequencies where the noise is weak, so that what comes back is white.
    """

    def __init__(self, pixels: Gaussian, whitening: np.ndarray, weakness: np.ndarray) -> None:
        self.operator, self._pixels, self._known = pixels.operator, pixels, pixels.weights
        self._weakness, self._precision = weakness, np.square(whitening / whitening.max())

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        residual = self._continued((self._pixels.data - target) * self._known, self._precision)
        return target + filtered(residual, 1 / np.maximum(mu * self._weakness, 1))

    def first_guess(self) -> np.ndarray:
        # Unlike a residual, the picture has no mean of zero to be drawn to.
        return self._continued(self._pixels.first_guess(), np.maximum(self._precision - self._precision[:, :1, :1], 0))

    def _continued(self, image: np.ndarray, precision: np.ndarray) -> np.ndarray:
        """With the noise carried on into the gaps by kriging. Whitening would otherwise turn them into spikes."""
        for _ in range(0 if self._known.all() else _KRIGING_STEPS):
            image = image - ~self._known * filtered(image, precision)
        return image
