"""The channels of a recording, whether each is a layer or they lie along an axis of one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from napari.layers import Image, Layer

from ...description.sweeps import SWEEPS
from .file_axes import file_axes
from .geometry import finest
from .metadata import CHANNEL, FILE, SERIES

# An axis with more than this is not gone through channel by channel: no microscope has as many.
_MOST_CHANNELS = 256


@dataclass(frozen=True)
class LayerChannel:
    """Channel `number` of the `count` in its recording. `axis` is the layer's axis of channels, if it has several."""

    layer: Any
    name: str
    number: int = 0
    count: int = 1
    axis: int | None = None


def channels_in(layer: Layer, axis: int | None) -> list[LayerChannel]:
    """The colours of an RGB picture count as one channel."""
    if axis is None or layer.rgb or (count := finest(layer).shape[axis]) > _MOST_CHANNELS:
        number, count, name = layer.metadata.get(CHANNEL, (0, 1, ""))
        return [LayerChannel(layer, name or layer.name, number, count)]
    names = from_file.channel_names if (from_file := file_axes(layer)) else ()
    names = names if len(names) == count else ("",) * count
    return [LayerChannel(layer, name or f"channel {at}", at, count, axis) for at, name in enumerate(names)]


def sibling_channels(layer: Layer, layers: Iterable[Layer]) -> list[Layer]:
    """The layers that the channels of this layer's series were opened as."""

    def recording(each: Layer) -> tuple:
        return each.metadata[FILE], each.metadata.get(SERIES), finest(each).shape

    opened = [each for each in layers if isinstance(each, Image) and FILE in each.metadata]
    return [each for each in opened if recording(each) == recording(layer)] if layer in opened else [layer]


def swept_axis(layer: Layer) -> tuple[int, str] | None:
    """The axis along which a wavelength is swept, and its name."""
    names = [axis.name for axis in from_file.axes] if (from_file := file_axes(layer)) else layer.axis_labels
    return next(((axis, name) for axis, name in enumerate(names) if name in SWEEPS), None)
