"""Taking off the parts of the noise that are not random from pixel to pixel. Every task does this first."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..model.imaging import Intensities
from ..model.noise import Noise, normalised, variance
from ..observation import Observation
from . import lines, ripples
from .impulses import impulses_in

_NEIGHBOURHOOD = 5


def reach(noise: Noise) -> tuple[int, int]:
    """How many rows and columns around a pixel its correction draws on."""
    needs = [
        (noise.impulses, _NEIGHBOURHOOD, _NEIGHBOURHOOD),
        (noise.ripples, ripples.REACH, ripples.REACH),
        (noise.rows, lines.ROWS_REACH, lines.REACH),
        (noise.columns, lines.REACH, lines.ROWS_REACH),
    ]
    return max(rows * bool(part) for part, rows, _ in needs), max(columns * bool(part) for part, _, columns in needs)


def calibrated(observed: Observation, noise: Noise) -> Observation:
    """As a camera whose pixels were all alike would have recorded it."""
    if noise.maps is None:
        return observed
    box = observed.box
    rows, columns = np.arange(box.top, box.bottom), np.arange(box.left, box.right)
    offsets, gains = noise.maps.arrays.take(rows, 2, mode="wrap").take(columns, 3, mode="wrap")[:, :, None]
    with np.errstate(all="ignore"):
        return _changed(observed, (observed.values - offsets.astype(float)) / gains)


def corrected(observed: Observation, noise: Noise, scale: Intensities, ceiling: float = np.inf) -> Observation:
    """With impulses no longer known, and without ripples and line offsets. Values at the `ceiling` stay."""
    if not any(reach(noise)):
        return observed
    values, noise = observed.normalised(scale), normalised(noise, scale.low, scale.span)
    sigma = float(np.sqrt(variance(noise, np.array((scale.mean - scale.low) / scale.span))))
    if noise.impulses:
        brightness = ndimage.grey_opening(np.nan_to_num(values), (1, 1, 2, 2)) if noise.gain or noise.speckle else 0
        # One photon's variance is added, so that a few photons in the dark are no impulse.
        deviation = np.sqrt(
            variance(noise, np.asarray(brightness)) + (noise.gain or 0) ** 2 + noise.rows**2 + noise.columns**2
        )
        values[wrong := impulses_in(values, deviation, noise.stuck, noise.impulses)] = np.nan
        observed = replace(observed, known=observed.known & ~wrong)
    if not (noise.ripples or noise.rows or noise.columns):
        return observed
    patterns = np.zeros_like(values)
    for index in np.ndindex(values.shape[:2]):
        plane, pattern = values[index], patterns[index]
        for _, down, across in noise.ripples:
            pattern += ripples.ripple_pattern(plane - pattern, down, across)
        if noise.rows:
            pattern += lines.row_pattern(plane - pattern, noise.rows, sigma)
        if noise.columns:
            pattern += lines.row_pattern((plane - pattern).T, noise.columns, sigma).T
    with np.errstate(all="ignore"):
        return _changed(observed, observed.values - patterns * scale.span * (observed.values != ceiling))


def _changed(observed: Observation, values: np.ndarray) -> Observation:
    return replace(observed, values=np.where(observed.known, values, observed.values))
