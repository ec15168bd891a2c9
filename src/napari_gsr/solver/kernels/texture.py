"""Choosing, for each patch of a hole, the known patch whose fine detail it borrows."""

import numpy as np

from .compiling import entry_point, kernel

# What a candidate pays, against its misfit where pixels are settled: for other low frequencies, for another strength of
# detail than lies around the hole, and for having been borrowed close by already.
_LOW_WEIGHT, _POWER_WEIGHT, _REUSE_WEIGHT, _OWN_WEIGHT = 0.5, 3.0, 1.0, 0.15
_CANDIDATES_ACROSS = 24


@kernel
def _misfit(
    high: np.ndarray, borrowed: np.ndarray, low: np.ndarray, weights: np.ndarray, y: int, x: int, v: int, u: int
) -> float:
    """Between the patches at (y, x) and at (v, u), from every second pixel."""
    size = len(weights)
    misfit = total = squares = np.float32(0)
    for i in range(0, size, 2):
        for j in range(i // 2 % 2, size, 2):
            misfit += weights[i, j] * (borrowed[y + i, x + j] - high[v + i, u + j]) ** 2
    for i in range(1, size, 4):
        for j in range(1, size, 4):
            step = low[y + i, x + j] - low[v + i, u + j]
            total, squares = total + step, squares + step * step
    count = ((size + 2) // 4) ** 2
    return misfit + _LOW_WEIGHT * (squares / count - 0.9 * (total / count) ** 2)


@entry_point
def choose_sources(
    high: np.ndarray,
    low: np.ndarray,
    powers: np.ndarray,
    wanted: np.ndarray,
    whole: np.ndarray,
    missing: np.ndarray,
    corners: np.ndarray,
    reaches: np.ndarray,
    size: int,
    chosen: np.ndarray,
) -> None:
    """Put into `chosen` the corners of the patches whose `high` frequencies go into those at `corners`, in order.

    A choice that is negative, or not `whole`, is made here. `powers` are the candidates' and `wanted` the patches'.
    """
    borrowed, settled, uses = high.copy(), ~missing, np.zeros(whole.shape, np.float32)
    weights = np.empty((size, size), np.float32)
    for n in range(len(corners)):
        y, x = corners[n, 0], corners[n, 1]
        v, u = chosen[n, 0], chosen[n, 1]
        if v < 0 or not whole[v, u]:
            for i in range(size):
                for j in range(size):
                    weights[i, j] = 1 if settled[y + i, x + j] else _OWN_WEIGHT
            weights *= np.float32(4) / weights.sum()
            v, least, reach = -1, np.inf, reaches[n]
            step, strength = 2 * reach // _CANDIDATES_ACROSS, wanted[n] ** 0.5
            middle_v, middle_u = y, x
            # A coarse grid, and then every pixel around its best.
            for _ in range(2):
                for row in range(middle_v - reach, middle_v + reach + 1, step):
                    for column in range(middle_u - reach, middle_u + reach + 1, step):
                        if 0 <= row < len(whole) and 0 <= column < whole.shape[1] and whole[row, column]:
                            cost = _POWER_WEIGHT * (abs(powers[row, column]) ** 0.5 - strength) ** 2
                            cost += _REUSE_WEIGHT * wanted[n] * uses[row, column]
                            # Calm patches differ least from anything, which must not make them win.
                            cost += _misfit(high, borrowed, low, weights, y, x, row, column)
                            cost -= min(powers[row, column], wanted[n])
                            if cost < least:
                                least, v, u = cost, row, column
                if v < 0:
                    break
                middle_v, middle_u, reach, step = v, u, step - 1, 1
            chosen[n, 0], chosen[n, 1] = v, u
        if v < 0:
            continue
        uses[max(v - size // 4, 0) : v + size // 4 + 1, max(u - size // 4, 0) : u + size // 4 + 1] += 1
        for i in range(size):
            for j in range(size):
                # The middle of a patch is its own, and its border only where nothing is settled yet.
                is_middle = size // 4 <= min(i, j) and max(i, j) < size - size // 4
                if missing[y + i, x + j] and (is_middle or not settled[y + i, x + j]):
                    settled[y + i, x + j], borrowed[y + i, x + j] = True, high[v + i, u + j]
