"""The leading eigenvectors of a small symmetric tridiagonal matrix with eigenvalues in [0, 1], one in each lane."""

from typing import Any

import numpy as np

from .compiling import kernel
from .simd import LANES, broadcast, load, splat, square_root, store, where_less

_INVERSE_ITERATIONS = 3
# Eigenvalues are found to within this factor, in logarithm, over the root of the accuracy.
_ROUGHNESS = 0.1


@kernel
def _pivot(last: tuple, diagonal: Any, squared_coupling: Any) -> tuple:
    """One more row of a Sturm count: from a shift, its last pivot and how many pivots were positive."""
    shift, pivot, above = last
    pivot = diagonal - shift - squared_coupling / pivot
    return shift, pivot, where_less(pivot, splat(0), above, above + splat(1))


@kernel
def _eigenvalues(diagonal: np.ndarray, beside: np.ndarray, size: int, level: float, accuracy: float, ranks: Any) -> Any:
    """The eigenvalues above `level` that have `ranks` larger ones.

    Each round quarters their brackets by three Sturm counts, which take little longer than one: each waits for its
    divisions.
    """
    low, ratio = splat(level), np.sqrt(np.float32(1.01 / level))
    while ratio > 1 + np.float32(_ROUGHNESS / 2 / np.sqrt(accuracy)):
        ratio = np.sqrt(ratio)
        zero, one, step = splat(0), splat(1), splat(ratio)
        a, b, c = (low * step, one, zero), (low * step * step, one, zero), (low * step * step * step, one, zero)
        coupling = np.float32(0)
        for j in range(size):
            entry, square = splat(diagonal[j]), splat(coupling * coupling + np.float32(1e-35))
            a, b, c = _pivot(a, entry, square), _pivot(b, entry, square), _pivot(c, entry, square)
            coupling = beside[j]
        low = where_less(ranks, c[2], c[0], where_less(ranks, b[2], b[0], where_less(ranks, a[2], a[0], low)))
        ratio = np.sqrt(ratio)
    return low * splat(ratio)


@kernel
def _orthonormalise(vectors: np.ndarray, size: int, count: int, lanes: np.ndarray) -> None:
    """Gram-Schmidt on the first `count` columns, which parts the vectors of close eigenvalues."""
    for e in range(count):
        norm = np.float32(0)
        for x in range(e - e % LANES, count, LANES):
            overlaps = splat(0)
            for j in range(size):
                overlaps += broadcast(vectors, j, e) * load(vectors, j, x)
            if x <= e:
                store(vectors, size, x, overlaps)
                norm = vectors[size, e] + np.float32(1e-30)
            overlaps = where_less(splat(e - x), load(lanes, 0, 0), overlaps / splat(norm), splat(0))
            for j in range(size):
                store(vectors, j, x, load(vectors, j, x) - overlaps * broadcast(vectors, j, e))
    for x in range(0, count, LANES):
        squares = splat(1e-30)
        for j in range(size):
            squares += load(vectors, j, x) * load(vectors, j, x)
        inverse = splat(1) / square_root(squares)
        for j in range(size):
            store(vectors, j, x, load(vectors, j, x) * inverse)


@kernel
def leading_eigenvectors(
    diagonal: np.ndarray,
    beside: np.ndarray,
    size: int,
    count: int,
    level: float,
    accuracy: float,
    random: np.ndarray,
    lanes: np.ndarray,
    inverses: np.ndarray,
    vectors: np.ndarray,
) -> None:
    """Put the eigenvectors of the `count` eigenvalues above `level` into the columns of ``vectors[:size]``.

    Rough eigenvalues suffice as shifts for inverse iteration. `inverses` is scratch space for the pivots.
    """
    for x in range(0, count, LANES):
        shift = _eigenvalues(diagonal, beside, size, level, accuracy, load(lanes, 0, 0) + splat(x))
        smallest = shift * splat(1e-6)
        inverse, coupling = splat(0), np.float32(0)
        for j in range(size):
            pivot = splat(diagonal[j]) - shift - splat(coupling * coupling) * inverse
            inverse = splat(1) / where_less(pivot * pivot, smallest * smallest, smallest, pivot)
            coupling = beside[j]
            store(inverses, j, 0, inverse)
            store(vectors, j, x, load(random, j, x))
        for _ in range(_INVERSE_ITERATIONS):
            carried = splat(0)
            for j in range(size):
                value = load(vectors, j, x) * shift * splat(1e-3) - carried
                store(vectors, j, x, value)
                carried = splat(beside[j]) * load(inverses, j, 0) * value
            value = splat(0)
            for j in range(size - 1, -1, -1):
                value = (load(vectors, j, x) - splat(beside[j]) * value) * load(inverses, j, 0)
                store(vectors, j, x, value)
    _orthonormalise(vectors, size, count, lanes)
