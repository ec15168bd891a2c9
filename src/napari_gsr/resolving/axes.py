"""Which of an image's axes is z, which is time, and which one a recipe or a user means."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..notes import Note
from ..restoration.arrays import real_array
from ..restoration.inputs.psfs import each_psf
from ..restoration.layout import Layout, looks_like_colour

ROLES = ("z", "t")


@dataclass(frozen=True)
class StackAxes:
    """`names` are as in `Axis`, with q for unknown. The picture is the last two axes other than the channels."""

    names: Sequence[str]
    shape: Sequence[int]
    channel_axis: int | None

    def __str__(self) -> str:
        sizes = zip(self.names, self.shape, strict=True)
        return "the axes " + ", ".join(f"{'unnamed' if name == 'q' else name} {size}" for name, size in sizes)

    @property
    def others(self) -> list[int]:
        """All but the channels."""
        channels = None if self.channel_axis is None else self.channel_axis % len(self.shape)
        return [axis for axis in range(len(self.shape)) if axis != channels]

    @property
    def candidates(self) -> list[int]:
        """The axes that have several planes."""
        return [axis for axis in self.others[:-2] if self.shape[axis] > 1]

    def axis_for_role(self, role: str) -> int | None:
        """Of axes without a name, z is the last and time the first."""
        found = [axis for axis in self.candidates if self.names[axis] == (role if role in self.names else "q")]
        return found[-1 if role == "z" and role not in self.names else 0] if found else None

    def from_recipe(self, axis: int, counts_channels: bool) -> int | None:
        """The nearest to a recipe's `stack_axis`, which may have been counted in an image with other axes."""
        for axes in [self.others] * (not counts_channels) + [list(range(len(self.shape)))]:
            if -len(axes) <= axis < len(axes) and axes[axis] in self.candidates:
                return axes[axis]
        outermost = axis < -3 - counts_channels
        return self.candidates[0 if outermost else -1] if self.candidates else None

    def as_given(self, wanted: int | str) -> int:
        """An axis that the user names is never adapted."""
        count = len(self.shape)
        if isinstance(wanted, str):
            axis = self.axis_for_role(wanted)
        else:
            axis = wanted % count if -count <= wanted < count else None
        if axis is None or axis not in self.candidates:
            names = [self.names[each] if self.names[each] in ROLES else str(each) for each in self.candidates]
            advice = f"Give {' or '.join(names)}." if names else "It is one plane, so leave that out."
            said = "{option.stack_axis} {wanted} is no axis with several planes: this image has {axes}. {advice}"
            raise ValueError(Note(said, wanted=wanted, axes=str(self), advice=advice))
        return axis


def with_axes(options: dict[str, Any], image: Any, psf: Any = None) -> dict[str, Any]:
    """For a bare array: with a last axis of 3 or 4 as the channels, and the number of a stack axis named "z" or "t".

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
