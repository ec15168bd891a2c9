"""Taking groups out of an image, and adding their shrunk patches back up (Eqs. 9 and 11)."""

import numpy as np

from .compiling import borrowed, entry_point, kernel
from .shrinkage import ShrinkageSpace, shrink
from .simd import HALF, LANES, load, load_half, splat, store


@kernel
def _gather(planes: np.ndarray, channels: int, y: int, x: int, patch: int, group: np.ndarray, row: int) -> None:
    """Copy the patch at (y, x) into a row of the group. `planes` holds the channels one below the other."""
    height, at = len(planes) // channels, 0
    for top in range(y, y + channels * height, height):
        if patch == HALF:
            for i in range(HALF):
                store(group, row, at + i * HALF, load_half(planes, top + i, x))
            at += HALF * HALF
            continue
        for line in range(top, top + patch):
            # Whole vectors overshoot the patch's line; the next line overwrites the excess.
            if at + (patch + HALF - 1) // HALF * HALF <= group.shape[1]:
                for j in range(0, patch, HALF):
                    store(group, row, at + j, load_half(planes, line, x + j))
            else:
                for j in range(patch):
                    group[row, at + j] = planes[line, x + j]
            at += patch
    for j in range(at, group.shape[1]):
        group[row, np.uint64(j)] = 0


@kernel
def _scatter(
    group: np.ndarray, row: int, weights: np.ndarray, channels: int, y: int, x: int, patch: int, sums: np.ndarray
) -> None:
    """Add a row of the group to the patch at (y, x). ``weights[0]`` is zero beyond the patch's width."""
    height, at = len(sums) // channels, 0
    for top in range(y, y + channels * height, height):
        if patch == HALF:
            weight = load_half(weights, 0, 0)
            for i in range(HALF):
                store(sums, top + i, x, load_half(sums, top + i, x) + weight * load_half(group, row, at + i * HALF))
            at += HALF * HALF
            continue
        for line in range(top, top + patch):
            if at + (patch + HALF - 1) // HALF * HALF <= group.shape[1]:
                for j in range(0, patch, HALF):
                    value = load_half(weights, 0, j) * load_half(group, row, at + j)
                    store(sums, line, x + j, load_half(sums, line, x + j) + value)
            else:
                for j in range(patch):
                    sums[line, x + j] += weights[0, 0] * group[row, at + j]
            at += patch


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
    rule: int,
    centred: bool,
    accuracy: float,
    favour_detail: bool,
    origin: tuple[int, int],
    sums: np.ndarray,
    cover: np.ndarray,
    weights: np.ndarray,
    space: ShrinkageSpace,
) -> None:
    """Shrink each group, and add its patches to `sums` and their weights to `cover`.

    Those two start at `origin` in the image, which leaves the patch's width, in whole vectors, free on the left.
    """
    planes, sums, weights, space = borrowed((planes, sums, weights, space))
    channels = len(sums) // len(cover)
    for g in range(len(corners)):
        y, x = corners[g, 0], corners[g, 1]
        for i in range(counts[g]):
            _gather(planes, channels, y + members[g, i, 0], x + members[g, i, 1], patch, space.group, i)
        kept = shrink(counts[g], threshold, rule, centred, accuracy, space)
        weight = 1.0 + favour_detail * kept
        for j in range(patch):
            weights[0, j] = weight
        for i in range(counts[g]):
            top, left = y + members[g, i, 0] - origin[0], x + members[g, i, 1] - origin[1]
            _scatter(space.group, i, weights, channels, top, left, patch, sums)
            cover[top, left] += weight
    _spread(cover, patch)
