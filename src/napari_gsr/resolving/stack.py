"""An image whose axes have been given their parts, and what it then states of each channel's optics."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..description.image import Image
from ..description.sweeps import SWEEPS, optics_of_step
from ..restoration.psfs.z_direction import middle_of
from .channel_optics import USUAL_LIGHT, VOXEL, ChannelOptics, channel_optics, stated, voxel_of
from .microscopes import FROM_FILE, TRANSMITTED, Microscope, Voxel, assumed_for, of_channel


@dataclass(frozen=True, eq=False)
class Stack:
    """`axes` are those of y and x, after that of z if the blur may have depth."""

    image: Image
    axes: tuple[int, ...]
    channel_axis: int | None = None

    @property
    def along_z(self) -> bool:
        return len(self.axes) == 3

    @property
    def count(self) -> int:
        """Of the channels."""
        return 1 if self.channel_axis is None else self.image.data.shape[self.channel_axis]

    @property
    def channel_names(self) -> list[str]:
        names = self.image.channel_names if len(self.image.channel_names) == self.count else [""] * self.count
        return [name or f"channel {index}" for index, name in enumerate(names)]

    @property
    def voxel(self) -> Voxel:
        return voxel_of([self.image.axes[axis] for axis in self.axes])

    def voxel_after(self, measured: Voxel) -> Voxel:
        """That of a measured PSF, once it has been resampled for this image."""
        return tuple(size and (new or size) for size, new in zip(measured, self.voxel, strict=True))

    def stated(self, channel: int) -> dict[str, Any]:
        image, optics = self.image, self.image.optics.of_channel(channel)
        if self.channel_axis is not None and image.names[self.channel_axis] in SWEEPS:
            optics = optics_of_step(image.optics.of_channel(0), image.axes[self.channel_axis], channel)
        return stated([image.axes[axis] for axis in self.axes], optics)

    def optics(self, microscope: Microscope, channel: int) -> ChannelOptics:
        usual = assumed_for(microscope.assumed, channel, self.count)
        usual = {"wavelength": USUAL_LIGHT} | usual if microscope.kind == FROM_FILE else usual
        typed = of_channel(microscope.given, channel, self.count)
        return channel_optics(microscope.kind, typed, self.stated(channel), usual, self.along_z)

    def middle(self, channel: int) -> np.ndarray:
        return middle_of(self.image.data, self.axes, {} if self.channel_axis is None else {self.channel_axis: channel})


def states_optics(*stacks: Stack) -> bool:
    """Whether the channels of a recording say enough for their optics to beat a blur that is found."""
    channels = [stack.stated(channel) for stack in stacks for channel in range(stack.count)]
    kinds = {each.get("microscope") for each in channels}
    return all({"na", *VOXEL} <= each.keys() for each in channels) and "other" not in kinds and kinds != {TRANSMITTED}
