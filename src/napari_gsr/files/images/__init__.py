"""Images in any format: read by what the file holds, and written as its name asks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..atomic import replacing
from ..limits import UnreadableFileError
from ..option_names import option
from .image import Image
from .npy import read_npy, write_npy
from .pillow import read_jpeg
from .png import png_objection, read_png, write_png
from .tiff.reading import read_tiff
from .tiff.writing import ome_tiff_objection, tiff_objection, write_ome_tiff, write_tiff
from .zarr.ome import ome_zarr_objection, read_store, write_ome_zarr
from .zarr.stores import METADATA_FILES, check_replaceable, is_store, write_array_store

_READERS: dict[bytes, Callable[[Path], Image]] = {
    b"II": read_tiff,
    b"MM": read_tiff,
    b"\x89PNG": read_png,
    b"\xff\xd8": read_jpeg,
    b"\x93NUMPY": read_npy,
}


@dataclass(frozen=True)
class Format:
    write: Callable[[Path, Image], None]
    objection: Callable[[Image], str | None] = lambda image: None
    """Why the format cannot hold an image, if it cannot."""


ZARR = Format(write_array_store)
_OME_ZARR = Format(write_ome_zarr, ome_zarr_objection)
_OME_TIFF = Format(write_ome_tiff, ome_tiff_objection)
# Longer endings come first.
FORMATS = {
    ".ome.tif": _OME_TIFF,
    ".ome.tiff": _OME_TIFF,
    ".ome.btf": Format(partial(write_ome_tiff, big=True), ome_tiff_objection),
    ".ome.zarr": _OME_ZARR,
    ".tif": Format(write_tiff, tiff_objection),
    ".tiff": Format(write_tiff, tiff_objection),
    ".btf": Format(partial(write_tiff, big=True), tiff_objection),
    ".png": Format(write_png, png_objection),
    ".npy": Format(write_npy),
    ".zarr": ZARR,
}


def read_image(path: Path) -> Image:
    """The picture as a viewer would show it, with y and x as its last axes other than the channels."""
    if path.name in METADATA_FILES:
        path = path.parent
    image = _reader(path)(path)
    shape, dtype = tuple(image.data.shape), np.dtype(image.data.dtype)
    if len(shape) < 2 or 0 in shape or dtype.kind not in "biuf":
        raise UnreadableFileError(
            f"{path} holds {dtype} values of shape {shape}; expected an image of real numbers with two or more axes."
        )
    picture = [name for index, name in enumerate(image.names) if index != image.channel_axis][-2:]
    if set(picture) != {"y", "x"}:
        image = image.ending_in("yxs")
    return replace(image, sources=(path, *image.sources))


def _reader(path: Path) -> Callable[[Path], Image]:
    if path.is_dir():
        if not is_store(path):
            raise UnreadableFileError(f"{path} is a folder, not an image or a zarr store. Name an image in it.")
        return read_store
    with path.open("rb") as file:
        start = file.read(8)
    for signature, reader in _READERS.items():
        if start.startswith(signature):
            return reader
    found = "is not an image that can be read" if start else "is empty"
    raise UnreadableFileError(f"{path} {found}; expected TIFF, PNG, JPEG, .npy, zarr or OME-Zarr.")


def ending(path: Path) -> str:
    """The end of the name that tells its format, as it is spelled there."""
    return next((path.name[-len(end) :] for end in FORMATS if path.name.lower().endswith(end)), path.suffix)


def format_for(path: Path, image: Image) -> Format:
    """The format that the name asks for, provided that it loses nothing of the image."""
    chosen = FORMATS.get(ending(path).lower())
    if chosen is None:
        lossy = path.suffix.lower() in (".jpg", ".jpeg")
        reason = "JPEG would lose detail, so it is not written" if lossy else "its ending names no format"
        raise ValueError(f"Cannot write {path}: {reason}. End the name in one of {', '.join(sorted(FORMATS))}.")
    if image.data.dtype.itemsize > 8:
        raise ValueError(f"Cannot write {path}: {image.data.dtype} is not portable. Give {option('dtype')} float64.")
    if objection := chosen.objection(image):
        able = [end for end in (".tif", ".zarr", ".npy") if not FORMATS[end].objection(image)]
        raise ValueError(f"Cannot write {path}: {objection}. These formats can hold it: {', '.join(able)}.")
    return _OME_ZARR if chosen is ZARR and "ome-zarr" in image.traits and not ome_zarr_objection(image) else chosen


def write_image(path: Path, image: Image, overwrite: bool = False, scratch: Path | None = None) -> None:
    """`scratch` is the folder for the unfinished file, on the same disk; by default the file's own."""
    chosen = format_for(path, image)
    check_replaceable(path, overwrite)
    with replacing(path, overwrite, scratch) as temporary:
        chosen.write(temporary, image)
