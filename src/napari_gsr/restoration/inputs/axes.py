"""The axes of a bare array, which says nothing of them itself."""

from typing import Any

from ..arrays import real_array
from ..layout import Layout, looks_like_colour
from .psfs import each_psf

ROLES = ("z", "t")


def with_axes(options: dict[str, Any], image: Any, psf: Any = None) -> dict[str, Any]:
    """With a last axis of 3 or 4 as the channels, and with the number of a stack axis that is given as "z" or "t".

    Of the axes before the picture, z is the last and time the first.
    """
    shape, stack_axis = tuple(real_array(image, "image").shape), options.get("stack_axis")
    is_stack = stack_axis is not None or any(real_array(each, "PSF").ndim == 3 for each in each_psf(psf))
    if options.get("channel_axis") is None and looks_like_colour(shape) and len(shape) >= 3 + is_stack:
        options = options | {"channel_axis": -1}
    return with_stack_number(options, shape)


def with_stack_number(options: dict[str, Any], shape: tuple[int, ...]) -> dict[str, Any]:
    if (role := role_in(options)) is None:
        return options
    # One picture has no such axis, which its job will say.
    axes = Layout(shape, options.get("channel_axis")).stack_axes or [0]
    return options | {"stack_axis": axes[-1 if role == "z" else 0]}


def role_in(options: dict[str, Any]) -> str | None:
    given = options.get("stack_axis")
    return given if isinstance(given, str) and given in ROLES else None
