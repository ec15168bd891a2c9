"""Reading a file by what it holds, whatever its name."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...description.image import Image
from ..limits import UnreadableFileError, check_sizes
from .dpi import with_dpi_apart
from .npy import read_npy
from .pillow import read_jpeg
from .png import read_png
from .series import Series, stackable_series, stacked
from .tiff.reading import tiff_series
from .vendors.czi import Czi
from .vendors.lif import Lif
from .vendors.nd2 import Nd2
from .zarr.groups import store_series
from .zarr.stores import METADATA_FILES, is_store

Reader = Callable[[Path], list[Series]]
KINDS = "TIFF, PNG, JPEG, ND2, CZI, LIF, .npy, zarr or OME-Zarr"
VENDOR_ENDINGS = (".nd2", ".czi", ".lif")


def _single(read: Callable[[Path], Image]) -> Reader:
    return lambda path: [Series(lambda level: read(path), path)]


_SIGNATURES: dict[tuple[bytes, ...], Reader] = {
    (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+"): tiff_series,
    (b"\x89PNG",): _single(read_png),
    (b"\xff\xd8",): _single(read_jpeg),
    (b"\x93NUMPY",): _single(read_npy),
    (b"\xda\xce\xbe\x0a",): Nd2.series,
    (b"ZISRAWFILE",): Czi.series,
    (b"p\0\0\0",): Lif.series,
}
# These start as other files do: an OME-TIFF's companion is XML, and the first ND2 format was JPEG 2000.
_BY_ENDING: dict[str, tuple[tuple[bytes, ...], Reader]] = {
    ".ome": ((b"<", b"\xef\xbb\xbf<"), tiff_series),
    ".nd2": ((b"\0\0\0\x0cjP",), Nd2.series),
}


def read_series(path: Path) -> list[Series]:
    """Each gives the picture as a viewer would show it, with y and x as its last axes other than the channels."""
    if path.name in METADATA_FILES:
        path = path.parent
    if (reader := _reader(path)) is None:
        if path.is_dir():
            raise UnreadableFileError(f"{path} is a folder, not an image or a zarr store. Name an image in it.")
        found = "is not an image that can be read" if path.stat().st_size else "is empty"
        raise UnreadableFileError(f"{path} {found}; expected {KINDS}.")
    if not (series := reader(path)):
        raise UnreadableFileError(f"{path} holds no image that can be read.")
    return [
        replace(each, read=partial(_checked, path, each), number=number, total=len(series))
        for number, each in enumerate(series)
    ]


def read_image(path: Path) -> Image:
    """For what takes one image. The series of an OME-TIFF make a stack; any other input must hold just one."""
    series = read_series(path)
    first = series[0].read(0)
    if len(series) == 1:
        return first
    if "ome-tiff" not in first.traits:
        raise UnreadableFileError(f"{path} holds {len(series)} images, where one is needed. Save that one by itself.")
    images = [image for _, image in stackable_series(path, series)]
    if len(images) == 1:
        return first
    said = f"{path} holds {len(images)} series. They are read as one stack"
    warnings.warn(f"{said}, with the first one's channel names and pixel size.", stacklevel=2)
    return stacked(images)


def read_record(path: Path) -> dict[str, Any] | None:
    """What made a result, or its first image."""
    return read_series(path)[0].read(0).record


def is_image(path: Path) -> bool:
    """Whether it starts as a file that can be read does."""
    return _reader(path) is not None


def _reader(path: Path) -> Reader | None:
    if path.is_dir():
        return store_series if is_store(path) else None
    with path.open("rb") as file:
        start = file.read(16)
    named = [_BY_ENDING[path.suffix.lower()]] if path.suffix.lower() in _BY_ENDING else []
    return next((reader for starts, reader in (*_SIGNATURES.items(), *named) if start.startswith(starts)), None)


def _checked(path: Path, series: Series, level: int) -> Image:
    image = with_dpi_apart(series.read(level))
    shape, dtype = tuple(image.data.shape), np.dtype(image.data.dtype)
    if len(shape) < 2 or 0 in shape or dtype.kind not in "biuf":
        raise UnreadableFileError(
            f"{path} holds {dtype} values of shape {shape}; expected an image of real numbers with two or more axes."
        )
    check_sizes(path, zip(image.names, shape, strict=True))
    picture = [name for index, name in enumerate(image.names) if index != image.channel_axis][-2:]
    if set(picture) != {"y", "x"}:
        image = image.ending_in("yxs")
    optics = image.optics.with_names(image.channel_names)
    return replace(image, optics=optics, name=series.name, sources=image.sources or (path,))
