"""Preconditioned conjugate gradients, apart from how the vectors are held."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Equations(Protocol):
    """Ax = b, with a solution, its residual and a direction. A size is the residual's energy, preconditioned."""

    def turn(self, inertia: float) -> float:
        """Make the direction d the residual plus so much of the last one, and give dᵀAd."""

    def advance(self, distance: float) -> float:
        """Go so far along the direction, and give the new size."""


def conjugate_gradients(equations: Equations, size: float, steps: int, enough: float = 0.0, fewest: int = 0) -> None:
    """From a residual of this `size`. After the `fewest` steps, it ends once the size is small `enough`."""
    previous = np.inf
    for taken in range(1, steps + 1):
        curvature = equations.turn(size / previous)
        if not (size > 0 and curvature > 0):
            return
        size, previous = equations.advance(size / curvature), size
        if size < enough and taken >= fewest:
            return


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Without BLAS, whose sums depend on its threads."""
    return float(np.sum(first * second, dtype=float))


@dataclass
class PlainEquations:
    """On arrays, which are updated in place."""

    matrix: Callable[[np.ndarray], np.ndarray]
    solution: np.ndarray
    residual: np.ndarray
    precondition: Callable[[np.ndarray], np.ndarray] = np.asarray
    dot: Callable[[np.ndarray, np.ndarray], float] = dot

    def solve(self, steps: int, share: float = 0.0) -> np.ndarray:
        """Until the size has fallen to this share."""
        self._direction, size = np.zeros_like(self.residual), self._size()
        conjugate_gradients(self, size, steps, share * size)
        return self.solution

    def turn(self, inertia: float) -> float:
        self._direction = self._steepest + inertia * self._direction
        self._response = self.matrix(self._direction)
        return self.dot(self._direction, self._response)

    def advance(self, distance: float) -> float:
        self.solution += distance * self._direction
        self.residual -= distance * self._response
        return self._size()

    def _size(self) -> float:
        self._steepest = self.precondition(self.residual)
        size = self.dot(self.residual, self._steepest)
        # Its products would be lost in float32.
        return size if size > 1e-20 else 0.0
