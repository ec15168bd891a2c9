"""The images in a zarr store: an array, an OME-Zarr image, a plate's or well's fields, or bioformats2raw's series."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import zarr

from ....description.image import Image
from ...limits import UnreadableFileError, reading
from ..series import Series, file_name_parts
from .ome import ome_attributes, read_multiscale, write_ome_zarr
from .stores import read_array_store

_COLLECTION = "bioformats2raw.layout"


def store_series(path: Path) -> list[Series]:
    with reading(path, "zarr"):
        found = _images(path)
    parts = file_name_parts([name for name, _ in found])
    return [
        Series(partial(_read, folder), path, name=part, part=part)
        for (_, folder), part in zip(found, parts, strict=True)
    ]


def _images(path: Path) -> list[tuple[str, Path]]:
    """The name and folder of each."""
    node = zarr.open(path, mode="r")
    entries = {} if isinstance(node, zarr.Array) else _entries(node)
    if isinstance(node, zarr.Array) or "multiscales" in entries:
        return [("", path)]
    if "plate" in entries:
        wells = [well["path"] for well in entries["plate"]["wells"]]
        return [(f"{well.replace('/', '')}_{field}", at) for well in wells for field, at in _images(path / well)]
    if "well" in entries:
        return [(field["path"], path / field["path"]) for field in entries["well"]["images"]]
    with warnings.catch_warnings(action="ignore"):
        members = sorted((name for name in node if name != "OME"), key=lambda name: (len(name), name))
    if len(members) == 1:
        return _images(path / members[0])
    if _COLLECTION in entries:
        return [(name, path / name) for name in members]
    example = f" Name one, as in {path / members[0]}." if members else ""
    raise UnreadableFileError(f"{path} is a zarr group of {len(members)} images, not one image.{example}")


def _entries(group: zarr.Group) -> dict[str, Any]:
    attributes: dict[str, Any] = dict(group.attrs)
    return attributes.get("ome", attributes)


def _read(path: Path, level: int) -> Image:
    with reading(path, "zarr"):
        node = zarr.open(path, mode="r")
        if isinstance(node, zarr.Array):
            return read_array_store(path, node)
        return read_multiscale(path, _entries(node), dict(node.attrs), level)


def write_collection(path: Path, images: Sequence[Image]) -> None:
    """Several OME-Zarr images in one store, laid out as bioformats2raw does."""
    old = "zarr2" in images[0].traits
    zarr.create_group(path, zarr_format=2 if old else 3, attributes=ome_attributes({_COLLECTION: 3}, old))
    for number, image in enumerate(images):
        write_ome_zarr(path / str(number), image)
