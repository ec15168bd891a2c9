"""Squared distances between a part of a reference patch and of its candidates, four rows of candidates at a time."""

from typing import Any

import numpy as np

from .compiling import kernel
from .selection import FAR
from .simd import broadcast, load, minimum, splat, store


@kernel
def distances(
    guide: np.ndarray, weights: np.ndarray, rows: tuple[int, int, int, int], first: int, last: int, dy: int, dx: int
) -> tuple:
    """Squared distances over columns first to last of a patch, for four rows of candidates, one in each lane.

    `rows` are the patch's first row, its height, its depth, and the rows from one plane to the next.
    """
    start, height, depth, plane = rows
    a = b = c = d = splat(0)
    for y in range(start, start + depth * plane, plane):
        for x in range(first, last):
            # Each row of the image serves four rows of candidates, so it is loaded once and handed down.
            p, q, r = load(guide, y + dy, x + dx), load(guide, y + dy + 1, x + dx), load(guide, y + dy + 2, x + dx)
            # Two loops, and the next row loaded only once `p` is done with, or AVX2 runs out of registers.
            if weights.shape[0]:
                for row in range(y, y + height):
                    own, weight = broadcast(guide, row, x), broadcast(weights, row, x)
                    a += weight * (p - own) * (p - own)
                    b += weight * (q - own) * (q - own)
                    c += weight * (r - own) * (r - own)
                    p, q, r = q, r, load(guide, row + dy + 3, x + dx)
                    d += weight * (r - own) * (r - own)
            else:
                for row in range(y, y + height):
                    own = broadcast(guide, row, x)
                    a += (p - own) * (p - own)
                    b += (q - own) * (q - own)
                    c += (r - own) * (r - own)
                    p, q, r = q, r, load(guide, row + dy + 3, x + dx)
                    d += (r - own) * (r - own)
    return a, b, c, d


@kernel
def load_rows(tables: np.ndarray, table: int, at: int, pitch: int) -> tuple:
    a, b = load(tables, table, at), load(tables, table, at + pitch)
    return a, b, load(tables, table, at + 2 * pitch), load(tables, table, at + 3 * pitch)


@kernel
def store_rows(tables: np.ndarray, table: int, at: int, pitch: int, rows: tuple) -> None:
    store(tables, table, at, rows[0])
    store(tables, table, at + pitch, rows[1])
    store(tables, table, at + 2 * pitch, rows[2])
    store(tables, table, at + 3 * pitch, rows[3])


@kernel
def added(u: tuple, v: tuple) -> tuple:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2], u[3] + v[3]


@kernel
def selectable(rows: tuple, barred: Any) -> tuple:
    """Overflow or NaN must not make a candidate unselectable, or a group would come up short."""
    (a, b, c, d), far = rows, splat(FAR)
    return minimum(a, far) + barred, minimum(b, far) + barred, minimum(c, far) + barred, minimum(d, far) + barred
