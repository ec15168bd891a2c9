"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import json
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

from ...description.image import Image, guessed_axes, own_metadata, with_own_metadata
from ...restoration.arrays import Array, read
from ..lazy import OnDisk, is_small
from ..limits import UnreadableFileError, check_fits, check_length, reading

_KIND = "a NumPy array"


def read_npy(path: Path) -> Image:
    with reading(path, _KIND), path.open("rb") as file:
        shape, dtype = _header(path, file)
        check_length(path, end := file.tell() + prod(shape) * dtype.itemsize)
        data = np.load(path) if is_small(shape, dtype) else OnDisk(path, _KIND, partial(np.load, mmap_mode="r"))
        file.seek(end)
        return with_own_metadata(Image(data, guessed_axes(shape)), _metadata(path, file))


def write_npy(path: Path, image: Image) -> None:
    """The metadata follows the pixels as a second array, which `numpy.load` leaves unread."""
    shape, dtype = tuple(image.data.shape), np.dtype(image.data.dtype)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        _write_values(file, image.data, ())
        np.save(file, np.bytes_(json.dumps(own_metadata(image))))


def read_npz(path: Path) -> dict[str, np.ndarray]:
    arrays = {}
    with reading(path, "a NumPy archive"), ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                check_fits(path, *_header(path, file))
                file.seek(0)
                arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays


def _write_values(file: IO[bytes], data: Array, outer: tuple[slice, ...]) -> None:
    """In row-major order, in slabs that are small enough to load."""
    length, *inner = data.shape[len(outer) :]
    step = length
    while step > 1 and not is_small((step, *inner), data.dtype):
        step //= 2
    for start in range(0, length, step):
        index = (*outer, slice(start, start + step))
        if is_small((step, *inner), data.dtype):
            file.write(np.ascontiguousarray(read(data, index), data.dtype).data)
        else:
            _write_values(file, data, index)


def _header(path: Path, file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    formats = np.lib.format
    parse = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = parse(file)
    if dtype.hasobject:
        raise UnreadableFileError(f"{path} holds pickled Python objects, which are never loaded. Save plain arrays.")
    return shape, dtype


def _metadata(path: Path, file: IO[bytes]) -> dict[str, Any]:
    try:
        shape, dtype = _header(path, file)
        return dict(json.loads(file.read())) if shape == () and dtype.kind == "S" else {}
    except (ValueError, TypeError):
        return {}
