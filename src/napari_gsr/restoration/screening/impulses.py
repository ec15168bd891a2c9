"""Pixels that hold something other than the scene. Arrays end in the picture's axes, span about 0–1, and are NaN
where unknown.

Light that has come through optics spills onto the neighbouring pixels, even from a star or a single molecule. A hot
pixel has no such shoulder. Nor has thin print, but that forms strokes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ...solver.filters import smoothed
from .. import fitted
from .outliers import neighbourhood

# A Gaussian of sigma 0.4 px, about the sharpest that a sensor gives, has this share of its peak in the next pixels.
_SHOULDER = 0.044
# In standard deviations: Gaussian noise goes beyond this in one pixel of 25 million.
CERTAIN = 5.5
_FEWEST = 3
# A cluster of hot pixels is at most this wide and high, and is followed this far from each of its pixels.
_WIDEST, _REACH = 3, 3
# It towers if it is higher than the picture's span, and this many times what makes one pixel certain.
_TOWERING = 2
_TOUCHING, _BESIDE = (ndimage.generate_binary_structure(2, n)[None] for n in (2, 1))


def _measured(
    image: np.ndarray,
    places: tuple[np.ndarray, ...],
    least: np.ndarray | float,
    like: float = 2,
    may_touch: bool = False,
) -> tuple[np.ndarray, ...]:
    """Each place's height over its surroundings, their spread, and the height of its cluster's shoulder.

    A cluster is the pixels that touch it and have its height, to a factor of `like`. Its shoulder is infinite if it may
    be the scene's: a stroke, a height under `least`, or several pixels that neither tower nor `may_touch`.
    """
    low, middle, high = neighbourhood(image, places, [6, 12, 18])
    heights = image[places] - middle
    # A cluster may fill the quartile on its own side.
    far_side = 2 * np.where(heights > 0, middle - low, high - middle) / 1.35
    towers = np.abs(heights) > np.maximum(_TOWERING * np.maximum(CERTAIN * far_side, least), 1)
    spreads = np.where(towers & (high - low > np.abs(heights) / 2), far_side, (high - low) / 1.35)
    shoulders = np.full(len(heights), np.inf)
    if (is_high := np.abs(heights) > least).any():
        padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(_REACH, _REACH)] * 2, constant_values=np.nan)
        squares = sliding_window_view(padded, (2 * _REACH + 1,) * 2, axis=(-2, -1))[tuple(at[is_high] for at in places)]
        widths, shares = _clusters((squares - middle[is_high, None, None]) / heights[is_high, None, None], like)
        is_small = widths <= np.where(towers[is_high] | may_touch, _WIDEST, 1)
        shoulders[is_high] = np.where(is_small, shares * np.abs(heights[is_high]), np.inf)
    return heights, spreads, shoulders


def _clusters(squares: np.ndarray, like: float) -> tuple[np.ndarray, np.ndarray]:
    """Of squares whose middle is one: the extent of the cluster there, and the median of the pixels beside it."""
    cluster = np.zeros(squares.shape, bool)
    cluster[:, _REACH, _REACH] = True
    cluster = ndimage.binary_dilation(cluster, _TOUCHING, _REACH, (squares > 1 / like) & (squares < like))
    # The median, since a star off the pixel's centre spills to two sides.
    beside = np.where(ndimage.binary_dilation(cluster, _BESIDE) & ~cluster, squares, np.nan).reshape(len(squares), -1)
    counts = np.isfinite(beside).sum(axis=1, keepdims=True)
    medians = np.take_along_axis(np.sort(beside, axis=1), np.hstack([(counts - 1) // 2, counts // 2]), 1).mean(axis=1)
    # The flank of something much higher belongs to that.
    is_flank = (ndimage.binary_dilation(cluster, _TOUCHING) & (squares >= 2)).any(axis=(1, 2))
    return np.maximum(*(cluster.any(axis=axis).sum(axis=1) for axis in (1, 2))) + is_flank, medians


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
    sigma = float(np.median(steps))
    found = [_measured(block, _candidates(block, CERTAIN * sigma), CERTAIN * sigma) for block in blocks]
    heights, spreads, shoulders = np.concatenate(found, axis=1)
    spreads = np.maximum(spreads, sigma)
    clear = np.abs(heights) > (CERTAIN + 2) * spreads
    ratios, errors = (each[clear] / np.abs(heights[clear]) for each in (shoulders, spreads * 0.7))
    bare = ratios < _SHOULDER / 2 + 2 * errors
    weights = 1 / np.maximum(errors[bare], _SHOULDER / 4) ** 2
    # One cluster is enough in a picture that has nothing else so sharp. A lone pixel may be a star.
    fewest = 2 if 2 * bare.sum() > np.count_nonzero(clear) else _FEWEST
    if bare.sum() < fewest or ratios[bare] @ weights / weights.sum() + 1.5 / weights.sum() ** 0.5 > _SHOULDER:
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
    deviations = np.broadcast_to(deviation, image.shape)[places]
    evidence = (1.5 * deviations, 1.01, True) if stuck else (least * deviations, 2, share > fitted.Impulses.shares[1])
    heights, spreads, shoulders = _measured(image, places, *evidence)
    heights = np.abs(heights)
    is_stuck = np.zeros(len(heights), bool)
    for value in stuck:
        is_stuck |= np.abs(image[places] - value) <= 1e-6 * (1 + abs(value))
    spreads = np.maximum(spreads, deviations)
    is_far = heights > least * spreads
    is_bare = shoulders < _SHOULDER * heights + 1.5 * spreads
    # A stuck value needs less evidence, unless its neighbours share it, as in a clipped highlight.
    found[places] = np.where(is_stuck, (heights > 1.5 * deviations) & (shoulders < 0.6 * heights), is_far & is_bare)
    return found
