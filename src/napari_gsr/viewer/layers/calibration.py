"""What a layer, or else its file, says of its axes and its optics."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from napari.layers import Layer

from ...description.optics import Optics
from ...description.sweeps import optics_of_step
from ...resolving.channel_optics import stated
from ..blur.named_blur import ChannelStack, ImageOptics
from .channels import LayerChannel, sibling_channels, swept_axis
from .file_axes import file_axes, placed_axes, standard_names
from .geometry import finest
from .metadata import OPTICS
from .typed_voxel import typed_voxel

# A pixel size with no unit is in micrometres below this, and in nanometres from it on.
_FEWEST_NANOMETRES = 10


def axis_names(layer: Layer) -> list[str]:
    """The `Axis` name of each axis, with q where neither the layer nor its file gives one."""
    from_file = file_axes(layer)
    return from_file.names_for(layer.axis_labels) if from_file else standard_names(layer.axis_labels)


def image_optics(layer: Layer, axes: Sequence[int], channel: LayerChannel | None = None) -> ImageOptics:
    """`axes` are the layer's y and x, after z if it is restored along that.

    A layer that holds several channels has a wavelength only for a given `channel`.
    """
    every_axis, optics = placed_axes(axis_names(layer), layer.scale, layer.units, layer.translate), Optics()
    if from_file := file_axes(layer):
        every_axis = from_file.calibrating(every_axis) if from_file.has_pixel_size else every_axis
        optics = from_file.optics
    every_axis = typed_voxel(layer.metadata, layer.scale).calibrating(every_axis)
    found = [replace(every_axis[axis], spacing=every_axis[axis].spacing or 1.0) for axis in axes]
    unit = "micrometer" if (found[-1].spacing or 1) < _FEWEST_NANOMETRES else "nanometer"
    bare = [replace(axis, unit=None if axis.unit or found[-1].spacing == 1 else unit) for axis in found]
    optics = layer.metadata.get(OPTICS, optics)
    axis, number = (None, 0) if channel is None else (channel.axis, channel.number)
    if (swept := swept_axis(layer)) and swept[0] == axis:
        optics = optics_of_step(optics.of_channel(0), replace(every_axis[swept[0]], name=swept[1]), number)
    elif axis is not None and axis_names(layer)[axis] == "c" and (from_file or len(optics.emission) > 1):
        optics = optics.of_channel(number)
    elif from_file and from_file.has_channels:
        optics = optics.without_channels()
    return ImageOptics(stated(found, optics), stated(bare, Optics()), len(axes) == 3, optics.z_direction)


def channel_stacks(
    layer: Layer, layers: Iterable[Layer], axes: Sequence[int], channel_axis: int | None, found: list[ImageOptics]
) -> tuple[ChannelStack, ...]:
    """Every channel of the layer's recording, since all must get the same direction.

    `found` is what the layer says of each, or of all.
    """
    if channel_axis is None:
        siblings = sibling_channels(layer, layers)
        return tuple(ChannelStack(finest(each), tuple(axes), {}, image_optics(each, axes).stated) for each in siblings)
    pixels = finest(layer)
    return tuple(
        ChannelStack(pixels, tuple(axes), {channel_axis: channel}, found[channel % len(found)].stated)
        for channel in range(pixels.shape[channel_axis])
    )
