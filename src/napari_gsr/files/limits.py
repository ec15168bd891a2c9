"""Refusing damaged and oversized files before they cost time or memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import prod
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import DTypeLike


class UnreadableFileError(ValueError):
    """A file cannot be used; the message names it and says why."""


def check_fits(path: Path, shape: Sequence[int], dtype: DTypeLike) -> None:
    """Refuse to load what the header says is more than half of this machine's memory."""
    needed, memory = prod(map(int, shape)) * np.dtype(dtype).itemsize, psutil.virtual_memory().total
    if needed > memory // 2:
        raise UnreadableFileError(
            f"{path} claims {' × '.join(map(str, shape))} values of {np.dtype(dtype)} ({needed / 2**30:,.1f} GiB), "
            f"more than can be loaded into {memory / 2**30:.1f} GiB of memory. If that size is right, "
            "convert it to a tiled TIFF or to zarr with small chunks."
        )


def check_length(path: Path, needed: int) -> None:
    if (size := path.stat().st_size) < needed:
        raise UnreadableFileError(
            f"{path} is truncated: it has {size:,} bytes, but its header claims {needed:,}. Copy or export it again."
        )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into one message that names the file."""
    try:
        yield
    except (UnreadableFileError, FileNotFoundError, PermissionError, ImportError):
        raise
    except Exception as error:
        raise UnreadableFileError(
            f"{path} cannot be read as {kind}: it is truncated, damaged or of another kind "
            f"({str(error).rstrip('.') or type(error).__name__}). Copy or export it again."
        ) from error
