"""GDAL's tag for the value that means no data, read and written."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
from tifffile import TiffPage

_TAG = 42113


def declared_no_data(page: TiffPage) -> float | None:
    """None if no pixel can hold it. tifffile's own `nodata` is 0 both then and without the tag."""
    text, dtype = str(page.tags.valueof(_TAG)).replace(",", "."), np.dtype(page.dtype)
    with suppress(ValueError, ArithmeticError), np.errstate(over="ignore"):
        if dtype.kind == "f":
            return float(dtype.type(text))
        number, limits = Decimal(text), np.iinfo(dtype.name)
        if limits.min <= number <= limits.max and number == int(number):
            return int(number)
    return None


def no_data_tags(no_data: float | None) -> list[tuple[Any, ...]]:
    """The `extratags` of `TiffWriter.write`, for every page."""
    return [] if no_data is None else [(_TAG, "s", 0, str(no_data + 0).removesuffix(".0"), False)]
