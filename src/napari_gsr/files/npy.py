"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

from math import prod
from pathlib import Path
from typing import IO
from zipfile import ZipFile

import numpy as np

from .limits import UnreadableFileError, check_fits, check_length, reading


def read_npy(path: Path) -> np.ndarray:
    """The array, mapped read-only rather than loaded."""
    with reading(path, "a NumPy array"):
        with path.open("rb") as file:
            shape, dtype = _header(path, file)
            check_length(path, file.tell() + prod(shape) * dtype.itemsize)
        return np.load(path, mmap_mode="r", allow_pickle=False)


def read_npz(path: Path) -> dict[str, np.ndarray]:
    arrays = {}
    with reading(path, "a NumPy archive"), ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                check_fits(path, *_header(path, file))
                file.seek(0)
                arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays


def _header(path: Path, file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    formats = np.lib.format
    parse = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = parse(file)
    if dtype.hasobject:
        raise UnreadableFileError(f"{path} holds pickled Python objects, which are never loaded. Save plain arrays.")
    return shape, dtype
