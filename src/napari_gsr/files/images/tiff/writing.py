"""Writing TIFF files: in the flavour of the input where that can hold the result, and a plane or tile at a time."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import zarr
from tifffile import TiffWriter, tiffcomment

from ....description.image import Image
from ....description.windows import Halved, extent
from ....notes import Note
from ....restoration.arrays import Array, read
from ....restoration.layout import Layout
from ...lazy import is_small, pyramid_levels
from ..zarr.stores import copy
from .metadata import imagej_options, no_data_tags, ome_options, plain_options
from .ome import with_optics_and_annotations

_OME_TYPES = ("bool", "int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64")
_TILE = 512
# ImageJ opens no tiles without a plugin, so they are kept for planes that must not be loaded whole.
_LARGEST_UNTILED = 2**26
# Offsets in a classic TIFF have 32 bits; the rest is room for the pyramid and the tags.
_LARGEST_CLASSIC = 2**31


def tiff_unsupported_reason(image: Image) -> str | None:
    if image.data.dtype.kind == "b" and "s" in image.names:
        return Note("TIFF holds no 1-bit colour ({option.dtype} chooses another type)")
    return None


def ome_tiff_unsupported_reason(image: Image) -> str | None:
    arranged, dtype = _for_ome(image), np.dtype(image.data.dtype).name
    if dtype not in _OME_TYPES:
        return Note("OME-TIFF cannot hold {dtype} ({option.dtype} chooses another type)", dtype=dtype)
    names, custom = arranged.names, sum(axis.is_custom for axis in arranged.axes)
    if "q" in names or custom > 1 or len(set(names)) < len(names):
        return f"OME-TIFF holds time, z, channels and one named axis more, not axes {', '.join(image.names)}"
    return tiff_unsupported_reason(image)


def write_ome_tiff(path: Path, images: Sequence[Image], big: bool = False) -> None:
    images = [_for_ome(image) for image in images]
    with (
        TiffWriter(path, ome=True, bigtiff=big or _is_big(*images)) as tiff,
        TemporaryDirectory(".partial", ".gsr-", path.parent) as scratch,
    ):
        for image in images:
            levels = pyramid_levels(image.size("y"), image.size("x"), image.levels) if _is_tiled(image) else 1
            data = image.data
            _write(tiff, image, data, subifds=levels - 1 or None, **ome_options(image))
            for level in range(1, levels):
                halved = Halved(data, image.names.index("y"), "labels" in image.traits, image.no_data)
                data = _kept(halved, image, Path(scratch, str(level)))
                _write(tiff, image, data, subfiletype=1)
    tiffcomment(path, with_optics_and_annotations(str(tiffcomment(path)), images))


def _kept(level: Array, image: Image, store: Path) -> Array:
    """In memory or on disk, so that the next level is made from this one and not from the finest again."""
    if is_small(level.shape, level.dtype):
        return level[...]
    layout = Layout(level.shape, -1 if image.names[-1] == "s" else None)
    chunks = extent(next(layout.tiles(_TILE)))
    kept = zarr.create_array(store, shape=level.shape, dtype=level.dtype.name, chunks=chunks, overwrite=True)
    copy(level, kept, layout)
    return kept


def write_tiff(path: Path, image: Image, big: bool = False) -> None:
    calibrated = any(axis.unit not in (None, "centimeter") for axis in image.axes)
    described = image.channel_names or image.optics or calibrated or image.traits & {"imagej", "ome-tiff", "ome-zarr"}
    if is_for_imagej(image) and not big:
        with TiffWriter(path, imagej=True) as tiff:
            _write(tiff, image, image.data, compression=None, **imagej_options(image))
    elif (described or image.levels > 1) and not ome_tiff_unsupported_reason(image):
        write_ome_tiff(path, [image], big)
    else:
        with TiffWriter(path, ome=False, bigtiff=big or _is_big(image)) as tiff:
            interleaved = image.names[-3:-1] == ("y", "x") and image.data.shape[-1] > 1 and image.data.dtype.kind != "b"
            if not interleaved:
                image = image.ending_in("syx" if image.names[-3:] == ("s", "y", "x") else "yxs")
            _write(tiff, image, image.data, **plain_options(image))


def _for_ome(image: Image) -> Image:
    """An axis with the file's own word comes just before the picture, where OME folds it into one of t, z and c."""
    image = image.squeezed().with_unknown_axes_as("ztc").ending_in("yxs")
    custom = [axis.name for axis in image.axes if axis.is_custom]
    return image.ending_in([*(name for name in image.names if name in tuple("tzc")), *custom, *"yxs"])


def is_for_imagej(image: Image) -> bool:
    in_order = list(image.names) == [name for name in "tzcyxs" if name in image.names]
    types = ("uint8",) if "s" in image.names else ("uint8", "uint16", "int16", "float32")
    fits = image.data.dtype.name in types and image.size("s") != 2
    return "imagej" in image.traits and in_order and fits and not _is_big(image) and not _is_tiled(image)


def _is_big(*images: Image) -> bool:
    size = sum(prod(image.data.shape) * image.data.dtype.itemsize for image in images)
    return "bigtiff" in images[0].traits or size > _LARGEST_CLASSIC


def _is_tiled(image: Image) -> bool:
    return image.levels > 1 or image.size("y") * image.size("x") > _LARGEST_UNTILED


def _write(tiff: TiffWriter, image: Image, data: Array, **options: Any) -> None:
    rows, tiled, samples = image.names.index("y"), _is_tiled(image), image.size("s")
    planar = image.names[-3:] == ("s", "y", "x")
    interleaved = image.names[-1] != "x" and data.shape[-1] > 1
    layout: dict[str, Any] = {
        "photometric": "rgb" if samples > 2 else None if "colormap" in options else "minisblack",
        "planarconfig": "separate" if planar else "contig" if interleaved else None,
        "extrasamples": ("unassalpha",) if samples in (2, 4) else None,
        "compression": "zlib" if tiled or "compressed" in image.traits else None,
        "tile": (_TILE, _TILE) if tiled else None,
        "iccprofile": image.icc_profile,
        "extratags": no_data_tags(image.no_data),
    }
    # tifffile packs bits only from a whole array.
    if data.dtype.kind == "b" or is_small(data.shape, data.dtype):
        tiff.write(np.asarray(read(data, (slice(None),)), data.dtype.name), **layout | options)
        return
    pieces = _pieces(data, rows, _TILE) if tiled else _pieces(data, rows - planar, max(data.shape))
    tiff.write(pieces, shape=data.shape, dtype=data.dtype.name, **layout | options)


def _pieces(data: Array, stack_axes: int, edge: int) -> Iterator[np.ndarray]:
    """Pages or tiles, in the order of the file."""
    height, width = data.shape[stack_axes : stack_axes + 2]
    for *plane, top, left in product(
        *map(range, data.shape[:stack_axes]), range(0, height, edge), range(0, width, edge)
    ):
        piece = read(data, (*(slice(i, i + 1) for i in plane), slice(top, top + edge), slice(left, left + edge)))
        yield np.ascontiguousarray(piece.reshape(piece.shape[stack_axes:]), data.dtype.name)
