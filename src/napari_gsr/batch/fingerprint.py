"""Telling whether the inputs and settings of two runs are the same."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_LARGEST_HASHED = 2**30


def fingerprint(sources: Iterable[Path], choices: Any) -> str:
    """Of files or zarr stores, and of anything else that JSON can hold.

    A source of over a gigabyte would take too long to read, and counts as changed if any size or time stamp has.
    """
    digest = hashlib.sha256(json.dumps(choices, sort_keys=True).encode())
    for source in sources:
        files = sorted(path for path in source.rglob("*") if path.is_file()) if source.is_dir() else [source]
        small = sum(path.stat().st_size for path in files) <= _LARGEST_HASHED
        for path in files:
            state = _content(path) if small else _stamps(path)
            digest.update(json.dumps([path.relative_to(source).as_posix(), state]).encode())
    return digest.hexdigest()


def _content(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamps(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
