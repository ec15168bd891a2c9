"""Giving a fill the grain of its surroundings.

The solver's fill is the mean of what could be there, and so lacks fine detail. Its low frequencies stay. From the rim
inwards, patch by patch, the high ones are copied from one wholly known patch nearby, and meet along narrow seams.
"""

import numpy as np
from scipy import ndimage

from ....solver.filters import smoothed
from ....solver.interpolation import interpolate
from ....solver.kernels.texture import choose_sources
from ....solver.threads import Workers
from ...layout import Box
from ...observation import Observation

# A patch's edge, and how far beyond the nearest known patch its source may be.
_PATCH, _SEARCH = 16, 44
REACH = _SEARCH + 2 * _PATCH
# The widths, in a box filter applied twice, that part low frequencies from high, and high from the finest.
_LOW, _FINEST = 9, 3
# Detail is compared over these many pixels. No more is added than so many times what is typical of the surroundings.
_SURROUNDINGS, _COMPARED, _GRAIN, _MOST_POWER = 25, 9, 7, 2.2
# A fill that has two thirds of the power needs no more.
_ENOUGH, _SEAM_STEEPNESS = 1.5, 10


def add_texture(
    image: np.ndarray, data: Observation, amount: float, first: np.ndarray | None, workers: Workers
) -> None:
    """Add detail from the image's known pixels to its missing ones, in place.

    `first` is the same place in the first plane of a stack that goes plane by plane. What suits that is tried first.
    """
    usable, missing, box = np.asarray(data.known.all(axis=0)), data.missing(), data.box
    sources: dict[tuple[int, int], np.ndarray] = {}
    if first is not None and usable[0].any():
        _detail(first, usable[0], missing[0], box, sources)
    for plane in np.flatnonzero(missing.any(axis=(1, 2))):
        workers.check()
        # A plane that is lost whole has no detail to copy, and has already received its neighbours'.
        if usable[plane].any():
            image[:, plane] += amount * _detail(image[:, plane], usable[plane], missing[plane], box, sources)


def _detail(
    image: np.ndarray, known: np.ndarray, missing: np.ndarray, box: Box, sources: dict[tuple[int, int], np.ndarray]
) -> np.ndarray:
    """What to add to one plane. `sources` are the earlier planes' choices, which are kept so that nothing flickers."""
    patch = next((size for size in (_PATCH, _PATCH // 2, _PATCH // 4) if _whole_patches(known, size).mean() > 0.04), 0)
    if not patch:
        return np.zeros_like(image)
    low = smoothed(image, _LOW)
    high, whole = image - low, _whole_patches(known, patch)
    corners = _corners(missing, patch, box)
    around = _typical(np.square(high.mean(axis=0)), known)
    nearest = ndimage.distance_transform_edt(~whole[::2, ::2] if whole[::2, ::2].any() else np.zeros((1, 1)))
    reaches = _SEARCH + 2 * nearest[tuple(np.minimum(corners // 2, np.array(nearest.shape) - 1).T)].astype(int)
    chosen = np.array([sources.get(tuple(corner), (-1, -1)) for corner in corners.tolist()], np.intp).reshape(-1, 2)
    grey, outline = (np.ascontiguousarray(each.mean(axis=0)) for each in (high, low))
    wanted = around[tuple((corners + patch // 2).T)]
    choose_sources(grey, outline, _box_means(grey**2, patch), wanted, whole, missing, corners, reaches, patch, chosen)
    sources.update(zip(map(tuple, corners.tolist()), chosen, strict=True))

    # Each band gets what it lacks, so that an edge or a pattern that the solver carried across stays as it is.
    added, smoother = np.zeros_like(image), smoothed(high, _FINEST)
    for band in (smoother, high - smoother):
        copied, power = _quilt(band, corners, chosen, patch)
        usual = _typical(np.square(band).mean(axis=0), known)
        present, power, mixed = (
            smoothed(each * missing, _COMPARED)
            for each in (np.square(band).mean(axis=0), power, np.square(copied).mean(axis=0))
        )
        lacking = (
            np.minimum(power, _MOST_POWER * usual * smoothed(missing.astype(np.float32), _COMPARED)) - _ENOUGH * present
        )
        added += copied * np.sqrt(np.clip(lacking / (np.abs(mixed) + 1e-12), 0, 2))
    return added * missing


def _quilt(band: np.ndarray, corners: np.ndarray, chosen: np.ndarray, patch: int) -> tuple[np.ndarray, np.ndarray]:
    """The chosen patches in their places, faded into each other along narrow seams, and the power that they had."""
    ramp = np.minimum(np.arange(patch) + 0.5, patch - 0.5 - np.arange(patch)) / (patch / 2)
    window = np.outer(*[1 / (1 + np.exp(_SEAM_STEEPNESS * (0.5 - ramp)))] * 2).astype(np.float32)
    values = np.concatenate([band, np.square(band).mean(axis=0, keepdims=True), np.ones_like(band[:1])])
    sums = np.zeros_like(values)
    for (y, x), (v, u) in zip(corners.tolist(), chosen.tolist(), strict=True):
        if v >= 0:
            sums[:, y : y + patch, x : x + patch] += window * values[:, v : v + patch, u : u + patch]
    sums /= np.maximum(sums[-1], 1e-12)
    return sums[:-2], sums[-2]


def _box_means(image: np.ndarray, size: int) -> np.ndarray:
    """Of each patch, by its corner."""
    return ndimage.uniform_filter(image, size, origin=-(size // 2))


def _whole_patches(known: np.ndarray, size: int) -> np.ndarray:
    return ndimage.minimum_filter(known, size, mode="constant", origin=-(size // 2))


def _typical(power: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The known pixels' detail nearby, carried smoothly into the holes."""
    small = (slice(None, None, 4),) * 2
    weights = ndimage.uniform_filter(known.astype(np.float32), _SURROUNDINGS)[small]
    grain = ndimage.uniform_filter(power * known, _GRAIN) / np.maximum(
        ndimage.uniform_filter(known.astype(np.float32), _GRAIN), 1e-3
    )
    # In logarithm, so that one strong edge does not dominate a smooth area.
    local = ndimage.uniform_filter(np.log(np.maximum(grain, 1e-3)) * known, _SURROUNDINGS)[small] / np.maximum(
        weights, 1e-3
    )
    filled = np.exp(interpolate(local, weights > 0.3 * weights.max()))
    return filled.repeat(4, 0).repeat(4, 1)[: len(known), : known.shape[1]]


def _corners(missing: np.ndarray, patch: int, box: Box) -> np.ndarray:
    """Of the patches that hold a missing pixel, rim first. Their grid is tied to the whole image."""
    step = patch // 2
    rows, columns = (
        np.unique(np.clip(np.arange(-start % step - step, size, step), 0, size - patch))
        for start, size in zip((box.top, box.left), missing.shape, strict=True)
    )
    share = _box_means(missing.astype(np.float32), patch)[np.ix_(rows, columns)]
    depth = ndimage.distance_transform_cdt(share > 0.999) if (share <= 0.999).any() else np.zeros(share.shape)
    down, across = np.nonzero(share > 0.5 / patch**2)
    order = np.argsort((np.round(share, 3) + depth)[down, across], kind="stable")
    return np.stack([rows[down[order]], columns[across[order]]], axis=1).astype(np.intp)
