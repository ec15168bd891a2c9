"""Calls that are valid, but whose result is unlikely to be what was meant."""

import numpy as np

from .layout import looks_like_colour
from .units import Levels

# Rounding matters in an image that spans fewer levels than this, once its error is this share of the result's contrast.
_FEWEST_LEVELS, _ROUNDING_SHARE = 16, 0.1
# Deblurring any photograph overshoots a little. Clipping matters once it takes this share of the light, or of the
# image's span off a peak.
_CLIPPED_LIGHT, _CLIPPED_PEAK = 0.01, 0.5


def casting_caveats(values: np.ndarray, dtype: np.dtype, levels: Levels) -> list[str]:
    """Whether an integer type loses real signal of these results."""
    if not values.size:
        return []
    inside, caveats = np.clip(values, np.iinfo(dtype).min, np.iinfo(dtype).max), []
    if levels.span < _FEWEST_LEVELS and np.mean((inside - np.rint(inside)) ** 2) ** 0.5 > max(
        _ROUNDING_SHARE * inside.std(), 1e-3 * min(levels.span, 1)
    ):
        caveats.append(
            f"The image spans only a few counts, so rounding the result to {dtype.name} loses detail and shifts its "
            "brightness. Set the result's dtype to float32."
        )
    with np.errstate(over="ignore"):
        lost, light = np.abs(values - inside), np.abs(values - levels.low).sum()
        if lost.max() > 0.5 and (lost.sum() > _CLIPPED_LIGHT * light or lost.max() > _CLIPPED_PEAK * levels.span):
            caveats.append(
                f"The result has been clipped to what {dtype.name} holds. Set the result's dtype to float32."
            )
    return caveats


def channel_caveat(shape: tuple[int, ...], channel_axis: int | None) -> str | None:
    if channel_axis is not None or not looks_like_colour(shape):
        return None
    return f"Shape {shape} is restored as a stack of planes {shape[-1]} pixels wide. For colour, give channel_axis=-1."
