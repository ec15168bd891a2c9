"""What a layer says of its axes and its optics."""

from collections.abc import Sequence
from dataclasses import replace

from napari.layers import Layer

from ...batch.stacks.blurs import stated
from ...files.images.image import Axis
from ...files.images.optics import Optics
from ...files.images.units import unit_named
from ...files.images.zarr.stores import axis_name
from ..blur.named_blur import Circumstances
from .metadata import OPTICS

# A pixel size with no unit is in micrometres below this, and in nanometres from it on.
_FEWEST_NANOMETRES = 10


def axis_names(layer: Layer) -> list[str]:
    """As a file has them: q for those that napari has only numbered."""
    return [name if name in tuple("tzcyx") else "q" for name in map(axis_name, layer.axis_labels)]


def circumstances(layer: Layer, axes: Sequence[int]) -> Circumstances:
    """`axes` are the layer's y and x, after z if it is restored along that."""
    found = [Axis("q", abs(float(layer.scale[axis])), unit_named(str(layer.units[axis]))) for axis in axes]
    unit = "micrometer" if abs(layer.scale[axes[-1]]) < _FEWEST_NANOMETRES else "nanometer"
    bare = [replace(axis, unit=None if axis.unit or found[-1].spacing == 1 else unit) for axis in found]
    return Circumstances(stated(found, layer.metadata.get(OPTICS, Optics())), stated(bare, Optics()), len(axes) == 3)
