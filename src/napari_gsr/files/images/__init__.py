"""Images in any format: read by what the file holds, and written as its name asks."""

from .reading import is_image, read_image, read_record, read_series
from .writing import FORMATS, ZARR, ending, format_for, holds_series, stem, write_image, write_images

__all__ = [
    "FORMATS",
    "ZARR",
    "ending",
    "format_for",
    "holds_series",
    "is_image",
    "read_image",
    "read_record",
    "read_series",
    "stem",
    "write_image",
    "write_images",
]
