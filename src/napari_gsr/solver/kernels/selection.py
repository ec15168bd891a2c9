"""Picking the smallest values of a table without sorting it."""

import numpy as np

from .compiling import kernel
from .simd import LANES, bits_at_most, count_bits, load, lowest_bit, splat, store, where_less

FAR = np.float32(np.finfo(np.float32).max)
_FAR_BITS = int(FAR.view(np.int32))


@kernel
def _bound(values: np.ndarray, length: int, wanted: int) -> np.float32:
    """A bound with exactly `wanted` of the non-negative ``values[0, :length]`` at or under it, or more if they tie."""
    # Non-negative floats are ordered as their bits are, so bisecting on the bits ends within 31 steps.
    low, high = 0, _FAR_BITS
    while low < high:
        middle = (low + high) >> 1
        limit, count = splat(np.int32(middle).view(np.float32)), 0
        for x in range(0, length, LANES):
            count += count_bits(bits_at_most(load(values, 0, x), limit))
        high = middle if count >= wanted else high
        low = middle + 1 if count < wanted else low
        if count == wanted:
            break
    return np.int32(high).view(np.float32)


@kernel
def select_smallest(table: np.ndarray, length: int, wanted: int, values: np.ndarray, places: np.ndarray) -> None:
    """Put into ``places[:wanted]`` where the smallest of ``table[0, :length]`` are, in order of position.

    Ties go to the earlier position. `values` is scratch space a vector longer than the table.
    """
    # The minima of disjoint buckets are all table entries, so a bound for them discards most of the table in one pass.
    buckets = min((2 * wanted + LANES - 1) // LANES * LANES, length)
    for x in range(0, buckets, LANES):
        least = load(table, 0, x)
        for other in range(x + buckets, length, buckets):
            least = where_less(load(table, 0, other), least, load(table, 0, other), least)
        store(values, 0, x, least)
    limit, found = splat(_bound(values, buckets, wanted)), 0
    for start in range(0, length, 4 * LANES):
        bits = 0
        for x in range(start, min(start + 4 * LANES, length), LANES):
            bits |= bits_at_most(load(table, 0, x), limit) << (x - start)
        while bits:
            place = np.uint64(start + lowest_bit(bits))
            places[np.uint64(found)], values[0, np.uint64(found)] = place, table[0, place]
            found += 1
            bits &= bits - 1
    store(values, 0, found, splat(np.inf))

    bound, ties, taken = _bound(values, found, wanted), wanted, 0
    for i in range(found):
        ties -= values[0, i] < bound
    for i in range(found):
        places[np.uint64(taken)] = places[i]
        tied = values[0, i] == bound
        taken += (values[0, i] < bound) | (tied & (ties > 0))
        ties -= tied
