"""Which axes of an array are the picture, the channels and the stack, and how it divides into tiles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

Region = tuple[slice, ...]
"""A slice for every axis, with explicit start and stop."""


@dataclass(frozen=True)
class Box:
    """A rectangle of a plane."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def around(cls, pixels: np.ndarray, within: "Box") -> "Box":
        """The smallest box that holds the true pixels of a plane that covers `within`."""
        rows, columns = (
            np.flatnonzero(pixels.any(axis=1)) + within.top,
            np.flatnonzero(pixels.any(axis=0)) + within.left,
        )
        return cls(int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def grown(self, margin: int) -> "Box":
        return Box(self.top - margin, self.bottom + margin, self.left - margin, self.right + margin)

    def __and__(self, other: "Box") -> "Box":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Box(top, min(self.bottom, other.bottom), left, min(self.right, other.right))

    def inside(self, outer: "Box") -> tuple[slice, slice]:
        """Where this box lies in an array that covers `outer`."""
        return slice(self.top - outer.top, self.bottom - outer.top), slice(
            self.left - outer.left, self.right - outer.left
        )


def looks_like_colour(shape: Sequence[int]) -> bool:
    """Whether an array that says nothing of its axes ends in red, green, blue and perhaps alpha."""
    return len(shape) > 2 and shape[-1] in (3, 4) and min(shape[-3:-1]) > 4


class Layout:
    """The picture is the last two axes other than the channel axis; any others form a stack of planes."""

    def __init__(self, shape: tuple[int, ...], channel_axis: int | None) -> None:
        needed = 2 + (channel_axis is not None)
        if len(shape) < needed:
            kind = "An image" if channel_axis is None else f"An image with channel_axis={channel_axis}"
            raise ValueError(f"{kind} needs at least {needed} axes, but this one has shape {shape}.")
        if channel_axis is not None and not -len(shape) <= channel_axis < len(shape):
            allowed = f"between {-len(shape)} and {len(shape) - 1}"
            raise ValueError(f"channel_axis must be {allowed} for shape {shape}, not {channel_axis}.")
        self.shape = shape
        self.channel_axis = None if channel_axis is None else channel_axis % len(shape)
        *self.stack_axes, self.row_axis, self.column_axis = (a for a in range(len(shape)) if a != self.channel_axis)
        self.channels = 1 if self.channel_axis is None else shape[self.channel_axis]
        self.stack_shape = tuple(shape[axis] for axis in self.stack_axes)
        self.frame = Box(0, shape[self.row_axis], 0, shape[self.column_axis])

    def region(self, plane: tuple[int, ...], box: Box) -> Region:
        """All channels of a box in one plane."""
        region = [slice(0, size) for size in self.shape]
        for axis, position in zip(self.stack_axes, plane, strict=True):
            region[axis] = slice(position, position + 1)
        region[self.row_axis], region[self.column_axis] = slice(box.top, box.bottom), slice(box.left, box.right)
        return tuple(region)

    def locate(self, region: Region) -> tuple[tuple[int, ...], Box]:
        """The inverse of `region`."""
        rows, columns = region[self.row_axis], region[self.column_axis]
        plane = tuple(int(region[axis].start) for axis in self.stack_axes)
        return plane, Box(int(rows.start), int(rows.stop), int(columns.start), int(columns.stop))

    def tiles(self, edge: int) -> Iterator[Region]:
        height, width = self.frame.shape
        for *plane, top, left in product(*map(range, self.stack_shape), range(0, height, edge), range(0, width, edge)):
            yield self.region(tuple(plane), Box(top, top + edge, left, left + edge) & self.frame)

    def to_planes(self, part: np.ndarray) -> np.ndarray:
        """A region's pixels as (channels, height, width)."""
        part = part[None] if self.channel_axis is None else np.moveaxis(part, self.channel_axis, 0)
        return part.reshape(len(part), *part.shape[-2:])

    def from_planes(self, planes: np.ndarray) -> np.ndarray:
        """The inverse of `to_planes`."""
        part = planes.reshape(len(planes), *[1] * len(self.stack_axes), *planes.shape[1:])
        return part[0] if self.channel_axis is None else np.moveaxis(part, 0, self.channel_axis)
