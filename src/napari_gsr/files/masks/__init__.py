"""Mask files: which pixels they mark, and where those lie in the image."""

from ...description.image import Image
from ...restoration.arrays import Array
from ...restoration.layout import Layout
from .fitting import fitted, turned_like
from .marks import coverage_warnings, marked


def mask_for(drawn: Image, image: Image, layout: Layout, invert: bool, name: str) -> tuple[Array, list[str]]:
    """The mask as a job takes it, and what the user should know of it. `name` is that of its file."""
    drawn, on_turning = turned_like(drawn, image, name)
    marks = marked(drawn, invert)
    values, on_fitting = fitted(marks, image, layout, name)
    return values, [*on_turning, *on_fitting, *coverage_warnings(marks, name)]
