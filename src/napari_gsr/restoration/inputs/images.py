"""An image, perhaps with a mask."""

from typing import Any

import numpy as np

from ...notes import Note
from ..arrays import Array, is_lazy, is_valid, read, read_masked, real_array, with_own_mask
from ..layout import Box, Layout, Region
from ..no_data import is_no_data
from ..observation import Observation, nothing_known
from ..settings import Settings
from .source import Source


class ImageSource(Source):
    """Masked pixels, NaN, infinity and a masked array's own masked values are unknown."""

    def __init__(self, image: Any, mask: Any, settings: Settings, no_data: float | None = None) -> None:
        self.no_data = no_data
        self.arrays = {"image": (checked := with_own_mask(image, "image"))}
        self.layout = Layout(tuple(checked.shape), settings.channel_axis, settings.stack_axis)
        self.dtype = np.dtype(checked.dtype)
        if mask is not None:
            self.arrays["mask"] = mask = real_array(mask, "mask")
            self._mask_axes = _mask_axes(mask, self.layout)
            if not is_lazy(mask):
                self._check_something_known(mask)

    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        indices = {"image": (region := self.layout.region(plane, box))}
        if "mask" in self.arrays:
            indices["mask"] = tuple(region[axis] for axis in self._mask_axes)
        return indices

    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        indices = self.indices(plane, box)
        part = read_masked(self.arrays["image"], indices["image"])
        values, known = self.layout.to_planes(np.asarray(part)), self.layout.to_planes(is_valid(part))
        known = known | (declared := is_no_data(values, self.no_data))
        if "mask" in self.arrays:
            mask = read(self.arrays["mask"], indices["mask"])
            absent = tuple(axis for axis in range(len(self.layout.shape)) if axis not in self._mask_axes)
            known &= self.layout.to_planes(np.expand_dims(mask, absent)) == 0
        observed = Observation(box, values, known, np.broadcast_to(False, known.shape), no_data=self.no_data)
        return observed.without(_no_data(values) | declared)

    def _check_something_known(self, mask: np.ndarray) -> None:
        together = self.layout.depth_axis, self.layout.row_axis, self.layout.column_axis
        picture = tuple(self._mask_axes.index(axis) for axis in together if axis in self._mask_axes)
        if mask.all(axis=picture).any():
            raise ValueError(nothing_known("the image" if mask.ndim == 2 else "a plane"))


def _no_data(values: np.ndarray) -> np.ndarray:
    """Where a float holds about the largest number that its type, or float32, can: the usual mark for no data."""
    if values.dtype.kind != "f" or values.dtype.itemsize < 4:
        return np.zeros(values.shape, bool)
    sizes = np.abs(values)
    return ((sizes >= 3.39e38) & (sizes <= np.finfo(np.float32).max)) | (sizes >= np.float64(1.79e308))


def _mask_axes(mask: Array, layout: Layout) -> tuple[int, ...]:
    """The axes of the image that the mask has: all, or all but the channel axis and some leading stack axes."""
    without_channels = tuple(axis for axis in range(len(layout.shape)) if axis != layout.channel_axis)
    choices = [without_channels[start:] for start in range(len(without_channels) - 2, -1, -1)]
    choices.append(tuple(range(len(layout.shape))))
    shapes = {tuple(layout.shape[axis] for axis in axes): axes for axes in choices}
    if tuple(mask.shape) in shapes:
        return shapes[tuple(mask.shape)]
    colour = layout.channel_axis is None and tuple(mask.shape) == layout.shape[:-1]
    said = "The mask has shape {given}, but an image of shape {shape} needs a mask of shape {allowed}."
    said += " For a colour image, give {option.channel_axis}=-1." * colour
    raise ValueError(Note(said, given=tuple(mask.shape), shape=layout.shape, allowed=" or ".join(map(str, shapes))))
