"""Calls that are valid, but whose result is unlikely to be what was meant."""

from collections.abc import Sequence

import numpy as np

from .layout import looks_like_colour
from .settings import Settings, Task

_FEWEST_LEVELS = 8


def rounding_caveat(task: Task, dtype: np.dtype, given: Settings, used: Sequence[Settings]) -> str | None:
    if task != "denoise" or dtype.kind not in "iu" or given.dtype or given.data_range:
        return None
    if not any(each.noise and each.data_range and each.data_range < _FEWEST_LEVELS for each in used):
        return None
    return (
        f"The image spans only a few counts, so rounding the result to {dtype.name} loses detail and shifts its "
        "brightness. Set the result's dtype to float32."
    )


def channel_caveat(shape: tuple[int, ...], channel_axis: int | None) -> str | None:
    if channel_axis is not None or not looks_like_colour(shape):
        return None
    return f"Shape {shape} is restored as a stack of planes {shape[-1]} pixels wide. For colour, give channel_axis=-1."
