"""Choosing, for each patch of a hole, the known patch whose fine detail it borrows."""

import numpy as np

from .compiling import entry_point, kernel

# What a candidate pays, against its misfit where pixels are settled: for other low frequencies, for another strength of
# detail than lies around the hole, and for having been borrowed close by already.
_LOW_WEIGHT, _POWER_WEIGHT, _REUSE_WEIGHT, _OWN_WEIGHT = 0.5, 3.0, 1.0, 0.15
_FORGIVEN_LEVEL, _CANDIDATES_ACROSS = 0.9, 24
# An earlier plane's choice stands unless it costs this much more than the best, in units of the detail's power.
_LOYALTY = 1.5


@kernel
def _misfit(
    high: np.ndarray, borrowed: np.ndarray, low: np.ndarray, weights: np.ndarray, y: int, x: int, v: int, u: int
) -> float:
    """Between the patches at (y, x) and at (v, u), from a quarter of their pixels."""
    size = len(weights)
    misfit = total = squares = 0.0
    for i in range(0, size, 2):
        for j in range(i // 2 % 2, size, 2):
            misfit += weights[i, j] * (borrowed[y + i, x + j] - high[v + i, u + j]) ** 2
    for i in range(1, size, 4):
        for j in range(1, size, 4):
            step = low[y + i, x + j] - low[v + i, u + j]
            total, squares = total + step, squares + step * step
    count = ((size + 2) // 4) ** 2
    return misfit + _LOW_WEIGHT * (squares / count - _FORGIVEN_LEVEL * (total / count) ** 2)


@kernel
def _price(power: float, wanted: float, uses: float) -> float:
    # Calm patches differ least from anything, which must not make them win.
    return _POWER_WEIGHT * (abs(power) ** 0.5 - wanted**0.5) ** 2 + _REUSE_WEIGHT * wanted * uses - min(power, wanted)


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
    """Put into `chosen` the corners of the `whole` patches whose `high` frequencies go into those at `corners`.

    It begins with an earlier plane's choices; −1 is none. `powers` are the candidates' and `wanted` the patches'.
    """
    borrowed, settled, uses = high.copy(), ~missing, np.zeros(whole.shape, np.float32)
    weights = np.empty((size, size), np.float32)
    for n in range(len(corners)):
        y, x = corners[n, 0], corners[n, 1]
        for i in range(size):
            for j in range(size):
                weights[i, j] = 1 if settled[y + i, x + j] else _OWN_WEIGHT
        weights *= np.float32(4) / weights.sum()
        v, u, least = -1, -1, np.inf
        middle_v, middle_u, reach, step = y, x, reaches[n], 2 * reaches[n] // _CANDIDATES_ACROSS
        # A coarse grid, and then every pixel around its best.
        for _ in range(2):
            for row in range(middle_v - reach, middle_v + reach + 1, step):
                for column in range(middle_u - reach, middle_u + reach + 1, step):
                    if 0 <= row < len(whole) and 0 <= column < whole.shape[1] and whole[row, column]:
                        cost = _price(powers[row, column], wanted[n], uses[row, column])
                        cost += _misfit(high, borrowed, low, weights, y, x, row, column)
                        if cost < least:
                            least, v, u = cost, row, column
            middle_v, middle_u, reach, step = v, u, step - 1, 1
        row, column = chosen[n, 0], chosen[n, 1]
        if row >= 0 and whole[row, column]:
            cost = _price(powers[row, column], wanted[n], 0) + _misfit(high, borrowed, low, weights, y, x, row, column)
            v, u = (row, column) if cost < least + _LOYALTY * wanted[n] else (v, u)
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
