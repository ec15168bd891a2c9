"""ImageJ's function from stored values to calibrated ones, such as Hounsfield units.

ImageJ applies it only to whole numbers, and other programs never. So a result keeps the function, or in floating point
holds the calibrated values, or comes with a warning that it has lost them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...description.image import Image
from ...notes import Note

_ENTRIES = ("cf", "c0", "c1", "c2", "c3", "c4", "vunit", "zeroclip")
_DISPLAY_RANGES = ("min", "max", "Ranges")
# By ImageJ's number for each, with its parameters from a onwards.
_CURVES: dict[int, Callable[..., np.ndarray]] = {
    **dict.fromkeys(range(4), lambda x, *terms: np.polynomial.polynomial.polyval(x, terms)),
    4: lambda x, a, b, *_: a * np.exp(b * x),
    5: lambda x, a, b, *_: a * np.maximum(x, 0) ** b,
    6: lambda x, a, b, *_: a * np.log(b * np.maximum(x, 0.5)),
    7: lambda x, a, b, c, d, *_: d + (a - d) / (1 + (np.maximum(x, 0) / c) ** b),
    11: lambda x, a, b, c, *_: a * np.exp(-b * x) + c,
    13: lambda x, a, b, c, *_: a * (1 - np.exp(-b * x)) + c,
}


@dataclass(frozen=True)
class Curve:
    """`offset` is what ImageJ adds to a stored value first: it holds signed 16-bit ones as unsigned."""

    number: int
    terms: tuple[float, ...]
    offset: int
    clipped: bool

    def __call__(self, stored: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = _CURVES[self.number](stored.astype(float) + self.offset, *self.terms)
        return np.maximum(values, 0) if self.clipped else values


def with_intensity_calibration(source: Image, result: Image, for_imagej: bool) -> tuple[Image, Curve | None, list[str]]:
    """The result with its calibration metadata, any curve to apply to its pixels, and any warnings."""
    entries, before, after = source.imagej, np.dtype(source.data.dtype), np.dtype(result.data.dtype)
    if "cf" not in entries or before.kind == "f" or (for_imagej and after.kind == before.kind):
        return result, None, []
    terms = tuple(float(entries.get(f"c{index}", 0)) for index in range(5))
    curve = Curve(int(entries["cf"]), terms, _offset(before), bool(entries.get("zeroclip")))
    plain: dict[str, Any] = {key: value for key, value in entries.items() if key not in _ENTRIES + _DISPLAY_RANGES}
    unit, known = entries.get("vunit", "calibrated units"), curve.number in _CURVES
    # ImageJ gives every signed image a function that only takes the offset off again.
    if curve == Curve(0, (-curve.offset, 1, 0, 0, 0), curve.offset, False):
        return replace(result, imagej=plain), None, []
    if known and after.kind == "f":
        said = f"The result holds {unit}, from ImageJ's calibration function, in place of the stored values."
        return replace(result, imagej=plain | {"vunit": unit}), curve, [said]
    remedy = "Give {option.dtype} float32 to get those" if known else "Write it as .tif, with the input's type"
    said = "The result holds the stored values, without ImageJ's function from them to {unit}. {advice}."
    return replace(result, imagej=plain), None, [Note(said, unit=unit, advice=Note(remedy))]


def without_intensity_calibration(result: Image) -> Image:
    """For differences of the result's values: they keep a unit that is theirs, but no function or display range."""
    dropped = _DISPLAY_RANGES + (_ENTRIES if "cf" in result.imagej else ())
    return replace(result, imagej={key: value for key, value in result.imagej.items() if key not in dropped})


def _offset(dtype: np.dtype) -> int:
    return 2**15 if dtype.name == "int16" else 0
