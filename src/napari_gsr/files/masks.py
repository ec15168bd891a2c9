"""Mask files, however they were drawn."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..restoration.arrays import Array
from ..restoration.layout import Layout
from .images import read_image
from .images.image import Image
from .lazy import operable


def read_mask(path: Path, invert: bool = False) -> Image:
    """Nonzero where pixels are missing: wherever the file is not black, or with `invert` wherever it is."""
    mask = read_image(path).squeezed()
    # An array with its "colours" first, or of booleans, is a mask for each plane or channel, not a drawing.
    coloured = mask.names[-1] == "s" and mask.data.dtype.kind != "b"
    if not (coloured or invert or "lossy" in mask.traits):
        return mask
    values = operable(mask.data)
    # JPEG leaves faint ripples around each stroke.
    marked = values > values.max() / 2 if "lossy" in mask.traits else values != 0
    if coloured:
        marked, mask = _drawn(marked), replace(mask, axes=mask.axes[:-1])
    return replace(mask, data=~marked if invert else marked)


def _drawn(marked: Array) -> Array:
    if marked.shape[-1] == 3:
        return marked.any(axis=-1)
    visible = marked[..., -1]
    bright = marked[..., :-1].any(axis=-1) & visible
    # Black strokes on a transparent layer are the only thing that it can mean to mark.
    return bright if bright.any() or visible.all() else visible


def fitted(mask: Image, layout: Layout) -> Array:
    """The mask's values, with the image's axes of length one put back where it has a plane for each of the image's."""
    shape = tuple(mask.data.shape)
    for wanted in ((*layout.stack_shape, *layout.frame.shape), layout.shape):
        if len(shape) > 2 and shape != wanted and shape == tuple(size for size in wanted if size > 1):
            return operable(mask.data)[tuple(np.newaxis if size == 1 else slice(None) for size in wanted)]
    return mask.data
