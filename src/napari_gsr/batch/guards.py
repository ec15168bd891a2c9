"""Checks on an output's name and room, made before any work."""

import shutil
from collections.abc import Iterable
from math import prod
from pathlib import Path

from ..description.image import Image
from ..files.images import read_record

# A sparse image may shrink this much in a zarr store, so only what is larger still cannot fit.
_BEST_COMPRESSION = 20


class ProtectedInputs:
    """Files and stores that must stay as they are, under whatever name an output reaches them."""

    def __init__(self, paths: Iterable[Path]) -> None:
        present = [path for path in paths if path.exists()]
        self._inputs = {identity(path): path for path in present}
        self._holders = {identity(folder): path for path in present for folder in path.resolve().parents}

    def check_not_overwritten_by(self, output: Path) -> None:
        """An output may not be an input, lie inside one, or hold one."""
        resolved = output.resolve()
        hit = [self._inputs.get(identity(each)) for each in (resolved, *resolved.parents) if each.exists()]
        if resolved.exists():
            hit.append(self._holders.get(identity(resolved)))
        if source := next(filter(None, hit), None):
            raise ValueError(f"Writing {output} would change the input {source}. Choose another output.")


def identity(path: Path) -> object:
    """A key that is equal for all names of one file: links, and other letter case where the disk ignores it."""
    status = path.stat()
    # Some network drives on Windows number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def is_finished(output: Path, fingerprint: str) -> bool:
    """Whether the output is whole, and was made from the inputs and settings with this fingerprint."""
    try:
        return (read_record(output) or {}).get("fingerprint") == fingerprint
    except (OSError, ValueError):
        return False


def check_room(output: Path, result: Image) -> None:
    """Compares with the disk's total size, since free space may change and a run can resume after a full disk."""
    needed = prod(result.data.shape) * result.data.dtype.itemsize
    disk = shutil.disk_usage(next(folder for folder in output.resolve().parents if folder.exists())).total
    if disk and needed > disk * (_BEST_COMPRESSION if output.suffix.lower() == ".zarr" else 1):
        raise ValueError(
            f"The input claims a shape of {result.data.shape}, so {output} would take {needed / 2**30:,.0f} GiB "
            f"on a disk of {disk / 2**30:,.0f} GiB. If that shape is right, choose a larger disk."
        )
