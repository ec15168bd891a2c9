"""Which pixels a mask file marks, however it was drawn."""

from dataclasses import replace
from math import isqrt, prod

import numpy as np

from ...description.image import Image
from ...notes import Note
from ...restoration.arrays import Array, read
from ..lazy import as_numpy_or_dask, is_small

# A drawing has few colours, or with soft edges up to one for each grey level. A photograph has more.
_FEW_COLOURS, _GREY_LEVELS = 16, 256
_PIXELS_JUDGED = 2**20
# Strokes have far fewer edges for each pixel than a mask of scattered samples has.
_MOST_EDGES = 0.05


def marked(mask: Image, invert: bool = False) -> Image:
    """Nonzero where pixels are missing: wherever the file is not black, or with `invert` wherever it is."""
    # An array with its "colours" first, or of booleans, is a mask for each plane or channel, not a drawing.
    coloured = mask.names[-1] == "s" and mask.size("s") > 1 and mask.data.dtype.kind != "b"
    if not (coloured or invert or "lossy" in mask.traits):
        return mask
    values = as_numpy_or_dask(mask.data)
    # JPEG leaves faint ripples around each stroke.
    marks = values > values.max() / 2 if "lossy" in mask.traits else values != 0
    if coloured:
        marks, mask = _drawn(values, marks), replace(mask, axes=mask.axes[:-1])
    return replace(mask, data=~marks if invert else marks)


def _drawn(values: Array, marks: Array) -> Array:
    if marks.shape[-1] == 3:
        return marks.any(axis=-1)
    if _is_erased_photo(values):
        return values[..., -1] < values[..., -1].max()
    visible = marks[..., -1]
    bright = marks[..., :-1].any(axis=-1) & visible
    # If a transparent layer has only black strokes, the strokes are the mask.
    return bright if bright.any() or visible.all() else visible


def _is_erased_photo(values: Array) -> bool:
    alpha, step = values[..., -1], slice(None, None, isqrt(prod(values.shape[:-1]) // _PIXELS_JUDGED) + 1)
    if alpha.min() == alpha.max():
        return False
    sample = np.asarray(values[..., step, step, :]).reshape(-1, values.shape[-1])
    opaque = sample[sample[:, -1] == sample[:, -1].max(), :-1]
    mostly_bright = opaque.any(axis=-1).sum() > len(sample) / 2
    return len(np.unique(opaque, axis=0)) > (_FEW_COLOURS if mostly_bright else _GREY_LEVELS)


def coverage_warnings(mask: Image, name: str) -> list[str]:
    """For a mask that can be loaded: whether it marks nothing, or is drawn over most of the picture."""
    if not is_small(mask.data.shape, bool):
        return []
    marks = read(as_numpy_or_dask(mask.data) != 0, (slice(None),))
    share, across = marks.mean(), marks.swapaxes(mask.names.index("x"), -1)
    if not share:
        return [f"The mask {name} marks nothing. It should be black only where pixels are good."]
    if share <= 0.5 or np.count_nonzero(across[..., 1:] != across[..., :-1]) > _MOST_EDGES * marks.size:
        return []
    said = "The mask {name} marks {share:.0%} of the picture as missing. {option.invert_mask} swaps the two parts."
    return [Note(said, name=name, share=share)]
