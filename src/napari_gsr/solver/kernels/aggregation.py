"""Taking groups out of an image, and adding their shrunk patches back up (Eqs. 9 and 11)."""

import numpy as np

from .compiling import borrowed, entry_point, kernel
from .shrinkage import ShrinkageSpace, shrink
from .simd import HALF, LANES, load, load_half, splat, store


@kernel
def _gather(planes: np.ndarray, slices: np.ndarray, y: int, x: int, patch: int, flat: np.ndarray, at: int) -> None:
    """Copy the patch at (y, x) to ``flat[0, at:]``, then zeros. Its square slices lie `slices` rows further down.

    Whole vectors overshoot a patch's line, which saves all branches; the next line overwrites the excess.
    """
    for n in range(len(slices)):
        top = y + slices[n]
        if patch <= HALF:
            for i in range(patch):
                store(flat, 0, at + i * patch, load_half(planes, top + i, x))
        else:
            # From right to left, so that the lines' first vectors come last.
            for j in range((patch - 1) // LANES * LANES, -1, -LANES):
                for i in range(patch):
                    store(flat, 0, at + i * patch + j, load(planes, top + i, x + j))
        at += patch * patch
    store(flat, 0, at, splat(0))


@kernel
def _scatter(
    flat: np.ndarray, at: int, weights: np.ndarray, slices: np.ndarray, y: int, x: int, patch: int, sums: np.ndarray
) -> None:
    """Add ``flat[0, at:]`` to the patch at (y, x). ``weights[0]`` is zero beyond the patch's width."""
    for n in range(len(slices)):
        top, half = y + slices[n], load_half(weights, 0, 0)
        if patch <= HALF:
            for i in range(patch):
                store(sums, top + i, x, load_half(sums, top + i, x) + half * load_half(flat, 0, at + i * patch))
        else:
            for j in range(0, patch, LANES):
                full = load(weights, 0, j)
                for i in range(patch):
                    store(sums, top + i, x + j, load(sums, top + i, x + j) + full * load(flat, 0, at + i * patch + j))
        at += patch * patch


@kernel
def _spread(cover: np.ndarray, patch: int) -> None:
    """Turn weights at patches' corners into weights over the patches, going backwards so as to work in place."""
    for y in range(len(cover) - 1, -1, -1):
        for x in range(cover.shape[1] - LANES, -1, -LANES):
            value = splat(0)
            for i in range(min(patch, y + 1)):
                value += load(cover, y - i, x)
            store(cover, y, x, value)
    margin = (patch + LANES - 1) // LANES * LANES
    for y in range(len(cover)):
        for x in range(cover.shape[1] - LANES, margin - 1, -LANES):
            value = splat(0)
            for j in range(patch):
                value += load(cover, y, x - j)
            store(cover, y, x, value)


@entry_point
def shrink_groups(
    planes: np.ndarray,
    corners: np.ndarray,
    members: np.ndarray,
    counts: np.ndarray,
    threshold: float,
    patch: int,
    sources: np.ndarray,
    targets: np.ndarray,
    heights: tuple[int, int],
    rule: int,
    centred: bool,
    mean_threshold: float,
    accuracy: float,
    favour_detail: bool,
    origin: tuple[int, int, int],
    sums: np.ndarray,
    cover: np.ndarray,
    weights: np.ndarray,
    space: ShrinkageSpace,
) -> None:
    """Shrink each group, and add its patches to `sums` and their weights to `cover`.

    All three hold their planes, and then their channels, one below the other. `heights` are a plane's rows in the image
    and in the sums, and `sources` and `targets` the rows there from a patch's corner to each of its slices. The sums
    start at `origin` in the image, which leaves the patch's width, in whole vectors, free on the left.
    """
    planes, sums, weights, space, sources, targets = borrowed((planes, sums, weights, space, sources, targets))
    depth, length = len(sources) * len(cover) // len(sums), space.group.shape[1]
    for g in range(len(corners)):
        z, y, x = corners[g, 0], corners[g, 1], corners[g, 2]
        for i in range(counts[g]):
            top = (z + members[g, i, 0]) * heights[0] + y + members[g, i, 1]
            _gather(planes, sources, top, x + members[g, i, 2], patch, space.flat, i * length)
        kept = shrink(counts[g], threshold, rule, centred, accuracy, space, (mean_threshold, len(sources), patch))
        weight = 1.0 + favour_detail * kept
        for j in range(patch):
            weights[0, j] = weight
        for i in range(counts[g]):
            top = (z + members[g, i, 0] - origin[0]) * heights[1] + y + members[g, i, 1] - origin[1]
            left = x + members[g, i, 2] - origin[2]
            _scatter(space.flat, i * length, weights, targets, top, left, patch, sums)
            for n in range(depth):
                cover[top + targets[n], left] += weight
    _spread(cover, patch)
