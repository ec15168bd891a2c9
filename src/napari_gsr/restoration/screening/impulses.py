"""Pixels that hold something other than the scene. Arrays end in the picture's axes, and are NaN where unknown.

Light that has come through optics spills onto the neighbouring pixels, even from a star or a single molecule. A hot
pixel has no such shoulder.
"""

import numpy as np

from ...solver.filters import smoothed
from .. import fitted
from .outliers import neighbourhood

# A Gaussian of sigma 0.4 px, about the sharpest that a sensor gives, has this share of its peak in the next pixels.
_SHOULDER = 0.044
# In standard deviations: Gaussian noise goes beyond this in one pixel of 25 million.
CERTAIN = 5.5
_FEWEST = 3
_RING = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]).T


def _measured(image: np.ndarray, places: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
    """Each place's height over its surroundings, that of its neighbours and of the highest, and their spread."""
    low, middle, high = neighbourhood(image, places, [6, 12, 18])
    rows, columns = (
        np.abs(size - 1 - np.abs(size - 1 - (at + steps[:, None])))
        for at, steps, size in zip(places[-2:], _RING, image.shape[-2:], strict=True)
    )
    ring = image[(*places[:-2], rows, columns)]
    height = image[places] - middle
    # The middle two of the four, since a star off the pixel's centre spills to two sides.
    ring = (ring - middle) * np.sign(height)
    return height, np.sort(ring[:4], axis=0)[1:3].mean(axis=0), ring.max(axis=0), (high - low) / 1.35


def _candidates(image: np.ndarray, least: np.ndarray | float) -> tuple[np.ndarray, ...]:
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(1, 1)] * 2, "reflect")
    sides = padded[..., 1:-1, :-2] + padded[..., 1:-1, 2:] + padded[..., :-2, 1:-1] + padded[..., 2:, 1:-1]
    return np.nonzero(np.abs(image - sides / 4) > least)


def find_impulses(blocks: list[np.ndarray]) -> tuple[float, tuple[float, ...], float]:
    """Their share of the pixels, the values at which many are stuck, and a rough σ of the other noise."""
    blocks = [block for block in blocks if min(block.shape[-2:]) >= 5]
    steps = np.concatenate([np.zeros(0), *(np.abs(np.diff(block[..., ::4, :])).ravel() for block in blocks)])
    if not len(steps := steps[steps > 0]):
        return 0.0, (), 0.0
    sigma, found = float(np.median(steps)), []
    for block in blocks:
        places = _candidates(block, CERTAIN * sigma)
        found.append(_measured(block, places))
    heights, shoulders, _, spreads = np.concatenate(found, axis=1)
    spreads = np.maximum(spreads, sigma)
    clear = np.abs(heights) > (CERTAIN + 2) * spreads
    if clear.sum() < _FEWEST:
        return 0.0, (), sigma
    ratios, errors = (each[clear] / np.abs(heights[clear]) for each in (shoulders, spreads * 0.7))
    bare = ratios < _SHOULDER / 2 + 2 * errors
    weights = 1 / np.maximum(errors[bare], _SHOULDER / 4) ** 2
    if bare.sum() < _FEWEST or ratios[bare] @ weights / weights.sum() + 1.5 / weights.sum() ** 0.5 > _SHOULDER:
        return 0.0, (), sigma
    stuck = _stuck_values(blocks, sigma, max(0.1 * bare.sum(), _FEWEST))
    has_dark = np.count_nonzero(heights[clear][bare] < 0) >= max(0.15 * bare.sum(), _FEWEST)
    # A few sharp glints among many points are the scene's, and so are points in a picture that holds nothing else.
    if bare.mean() < 0.3 or not (len(stuck) or has_dark or _has_scene(blocks, sigma)):
        return 0.0, (), sigma
    stuck_values = tuple(stuck.tolist())
    size = sum(block.size for block in blocks)
    share = bare.sum() / size
    # The more there are, the less evidence each needs, which finds more.
    for _ in range(2):
        share = sum(np.count_nonzero(impulses_in(block, sigma, stuck_values, share)) for block in blocks) / size
    return share, stuck_values, sigma


def _stuck_values(blocks: list[np.ndarray], sigma: float, fewest: float) -> np.ndarray:
    """Those that pixels which stand out have far more often than they have any others."""
    values = np.concatenate([block[_candidates(block, 3 * sigma)] for block in blocks])
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts >= max(fewest, 4 * np.sort(np.r_[0, 0, 0, counts])[-3])]


def _has_scene(blocks: list[np.ndarray], sigma: float) -> bool:
    def structure(block: np.ndarray) -> float:
        plain = np.nan_to_num(np.where(impulses_in(block, sigma, (), 0), np.nan, block), nan=np.nanmedian(block))
        return float(np.var(smoothed(plain, 5) - smoothed(plain, 21)))

    return bool(np.mean([structure(block) for block in blocks if np.isfinite(block).any()]) > (sigma / 4) ** 2)


def impulses_in(image: np.ndarray, deviation: np.ndarray | float, stuck: tuple[float, ...], share: float) -> np.ndarray:
    """Which pixels they are, given the noise's standard deviation and about what share they make up."""
    found = np.zeros(image.shape, bool)
    if min(image.shape[-2:]) < 5:
        return found
    for value in stuck:
        found |= np.abs(image - value) <= 1e-6 * (1 + abs(value))
    share *= not stuck
    least = float(np.interp(share, fitted.Impulses.shares, (CERTAIN, fitted.Impulses.least_when_common)))
    found[_candidates(image, least * 0.75 * deviation)] |= True
    places = np.nonzero(found)
    heights, shoulders, highest, spreads = _measured(image, places)
    deviations, heights = np.broadcast_to(deviation, image.shape)[places], np.abs(heights)
    is_stuck = np.zeros(len(heights), bool)
    for value in stuck:
        is_stuck |= np.abs(image[places] - value) <= 1e-6 * (1 + abs(value))
    spreads = np.maximum(spreads, deviations)
    # Rare ones seldom touch, so a neighbour that is nearly as high means a thin line of the scene.
    is_alone = (highest < heights / 2) | (share > fitted.Impulses.shares[1]) | (heights > 4 * CERTAIN * spreads)
    is_far = is_alone & (heights > least * spreads)
    is_bare = shoulders < _SHOULDER * heights + 1.5 * spreads
    # A stuck value needs less evidence, unless its neighbours share it, as in a clipped highlight.
    found[places] = np.where(is_stuck, (heights > 1.5 * deviations) & (shoulders < 0.6 * heights), is_far & is_bare)
    return found
