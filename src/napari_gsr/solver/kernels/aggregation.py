"""Taking groups out of an image, and adding their shrunk patches back up (Eqs. 9 and 11)."""

import numpy as np

from .compiling import borrowed, entry_point, kernel
from .shrinkage import ShrinkageSpace, shrink
from .simd import HALF, LANES, broadcast, load, load_half, splat, store


@kernel
def _locate(shape: tuple, corner: tuple, members: np.ndarray, count: int, starts: np.ndarray) -> None:
    """Where the members' corners lie in a block of this shape."""
    for i in range(count):
        row = (corner[0] + members[i, 0]) * shape[2] + corner[1] + members[i, 1]
        starts[i] = row * shape[3] + corner[2] + members[i, 2]


@kernel
def _slice_start(shape: tuple, depth: int, n: int) -> int:
    """How far a patch's square slices, plane by plane and channel by channel, lie from its corner."""
    return (n // depth * shape[1] + n % depth) * shape[2] * shape[3]


@kernel
def _gather(
    pixels: np.ndarray, start: int, width: int, slices: np.ndarray, patch: int, flat: np.ndarray, at: int
) -> None:
    """Copy the patch at `start` to ``flat[0, at:]``, then zeros.

    Whole vectors overshoot a patch's line, which saves all branches; the next line overwrites the excess.
    """
    for n in range(len(slices)):
        first = start + slices[n]
        if patch <= HALF:
            for i in range(patch):
                store(flat, 0, at + i * patch, load_half(pixels, 0, first + i * width))
        else:
            # From right to left, so that the lines' first vectors come last.
            for j in range((patch - 1) // LANES * LANES, -1, -LANES):
                for i in range(patch):
                    store(flat, 0, at + i * patch + j, load(pixels, 0, first + i * width + j))
        at += patch * patch
    store(flat, 0, at, splat(0))


@kernel
def _scatter(
    flat: np.ndarray,
    at: int,
    weights: np.ndarray,
    start: int,
    width: int,
    slices: np.ndarray,
    patch: int,
    sums: np.ndarray,
) -> None:
    """Add ``flat[0, at:]`` to the patch at `start`. `weights` has a patch's rows, with zeros beyond its width."""
    for n in range(len(slices)):
        first = start + slices[n]
        if patch <= HALF:
            for i in range(patch):
                place, half = first + i * width, load_half(weights, i, 0)
                store(sums, 0, place, load_half(sums, 0, place) + half * load_half(flat, 0, at + i * patch))
        else:
            for j in range(0, patch, LANES):
                for i in range(patch):
                    place, full = first + i * width + j, load(weights, i, j)
                    store(sums, 0, place, load(sums, 0, place) + full * load(flat, 0, at + i * patch + j))
        at += patch * patch


@kernel
def _spread(cover: np.ndarray, patch: int, window: np.ndarray) -> None:
    """Turn weights at patches' corners into weights over the patches, going backwards so as to work in place."""
    for y in range(len(cover) - 1, -1, -1):
        for x in range(cover.shape[1] - LANES, -1, -LANES):
            value = splat(0)
            for i in range(min(patch, y + 1)):
                value += broadcast(window, 0, i) * load(cover, y - i, x)
            store(cover, y, x, value)
    margin = (patch + LANES - 1) // LANES * LANES
    for y in range(len(cover)):
        for x in range(cover.shape[1] - LANES, margin - 1, -LANES):
            value = splat(0)
            for j in range(patch):
                value += broadcast(window, 0, j) * load(cover, y, x - j)
            store(cover, y, x, value)


@entry_point
def shrink_groups(
    image: np.ndarray,
    corners: np.ndarray,
    members: np.ndarray,
    counts: np.ndarray,
    threshold: float,
    rule: int,
    centred: bool,
    flatten_mean: bool,
    accuracy: float,
    weigh_by_rank: bool,
    window: np.ndarray,
    sizes: tuple[int, int],
    origin: tuple[int, int, int],
    sums: np.ndarray,
    cover: np.ndarray,
    space: ShrinkageSpace,
) -> None:
    """Shrink each group, and add its patches to `sums` and their weights to `cover`.

    `image` and `sums` have one shape: (channels, planes, height, width). Both start at `origin`, which leaves the
    patch's width, in whole vectors, free on the left. `sizes` are a patch's depth and edge. ``window[0]`` weights a
    patch's rows and its columns, and is zero beyond them.
    """
    image, sums, cover, members, space = borrowed((image, sums, cover, members, space))
    (depth, patch), length, covered = sizes, space.group.shape[1], cover.reshape(-1)
    pixels, totals, flat = image.reshape(1, -1), sums.reshape(1, -1), space.group.reshape(1, -1)
    slices, width = np.empty(len(image) * depth, np.intp), image.shape[3]
    starts, weights = np.empty(members.shape[1], np.intp), np.zeros((patch, window.shape[1]), np.float32)
    for n in range(len(slices)):
        slices[n] = _slice_start(image.shape, depth, n)
    for g in range(len(corners)):
        z, y, x, count = corners[g, 0], corners[g, 1], corners[g, 2], counts[g]
        _locate(image.shape, (z - origin[0], y - origin[1], x - origin[2]), members[g], count, starts)
        for i in range(count):
            _gather(pixels, starts[i], width, slices, patch, flat, i * length)
        kept = shrink(count, threshold, rule, centred, flatten_mean, accuracy, space)
        weight = np.float32(1 + weigh_by_rank * kept)
        for i in range(patch):
            for j in range(0, patch, LANES):
                store(weights, i, j, splat(weight * window[0, i]) * load(window, 0, j))
        for i in range(count):
            _scatter(flat, i * length, weights, starts[i], width, slices, patch, totals)
        for n in range(depth):
            for i in range(count):
                covered[np.uint64(starts[i] + slices[n])] += weight
    _spread(cover.reshape(-1, cover.shape[2]), patch, window)


@entry_point
def add_block(totals: np.ndarray, block: np.ndarray, corner: tuple[int, int, int], first: int, width: int) -> None:
    """Add so many of a block's columns, from the `first`, at this corner. On short rows, NumPy takes twice as long."""
    front, top, left = corner
    for channel, z, y in np.ndindex(block.shape[:3]):
        row, part = totals[channel, front + z, top + y, left:], block[channel, z, y, first:]
        for x in range(width):
            row[x] += part[x]
