"""Which axes of an array are the picture, the channels and the stack, and how it divides into tiles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..notes import Note

Region = tuple[slice, ...]
"""A slice for every axis, with explicit start and stop."""


@dataclass(frozen=True)
class Box:
    """A rectangle, through the planes from `front` to `back` that are restored together."""

    top: int
    bottom: int
    left: int
    right: int
    front: int = 0
    back: int = 1

    @classmethod
    def around(cls, pixels: np.ndarray, within: "Box") -> "Box":
        """The smallest box that holds the true pixels of a block that covers `within`."""
        ends: list[int] = []
        for others, start in (((0, 2), within.top), ((0, 1), within.left), ((1, 2), within.front)):
            lines = np.flatnonzero(pixels.any(axis=others)) + start
            ends += int(lines[0]), int(lines[-1]) + 1
        return cls(*ends)

    @property
    def shape(self) -> tuple[int, int]:
        """Of one plane."""
        return self.bottom - self.top, self.right - self.left

    @property
    def depth(self) -> int:
        return self.back - self.front

    def grown(self, margin: int, planes: int = 0) -> "Box":
        across = self.top - margin, self.bottom + margin, self.left - margin, self.right + margin
        return Box(*across, self.front - planes, self.back + planes)

    def __and__(self, other: "Box") -> "Box":
        rows = max(self.top, other.top), min(self.bottom, other.bottom)
        columns = max(self.left, other.left), min(self.right, other.right)
        return Box(*rows, *columns, max(self.front, other.front), min(self.back, other.back))

    def inside(self, outer: "Box") -> tuple[slice, slice, slice]:
        """Where this box lies in a block that covers `outer`."""
        return (
            slice(self.front - outer.front, self.back - outer.front),
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )


def looks_like_colour(shape: Sequence[int]) -> bool:
    """Whether an array that says nothing of its axes ends in red, green, blue and perhaps alpha."""
    return len(shape) > 2 and shape[-1] in (3, 4) and min(shape[-3:-1]) > 4


class Layout:
    """The picture is the last two axes other than the channel axis; any others form a stack of planes.

    Planes along `depth_axis` are restored together, as a block. The `stack_axes` are those that are gone through one by
    one, and a `plane` is a position along them.
    """

    def __init__(self, shape: tuple[int, ...], channel_axis: int | None, depth_axis: int | None = None) -> None:
        needed = 2 + (channel_axis is not None)
        if len(shape) < needed:
            given = "" if channel_axis is None else " with {option.channel_axis}={axis}"
            said = "An image" + given + " needs at least {needed} axes, but this one has shape {shape}."
            raise ValueError(Note(said, axis=channel_axis, needed=needed, shape=shape))
        if channel_axis is not None and not -len(shape) <= channel_axis < len(shape):
            said = "{option.channel_axis} must be between {low} and {high} for shape {shape}, not {axis}."
            raise ValueError(Note(said, low=-len(shape), high=len(shape) - 1, shape=shape, axis=channel_axis))
        self.shape = shape
        self.channel_axis = None if channel_axis is None else channel_axis % len(shape)
        *self.stack_axes, self.row_axis, self.column_axis = (a for a in range(len(shape)) if a != self.channel_axis)
        self.depth_axis = None if depth_axis is None else self._checked_depth_axis(depth_axis)
        self.stack_axes = [axis for axis in self.stack_axes if axis != self.depth_axis]
        self.channels = 1 if self.channel_axis is None else shape[self.channel_axis]
        self.stack_shape = tuple(shape[axis] for axis in self.stack_axes)
        self.frame = Box(
            0,
            shape[self.row_axis],
            0,
            shape[self.column_axis],
            0,
            1 if self.depth_axis is None else shape[self.depth_axis],
        )

    def _checked_depth_axis(self, axis: int) -> int:
        if not self.stack_axes:
            said = (
                "{option.stack_axis} needs a stack of planes, but an image of shape {shape} is one picture. "
                "Leave it out."
            )
        elif not -len(self.shape) <= axis < len(self.shape) or axis % len(self.shape) not in self.stack_axes:
            said = (
                "{option.stack_axis} must be {allowed} for shape {shape}, not {axis}: the last two axes are the "
                "picture, channels aside."
            )
        elif self.shape[axis] < 2:
            said = (
                "Shape {shape} has one plane along {option.stack_axis}={axis}, so there are no neighbours to restore "
                "it with. Name an axis with several planes, or restore it as a picture."
            )
        else:
            return axis % len(self.shape)
        raise ValueError(Note(said, shape=self.shape, axis=axis, allowed=" or ".join(map(str, self.stack_axes))))

    def region(self, plane: tuple[int, ...], box: Box) -> Region:
        """All channels of a box in one plane."""
        region = [slice(0, size) for size in self.shape]
        for axis, position in zip(self.stack_axes, plane, strict=True):
            region[axis] = slice(position, position + 1)
        region[self.row_axis], region[self.column_axis] = slice(box.top, box.bottom), slice(box.left, box.right)
        if self.depth_axis is not None:
            region[self.depth_axis] = slice(box.front, box.back)
        return tuple(region)

    def locate(self, region: Region) -> tuple[tuple[int, ...], Box]:
        """The inverse of `region`."""
        rows, columns = region[self.row_axis], region[self.column_axis]
        plane = tuple(int(region[axis].start) for axis in self.stack_axes)
        planes = slice(0, 1) if self.depth_axis is None else region[self.depth_axis]
        return plane, Box(*(int(end) for span in (rows, columns, planes) for end in (span.start, span.stop)))

    def boxes(self, edge: int, depth: int = 1) -> Iterator[Box]:
        """Those that cover the frame."""
        height, width = self.frame.shape
        starts = range(0, self.frame.depth, depth), range(0, height, edge), range(0, width, edge)
        for front, top, left in product(*starts):
            yield Box(top, top + edge, left, left + edge, front, front + depth) & self.frame

    def tiles(self, edge: int, depth: int = 1) -> Iterator[Region]:
        return (self.region(plane, box) for plane in np.ndindex(self.stack_shape) for box in self.boxes(edge, depth))

    def to_planes(self, part: np.ndarray) -> np.ndarray:
        """A region's pixels as (channels, planes, height, width)."""
        part = part[None] if self.channel_axis is None else np.moveaxis(part, self.channel_axis, 0)
        return part.reshape(len(part), -1, *part.shape[-2:])

    def from_planes(self, planes: np.ndarray) -> np.ndarray:
        """The inverse of `to_planes`."""
        leading = [
            planes.shape[1] if axis == self.depth_axis else 1
            for axis in range(self.row_axis)
            if axis != self.channel_axis
        ]
        part = planes.reshape(len(planes), *leading, *planes.shape[2:])
        return part[0] if self.channel_axis is None else np.moveaxis(part, 0, self.channel_axis)
