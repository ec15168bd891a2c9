"""Group construction: for each reference patch, the most similar patches in its window."""

from typing import NamedTuple

import numpy as np

from .compiling import borrowed, entry_point, kernel
from .rows import aligned_zeros, round_up
from .selection import FAR, select_smallest
from .simd import LANES, broadcast, load, splat, store, where_less

_TINY = np.float32(1e-30)


class MatchingSpace(NamedTuple):
    """Scratch memory. A table holds the distances of the window's planes and rows, each padded to whole vectors."""

    table: np.ndarray
    shared: np.ndarray
    values: np.ndarray
    places: np.ndarray
    lanes: np.ndarray


def matching_space(radius: int, depth_radius: int) -> MatchingSpace:
    side = 2 * radius + 1
    length = (2 * depth_radius + 1) * (side + 3) * round_up(side)
    tables = aligned_zeros(3, length + LANES)
    lanes = np.arange(LANES, dtype=np.float32)[None]
    return MatchingSpace(tables[:1], tables[1:2], tables[2:3], np.empty(length + 1, np.int32), lanes)


@kernel
def _distances(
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


@entry_point
def match(
    guide: np.ndarray,
    weights: np.ndarray,
    corners: np.ndarray,
    limits: tuple[int, int, int, int, int, int],
    sizes: tuple[int, int, int],
    radii: tuple[int, int],
    members: np.ndarray,
    counts: np.ndarray,
    space: MatchingSpace,
) -> None:
    """Fill ``members[g, :counts[g]]`` with the displacements (dz, dy, dx) of the patches nearest to ``corners[g]``.

    The guide holds its planes one below the other, each with a margin of the radius plus a vector. `limits` are the
    first and last plane, row and column at which a patch may start. `sizes` are a patch's depth and edge, and a plane's
    rows; `radii` are the window's in planes and in pixels. `weights` has no rows, or says how much each pixel of a
    reference patch counts.
    """
    table, shared, values, places, lanes = borrowed(space)
    guide, weights = borrowed((guide, weights))
    front, back, top, bottom, left, right = limits
    (depth, patch, plane), (depth_radius, radius) = sizes, radii
    side = 2 * radius + 1
    pitch = (side + LANES - 1) // LANES * LANES
    inherited = 0
    for g in range(len(corners)):
        z, y, x = corners[g, 0], corners[g, 1], corners[g, 2]
        # Neighbours in a row overlap, and the distances over those columns are computed once for both.
        bequeathed = 0
        in_row = g + 1 < len(corners) and corners[g + 1, 0] == z and corners[g + 1, 1] == y
        if in_row and x + inherited <= corners[g + 1, 2] < x + patch:
            bequeathed = x + patch - corners[g + 1, 2]
        split, rows = x + patch - bequeathed, (z * plane + y, patch, depth, plane)
        nearer, deeper = max(-depth_radius, front - z), min(depth_radius, back - z)
        up, down = max(-radius, top - y), min(radius, bottom - y)
        before, after = max(-radius, left - x), min(radius, right - x)
        height = down - up + 1
        for dz in range(nearer, deeper + 1):
            # Rows come four at a time. The table's extra ones are overwritten, but the shared sums keep theirs apart.
            first, first_shared = (dz - nearer) * height - up, (dz - nearer) * (side + 3) - up
            for column in range(0, pitch, LANES):
                dx = column - radius
                shifts = load(lanes, 0, 0) + splat(dx)
                # The tiny term leaves the reference alone at distance zero, so that it is always in its group.
                barred = where_less(shifts, splat(before), splat(np.inf), splat(_TINY))
                barred = where_less(splat(after), shifts, splat(np.inf), barred)
                for dy in range(up, down + 1, 4):
                    own = _distances(guide, weights, rows, x + inherited, split, dz * plane + dy, dx)
                    tail = _distances(guide, weights, rows, split, x + patch, dz * plane + dy, dx)
                    for i in range(4):
                        at, at_shared = (first + dy + i) * pitch + column, (first_shared + dy + i) * pitch + column
                        head = load(shared, 0, at_shared) if inherited else splat(0)
                        distance = head + own[i] + tail[i]
                        # Overflow or NaN must not make a candidate unselectable, or a group would come up short.
                        store(table, 0, at, where_less(distance, splat(FAR), distance, splat(FAR)) + barred)
                        store(shared, 0, at_shared, tail[i])
        inherited = bequeathed
        table[0, radius - (nearer * height + up) * pitch] = 0

        lines = (deeper - nearer + 1) * height
        counts[g] = min(members.shape[1], lines * (after - before + 1))
        select_smallest(table, lines * pitch, counts[g], values, places)
        for i in range(counts[g]):
            line = int((places[i] + np.float32(0.5)) / np.float32(pitch))
            dz = int((line + np.float32(0.5)) / np.float32(height))
            members[g, i, 0], members[g, i, 1] = dz + nearer, line - dz * height + up
            members[g, i, 2] = places[i] - line * pitch - radius
