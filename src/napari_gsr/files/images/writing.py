"""Writing images in the format that the name asks for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...description.image import Image
from ...notes import Note
from ..atomic import replacing
from .npy import write_npy
from .png import png_unsupported_reason, write_png
from .series import stacked
from .tiff.writing import (
    is_for_imagej,
    ome_tiff_unsupported_reason,
    tiff_unsupported_reason,
    write_ome_tiff,
    write_tiff,
)
from .zarr.groups import write_collection
from .zarr.ome import ome_zarr_unsupported_reason, write_ome_zarr
from .zarr.stores import check_replaceable, write_array_store


@dataclass(frozen=True)
class Format:
    write: Callable[[Path, Image], None]
    unsupported_reason: Callable[[Image], str | None] = lambda image: None
    """Why the format cannot hold an image, if it cannot."""
    write_series: Callable[[Path, Sequence[Image]], None] | None = None
    """For a format that holds several images, each with its own size and metadata."""
    keeps_imagej: Callable[[Image], bool] = lambda image: False
    """Whether the entries that only ImageJ reads are written."""


def _ome_tiff(big: bool) -> Format:
    write = partial(write_ome_tiff, big=big)
    return Format(lambda path, image: write(path, [image]), ome_tiff_unsupported_reason, write)


ZARR = Format(write_array_store)
_OME_ZARR = Format(write_ome_zarr, ome_zarr_unsupported_reason, write_collection)
_TIFF = Format(write_tiff, tiff_unsupported_reason, write_ome_tiff, is_for_imagej)
# Longer endings come first.
FORMATS = {
    ".ome.tif": _ome_tiff(big=False),
    ".ome.tiff": _ome_tiff(big=False),
    ".ome.btf": _ome_tiff(big=True),
    ".ome.zarr": _OME_ZARR,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".btf": Format(partial(write_tiff, big=True), tiff_unsupported_reason, partial(write_ome_tiff, big=True)),
    ".png": Format(write_png, png_unsupported_reason),
    ".npy": Format(write_npy),
    ".zarr": ZARR,
}


def ending(path: Path) -> str:
    """The end of the name that tells its format, as it is spelled there."""
    return next((path.name[-len(end) :] for end in FORMATS if path.name.lower().endswith(end)), path.suffix)


def stem(path: Path) -> str:
    return path.name.removesuffix(ending(path))


def format_for(path: Path, image: Image, several: bool = False) -> Format:
    """The format that the name asks for, provided that it loses nothing of the image, or of `several` like it."""
    chosen = FORMATS.get(ending(path).lower())
    if chosen is None:
        lossy = path.suffix.lower() in (".jpg", ".jpeg")
        reason = "JPEG would lose detail, so it is not written" if lossy else "its ending names no format"
        raise ValueError(f"Cannot write {path}: {reason}. End the name in one of {', '.join(sorted(FORMATS))}.")
    if image.data.dtype.itemsize > 8:
        said = "Cannot write {path}: {dtype} is not portable. Give {option.dtype} float64."
        raise ValueError(Note(said, path=path, dtype=image.data.dtype))
    if several and chosen.unsupported_reason is png_unsupported_reason:
        raise ValueError(f"Cannot write {path}: PNG holds one picture, not several. End the name in .ome.tif.")
    # Only OME's flavour of TIFF has series.
    is_ome_tiff = several and chosen.unsupported_reason is tiff_unsupported_reason
    if unsupported := (ome_tiff_unsupported_reason if is_ome_tiff else chosen.unsupported_reason)(image):
        able = [end for end in (".tif", ".zarr", ".npy") if not FORMATS[end].unsupported_reason(image)]
        said = "Cannot write {path}: {reason}. These formats can hold it: {able}."
        raise ValueError(Note(said, path=path, reason=unsupported, able=", ".join(able)))
    return _as_stored(chosen, image)


def holds_series(path: Path, first: Image) -> bool:
    """Whether images like this one are written each by itself, and not as a stack."""
    chosen = FORMATS.get(ending(path).lower())
    return chosen is not None and _as_stored(chosen, first).write_series is not None


def _as_stored(chosen: Format, image: Image) -> Format:
    return (
        _OME_ZARR
        if chosen is ZARR and "ome-zarr" in image.traits and not ome_zarr_unsupported_reason(image)
        else chosen
    )


def write_image(path: Path, image: Image, overwrite: bool = False, scratch: Path | None = None) -> None:
    """`scratch` is the folder for the unfinished file, on the same disk; by default the file's own."""
    write_images(path, [image], overwrite, scratch)


def write_images(path: Path, images: Sequence[Image], overwrite: bool = False, scratch: Path | None = None) -> None:
    """As the series of one file, or as a stack where the format has no series."""
    chosen = format_for(path, images[0], several=len(images) > 1)
    check_replaceable(path, overwrite)
    with replacing(path, overwrite, scratch) as temporary:
        if len(images) == 1:
            chosen.write(temporary, images[0])
        elif chosen.write_series is None:
            chosen.write(temporary, stacked(images))
        else:
            chosen.write_series(temporary, images)
