"""The vector operations of conjugate gradients for HᵀH + μ on spectra, each in one pass over memory.

The spectra are complex64 matrices with the planes one below the other. `vectors` holds four: the solution, the
residual, the target and the direction. `work` is wider, and they stand for its columns from `first` on. `transfer` has
the rows of one plane, and the preconditioner is 1 / (|transfer|² · weight + μ). `sums` gains the terms of an inner
product, by column.
"""

import numpy as np

from .compiling import entry_point, kernel


@kernel
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def _scaled(value: complex, factor: float | np.float32) -> complex:
    """With numba's own product, the factor would be made complex first."""
    return complex(value.real * factor, value.imag * factor)


@entry_point
def begin(
    work: np.ndarray,
    first: int,
    vectors: np.ndarray,
    transfer: np.ndarray,
    weight: float,
    mu: float,
    sums: np.ndarray,
) -> None:
    """Take the target from `work`, and add its pull to the misfit, which makes that the residual."""
    solution, residual, target = vectors[0], vectors[1], vectors[2]
    for y in range(len(work)):
        given, gains = work[y, first:], transfer[y % len(transfer)]
        now, left, wanted = solution[y], residual[y], target[y]
        for x in range(len(sums)):
            value = left[x] + _scaled(given[x] - now[x], mu)
            left[x], wanted[x] = value, given[x]
            sums[x] += _power(value) / (_power(gains[x]) * weight + mu)


@entry_point
def turn(
    work: np.ndarray,
    first: int,
    vectors: np.ndarray,
    transfer: np.ndarray,
    weight: float,
    mu: float,
    inertia: float,
    sums: np.ndarray,
) -> None:
    """Find the next direction, and put it into `work`, blurred."""
    residual, direction = vectors[1], vectors[3]
    for y in range(len(work)):
        blurred, gains, left, way = work[y, first:], transfer[y % len(transfer)], residual[y], direction[y]
        for x in range(len(sums)):
            value = _scaled(way[x], inertia) + _scaled(left[x], np.float32(1) / (_power(gains[x]) * weight + mu))
            way[x], blurred[x] = value, value * gains[x]
            sums[x] += _power(value)


@entry_point
def advance(
    work: np.ndarray,
    first: int,
    vectors: np.ndarray,
    transfer: np.ndarray,
    weight: float,
    mu: float,
    distance: float,
    sums: np.ndarray,
) -> None:
    """Go along the direction, whose weighted blur is in `work`."""
    solution, residual, direction = vectors[0], vectors[1], vectors[3]
    for y in range(len(work)):
        blurred, gains = work[y, first:], transfer[y % len(transfer)]
        now, left, way = solution[y], residual[y], direction[y]
        for x in range(len(sums)):
            value = left[x] - _scaled(blurred[x] * gains[x].conjugate() + _scaled(way[x], mu), distance)
            left[x], now[x] = value, now[x] + _scaled(way[x], distance)
            sums[x] += _power(value) / (_power(gains[x]) * weight + mu)
