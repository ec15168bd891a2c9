"""Plain zarr arrays."""

import json
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ....description.image import Axis, Image, guessed_axes, own_metadata, with_own_metadata
from ....restoration.arrays import Array, read
from ....restoration.job import Job
from ....restoration.layout import Layout
from ...atomic import PathLike, check_free, remove
from ...lazy import OnDisk
from ...limits import UnreadableFileError, check_fits

CHUNK = 1024
_MOST_VALUES = 2**56
METADATA_FILES = ("zarr.json", ".zarray", ".zgroup")
_AXIS_WORDS = {"time": "t", "channel": "c", "channels": "c", "row": "y", "col": "x", "column": "x", "rgb": "s"}


def create_result_store(
    path: PathLike, job: Job, record: dict[str, Any] | None = None, overwrite: bool = False
) -> zarr.Array:
    """An empty array on disk with a chunk for each of the job's tiles, so that threads can write them side by side.

    `record` is what `provenance` returns; it can also be set later, as ``store.attrs["gsr"]``.
    """
    path = Path(path)
    check_replaceable(path, overwrite)
    remove(path)
    attributes: dict[str, Any] = {} if record is None else {"gsr": record}
    return zarr.create_array(
        path, shape=job.shape, dtype=job.dtype.name, chunks=job.tile_shape(), attributes=attributes
    )


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in METADATA_FILES)


def check_replaceable(path: Path, overwrite: bool) -> None:
    """Replacing a folder deletes all that is in it, so it must be a zarr store or empty."""
    if path.is_dir() and not is_store(path) and any(path.iterdir()):
        raise FileExistsError(
            f"{path} is a folder that is not a zarr store, and is never replaced. Choose another name."
        )
    check_free(path, overwrite, may_be_folder=True)


def read_array_store(path: Path, array: zarr.Array) -> Image:
    words = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    names = [axis_name(word) for word in words]  # type: ignore[union-attr]
    labelled = len(names) == array.ndim and {"y", "x"} <= set(names)
    axes = tuple(map(Axis, names)) if labelled else guessed_axes(array.shape)
    image = Image(on_disk(path, array), axes, traits=frozenset({"zarr2"} if array.metadata.zarr_format == 2 else ()))
    return with_own_metadata(image, array.attrs)


def axis_name(word: Any) -> str:
    word = str(word or "q")
    return _AXIS_WORDS.get(word.lower(), word.lower() if len(word) == 1 else word)


def on_disk(path: Path, array: zarr.Array) -> OnDisk:
    encoding = {key: value for key, value in array.metadata.to_dict().items() if key != "attributes"}
    if 'pickle"' in json.dumps(encoding, default=str):
        raise UnreadableFileError(f"{path} holds pickled Python objects, which are never loaded. Save plain arrays.")
    check_fits(path, array.chunks, array.dtype)
    if prod(array.shape) > _MOST_VALUES:
        raise UnreadableFileError(f"{path} claims a shape of {array.shape}, more than any disk holds. Export it again.")
    return OnDisk(path, "zarr", _open)


def create_array_store(path: Path, image: Image, chunks: tuple[int, ...]) -> zarr.Array:
    """An array with the image's shape, type and metadata, and no pixels yet."""
    old, names = "zarr2" in image.traits, list(image.names)
    names = [f"{name}{index}" if names.count(name) > 1 else name for index, name in enumerate(names)]
    return zarr.create_array(
        path,
        shape=image.data.shape,
        dtype=image.data.dtype.name,
        chunks=chunks,
        zarr_format=2 if old else 3,
        dimension_names=None if old else names,
        attributes=own_metadata(image) | ({"_ARRAY_DIMENSIONS": names} if old else {}),
    )


def write_array_store(path: Path, image: Image) -> None:
    layout = Layout(tuple(image.data.shape), image.channel_axis)
    copy(image.data, create_array_store(path, image, tuple(axis.stop for axis in next(layout.tiles(CHUNK)))), layout)


def copy(source: Array, target: zarr.Array, layout: Layout) -> None:
    for region in layout.tiles(CHUNK):
        target[region] = np.asarray(read(source, region), target.dtype)


def _open(path: Path) -> zarr.Array:
    return zarr.open_array(path, mode="r")
