"""Micro-Manager's NDTiff: TIFF files, and an index that says where each plane lies. Each stage position is a scene."""

import json
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ....description.image import Axis, Image
from ....description.optics import Optics, z_direction_of
from ....description.units import calibrated
from ...limits import UnreadableFileError, check_length
from ..series import Series
from .scenes import Frames, SceneFile, with_channels

INDEX = "NDTiff.index"
_STAGE_AXES = ("position", "row", "column")
_AXES = {"time": "t", "channel": "c", "z": "z"}
# The index's pixel types. All others have 10 to 16 bits, stored in two bytes.
_GREY_8, _RGB_8 = 0, 2


@dataclass(frozen=True)
class _Plane:
    """`coordinates` has a number or a name for each axis."""

    coordinates: dict[str, int | str]
    file: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype
    metadata_offset: int
    metadata_length: int

    def pixels(self) -> np.ndarray:
        check_length(self.file, self.offset + prod(self.shape) * self.dtype.itemsize)
        return np.fromfile(self.file, self.dtype, prod(self.shape), offset=self.offset)

    def metadata(self) -> dict[str, Any]:
        check_length(self.file, self.metadata_offset + self.metadata_length)
        text = np.fromfile(self.file, np.uint8, self.metadata_length, offset=self.metadata_offset).tobytes()
        return json.loads(text.decode(errors="replace").rstrip("\0") or "{}")


class NdTiff(SceneFile):
    kind, library = "Micro-Manager NDTiff", "tifffile"

    def open(self, library: Any) -> Any:
        self._planes = []
        for entry in library.read_ndtiff_index(self.path.with_name(INDEX)):
            coordinates, name, offset, width, height, kind, compression, *metadata, _ = entry
            if compression:
                raise UnreadableFileError(f"{self.path} is a compressed NDTiff. Save it from Micro-Manager as a stack.")
            shape, dtype = (height, width, 3)[: 2 + (kind == _RGB_8)], "u1" if kind in (_GREY_8, _RGB_8) else "<u2"
            file = self.path.with_name(name)
            self._planes.append(_Plane(coordinates, file, offset, shape, np.dtype(dtype), *metadata))
        return library.TiffFile(self.path)

    @classmethod
    def series(cls, path: Path) -> list[Series]:
        """The series of the whole data set, from any one of its files."""
        series = super().series(path)
        files = cls(path).files()
        return [replace(each, file=files[0], members=files) for each in series]

    def files(self) -> tuple[Path, ...]:
        return (*dict.fromkeys(plane.file for plane in self._planes), self.path.with_name(INDEX))

    @cached_property
    def _scenes(self) -> list[list[_Plane]]:
        scenes: dict[tuple, list[_Plane]] = {}
        for plane in self._planes:
            scenes.setdefault(tuple(map(plane.coordinates.get, _STAGE_AXES)), []).append(plane)
        return list(scenes.values())

    def names(self) -> list[str]:
        return [_position_name(planes[0]) for planes in self._scenes]

    def scene(self, index: int) -> Image:
        first = (planes := self._scenes[index])[0]
        if any((plane.shape, plane.dtype) != (first.shape, first.dtype) for plane in planes):
            raise UnreadableFileError(f"{self.path} holds planes of several sizes or types. Save each kind by itself.")
        steps = _steps(planes)
        found = {tuple(map(plane.coordinates.get, steps)): plane for plane in planes}
        sizes = [len(values) for values in steps.values()]
        if len(found) < prod(sizes):
            said = f"{self.path} holds {len(found)} of the {prod(sizes)} planes of a position. The rest are read as 0."
            warnings.warn(said, stacklevel=2)

        def frame(*position: int) -> np.ndarray:
            plane = found.get(tuple(values[at] for values, at in zip(steps.values(), position, strict=True)))
            return np.zeros(first.shape, first.dtype) if plane is None else plane.pixels()

        names = [*(_AXES.get(name, name) for name in steps), *"yxs"[: len(first.shape)]]
        data = Frames(self, [*sizes, *first.shape], first.dtype, len(sizes), frame)
        return self._described(Image(data, tuple(map(Axis, names)), sources=self.files()), planes)

    def _described(self, image: Image, planes: list[_Plane]) -> Image:
        summary, first = (self.file.micromanager_metadata or {}).get("Summary") or {}, planes[0].metadata()
        pixel_size = first.get("PixelSizeUm") or summary.get("PixelSize_um")
        z_step = summary.get("z-step_um") or _z_step(planes)
        lengths = {"x": (pixel_size, "µm"), "y": (pixel_size, "µm"), "z": (abs(z_step), "µm")}
        image = calibrated(image, lengths | {"t": (summary.get("Interval_ms"), "ms")})
        names = [value if isinstance(value, str) else "" for value in _values(planes, "channel")]
        optics = Optics(z_direction=z_direction_of([0, z_step]) if "z" in image.names else None)
        return with_channels(replace(image, optics=optics), names, [])


def _values(planes: list[_Plane], axis: str) -> list[Any]:
    """Numbers in rising order, and names in the order in which they were recorded."""
    values: list[Any] = list(dict.fromkeys(plane.coordinates.get(axis) for plane in planes))
    return sorted(values) if all(isinstance(value, int) for value in values) else values


def _steps(planes: list[_Plane]) -> dict[str, list[Any]]:
    """The values along each axis that has several."""
    others = sorted({name for plane in planes for name in plane.coordinates} - {*_STAGE_AXES, *_AXES})
    return {name: values for name in (*others, *_AXES) if len(values := _values(planes, name)) > 1}


def _z_step(planes: list[_Plane]) -> float:
    """In micrometres, from the focus positions of the first and last planes; 0 if they are not stated."""
    values, at = _values(planes, "z"), {plane.coordinates.get("z"): plane for plane in reversed(planes)}
    first, last = (at[value].metadata().get("ZPosition_um_Intended") for value in (values[0], values[-1]))
    return 0 if first is None or last is None or len(values) < 2 else (last - first) / (len(values) - 1)


def _position_name(plane: _Plane) -> str:
    named = {axis: plane.coordinates[axis] for axis in _STAGE_AXES if axis in plane.coordinates}
    if isinstance(named.get("position"), int):
        named["position"] = plane.metadata().get("PositionName") or named["position"]
    return " ".join(value if isinstance(value, str) else f"{axis} {value}" for axis, value in named.items())
