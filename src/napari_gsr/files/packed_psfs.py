"""A PSF with too many values to write out, as compressed bytes in a record."""

import base64
import hashlib
import lzma
from collections.abc import Callable, Mapping
from math import prod
from typing import Any

import numpy as np

from ..restoration.inputs.psfs import MOST_VOXELS
from ..restoration.validation import object_with, validated

_TYPES = ("float16", "float32", "float64")


def packed(psf: np.ndarray, exactly: bool) -> dict[str, Any]:
    """In the narrowest type that loses nothing; or, unless `exactly`, to three digits and with a peak of one."""
    values = np.asarray(psf) if exactly else (np.asarray(psf) / np.abs(psf).max()).astype(np.float16)
    with np.errstate(over="ignore"):
        dtype = next(name for name in _TYPES if np.array_equal(values.astype(name), values))
    content = values.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    # The quickest preset whose window still spans mirrored planes.
    text = base64.b64encode(lzma.compress(content, preset=2)).decode()
    return {"shape": list(psf.shape), "dtype": dtype, "checksum": _checksum(content), "lzma": text}


def unpacked(entry: Mapping[str, Any]) -> np.ndarray:
    validated(object_with("shape", "dtype", "checksum", "lzma"), entry, "The compressed PSF")
    try:
        shape = tuple(map(int, entry["shape"]))
        dtype = np.dtype(_TYPES[_TYPES.index(entry["dtype"])]).newbyteorder("<")
        most = min(abs(prod(shape)), MOST_VOXELS) * dtype.itemsize
        content = lzma.LZMADecompressor().decompress(base64.b64decode(entry["lzma"]), most)
        if _checksum(content) == entry["checksum"]:
            return np.frombuffer(content, dtype).reshape(shape).astype(float)
    except (KeyError, OverflowError, TypeError, ValueError, lzma.LZMAError):
        pass
    raise ValueError("The compressed PSF is damaged or incomplete. Use the whole record, or save the recipe again.")


def with_psfs_once(record: Any) -> Any:
    """Each PSF's bytes stay in one place, the recipe if that has it. Elsewhere its checksum stands for them."""
    seen: set[str] = set()

    def once(entry: dict[str, Any]) -> dict[str, Any]:
        if entry["checksum"] in seen:
            return {key: value for key, value in entry.items() if key != "lzma"}
        seen.update([entry["checksum"]] * ("lzma" in entry))
        return entry

    return _each_packed(record, once)


def with_psfs_everywhere(record: Any) -> Any:
    """The inverse of `with_psfs_once`, so that a part of the record can stand alone."""
    whole: dict[str, Any] = {}
    _each_packed(record, lambda entry: whole.setdefault(entry["checksum"], entry) if "lzma" in entry else entry)
    return _each_packed(record, lambda entry: whole.get(entry["checksum"], entry))


def _each_packed(value: Any, change: Callable[[dict[str, Any]], Any]) -> Any:
    if isinstance(value, list):
        return [_each_packed(each, change) for each in value]
    if not isinstance(value, dict):
        return value
    changed = {}
    for key in sorted(value, key=lambda key: key != "recipe"):
        if key != "psf":
            changed[key] = _each_packed(value[key], change)
        elif isinstance(value[key], dict) and isinstance(value[key].get("checksum"), str):
            changed[key] = change(value[key])
    return value | changed


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
