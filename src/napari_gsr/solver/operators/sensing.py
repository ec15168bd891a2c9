"""Block compressive sensing: the same few projections of every square block."""

from functools import cached_property
from math import isqrt
from typing import Protocol

import numpy as np

from ..threads import serial_blas
from . import Operator, Shape

# The first guess takes pixels to correlate by this much per pixel of distance.
_CORRELATION = 0.95
# As a share of the image's contrast. It keeps a matrix's weak directions from filling the first guess with noise.
_TYPICAL_NOISE = 0.03


def _to_blocks(image: np.ndarray, side: int) -> np.ndarray:
    """(..., rows · side, columns · side) to (..., rows, columns, side²)."""
    *leading, height, width = image.shape
    blocks = image.reshape(*leading, height // side, side, width // side, side).swapaxes(-2, -3)
    return blocks.reshape(*leading, height // side, width // side, side * side)


def _from_blocks(blocks: np.ndarray) -> np.ndarray:
    """The inverse of `_to_blocks`."""
    *leading, rows, columns, length = blocks.shape
    side = isqrt(length)
    return blocks.reshape(*leading, rows, columns, side, side).swapaxes(-2, -3).reshape(*leading, rows * side, -1)


def _product(blocks: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    with serial_blas():
        return (blocks.reshape(-1, blocks.shape[-1]) @ matrix).reshape(*blocks.shape[:-1], -1)


class Sensor(Protocol):
    """What gave measurements in place of pixels. Their values are held as an operator of norm one would give them."""

    @property
    def strengths(self) -> np.ndarray:
        """What each value was divided by for that, the largest first."""

    @property
    def flat(self) -> np.ndarray:
        """The values of a picture of ones."""

    @property
    def passed(self) -> np.ndarray:
        """The shares of the power that the operator passes, at frequencies that are spread evenly."""

    @property
    def sigma(self) -> float:
        """The measurements' noise, unless the user gives it."""

    def operator(self, shape: Shape) -> Operator: ...

    def estimate(self, values: np.ndarray) -> np.ndarray:
        """A linear estimate of the image."""


class Projections:
    """The `Sensor` of blocks: a matrix as U·diag(strengths)·rows, with orthonormal rows."""

    def __init__(self, matrix: np.ndarray, is_noisy: bool = False) -> None:
        self.side, self._is_noisy = isqrt(matrix.shape[1]), is_noisy
        with serial_blas():
            self._mixing, self.strengths, self.rows = np.linalg.svd(matrix, full_matrices=False)
        self.flat, self.sigma = self.rows.sum(axis=1), 0.0
        self.passed = (np.arange(100) < 100 * (len(matrix) / self.side**2)).astype(float)

    def operator(self, shape: Shape) -> Operator:
        return Sensing(self.rows.astype(np.float32), shape)

    def coefficients(self, measurements: np.ndarray) -> np.ndarray:
        """What the orthonormal rows would have measured."""
        return _product(measurements, self._mixing / self.strengths)

    def estimate(self, values: np.ndarray) -> np.ndarray:
        """The best linear estimate of each block, as an image."""
        return _from_blocks(_product(values, self._estimator))

    @cached_property
    def _estimator(self) -> np.ndarray:
        y, x = np.divmod(np.arange(self.side**2), self.side)
        near = _CORRELATION ** np.hypot(*np.indices((self.side, self.side)))
        with serial_blas():
            seen = np.concatenate(
                [
                    self.rows @ near[np.abs(y[:, None] - y[part]), np.abs(x[:, None] - x[part])]
                    for part in np.array_split(np.arange(len(y)), self.side)
                ],
                axis=1,
            )
            flat = self.flat
            noise = self._is_noisy * np.diag(np.square(_TYPICAL_NOISE * self.strengths[0] / self.strengths))
            solved = np.linalg.solve(seen @ self.rows.T + noise, np.column_stack([seen, flat]))
            estimator, weights = solved[:, :-1], solved[:, -1]
            if flat @ flat < 1e-9:
                return estimator
            # Each block's mean is estimated freely, so that an offset in the image shifts the estimate and no more.
            return estimator + np.outer(weights / (weights @ flat), 1 - flat @ estimator)


class Sensing(Operator):
    """Applies these orthonormal `rows` to each block."""

    has_orthonormal_rows = True

    def __init__(self, rows: np.ndarray, shape: Shape) -> None:
        self._rows, self._side = rows, isqrt(rows.shape[1])
        super().__init__(shape, (*shape[:-2], *(size // self._side for size in shape[-2:]), len(rows)))
        self.reach = self._side - 1, 0

    def forward(self, image: np.ndarray) -> np.ndarray:
        return _product(_to_blocks(image, self._side), self._rows.T)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return _from_blocks(_product(data, self._rows))
