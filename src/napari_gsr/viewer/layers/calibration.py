"""What a layer, or else its file, says of its axes and its optics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from napari.layers import Layer

from ...description.image import Axis, Image
from ...description.optics import Optics, joined_channels
from ...resolving.channel_optics import stated
from ...resolving.given_voxel import GivenVoxel
from ...resolving.stack import Stack
from .channels import channels_in, swept_axis
from .file_axes import file_axes, placed_axes, standard_names
from .geometry import finest
from .metadata import OPTICS, TYPED_VOXEL

# A pixel size with no unit is in micrometres below this, and in nanometres from it on.
_FEWEST_NANOMETRES = 10


def axis_names(layer: Layer) -> list[str]:
    """The `Axis` name of each axis, with q where neither the layer nor its file gives one."""
    from_file = file_axes(layer)
    return from_file.names_for(layer.axis_labels) if from_file else standard_names(layer.axis_labels)


def stack_of(layer: Layer, axes: Sequence[int], channel_axis: int | None = None) -> Stack:
    """The layer as a file would describe it. `axes` are its y and x, after z if it is restored along that."""
    placed, optics = placed_axes(axis_names(layer), layer.scale, layer.units, layer.translate), Optics()
    if from_file := file_axes(layer):
        placed = from_file.calibrating(placed) if from_file.has_pixel_size else placed
        optics = from_file.optics
    placed = typed_voxel(layer.metadata, layer.scale).calibrating(placed) + [Axis("s")] * layer.rgb
    optics, channels = layer.metadata.get(OPTICS, optics), channels_in(layer, channel_axis)
    pixels, axis = finest(layer), channels[0].axis
    if (swept := swept_axis(layer)) and swept[0] == axis:
        placed[swept[0]] = replace(placed[swept[0]], name=swept[1])
    elif axis is None or placed[axis].name != "c" or not (from_file or len(optics.emission) > 1):
        # Whichever of the file's channels is meant, only what holds for all of them is known.
        optics = optics.without_channels() if from_file and from_file.has_channels else optics
        optics = joined_channels([optics] * (1 if channel_axis is None else pixels.shape[channel_axis]))
    return Stack(
        Image(pixels, tuple(placed), tuple(each.name for each in channels), optics=optics), tuple(axes), channel_axis
    )


def guessed_voxel(stack: Stack) -> dict[str, Any]:
    """From a scale that has no unit."""
    found = [replace(stack.image.axes[at], spacing=stack.image.axes[at].spacing or 1.0) for at in stack.axes]
    unit = "micrometer" if (found[-1].spacing or 1) < _FEWEST_NANOMETRES else "nanometer"
    return stated(
        [replace(axis, unit=None if axis.unit or found[-1].spacing == 1 else unit) for axis in found], Optics()
    )


@dataclass(frozen=True)
class TypedVoxel:
    """The voxel size that was typed for a result. The layer must lie over its source, so only its metadata has it.

    `scale` is the layer's at the time. One that the user gives it later counts for more.
    """

    voxel: GivenVoxel
    scale: tuple[float, ...]


def typed_voxel(metadata: Mapping[str, Any], scale: Sequence[float]) -> GivenVoxel:
    typed = metadata.get(TYPED_VOXEL)
    return typed.voxel if typed is not None and typed.scale == tuple(scale) else GivenVoxel()


def voxel_entry(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """For the metadata of another layer on the same grid."""
    return {TYPED_VOXEL: metadata[TYPED_VOXEL]} if TYPED_VOXEL in metadata else {}
