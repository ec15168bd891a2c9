"""An image with what its file says about it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..restoration.arrays import Array
from ..restoration.layout import looks_like_colour
from .optics import Optics, stored_optics
from .windows import rearranged

Trait = Literal["imagej", "ome-tiff", "bigtiff", "compressed", "lossy", "ome-zarr", "zarr2", "labels"]


@dataclass(frozen=True)
class Axis:
    """`name` is t, z, y, x, c (channels), s (grey or RGB, then any alpha), q (unknown) or the file's own word."""

    name: str
    spacing: float | None = None
    unit: str | None = None
    origin: float = 0.0
    kind: str | None = None
    """OME-Zarr's type, for an axis with the file's own word."""

    @property
    def is_custom(self) -> bool:
        return self.name not in tuple("tzcyxsq")


@dataclass(frozen=True, eq=False)
class Image:
    data: Array
    axes: tuple[Axis, ...]
    channel_names: tuple[str, ...] = ()
    luts: tuple[np.ndarray, ...] = ()
    """How each channel is displayed: uint8 of shape (3, 256)."""
    optics: Optics = field(default_factory=Optics)
    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    """Across and down, on a screen or in print. It says nothing about the specimen."""
    no_data: float | None = None
    """The value that the file declares for pixels that hold no data."""
    imagej: dict[str, Any] = field(default_factory=dict)
    """Entries that only ImageJ reads, to be handed back to it."""
    levels: int = 1
    """Of the file's pyramid. `data` is the finest."""
    traits: frozenset[Trait] = frozenset()
    """How it was stored, so that a result can be stored alike."""
    record: dict[str, Any] | None = None
    """What made it, if it is one of our results."""
    sources: tuple[Path, ...] = ()
    """The files or stores that its pixels are read from."""
    name: str = ""
    """Among the several images of its file."""
    orientation: int = 1
    """EXIF's code for how it was turned upright."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def channel_axis(self) -> int | None:
        return next((self.names.index(name) for name in "sc" if name in self.names), None)

    def axis(self, name: str) -> Axis:
        return self.axes[self.names.index(name)] if name in self.names else Axis(name)

    def size(self, name: str) -> int:
        return self.data.shape[self.names.index(name)] if name in self.names else 1

    def renamed(self, names: Sequence[str]) -> "Image":
        return replace(self, axes=tuple(replace(axis, name=name) for axis, name in zip(self.axes, names, strict=True)))

    def ending_in(self, last: Sequence[str]) -> "Image":
        """Transposed so that those of these axes that it has come last, in this order."""
        order = sorted(range(len(self.axes)), key=lambda i: last.index(self.names[i]) if self.names[i] in last else -1)
        if order == sorted(order):
            return self
        return replace(self, data=rearranged(self.data, order), axes=tuple(self.axes[i] for i in order))

    def squeezed(self) -> "Image":
        """Without axes of length one, other than y and x."""
        kept = [index for index, name in enumerate(self.names) if self.data.shape[index] > 1 or name in ("y", "x")]
        if len(kept) == len(self.axes):
            return self
        return replace(self, data=rearranged(self.data, kept), axes=tuple(self.axes[index] for index in kept))

    def with_unknown_axes_as(self, candidates: str) -> "Image":
        """For formats in which every axis has a meaning: unknown ones, from the last, take the free candidates."""
        free = [name for name in candidates if name not in self.names]
        names = [name if name != "q" or not free else free.pop(0) for name in reversed(self.names)]
        return self.renamed(names[::-1])


def guessed_axes(shape: Sequence[int]) -> tuple[Axis, ...]:
    """For a bare array. As in napari, a last axis of three or four entries is RGB or RGBA."""
    picture = "yxs" if looks_like_colour(shape) else "yx"
    return tuple(map(Axis, picture.rjust(len(shape), "q")))[-len(shape) :]


def own_metadata(image: Image) -> dict[str, Any]:
    """The JSON that we store in formats with no place of their own for it."""
    axes = [asdict(axis) | {"size": size} for axis, size in zip(image.axes, image.data.shape, strict=True)]
    record = {} if image.record is None else {"gsr": image.record}
    optics = {"optics": asdict(image.optics)} if image.optics else {}
    dpi = {} if image.dpi is None else {"dpi": list(image.dpi)}
    # As text, since JSON has no NaN.
    no_data = {} if image.no_data is None else {"no_data": str(image.no_data + 0)}
    return record | {
        "gsr_image": {"axes": axes, "channel_names": list(image.channel_names), **optics, **dpi, **no_data}
    }


def with_own_metadata(image: Image, entries: Mapping[str, Any]) -> Image:
    """The inverse of `own_metadata`. Axes are passed over if another program has since reshaped the image."""
    image, described = replace(image, record=entries.get("gsr")), entries.get("gsr_image")
    if not described or [axis["size"] for axis in described["axes"]] != list(image.data.shape):
        return image
    axes = tuple(
        Axis(axis["name"], axis["spacing"], axis["unit"], axis["origin"], axis.get("kind"))
        for axis in described["axes"]
    )
    if text := described.get("no_data"):
        image = replace(image, no_data=int(text) if text.lstrip("-").isdecimal() else float(text))
    dpi = tuple(described["dpi"]) if "dpi" in described else None
    image = replace(image, axes=axes, channel_names=tuple(described["channel_names"]), dpi=dpi)
    return replace(image, optics=stored_optics(image.size("c"), described, "optics"))
