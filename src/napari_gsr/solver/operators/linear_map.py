"""Any linear operator, with what can be learnt of it and of its measurements by applying it."""

from collections.abc import Callable
from functools import cached_property
from math import prod

import numpy as np
from scipy import fft, linalg

from ..conjugate_gradients import PlainEquations, dot
from . import Operator, Shape

Apply = Callable[[np.ndarray], np.ndarray]
_AXES = (1, 2, 3)
_POWER_STEPS, _RINGS, _FIT_STEPS, _FIT_SHARE = 12, 24, 12, 1e-5
# A strength that is this share of the greatest is rounding.
_NEGLIGIBLE = 1e-6
# By Porod's law, the power of a picture of things with sharp outlines falls with the cube of the frequency.
_FALL = 3
# On the finest detail, in the order in which they are tried.
_PENALTIES = np.geomspace(1e4, 1e-6, 15).tolist()
# Once the fit takes up this share of the measurements, the rest are too few to tell noise from detail.
_MOST_FREEDOM = 0.98


class LinearMap(Operator):
    """Two functions in float64, scaled to norm one.

    Masks of zeros and ones see each channel's mean far more strongly than any detail, which would then count for
    nothing. So `norm` is that for the detail, and the data are weakened along the means until those are no stronger.
    """

    reach = np.inf, np.inf

    def __init__(self, forward: Apply, adjoint: Apply, shape: Shape, count: int) -> None:
        super().__init__(shape, (count,))
        self._forward, self._adjoint = forward, adjoint
        evens = [forward(np.ones(shape) * each[:, None, None, None]) for each in np.eye(shape[0])]
        _, strengths, self._means = np.linalg.svd(np.divide(evens, prod(shape[1:]) ** 0.5), full_matrices=False)
        self.norm, self._excess = float(strengths[0]) or 1.0, 1.0 * (strengths > _NEGLIGIBLE * strengths[0])
        image, least = np.random.default_rng(0).standard_normal(shape), _NEGLIGIBLE * strengths[0]
        for _ in range(_POWER_STEPS):
            data = self.scaled(forward(image / (_length(image) or 1)))
            self.norm = max(self.norm * (length := _length(data)), least)
            image = adjoint(self.scaled(data / (length or 1)))
        self._excess = 1 - self.norm / np.maximum(strengths, self.norm)

    def scaled(self, data: np.ndarray) -> np.ndarray:
        """What this operator gives where the functions give these."""
        along = self._excess * np.einsum("ij,j", self._means, data)
        return (data - np.einsum("i,ij", along, self._means)) / self.norm

    def forward(self, image: np.ndarray) -> np.ndarray:
        return self.scaled(self._forward(image.astype(float))).astype(image.dtype)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return self._adjoint(self.scaled(data.astype(float))).astype(data.dtype)


def _length(vector: np.ndarray) -> float:
    """BLAS's, which does not overflow."""
    return float(linalg.norm(vector.ravel()))


class WholeSensor:
    """The `Sensor` of a `LinearMap`. Its estimate is a least-squares fit, as smooth as pictures usually are."""

    def __init__(self, operator: LinearMap, measurements: np.ndarray) -> None:
        self._operator, self._random = operator, np.random.default_rng(0)
        self.strengths, self.values = np.array([operator.norm]), operator.scaled(measurements)
        self.flat = operator.forward(np.ones(operator.shape))
        squares = sum(np.square(each) for each in np.ix_(*(np.arange(size) / size for size in operator.shape[1:])))
        self._roughness = np.asarray(squares)[None] ** (_FALL / 2)
        self._rings = np.digitize(np.sqrt(squares), np.geomspace(0.02, 1.5, _RINGS))

    def operator(self, shape: Shape) -> Operator:
        return self._operator

    @cached_property
    def passed(self) -> np.ndarray:
        """The diagonal of HᵀH in the cosine transform, from one random probe, averaged in rings."""
        signs = self._random.choice([-1.0, 1.0], self._operator.shape)
        response = _cosines(self._operator.adjoint(self._operator.forward(_pixels(signs))))
        sums, counts = (
            np.bincount(self._rings.ravel(), each) for each in ((signs * response).mean(axis=0).ravel(), None)
        )
        return (sums / np.maximum(counts, 1)).clip(0, 1)[self._rings]

    @property
    def sigma(self) -> float:
        return self._evidence[0] * self._operator.norm

    def estimate(self, values: np.ndarray) -> np.ndarray:
        level, rest, scale = self._apart(values)
        return level + scale * _pixels(
            self._fit(rest, self._evidence[1], np.zeros(self._operator.shape), 4 * _FIT_STEPS)
        )

    def _apart(self, values: np.ndarray) -> tuple[float, np.ndarray, float]:
        """The even picture that fits best, and the rest as a unit and multiples of it, so that no offset matters."""
        seen = dot(self.flat, self.flat)
        level = dot(self.flat, values) / seen if seen > 1e-12 else 0.0
        scale = float(np.abs(rest := values - level * self.flat).max())
        return level, rest / (scale or 1), scale

    @cached_property
    def _evidence(self) -> tuple[float, float]:
        """The noise's σ and the penalty under which the measurements are most likely (MacKay's evidence)."""
        operator, (_, values, scale), count = self._operator, self._apart(self.values), len(self.values)
        if not scale:
            return 0.0, _PENALTIES[0]
        probe = self._random.choice([-1.0, 1.0], operator.seen)
        fit, of_probe = np.zeros((2, *operator.shape))
        tried = []
        for penalty in _PENALTIES:
            misfit = values - operator.forward(_pixels(self._fit(values, penalty, fit)))
            roughness = penalty * dot(fit, self._roughness * fit)
            variance = (dot(misfit, misfit) + roughness) / count
            # Hutchinson's estimate of how many values the fit has taken up.
            freedom = dot(probe, operator.forward(_pixels(self._fit(probe, penalty, of_probe))))
            # The evidence peaks where the first of these is one.
            tried.append(np.log(np.maximum([roughness / variance / max(freedom, 1), variance, penalty], 1e-300)))
            if tried[-1][0] < 0 or freedom > _MOST_FREEDOM * count:
                break
        ratios, *logs = np.transpose(tried[:-3:-1])
        variance, penalty = np.exp([np.interp(0, np.maximum.accumulate(ratios), each) for each in logs]).tolist()
        return scale * variance**0.5, penalty

    def _fit(self, values: np.ndarray, penalty: float, cosines: np.ndarray, steps: int = _FIT_STEPS) -> np.ndarray:
        """Carries on from these `cosines`, in place."""
        operator, stiffness = self._operator, penalty * self._roughness

        def matrix(way: np.ndarray) -> np.ndarray:
            return _cosines(operator.adjoint(operator.forward(_pixels(way)))) + stiffness * way

        residual, scales = _cosines(operator.adjoint(values)) - matrix(cosines), 1 / (self.passed + stiffness + 1e-9)
        return PlainEquations(matrix, cosines, residual, scales.__mul__).solve(steps, _FIT_SHARE)


def _cosines(image: np.ndarray) -> np.ndarray:
    return fft.dctn(image, axes=_AXES, norm="ortho")


def _pixels(cosines: np.ndarray) -> np.ndarray:
    return fft.idctn(cosines, axes=_AXES, norm="ortho")
