"""Group construction: for each reference patch, the most similar patches in its window."""

from typing import NamedTuple

import numpy as np

from .compiling import borrowed, entry_point, kernel
from .distances import added, distances, load_rows, selectable, store_rows
from .rows import aligned_zeros, round_up
from .selection import select_smallest
from .simd import LANES, load, splat, store, where_less

_TINY = np.float32(1e-30)
# The tables: the distances, the part that a patch shares with its right neighbour, scratch space, and for
# each column of patches the part that it shares with the one below.
_WHOLE, _BESIDE, _SCRATCH, _ABOVE = range(4)
_COLUMNS = 16


class MatchingSpace(NamedTuple):
    """Scratch memory. A table holds the distances of the window's planes and rows, each padded to whole vectors.

    `displacements` has (dz, dy, dx) for each place in a table, and `corners` says whose upper half each column's table
    holds.
    """

    tables: np.ndarray
    places: np.ndarray
    displacements: np.ndarray
    corners: np.ndarray
    lanes: np.ndarray


def matching_space(radius: int, depth_radius: int) -> MatchingSpace:
    side = 2 * radius + 1
    shape = 2 * depth_radius + 1, side, round_up(side)
    displacements = (np.indices(shape).reshape(3, -1).T - [0, radius, radius]).astype(np.int16, order="C")
    return MatchingSpace(
        tables=aligned_zeros(_ABOVE + _COLUMNS, shape[0] * (side + 3) * shape[2] + 4 * LANES),
        places=np.empty(len(displacements) + LANES, np.int32),
        displacements=displacements,
        corners=np.empty(_COLUMNS, np.intp),
        lanes=np.arange(LANES, dtype=np.float32)[None],
    )


@kernel
def _measure_plane(scene: tuple, rows: tuple, columns: tuple, above: tuple, place: tuple, tables: np.ndarray) -> None:
    """Fill in the distances to the candidates of one plane, and leave the parts that later patches share.

    Of the `columns` left to right, those before the second come from the last patch, and those from the third on go to
    the next. `above` is the table of the upper half, that half's height or zero, and whether it is there already.
    `place` is the plane's number in the tables, its rows from the reference, the radius, and the length of a line.
    """
    (guide, weights), (top, patch, depth, plane), (left, own, split, right) = scene, rows, columns
    (upper_table, half, is_known), (number, offset, radius, pitch) = above, place
    upper, lower = (top, half, depth, plane), (top + half, patch - half, depth, plane)
    side = 2 * radius + 1
    # Rows come four at a time. The distances' extra ones are overwritten, but shared parts keep theirs apart.
    for line in range(0, side, 4):
        for column in range(0, pitch, LANES):
            apart, dy, dx = (number * (side + 3) + line) * pitch + column, offset + line - radius, column - radius
            if half and not is_known:
                store_rows(tables, upper_table, apart, pitch, distances(guide, weights, upper, left, right, dy, dx))
            sums = distances(guide, weights, lower, own, split, dy, dx)
            if own > left:
                sums = added(sums, load_rows(tables, _BESIDE, apart, pitch))
            tail = distances(guide, weights, lower, split, right, dy, dx)
            store_rows(tables, _BESIDE, apart, pitch, tail)
            sums = added(sums, tail)
            if half:
                upper_sums = load_rows(tables, upper_table, apart, pitch)
                store_rows(tables, upper_table, apart, pitch, sums)
                sums = added(sums, upper_sums)
            sums = selectable(sums, load(tables, _SCRATCH, column))
            store_rows(tables, _WHOLE, (number * side + line) * pitch + column, pitch, sums)


@kernel
def _bar_columns(tables: np.ndarray, first: int, last: int, pitch: int, lanes: np.ndarray) -> None:
    """Leave in the scratch table what to add to each line, so that only its columns first to last can be selected."""
    for column in range(0, pitch, LANES):
        columns = load(lanes, 0, 0) + splat(column)
        # The tiny term leaves the reference alone at distance zero, so that it is always in its group.
        barred = where_less(columns, splat(first), splat(np.inf), splat(_TINY))
        store(tables, _SCRATCH, column, where_less(splat(last), columns, splat(np.inf), barred))


@kernel
def _bar_lines(tables: np.ndarray, start: int, stop: int, pitch: int) -> None:
    for at in range(start * pitch, stop * pitch, LANES):
        store(tables, _WHOLE, at, splat(np.inf))


@entry_point
def match(
    guide: np.ndarray,
    weights: np.ndarray,
    corners: np.ndarray,
    limits: tuple[int, int, int, int, int, int],
    sizes: tuple[int, int, int, int],
    radii: tuple[int, int],
    members: np.ndarray,
    counts: np.ndarray,
    space: MatchingSpace,
) -> None:
    """Fill ``members[g, :counts[g]]`` with the displacements (dz, dy, dx) of the patches nearest to ``corners[g]``.

    The guide holds its planes one below the other, each with a margin of the radius plus a vector. `limits` are the
    first and last plane, row and column at which a patch may start. `sizes` are a patch's depth and edge, the stride,
    and a plane's rows; `radii` are the window's in planes and in pixels. `weights` has no rows, or says how much each
    pixel of a reference patch counts.
    """
    tables, places, displacements, known_corners, lanes = borrowed(space)
    scene = borrowed((guide, weights))
    front, back, top, bottom, left, right = limits
    (depth, patch, stride, plane), (depth_radius, radius) = sizes, radii
    side = 2 * radius + 1
    pitch = (side + LANES - 1) // LANES * LANES
    # Patches that overlap by half take their upper half from the row above.
    half = stride if 2 * stride == patch else 0
    known_corners[:] = -1
    inherited = likely = 0
    for g in range(len(corners)):
        z, y, x = corners[g, 0], corners[g, 1], corners[g, 2]
        row, slot = z * plane + y, x // stride % _COLUMNS
        above = _ABOVE + slot, half, known_corners[slot] == row * guide.shape[1] + x
        known_corners[slot] = (row + half) * guide.shape[1] + x
        # Neighbours in a row overlap, and the distances over those columns are computed once for both.
        bequeathed = 0
        in_row = g + 1 < len(corners) and corners[g + 1, 0] == z and corners[g + 1, 1] == y
        if in_row and x + inherited <= corners[g + 1, 2] < x + patch:
            bequeathed = x + patch - corners[g + 1, 2]
        rows, columns = (row, patch, depth, plane), (x, x + inherited, x + patch - bequeathed, x + patch)
        nearer, deeper = max(-depth_radius, front - z), min(depth_radius, back - z)
        up, down = max(-radius, top - y), min(radius, bottom - y)
        before, after = max(-radius, left - x), min(radius, right - x)
        planes = deeper - nearer + 1
        _bar_columns(tables, radius + before, radius + after, pitch, lanes)
        for n in range(planes):
            _measure_plane(scene, rows, columns, above, (n, (nearer + n) * plane, radius, pitch), tables)
            _bar_lines(tables, n * side, n * side + radius + up, pitch)
            _bar_lines(tables, n * side + radius + down + 1, (n + 1) * side, pitch)
        inherited = bequeathed
        tables[_WHOLE, (radius - nearer * side) * pitch + radius] = 0

        counts[g] = min(members.shape[1], planes * (down - up + 1) * (after - before + 1))
        likely = select_smallest(tables, _WHOLE, planes * side * pitch, counts[g], likely, _SCRATCH, places)
        for i in range(counts[g]):
            place = np.uint64(places[i])
            members[g, i, 0] = displacements[place, 0] + nearer
            members[g, i, 1], members[g, i, 2] = displacements[place, 1], displacements[place, 2]
