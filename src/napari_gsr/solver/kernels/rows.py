"""Linear algebra on the rows of small matrices whose widths are multiples of the vector length."""

from typing import Any

import numpy as np

from .compiling import kernel
from .simd import LANES, broadcast, four_totals, load, splat, store, total


def round_up(size: int, multiple: int = LANES) -> int:
    return -(-size // multiple) * multiple


def aligned_zeros(height: int, width: int) -> np.ndarray:
    """A float32 matrix of at least this size whose rows start on cache lines, where vectors load twice as fast."""
    height, width = round_up(height, 4), round_up(width)
    memory = np.zeros(height * width + LANES, np.float32)
    start = -memory.__array_interface__["data"][0] // 4 % LANES
    return memory[start : start + height * width].reshape(height, width)


@kernel
def squared_norm(rows: np.ndarray, row: int) -> float:
    squares = splat(0)
    for x in range(0, rows.shape[1], LANES):
        squares += load(rows, row, x) * load(rows, row, x)
    return total(squares)


@kernel
def total_energy(rows: np.ndarray, count: int) -> float:
    """The sum of the squares of ``rows[:count]``, with count rounded up to a multiple of four."""
    a = b = c = d = splat(0)
    for i in range(0, count, 4):
        for x in range(0, rows.shape[1], LANES):
            a += load(rows, i, x) * load(rows, i, x)
            b += load(rows, i + 1, x) * load(rows, i + 1, x)
            c += load(rows, i + 2, x) * load(rows, i + 2, x)
            d += load(rows, i + 3, x) * load(rows, i + 3, x)
    return np.float64(total(a + b + (c + d)))


@kernel
def scale_row(rows: np.ndarray, row: int, factor: float) -> None:
    for x in range(0, rows.shape[1], LANES):
        store(rows, row, x, load(rows, row, x) * splat(factor))


@kernel
def _load_four(rows: np.ndarray, row: int) -> tuple:
    return load(rows, row, 0), load(rows, row, LANES), load(rows, row, 2 * LANES), load(rows, row, 3 * LANES)


@kernel
def _product(u: tuple, v: tuple) -> object:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@kernel
def dot_rows(rows: np.ndarray, count: int, vectors: np.ndarray, vector: int, out: np.ndarray, out_row: int) -> None:
    """``out[out_row, :count] = rows[:count] @ vectors[vector]``, with count rounded up to a multiple of four."""
    if rows.shape[1] == 4 * LANES:
        # An 8 × 8 patch fits into registers, which halves the time.
        held = _load_four(vectors, vector)
        for i in range(0, count, 4):
            a, b = _product(held, _load_four(rows, i)), _product(held, _load_four(rows, i + 1))
            c, d = _product(held, _load_four(rows, i + 2)), _product(held, _load_four(rows, i + 3))
            store(out, out_row, i, four_totals(a, b, c, d))
        return
    for i in range(0, count, 4):
        a = b = c = d = splat(0)
        for x in range(0, rows.shape[1], LANES):
            v = load(vectors, vector, x)
            a += load(rows, i, x) * v
            b += load(rows, i + 1, x) * v
            c += load(rows, i + 2, x) * v
            d += load(rows, i + 3, x) * v
        store(out, out_row, i, four_totals(a, b, c, d))


@kernel
def _add_to(out: np.ndarray, row: int, column: int, vector: Any) -> None:
    store(out, row, column, load(out, row, column) + vector)


@kernel
def add_rows(
    rows: np.ndarray, count: int, weights: np.ndarray, weight_row: int, factor: float, out: np.ndarray, out_row: int
) -> None:
    """``out[out_row] += factor * weights[weight_row, :count] @ rows[:count]``."""
    width, scale, x = rows.shape[1], splat(factor), 0
    # Several sums at a time keep the processor busy while each waits for its last addition.
    while x < width:
        left = (width - x) // LANES
        a = b = c = d = splat(0)
        if left % 3 == 0 or left == 5:
            for i in range(count):
                w = broadcast(weights, weight_row, i)
                a += w * load(rows, i, x)
                b += w * load(rows, i, x + LANES)
                c += w * load(rows, i, x + 2 * LANES)
            _add_to(out, out_row, x, scale * a)
            _add_to(out, out_row, x + LANES, scale * b)
            _add_to(out, out_row, x + 2 * LANES, scale * c)
            x += 3 * LANES
        elif left >= 4:
            for i in range(count):
                w = broadcast(weights, weight_row, i)
                a += w * load(rows, i, x)
                b += w * load(rows, i, x + LANES)
                c += w * load(rows, i, x + 2 * LANES)
                d += w * load(rows, i, x + 3 * LANES)
            _add_to(out, out_row, x, scale * a)
            _add_to(out, out_row, x + LANES, scale * b)
            _add_to(out, out_row, x + 2 * LANES, scale * c)
            _add_to(out, out_row, x + 3 * LANES, scale * d)
            x += 4 * LANES
        else:
            for i in range(0, count - 3, 4):
                a += broadcast(weights, weight_row, i) * load(rows, i, x)
                b += broadcast(weights, weight_row, i + 1) * load(rows, i + 1, x)
                c += broadcast(weights, weight_row, i + 2) * load(rows, i + 2, x)
                d += broadcast(weights, weight_row, i + 3) * load(rows, i + 3, x)
            for i in range(count - count % 4, count):
                a += broadcast(weights, weight_row, i) * load(rows, i, x)
            _add_to(out, out_row, x, scale * (a + b + (c + d)))
            x += LANES


@kernel
def clear_row(rows: np.ndarray, row: int) -> None:
    for x in range(0, rows.shape[1], LANES):
        store(rows, row, x, splat(0))


@kernel
def mix_rows(weights: np.ndarray, rows: np.ndarray, count: int, out: np.ndarray, out_count: int) -> None:
    """``out[:out_count] = weights[:count, :out_count].T @ rows[:count]``, with out_count rounded up to four."""
    for i in range(0, out_count, 4):
        for x in range(0, rows.shape[1], LANES):
            a = b = c = d = splat(0)
            for j in range(count):
                v = load(rows, j, x)
                a += broadcast(weights, j, i) * v
                b += broadcast(weights, j, i + 1) * v
                c += broadcast(weights, j, i + 2) * v
                d += broadcast(weights, j, i + 3) * v
            store(out, i, x, a)
            store(out, i + 1, x, b)
            store(out, i + 2, x, c)
            store(out, i + 3, x, d)
