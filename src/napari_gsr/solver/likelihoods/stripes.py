"""Stripes: y = x + s, where s is a Gaussian field with a known spectrum."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ..conjugate_gradients import PlainEquations
from ..operators import Identity
from ..threads import Workers
from . import Likelihood

Correlations = tuple[float | None, float | None]
Weighting = Callable[[np.ndarray], np.ndarray]
# Frequencies with less than this share of the greatest power are left out, which makes the transforms cheaper.
_NEGLIGIBLE = 1e-5
_REWEIGHTINGS = 4


class StripeBasis:
    """The frequencies that stripes have. `power` is their spectrum, on a grid that is larger than the picture."""

    def __init__(self, power: np.ndarray, shape: tuple[int, ...]) -> None:
        used = power > _NEGLIGIBLE * power.max()
        self._is_transposed = used.any(axis=1).mean() < used.any(axis=0).mean()
        if self._is_transposed:
            power, used, shape = power.T, used.T, shape[::-1]
        self._grid, self._shape = power.shape, shape
        self._columns = int(np.flatnonzero(used[:, : power.shape[1] // 2 + 1].any(axis=0))[-1]) + 1
        self._used = rows, columns = np.nonzero(used[:, : self._columns])
        self.power = power[self._used].astype(np.float32)
        sines = np.sin(np.pi * rows / power.shape[0]), np.sin(np.pi * columns / power.shape[1])
        self.laplacian = (4 * (sines[0] ** 2 + sines[1] ** 2)).astype(np.float32)
        self._counts = np.where((columns == 0) | (2 * columns == power.shape[1]), 1, 2).astype(np.float32)

    def coefficients(self, plane: np.ndarray) -> np.ndarray:
        rows = fft.rfft(plane.T if self._is_transposed else plane, self._grid[1], norm="ortho")
        return fft.fft(rows[:, : self._columns], self._grid[0], axis=0, norm="ortho")[self._used]

    def plane(self, coefficients: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((self._grid[0], self._columns), np.complex64)
        spectrum[self._used] = coefficients
        rows = fft.ifft(spectrum, axis=0, norm="ortho", overwrite_x=True)[: self._shape[0]]
        plane = fft.irfft(rows, self._grid[1], norm="ortho")[:, : self._shape[1]]
        return plane.T if self._is_transposed else plane

    def drawn(self, counts: tuple[int, ...], correlations: Correlations, random: np.random.Generator) -> np.ndarray:
        """Random stripes for so many channels and planes."""
        gains, shared = _components(counts, correlations)
        white = random.standard_normal((gains.size, len(self.power), 2), np.float32).view(np.complex64)[..., 0]
        # The inverse transform keeps only the real part of a frequency that is its own mirror image.
        planes = [
            self.plane(each * np.sqrt(self.power * gain / self._counts))
            for each, gain in zip(white, gains.flat, strict=True)
        ]
        return fft.idctn(np.reshape(planes, (*counts, *planes[0].shape)), axes=shared, norm="ortho")

    def dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(np.sum((first.real * second.real + first.imag * second.imag) * self._counts, dtype=float))


class _Field:
    """The stripes of one plane, as √power times white coefficients."""

    def __init__(self, basis: StripeBasis, gain: float, workers: Workers) -> None:
        self._basis, self._workers, self._root = basis, workers, np.sqrt(basis.power * np.float32(gain))
        self._white = np.zeros(len(basis.power), np.complex64)

    def plane(self) -> np.ndarray:
        return self._basis.plane(self._root * self._white)

    def fit(self, left: np.ndarray, weigh: Weighting, typical: np.ndarray | float, steps: int) -> None:
        """Lower (left − d)ᵀW(left − d) + ‖white‖² over the change d, by preconditioned conjugate gradients.

        `left` is what the present stripes leave of the data, and `typical` is about W's spectrum.
        """
        basis, root = self._basis, self._root

        def matrix(way: np.ndarray) -> np.ndarray:
            self._workers.check()
            return way + root * basis.coefficients(weigh(basis.plane(root * way)))

        residual, scales = root * basis.coefficients(weigh(left)) - self._white, 1 / (1 + root**2 * typical)
        PlainEquations(matrix, self._white, residual, scales.__mul__, basis.dot).solve(steps)


def _components(counts: tuple[int, ...], correlations: Correlations) -> tuple[np.ndarray, tuple[int, ...]]:
    """The stripes' relative power in each channel and plane, once transformed along the axes that come second."""
    shared = tuple(axis for axis, each in enumerate(correlations) if each is not None)
    return np.outer(*map(_gains, counts, correlations)), shared


def _gains(count: int, correlation: float | None) -> np.ndarray:
    """The variance of each cosine component of a first-order autoregressive series. They average one."""
    if correlation is None:
        return np.ones(count)
    basis, lags = fft.dct(np.eye(count), axis=0, norm="ortho"), np.abs(np.subtract.outer(*[np.arange(count)] * 2))
    return np.maximum(np.einsum("ki,ij,kj->k", basis, correlation**lags, basis), 0)


class Striped(Likelihood):
    """H is the identity, and the noise is the stripes. Pixels count by their `weights`, from 0 to 1.

    Along the channels and the planes, where `correlations` has a value, the block is solved in its cosine transform.
    What they share is then one component, and their differences hold little of the scene.

    The first guess takes the scene's gradients to be sparse, and finds the stripes by iteratively reweighted least
    squares: a gradient counts as noise of `caution` times its local variance, which is at least `least_variance`.
    """

    def __init__(
        self,
        image: np.ndarray,
        weights: np.ndarray,
        basis: StripeBasis,
        correlations: Correlations,
        caution: float,
        least_variance: float,
        steps: int,
        workers: Workers,
    ) -> None:
        self.operator, self.observed = Identity(image.shape), image
        self._weights, self._basis, self._workers = weights, basis, workers
        self._caution, self._least_variance, self._steps = caution, least_variance, steps
        gains, self._shared = _components(image.shape[:2], correlations)
        self._fields = {index: _Field(basis, float(gains[index]), workers) for index in np.ndindex(gains.shape)}
        self._stripes = np.zeros_like(image)

    def first_guess(self) -> np.ndarray:
        return self._without_stripes(self._fit_gradients, self.observed)

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        """Wiener's estimate of the stripes in y − target, if the rest of it is white noise of variance 1/μ."""

        def fit(field: _Field, left: np.ndarray, weights: np.ndarray) -> None:
            weights = weights * np.float32(mu)
            field.fit(left, lambda plane: plane * weights, float(weights.mean()), self._steps // 2)

        return self._without_stripes(fit, (self.observed - self._stripes - target) * (self._weights > 0))

    def _without_stripes(self, fit: Callable[[_Field, np.ndarray, np.ndarray], None], left: np.ndarray) -> np.ndarray:
        left = fft.dctn(left, axes=self._shared, norm="ortho")
        weights = np.broadcast_to(self._weights.mean(axis=self._shared, keepdims=True), left.shape)

        def solve(index: tuple[int, ...]) -> np.ndarray:
            fit(self._fields[index], left[index], weights[index])
            return self._fields[index].plane()

        planes = np.reshape(list(self._workers.map(solve, list(self._fields))), left.shape)
        self._stripes = fft.idctn(planes, axes=self._shared, norm="ortho")
        return self.observed - self._stripes

    def _fit_gradients(self, field: _Field, plane: np.ndarray, weights: np.ndarray) -> None:
        trusts = np.minimum(weights[1:], weights[:-1]), np.minimum(weights[:, 1:], weights[:, :-1])
        for number in range(_REWEIGHTINGS):
            left = plane - field.plane() if number else plane
            down, right = (
                trust
                / (self._caution * (ndimage.uniform_filter(np.diff(left, axis=axis) ** 2, 3) + self._least_variance))
                for axis, trust in enumerate(trusts)
            )
            typical = self._basis.laplacian * np.float32(down.mean() + right.mean()) / 2
            field.fit(left, partial(_weighted_laplacian, down=down, right=right), typical, self._steps)


def _weighted_laplacian(plane: np.ndarray, down: np.ndarray, right: np.ndarray) -> np.ndarray:
    result = np.zeros_like(plane)
    flow = (plane[1:] - plane[:-1]) * down
    result[1:] += flow
    result[:-1] -= flow
    flow = (plane[:, 1:] - plane[:, :-1]) * right
    result[:, 1:] += flow
    result[:, :-1] -= flow
    return result
