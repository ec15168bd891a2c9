"""The error of a fill, from how wrong the fill is when the holes are moved over known pixels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...solver.filters import smoothed
from ...solver.interpolation import from_neighbours
from .. import fitted
from ..observation import Observation

_FEWEST_PIXELS = 20


def variance_in_holes(
    observed: Observation, result: np.ndarray, restored: Callable[[Observation], np.ndarray], runs: int
) -> np.ndarray:
    """`restored` fills the unknown pixels of an observation. It and `result` span about 0–1."""
    missing = observed.missing()
    depths = _depths(missing)
    step, tried = int(2 * depths.max()) + 3, []
    for shift in [(step, step // 2 + 1), (-step // 2 - 1, step), (-step, -step // 2)][:runs]:
        moved = np.roll(missing, (int(missing.all(axis=(1, 2)).any()), *shift), (0, 1, 2))
        if (known := observed.known & ~moved).any(axis=(1, 2, 3)).all():
            filled = restored(replace(observed, known=known, kept=observed.kept & ~moved))
            scored = (observed.known & moved).all(axis=0)
            ratios = np.square(filled - result).mean(axis=0) / _activity(filled, moved | missing)
            tried.append([_depths(moved | missing)[scored], ratios[scored]])
    found = np.concatenate([np.zeros((2, 0)), *tried], axis=1)
    return missing * _activity(result, missing) * _by_depth(found[0], found[1], depths)


def _depths(missing: np.ndarray) -> np.ndarray:
    """How far each pixel is from a known one in its plane, or else from the plane's edge."""
    return np.array([ndimage.distance_transform_edt(plane) if not plane.all() else plane * 1.0 for plane in missing])


def _activity(image: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The power of the detail that a fill has to guess, from the known pixels around it."""
    values = fitted.ErrorMap
    power = np.square(image - smoothed(image, values.detail_width)).mean(axis=0, keepdims=True)
    known = (~missing)[None].astype(np.float32)
    around = smoothed(power * known, values.activity_width) / np.maximum(smoothed(known, values.activity_width), 1e-6)
    around = from_neighbours(around.astype(np.float32), ~missing[None], 0)
    return np.maximum(around, 0)[0] + 1e-9


def _by_depth(depths: np.ndarray, ratios: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The squared error over the activity, which never falls with the depth."""
    values, octaves = fitted.ErrorMap, np.rint(2 * np.log2(np.maximum(depths, 1)))
    bins = [each for each in np.unique(octaves) if np.count_nonzero(octaves == each) >= _FEWEST_PIXELS]
    if not bins:
        return values.usual_ratio * np.sqrt(wanted)
    # So that the share of the errors that lie within twice the map is as for a Gaussian.
    levels = np.maximum.accumulate([np.quantile(ratios[octaves == each], values.coverage) / 4 for each in bins])
    return np.interp(2 * np.log2(np.maximum(wanted, 1)), bins, levels)
