"""Writing so that a file or folder appears under its name only when complete."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from ..notes import Note

PathLike = str | os.PathLike[str]
UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
"""How network and cluster disks say that they cannot lock or flush a file."""


def check_free(path: Path, overwrite: bool, may_be_folder: bool = False) -> None:
    """Only a folder can take the place of a folder."""
    if path.is_dir() and not may_be_folder:
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        said = "{path} already exists. Choose another name, or replace it with {option.overwrite}."
        raise FileExistsError(Note(said, path=path))


def check_writable(path: Path) -> None:
    """Tries the name in a scratch folder, since permissions alone do not tell. Nothing is left behind."""
    try:
        place = path.parent.resolve() / path.name
        folder = next(filter(os.path.lexists, place.parents), place.parent)
        with TemporaryDirectory(".partial", ".gsr-", folder) as scratch:
            trial = scratch / place.relative_to(folder)
            trial.parent.mkdir(parents=True, exist_ok=True)
            trial.touch()
    except OSError as error:
        raise OSError(
            error.errno, f"It cannot be written ({error.strerror}). Choose another name or folder", str(path)
        ) from None


@contextmanager
def replacing(path: Path, overwrite: bool, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` if the block succeeds. Close the file within the block."""
    check_free(path, overwrite, may_be_folder=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = (scratch or path.parent) / f".gsr-{uuid4().hex[:12]}.partial"
    try:
        yield temporary
        if temporary.is_file():
            _flush(temporary)
        publish(temporary, path, overwrite)
    finally:
        remove(temporary)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise


def publish(finished: Path, path: Path, overwrite: bool) -> None:
    """Give a finished file or folder its name."""
    check_free(path, overwrite, may_be_folder=finished.is_dir())
    if not (finished.is_dir() and path.exists()):
        _rename(finished, path)
        return
    # No system renames a folder over another, so the old one is moved aside until the new one is in place.
    old = path.with_name(f".gsr-{uuid4().hex[:12]}.old")
    _rename(path, old)
    try:
        _rename(finished, path)
    except BaseException:
        old.replace(path)
        raise
    remove(old)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _rename(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except PermissionError as error:
        raise PermissionError(
            f"{target} cannot be written ({error.strerror}). Close any program that has it open, and try again."
        ) from None
