"""PSFs as entries of a recipe or a record."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ..restoration.arrays import real_array
from ..restoration.psfs.description import MAKERS, Description, description_of, with_description
from ..restoration.validation import JsonObject, object_with, validated
from .packed_psfs import packed, unpacked

# A PSF with more voxels than this is stored by its description alone, if it has one.
_MOST_BESIDE_DESCRIPTION = 2**16
# By the number of axes. A record has its PSF in several places, so only one as small as a blur that is found is text.
_MOST_IN_A_RECORD = {2: 65**2, 3: 9**3}
PsfForm = Literal["text", "exact", "rounded"]
"""How a large PSF with no description is stored: written out, or compressed with or without rounding."""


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
