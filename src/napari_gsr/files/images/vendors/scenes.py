"""What the makers' formats share: a file of scenes, each read a window at a time."""

import threading
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ....description.image import Axis, Image
from ....description.units import pixels_per
from ....description.windows import Windowed, extent
from ....restoration.arrays import Array
from ....restoration.layout import Region
from ...lazy import OnDisk, is_small
from ...limits import check_fits, check_sizes, reading
from ..appearance import ramp
from ..series import Series, file_name_parts


class SceneFile:
    """A subclass opens its format with `library`, and names and describes the scenes."""

    kind: ClassVar[str]
    library: ClassVar[str]

    def __init__(self, path: Path) -> None:
        try:
            module = import_module(self.library)
        except ImportError:
            remedy = 'Install it: pip install "napari-gsr[microscopes]"'
            raise ImportError(f"{path} is a {self.kind} file, which needs {self.library}. {remedy}") from None
        self.path, self.lock = path, threading.Lock()
        self.file = self.open(module)
        weakref.finalize(self, self.file.close)

    def open(self, library: Any) -> Any:
        raise NotImplementedError

    def names(self) -> list[str]:
        raise NotImplementedError

    def scene(self, index: int) -> Image:
        """With no pixels loaded."""
        raise NotImplementedError

    @classmethod
    def series(cls, path: Path) -> list[Series]:
        with reading(path, cls.kind):
            file = cls(path)
            names = file.names()
        return [
            Series(partial(file._read, index), path, name=part and (name or part), part=part)
            for index, (name, part) in enumerate(zip(names, file_name_parts(names), strict=True))
        ]

    def _read(self, index: int, level: int) -> Image:
        with reading(self.path, self.kind):
            image = self.scene(index)
            check_sizes(self.path, zip(image.names, image.data.shape, strict=True))
            if is_small(image.data.shape, image.data.dtype):
                data: Array = image.data[...]
            else:
                data = OnDisk(self.path, self.kind, partial(_pixels, type(self), index))
        return _with_rows(self.path, replace(image, data=data))


def _pixels(kind: type[SceneFile], index: int, path: Path) -> Array:
    return kind(path).scene(index).data


class Frames(Windowed):
    """An array whose first `outer` axes choose a frame. `frame` takes their indices and gives the rest of the array."""

    def __init__(
        self, owner: SceneFile, shape: Sequence[int], dtype: DTypeLike, outer: int, frame: Callable[..., np.ndarray]
    ) -> None:
        super().__init__(shape, dtype)
        check_fits(owner.path, self.shape[outer:], dtype)
        self._owner, self._outer, self._frame = owner, outer, frame

    def window(self, region: Region) -> np.ndarray:
        pixels, outer, inner = np.empty(extent(region), self.dtype), region[: self._outer], region[self._outer :]
        positions = product(*(range(axis.start, axis.stop) for axis in outer))
        with self._owner.lock:
            for place, position in zip(np.ndindex(extent(outer)), positions, strict=True):
                pixels[place] = self._frame(*position).reshape(self.shape[self._outer :])[inner]
        return pixels


def axes_named(codes: Sequence[str], own: Mapping[str, str]) -> tuple[Axis, ...]:
    """From a library's capital letters. `own` has the words for those other than T, Z, C, Y, X and S."""
    return tuple(Axis(own.get(code, code.lower() if code in tuple("TZCYXS") else "q")) for code in codes)


def with_channels(image: Image, names: Sequence[str], colours: Sequence[bytes | None]) -> Image:
    """Names and RGB colours are passed over unless each channel has one."""
    count, known = image.size("c"), [colour for colour in colours if colour and any(colour)]
    return replace(
        image,
        channel_names=tuple(names) if any(names) and len(names) == count else (),
        luts=tuple(map(ramp, known)) if len(known) == len(colours) == count and "s" not in image.names else (),
    )


def _with_rows(path: Path, image: Image) -> Image:
    """A confocal microscope also scans x–z sections, and one line over time."""
    others = [index for index, name in enumerate(image.names) if name not in ("c", "s", "x")]
    if "y" in image.names or not others:
        return image
    axes, rows = list(image.axes), image.axes[others[-1]]
    axes[others[-1]] = replace(rows, name="y") if pixels_per("meter", rows) else Axis("y")
    warnings.warn(f"{path} holds an x–{rows.name} scan. Its {rows.name} axis is read, and written, as y.", stacklevel=2)
    return replace(image, axes=tuple(axes))
