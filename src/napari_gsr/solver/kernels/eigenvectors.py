"""The leading eigenvectors of a small symmetric tridiagonal matrix with eigenvalues in [0, 1], one in each lane."""

from typing import Any

import numpy as np

from .compiling import kernel
from .simd import LANES, broadcast, load, splat, square_root, store, where_less

_BISECTIONS = 14
_INVERSE_ITERATIONS = 3


@kernel
def _bisect(diagonal: np.ndarray, beside: np.ndarray, size: int, level: float, ranks: Any) -> Any:
    """The eigenvalues above `level` that have `ranks` larger ones, by Sturm counts."""
    zero, one = splat(0), splat(1)
    low, high = splat(level), splat(1.01)
    for _ in range(_BISECTIONS):
        middle = square_root(low * high)
        pivot, above, coupling = one, zero, np.float32(0)
        for j in range(size):
            pivot = splat(diagonal[j]) - middle - splat(coupling * coupling + np.float32(1e-35)) / pivot
            above += where_less(pivot, zero, zero, one)
            coupling = beside[j]
        low, high = where_less(ranks, above, middle, low), where_less(ranks, above, high, middle)
    return square_root(low * high)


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
    random: np.ndarray,
    lanes: np.ndarray,
    inverses: np.ndarray,
    vectors: np.ndarray,
) -> None:
    """Put the eigenvectors of the `count` eigenvalues above `level` into the columns of ``vectors[:size]``.

    Rough eigenvalues suffice as shifts for inverse iteration. `inverses` is scratch space for the pivots.
    """
    for x in range(0, count, LANES):
        shift = _bisect(diagonal, beside, size, level, load(lanes, 0, 0) + splat(x))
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
