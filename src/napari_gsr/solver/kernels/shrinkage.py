"""Sparse coding of one group over its own SVD dictionary (Eqs. 14–16 and 40)."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .compiling import kernel
from .eigenvectors import leading_eigenvectors
from .lanczos import RESOLUTION, Krylov, krylov_space, most_steps, tridiagonalise
from .rows import aligned_zeros, clear_row, mix_rows, round_up, scale_row, squared_norm
from .simd import LANES, load, splat, store, total


class Rule(IntEnum):
    """What becomes of a singular value s above the threshold T."""

    HARD = 0  # s: the ℓ0 penalty
    SOFT = 1  # s − T: the ℓ1 penalty
    EASED = 2  # (s + √(s² − T²)) / 2: takes off what noise has added to the values near T


class ShrinkageSpace(NamedTuple):
    """Scratch memory. `group` holds a patch in each row, and zeros beyond the patches' length.

    `flat` is the same memory as one row, with a spare patch at its end.
    """

    group: np.ndarray
    flat: np.ndarray
    mean: np.ndarray
    krylov: Krylov
    inverses: np.ndarray
    vectors: np.ndarray
    left: np.ndarray
    right: np.ndarray
    random: np.ndarray
    lanes: np.ndarray


@lru_cache(maxsize=8)
def _random(rows: int, columns: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((rows, round_up(columns)), np.float32)


def shrinkage_space(group_size: int, length: int) -> ShrinkageSpace:
    rank, group = most_steps(group_size, length), aligned_zeros(group_size + 1, length)
    return ShrinkageSpace(
        group=group,
        flat=group.reshape(1, -1),
        mean=aligned_zeros(1, length),
        krylov=krylov_space(group_size, length),
        inverses=aligned_zeros(rank, LANES),
        vectors=aligned_zeros(rank + 1, rank),
        left=aligned_zeros(rank + 1, group_size),
        right=aligned_zeros(rank + 1, length),
        random=_random(rank + 1, max(rank, group_size)),
        lanes=np.arange(LANES, dtype=np.float32)[None],
    )


@kernel
def _centre(group: np.ndarray, count: int, centred: bool, mean: np.ndarray) -> float:
    """Take the mean patch off, if asked to, and return the energy that is left."""
    energy = 0.0
    for x in range(0, group.shape[1], LANES):
        average, squares = splat(0), splat(0)
        if centred:
            for i in range(count):
                average += load(group, i, x)
            average /= splat(count)
        store(mean, 0, x, average)
        for i in range(count):
            value = load(group, i, x) - average
            store(group, i, x, value)
            squares += value * value
        energy += total(squares)
    return energy


@kernel
def _fit_plane(mean: np.ndarray, start: int, patch: int) -> tuple[float, float, float, float]:
    """The level and the two slopes of the patch at ``mean[0, start:]``, and the energy that they leave."""
    area, middle = patch * patch, (patch - 1) / 2
    moment = max(area * (area - 1) / 12, 1.0)
    level = down = across = energy = 0.0
    for y in range(patch):
        for x in range(patch):
            value = np.float64(mean[0, start + y * patch + x])
            level, down, across = level + value, down + value * (y - middle), across + value * (x - middle)
            energy += value * value
    level, down, across = level / area, down / moment, across / moment
    return level, down, across, energy - (level * level * area + (down * down + across * across) * moment)


@kernel
def _flatten(mean: np.ndarray, slices: int, patch: int, least_energy: float) -> None:
    """Make the mean patch a plane in each of its slices, unless its pattern has this much energy.

    The slope stays, or gentle gradients would turn into terraces.
    """
    area, middle, energy = patch * patch, (patch - 1) / 2, 0.0
    for start in range(0, slices * area, area):
        energy += _fit_plane(mean, start, patch)[3]
    if energy >= least_energy:
        return
    for start in range(0, slices * area, area):
        level, down, across, _ = _fit_plane(mean, start, patch)
        for y in range(patch):
            for x in range(patch):
                mean[0, start + y * patch + x] = level + down * (y - middle) + across * (x - middle)


@kernel
def shrink(
    count: int,
    threshold: float,
    rule: int,
    centred: bool,
    accuracy: float,
    space: ShrinkageSpace,
    flattening: tuple[float, int, int],
) -> int:
    """Shrink the singular values of ``space.group[:count]`` in place, and return how many were kept.

    `flattening` is a threshold for the singular value of the mean patch's pattern, the slices, and a patch's edge.
    """
    group, _, mean, krylov, inverses, vectors, left, right, random, lanes = space
    for i in range(count, (count + 3) // 4 * 4):
        clear_row(group, i)
    energy, kept = _centre(group, count, centred, mean), 0
    mean_threshold, slices, patch = flattening
    if mean_threshold:
        _flatten(mean, slices, patch, mean_threshold * mean_threshold / count)
    if energy > threshold * threshold + 1e-20:
        level = max(threshold * threshold / energy, RESOLUTION)
        steps, kept = tridiagonalise(group, count, energy, level, accuracy, random, krylov)
        leading_eigenvectors(krylov.diagonal, krylov.beside, steps, kept, level, random, lanes, inverses, vectors)
        mix_rows(vectors, krylov.products, steps, left, kept)
        for e in range(kept):
            square = squared_norm(left, e) + 1e-30
            # The next basis vector is already there, and with it `right` is Xᵀ·left: half a step more accurate.
            vectors[steps, e] = krylov.beside[steps - 1] * vectors[steps - 1, e] * energy / max(square, level * energy)
            ratio = min(threshold * threshold / square, 1.0)
            if rule == Rule.SOFT.value:
                scale_row(left, e, 1 - np.sqrt(ratio))
            elif rule == Rule.EASED.value:
                scale_row(left, e, (1 + np.sqrt(1 - ratio)) / 2)
        mix_rows(vectors, krylov.basis, steps + 1, right, kept)
    if centred:
        for x in range(0, left.shape[1], LANES):
            store(left, kept, x, splat(1))
        for x in range(0, right.shape[1], LANES):
            store(right, kept, x, load(mean, 0, x))
    mix_rows(left, right, kept + centred, group, count)
    return kept
