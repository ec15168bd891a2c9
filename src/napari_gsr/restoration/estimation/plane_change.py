"""How much the neighbouring planes of a stack differ."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..model.imaging import Intensities
from ..observation import Observation

_SMOOTHING, _SHIFT = 1.0, 3


def plane_change(sample: list[Observation], scale: Intensities) -> float:
    """How much the picture changes from a plane to the next, over how much it does in three pixels; the median."""
    ratios = []
    for window in sample:
        grey = window.normalised(scale).mean(axis=0)
        known = np.isfinite(grey)
        smooth = ndimage.gaussian_filter(np.where(known, grey, 0).clip(-1, 2), _SMOOTHING, axes=(1, 2))
        weights = ndimage.gaussian_filter(known.astype(float), _SMOOTHING, axes=(1, 2))
        smooth = np.where(known, smooth / np.maximum(weights, 1e-9), np.nan)
        for first, second in pairwise(smooth):
            along = np.r_[(first[_SHIFT:] - first[:-_SHIFT]).ravel(), (first[:, _SHIFT:] - first[:, :-_SHIFT]).ravel()]
            along, between = (each[np.isfinite(each)] for each in (along, first - second))
            if along.size and along.std() and between.size:
                # A change of overall brightness does not make patches differ in pattern.
                ratios.append(between.std() / along.std())
    return float(np.median(ratios)) if ratios else 0.0
