"""The tasks whose input is an image, perhaps with a mask."""

from copy import copy
from typing import Any

import numpy as np

from ..arrays import Array, is_lazy, read, real_array
from ..estimates.outliers import margins, no_data
from ..layout import Box, Layout, Region
from ..observation import Observation, nothing_known
from ..settings import Settings
from .problem import Choice, Problem


class PictureProblem(Problem):
    """An image in which masked pixels, NaN, infinity and a masked array's own masked values are unknown."""

    def __init__(self, settings: Settings, image: Any, mask: Any) -> None:
        super().__init__(settings)
        self.sets_aside = settings.preset != "paper"
        self.image = real_array(image, "image")
        self.layout, self.dtype = (
            Layout(tuple(self.image.shape), settings.channel_axis, settings.stack_axis),
            np.dtype(self.image.dtype),
        )
        self._own_mask = np.ma.getmaskarray(image) if np.ma.isMaskedArray(image) else None
        self.mask = None if mask is None else real_array(mask, "mask")
        if self.mask is not None:
            self._mask_axes = _mask_axes(self.mask, self.layout)
            if not is_lazy(self.mask):
                self._check_something_known()

    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        region = self.layout.region(plane, box)
        return {"data": region} | (
            {} if self.mask is None else {"mask": tuple(region[axis] for axis in self._mask_axes)}
        )

    def reading(self, arrays: dict[str, Any]) -> Problem:
        problem = copy(self)
        problem.image = arrays.get("data", self.image)
        problem.mask = None if self.mask is None else arrays.get("mask", self.mask)
        return problem

    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        region = self.layout.region(plane, box)
        values = self.layout.to_planes(read(self.image, region))
        known = np.isfinite(values)
        if self._own_mask is not None:
            known &= ~self.layout.to_planes(self._own_mask[region])
        if self.mask is not None:
            mask = read(self.mask, self.indices(plane, box)["mask"])
            absent = tuple(axis for axis in range(len(region)) if axis not in self._mask_axes)
            known &= self.layout.to_planes(np.expand_dims(mask, absent)) == 0
        if box == self.layout.frame and not known.any(axis=(1, 2, 3)).all():
            raise ValueError(nothing_known(f"plane {plane}" if plane else "the image"))
        return Observation.of(box, values, known).keeping(no_data(values))

    def part_to_solve(self, observation: Observation, box: Box, choice: Choice) -> Observation | None:
        if self.sets_aside:
            observation = observation.keeping(margins(observation.values, choice.units.levels.span))
        return None if observation.crop(box).kept.all() else observation

    def _check_something_known(self) -> None:
        assert self.mask is not None
        together = self.layout.depth_axis, self.layout.row_axis, self.layout.column_axis
        picture = tuple(self._mask_axes.index(axis) for axis in together if axis in self._mask_axes)
        if self.mask.all(axis=picture).any():
            raise ValueError(nothing_known("the image" if self.mask.ndim == 2 else "a plane"))


def _mask_axes(mask: Array, layout: Layout) -> tuple[int, ...]:
    """The axes of the image that the mask has: all, or all but the channel axis and some leading stack axes."""
    without_channels = tuple(axis for axis in range(len(layout.shape)) if axis != layout.channel_axis)
    choices = [without_channels[start:] for start in range(len(without_channels) - 2, -1, -1)]
    choices.append(tuple(range(len(layout.shape))))
    shapes = {tuple(layout.shape[axis] for axis in axes): axes for axes in choices}
    if tuple(mask.shape) in shapes:
        return shapes[tuple(mask.shape)]
    colour = layout.channel_axis is None and tuple(mask.shape) == layout.shape[:-1]
    raise ValueError(
        f"The mask has shape {tuple(mask.shape)}, but an image of shape {layout.shape} needs a mask of shape "
        f"{' or '.join(map(str, shapes))}.{' For a colour image, give channel_axis=-1.' if colour else ''}"
    )
