"""The one screening of the pixels, which every task reads through, and the weights that follow from it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .. import fitted
from ..model.imaging import Exposures, ImagingModel, Intensities
from ..model.noise import Noise, normalised, variance
from ..model.units import Units
from ..observation import Observation
from ..regularisation import LEAST_SIGMA, white_equivalent
from . import lines, ripples
from .impulses import impulses_in
from .outliers import ceiling, dead_lines, margins
from .stop_band import StopBand

_NEIGHBOURHOOD = 5


def screened(
    observed: Observation, model: ImagingModel, levels_in: Callable[[Observation], np.ndarray | None]
) -> Observation:
    """Without the noise's patterns, with margins kept, and with stuck, dead and outlying pixels no longer known.

    A photograph's values become light, if the model is of that. `levels_in` measures how the noise's level varies.
    """
    noise, scale, top = model.of_values.noise, model.of_values.intensities, model.of_values.bounds.ceiling
    observed = calibrated(observed, noise)
    if model.may_have_margins:
        observed = observed.without(margins(observed.values, scale.span, observed.no_data))
    observed = corrected(evenly_exposed(observed, model.exposures), noise, scale, top)
    # The sample may have missed the brightest parts, and values beyond a ceiling show that it is none.
    if np.count_nonzero(observed.known & (observed.values > top)) > np.count_nonzero(observed.values == top):
        top = ceiling(observed.values[observed.known])
    observed = replace(observed, ceiling=top, levels=levels_in(observed))
    observed = observed.in_light(model.white) if model.stored else observed
    if not (model.blur and model.may_have_outliers and model.blur.psf.size > 1):
        return observed
    units = Units(model.intensities, white_equivalent(model.noise, model.blur, len(observed.values)))
    data = replace(observed, known=observed.known & ~dead_lines(observed.values)).in_units(units)
    # One photon's variance is added, so that a few photons in the dark are no outlier.
    deviations = np.sqrt(variances(image := data.filled(), units, observed.levels) + units.gain**2)
    return replace(observed, known=data.known & ~StopBand(model.blur.psf, image.shape).outliers(image, deviations)[0])


def variances(image: np.ndarray, units: Units, levels: np.ndarray | None) -> np.ndarray | float:
    """Of each pixel of an image that has no gaps, in the solver's units."""
    found: np.ndarray | float = typical_variance(units)
    if not units.is_even:
        # The wider mean keeps a chance dip in the noise from raising a weight, which would darken the result.
        brightness = np.maximum(*(ndimage.uniform_filter(image, width, axes=(-2, -1)) for width in (5, 15)))
        found = np.maximum(variance(units.noise, brightness), found / fitted.Deblurring.greatest_weight)
    return found if levels is None else found * levels**2


def typical_variance(units: Units) -> float:
    """That of a pixel whose weight is one."""
    return max(units.sigma**2, units.gain, LEAST_SIGMA**2)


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


def evenly_exposed(observed: Observation, exposures: Exposures | None, first: int = 0) -> Observation:
    """With blank planes to be filled in. `first` is the plane at which the gains begin."""
    if exposures is None:
        return observed
    gains = np.array(exposures.gains)[observed.box.front - first : observed.box.back - first, None, None]
    with np.errstate(all="ignore"):
        values = exposures.black + (observed.values - exposures.black) / np.where(gains, gains, 1)
    known, kept = observed.known & (gains > 0), observed.kept & (gains > 0)
    return replace(observed, values=np.where(known, values, observed.values), known=known, kept=kept)


def corrected(observed: Observation, noise: Noise, scale: Intensities, ceiling: float = np.inf) -> Observation:
    """With impulses no longer known, and without ripples and line offsets. Values at the `ceiling` stay."""
    if not any(reach(noise)):
        return observed
    values, noise = observed.normalised(scale), normalised(noise, scale.low, scale.span)
    sigma = float(np.sqrt(variance(noise, np.array((scale.mean - scale.low) / scale.span))))
    if noise.impulses:
        brightness = ndimage.grey_opening(np.nan_to_num(values), (1, 1, 3, 3)) if noise.gain or noise.speckle else 0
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
