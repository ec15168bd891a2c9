"""Block compressive sensing: the same few projections of every square block."""

from functools import cached_property
from math import isqrt

import numpy as np

from ..threads import serial_blas
from . import Operator, Shape

# The first guess takes pixels to correlate by this much per pixel of distance.
_CORRELATION = 0.95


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


class Projections:
    """A sensing matrix as U·diag(strengths)·rows, with orthonormal rows, in which the data step is diagonal."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.side = isqrt(matrix.shape[1])
        with serial_blas():
            self._mixing, self.strengths, self.rows = np.linalg.svd(matrix, full_matrices=False)

    def coefficients(self, measurements: np.ndarray) -> np.ndarray:
        """What the orthonormal rows would have measured."""
        return _product(measurements, self._mixing / self.strengths)

    def estimate(self, coefficients: np.ndarray) -> np.ndarray:
        """The best linear estimate of each block, as an image."""
        return _from_blocks(_product(coefficients, self._estimator))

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
            flat = self.rows.sum(axis=1)
            solved = np.linalg.solve(seen @ self.rows.T, np.column_stack([seen, flat]))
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
