"""PSFs as entries of a recipe or a record."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ..restoration.arrays import real_array
from ..restoration.psfs.description import MAKERS, Description, description_of, with_description
from ..restoration.settings import Spec
from .json_checks import check_keys, mapping, whole_numbers
from .packed_psfs import packed, unpacked

KEYS = ("psf_description", "psf")
# A PSF with more voxels than this is stored by its description alone, if it has one.
_MOST_BESIDE_DESCRIPTION = 2**16
# By the number of axes. A record has its PSF in several places, so only one as small as a blur that is found is text.
_MOST_IN_A_RECORD = {2: 65**2, 3: 9**3}
PsfForm = Literal["text", "exact", "rounded"]
"""How a large PSF with no description is stored: written out, or compressed with or without rounding."""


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


def psf_from(entries: Mapping[str, Any]) -> Any:
    """The pixels as stored, so that a result does not depend on how a later release samples a shape."""
    pixels = unpacked(stored) if isinstance(stored := entries.get("psf"), Mapping) else stored
    if entries.get("psf_description") is None:
        return pixels
    arguments = dict(mapping(entries["psf_description"], 'The recipe\'s "psf_description"'))
    kinds = Spec(str, "", "", choices=tuple(MAKERS))
    kind = kinds.checked('The "kind" in "psf_description"', arguments.pop("kind", None))
    check_keys(arguments, tuple(inspect.signature(MAKERS[kind]).parameters), f"the description of a {kind} PSF")
    arguments |= {name: whole_numbers(arguments[name]) for name in ("size", "shape") if name in arguments}
    made = Description(kind, arguments).make()
    if pixels is None:
        return made
    psf = np.array(real_array(pixels, "PSF"), float)
    if psf.shape == made.shape and np.allclose(psf, made, rtol=1e-5, atol=1e-9):
        return with_description(psf, description_of(made))
    advice = 'Its pixels are used; set "psf" to null to use the description.'
    warnings.warn(f'The recipe\'s "psf_description" does not describe its "psf". {advice}', stacklevel=3)
    return psf
