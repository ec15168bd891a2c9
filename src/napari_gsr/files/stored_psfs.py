"""PSFs as entries of a recipe or a record: written out, by their description, or as compressed bytes."""

import base64
import hashlib
import inspect
import lzma
import warnings
from collections.abc import Callable, Mapping
from math import prod
from typing import Any, Literal

import numpy as np

from ..restoration.arrays import real_array
from ..restoration.inputs.psfs import MOST_VOXELS
from ..restoration.psfs.description import MAKERS, Description, description_of, with_description
from ..restoration.validation import JsonObject, object_with, validated

# A PSF with more voxels than this is stored by its description alone, if it has one.
_MOST_BESIDE_DESCRIPTION = 2**16
# By the number of axes. A record has its PSF in several places, so only one as small as a blur that is found is text.
_MOST_IN_A_RECORD = {2: 65**2, 3: 9**3}
PsfForm = Literal["text", "exact", "rounded"]
"""How a large PSF with no description is stored: written out, or compressed with or without rounding."""
_PACKED_TYPES = ("float16", "float32", "float64")


class StoredPsf(JsonObject):
    psf_description: dict[str, Any] | None = None
    psf: Any = None


def psf_entries(psf: np.ndarray | None, form: PsfForm = "text") -> dict[str, Any]:
    if psf is None:
        return {"psf": None}
    is_small = psf.size <= _MOST_IN_A_RECORD[psf.ndim]
    if (description := description_of(psf)) is None:
        return {"psf": psf.tolist() if form == "text" or is_small else packed(psf, exactly=form == "exact")}
    is_written_out = is_small or (form == "text" and (psf.ndim == 2 or psf.size <= _MOST_BESIDE_DESCRIPTION))
    return {
        "psf_description": {"kind": description.kind, **description.arguments},
        "psf": psf.tolist() if is_written_out else None,
    }


def psf_from(stored: StoredPsf) -> Any:
    """The pixels as stored, so that a result does not depend on how a later release samples a shape."""
    pixels = unpacked(stored.psf) if isinstance(stored.psf, Mapping) else stored.psf
    if stored.psf_description is None:
        return pixels
    arguments = dict(stored.psf_description)
    kind = validated(Literal[tuple(MAKERS)], arguments.pop("kind", None), "psf_description.kind")
    validated(object_with(*inspect.signature(MAKERS[kind]).parameters), arguments, "psf_description")
    made = Description(kind, arguments).make()
    if pixels is None:
        return made
    psf = np.array(real_array(pixels, "PSF"), float)
    if psf.shape == made.shape and np.allclose(psf, made, rtol=1e-5, atol=1e-9):
        return with_description(psf, description_of(made))
    advice = 'Its pixels are used; set "psf" to null to use the description.'
    warnings.warn(f'The recipe\'s "psf_description" does not describe its "psf". {advice}', stacklevel=3)
    return psf


def packed(psf: np.ndarray, exactly: bool) -> dict[str, Any]:
    """In the narrowest type that loses nothing; or, unless `exactly`, to three digits and with a peak of one."""
    values = np.asarray(psf) if exactly else (np.asarray(psf) / np.abs(psf).max()).astype(np.float16)
    with np.errstate(over="ignore"):
        dtype = next(name for name in _PACKED_TYPES if np.array_equal(values.astype(name), values))
    content = values.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    # The quickest preset whose window still spans mirrored planes.
    text = base64.b64encode(lzma.compress(content, preset=2)).decode()
    return {"shape": list(psf.shape), "dtype": dtype, "checksum": _checksum(content), "lzma": text}


def unpacked(entry: Mapping[str, Any]) -> np.ndarray:
    validated(object_with("shape", "dtype", "checksum", "lzma"), entry, "The compressed PSF")
    try:
        shape = tuple(map(int, entry["shape"]))
        dtype = np.dtype(_PACKED_TYPES[_PACKED_TYPES.index(entry["dtype"])]).newbyteorder("<")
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
