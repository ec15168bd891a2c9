"""Picking the smallest values of a table without sorting it."""

import numpy as np

from .compiling import kernel
from .simd import LANES, bits_at_most, count_bits, load, lowest_bit, minimum, splat, store

FAR = np.float32(np.finfo(np.float32).max)
# Non-negative floats are ordered as their bits are, so bounds are searched for as integers.
_FAR_BITS, _EIGHTH_OF_AN_OCTAVE = int(FAR.view(np.int32)), 1 << 20


@kernel
def _count(tables: np.ndarray, row: int, length: int, bound: int) -> int:
    limit, count = splat(np.int32(bound).view(np.float32)), 0
    for x in range(0, length, LANES):
        count += count_bits(bits_at_most(load(tables, row, x), limit))
    return count


@kernel
def _bound(tables: np.ndarray, row: int, length: int, least: int, most: int, guess: int, step: int) -> int:
    """A bound with `least` to `most` of ``tables[row, :length]`` at or under it, or more if they tie.

    The search strides away from the guess until it has passed the bound, and then bisects.
    """
    low, high = 0, _FAR_BITS
    while low < high:
        count = _count(tables, row, length, guess)
        if least <= count <= most:
            return guess
        high = guess if count > most else high
        low = low if count > most else guess + 1
        middle = (low + high) >> 1
        guess, step = max(middle, high - step) if count > most else min(middle, low + step), min(2 * step, _FAR_BITS)
    return high


@kernel
def select_smallest(
    tables: np.ndarray, row: int, length: int, wanted: int, likely: int, scratch: int, places: np.ndarray
) -> int:
    """Put into ``places[:wanted]`` where the smallest of the non-negative ``tables[row, :length]`` are, in order.

    Ties go to the earlier position. `likely` only saves time: it is what the call for a similar table returned. Row
    `scratch` is overwritten. The rows are four vectors longer than the table, and `places` is one vector longer.
    """
    # The minima of disjoint buckets are all table entries, so a bound for them discards most of the table in one pass.
    buckets = min((2 * wanted + LANES - 1) // LANES * LANES, length)
    for x in range(0, buckets, LANES):
        least = load(tables, row, x)
        for other in range(x + buckets, length, buckets):
            least = minimum(load(tables, row, other), least)
        store(tables, scratch, x, least)
    rough = _bound(tables, scratch, buckets, wanted, wanted + wanted // 8, likely, 4 * _EIGHTH_OF_AN_OCTAVE)
    limit, found = splat(np.int32(rough).view(np.float32)), 0
    for start in range(0, length, 4 * LANES):
        bits = 0
        for x in range(0, 4 * LANES, LANES):
            bits |= bits_at_most(load(tables, row, start + x), limit) << x
        bits &= -1 if length - start >= 4 * LANES else (1 << (length - start)) - 1
        end = found + count_bits(bits)
        # Four at a time, needed or not: a loop that stops exactly would be mispredicted.
        while True:
            for i in range(4):
                places[np.uint64(found + i)] = start + lowest_bit(bits)
                bits &= bits - 1
            found += 4
            if not bits:
                break
        found = end
    for i in range(found):
        tables[np.uint64(scratch), i] = tables[np.uint64(row), np.uint32(places[i])]
    store(tables, scratch, found, splat(np.inf))

    exact = _bound(tables, scratch, found, wanted, wanted, max(rough - _EIGHTH_OF_AN_OCTAVE, 0), _EIGHTH_OF_AN_OCTAVE)
    bound, ties, taken = np.int32(exact).view(np.float32), wanted - _count(tables, scratch, found, exact - 1), 0
    for i in range(found):
        places[np.uint64(taken)] = places[i]
        value = tables[np.uint64(scratch), i]
        taken += (value < bound) | ((value == bound) & (ties > 0))
        ties -= value == bound
    return rough
