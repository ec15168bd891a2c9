"""Whether a result's values are fit to hand over."""

import numpy as np

from ...notes import Note
from ..model.imaging import Intensities
from .wording import warning

# Rounding matters in an image that spans fewer levels than this, once its error is this share of the result's contrast.
_FEWEST_LEVELS, _ROUNDING_SHARE = 16, 0.1
# Deblurring any photograph overshoots a little. Clipping matters once it takes this share of the light, or of the
# image's span off a peak.
_CLIPPED_LIGHT, _CLIPPED_PEAK = 0.01, 0.5


def type_warnings(values: np.ndarray, dtype: np.dtype, scale: Intensities) -> list[Note]:
    """Whether an integer type loses real signal of these values."""
    if not values.size:
        return []
    low, high, found = np.iinfo(dtype).min, np.iinfo(dtype).max, []
    if scale.span < _FEWEST_LEVELS and _rounding_matters(np.clip(values, low, high), scale):
        found.append(warning("rounded", dtype=dtype.name))
    outside = values[(values < low) | (values > high)]
    with np.errstate(over="ignore"):
        lost = np.abs(outside - np.clip(outside, low, high))
        if (most := lost.max(initial=0)) > 0.5 and (
            most > _CLIPPED_PEAK * scale.span or lost.sum() > _CLIPPED_LIGHT * _light(values, scale)
        ):
            found.append(warning("clipped", dtype=dtype.name))
    return found


def _rounding_matters(values: np.ndarray, scale: Intensities) -> bool:
    least = max(_ROUNDING_SHARE * values.std(), 1e-3 * min(scale.span, 1))
    errors = np.rint(values)
    errors -= values
    return bool(np.square(errors, out=errors).mean() ** 0.5 > least)


def _light(values: np.ndarray, scale: Intensities) -> float:
    above = values - scale.low
    return float(np.abs(above, out=above).sum())
