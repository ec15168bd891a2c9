"""Telling what an earlier run has written from the images that are still to be restored."""

from pathlib import Path
from typing import Any

from ..files.images import read_record
from ..files.recipe import ERROR_MAP
from .guards import identity


def is_error_map(path: Path) -> bool:
    """Of those that are named as such. The name is asked first, so that few files have to be read."""
    return "error" in path.name and ERROR_MAP.items() <= _record(path).items()


def is_own_output(source: Path, result: Path, errors: Path | None) -> bool:
    """Whether it is a result that lies where its own `result` would go, or a map that lies where the maps go.

    Any other result is the input of a next step.
    """
    if _is_same(source, result):
        return bool(_record(source))
    if errors is not None and _is_same(source, errors):
        return ERROR_MAP.items() <= _record(source).items()
    return errors is not None and _is_same(source.parent, errors) and is_error_map(source)


def _is_same(path: Path, other: Path) -> bool:
    try:
        return identity(path) == identity(other)
    except OSError:
        return False


def _record(path: Path) -> dict[str, Any]:
    """Empty for an unreadable file. Its error is reported when the batch reaches it."""
    try:
        return read_record(path) or {}
    except Exception:
        return {}
