"""What the file says of a layer that napari's own reader opened without its axes, voxel size and optics.

It is kept beside the layer, which is the user's and is not changed. Layers that the dock makes have it as metadata.
"""

from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...description.image import Axis
from ...description.optics import Optics
from ...description.units import unit_named
from ...files.images.zarr.stores import axis_name
from ...restoration.no_data import no_data_as
from ...restoration.settings import Encoding
from .metadata import CHANNEL, ENCODING, FILE_AXES, NO_DATA, OPTICS, TYPED_VOXEL


@dataclass(frozen=True, eq=False)
class FileAxes:
    """`axes` are in the layer's order, without RGB."""

    axes: tuple[Axis, ...]
    optics: Optics = field(default_factory=Optics)
    channel_names: tuple[str, ...] = ()
    luts: tuple[np.ndarray, ...] = ()
    no_data: float | None = None
    encoding: Encoding = "auto"

    @property
    def has_pixel_size(self) -> bool:
        return any(axis.unit for axis in self.axes)

    @property
    def has_channels(self) -> bool:
        return any(axis.name == "c" for axis in self.axes)

    def names_for(self, labels: tuple[str, ...]) -> list[str]:
        """The names of a layer's axes: its own labels, and the file's where it has none."""
        own = standard_names(labels)
        return [
            axis.name if _is_number(label) and axis.name not in own else name
            for label, name, axis in zip(labels, own, self.axes, strict=True)
        ]

    def calibrating(self, axes: list[Axis]) -> list[Axis]:
        """A layer's axes with the file's spacing and origin, unless the user has given the layer a pixel size."""
        if any(axis.unit for axis in axes) or axes[-1].spacing:
            return axes
        return [
            replace(stated, name=own.name, origin=stated.origin + own.origin / (own.spacing or 1) * stated.spacing)
            if stated.spacing
            else own
            for own, stated in zip(axes, self.axes, strict=True)
        ]


@dataclass(frozen=True)
class FileLookup:
    """What was `found` for a layer of this `shape`, or the `problem` that the user should know of."""

    shape: tuple[int, ...]
    found: FileAxes | None = None
    problem: str = ""
    left_out: str = ""
    """What opening the file with our reader would show, in a user's words."""


_LOOKUPS: WeakKeyDictionary[Any, FileLookup] = WeakKeyDictionary()


def remember(layer: Any, lookup: FileLookup) -> None:
    _LOOKUPS[layer] = lookup


def lookup_of(layer: Any) -> FileLookup | None:
    """None until the file has been read, and again once the layer has another shape."""
    lookup = _LOOKUPS.get(layer)
    return lookup if lookup is not None and lookup.shape == tuple(layer.data.shape) else None


def file_axes(layer: Any) -> FileAxes | None:
    found = lookup.found if (lookup := lookup_of(layer)) else layer.metadata.get(FILE_AXES)
    return found if found is not None and len(found.axes) == layer.ndim else None


def profile_encoding(layer: Any) -> Encoding:
    """What the colour profile of the layer's file says."""
    return layer.metadata.get(ENCODING, found.encoding if (found := file_axes(layer)) else "auto")


def no_data_of(layer: Any) -> float | None:
    lookup = lookup_of(layer)
    return layer.metadata.get(NO_DATA, lookup.found.no_data if lookup and lookup.found else None)


def no_data_entry(layer: Any, dtype: Any) -> dict[str, Any]:
    """For the metadata of a layer that has this one's pixels of no data, in this type."""
    return {} if (value := no_data_as(dtype, no_data_of(layer), layer.dtype)) is None else {NO_DATA: value}


def metadata_to_save(layer: Any) -> dict[str, Any]:
    """What a writer needs of a layer, and may not find in its own metadata."""
    return inherited_metadata(layer) | no_data_entry(layer, layer.dtype)


def inherited_metadata(layer: Any) -> dict[str, Any]:
    """The entries that give a layer made from this one the same axes and optics."""
    own = {key: layer.metadata[key] for key in (OPTICS, CHANNEL, TYPED_VOXEL, ENCODING) if key in layer.metadata}
    return own | ({FILE_AXES: file_axes(layer)} if lookup_of(layer) or FILE_AXES in layer.metadata else {})


def standard_names(labels: tuple[str, ...]) -> list[str]:
    """t, z, c, y or x for each axis label that means one of them, and otherwise q."""
    return [name if name in tuple("tzcyx") else "q" for name in map(axis_name, labels)]


def placed_axes(names: list[str], scale: Any, units: Any, translate: Any) -> list[Axis]:
    """From a layer's own placement. A scale of 1 with no unit is no spacing."""
    axes = []
    for name, step, word, origin in zip(names, scale, units, translate, strict=True):
        unit = unit_named(str(word))
        axes.append(Axis(name, abs(float(step)) if unit or step != 1 else None, unit, float(origin)))
    return axes


def _is_number(label: str) -> bool:
    """napari calls an axis that nobody has named "-1", "0" or "axis -1", depending on its version."""
    return label.removeprefix("axis ").lstrip("-").isdigit()
