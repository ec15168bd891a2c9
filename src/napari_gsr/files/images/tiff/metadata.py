"""Pixel size, channels, no data and our record, in plain, ImageJ and OME TIFF files: each read and written."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from tifffile import RESUNIT, TiffPage, TiffPageSeries

from ....description.image import Axis, Image, own_metadata, with_own_metadata
from ....description.units import calibrated, converted, is_length, pixels_per, symbol, unit_named
from ..dpi import is_usual_dpi, may_be_dpi
from .instruments import with_instrument_metadata
from .ome import ome_entries, with_ome
from .sets import TiffSet

_RESOLUTION_UNITS: dict[int, str] = {RESUNIT.INCH: "inch", RESUNIT.CENTIMETER: "centimeter"}
_IMAGEJ_UNITS = {"x": "unit", "y": "yunit", "z": "zunit", "t": "tunit"}
_IMAGEJ_SPACINGS = {"z": "spacing", "t": "finterval"}
_IMAGEJ_KEPT = (
    *("Info", "Labels", "Ranges", "mode", "min", "max", "fps", "loop", "xorigin", "yorigin", "zorigin"),
    # The function from stored values to calibrated ones.
    *("cf", "c0", "c1", "c2", "c3", "c4", "vunit", "zeroclip"),
)
# GDAL's tag for the value that means no data.
_NO_DATA_TAG = 42113


def with_tiff_metadata(image: Image, files: TiffSet, series: TiffPageSeries) -> Image:
    if files.ome is not None and files.images():
        return with_ome(image, files.ome, files.number_of(series))
    tiff, page = files.tiff, series.keyframe
    image = calibrated(image, _bare_resolution(page))
    if tiff.is_imagej:
        return _with_imagej(image, tiff.imagej_metadata or {}, page)
    return with_own_metadata(with_instrument_metadata(image, tiff), (tiff.shaped_metadata or [{}])[0])


def _resolution_axes(page: TiffPage) -> list[Axis]:
    unit = _RESOLUTION_UNITS.get(page.resolutionunit)
    return [Axis(name, 1 / dots, unit) for name, dots in zip("xy", page.resolution, strict=True) if dots > 0]


def _bare_resolution(page: TiffPage) -> dict[str, tuple[float | None, str | None]]:
    """What the resolution tags say by themselves. A screen's or a printer's is given in inches."""
    found: dict[str, tuple[float | None, str | None]] = {}
    # One dot per unit is what programs write when they do not know.
    for axis in _resolution_axes(page) if page.resolution != (1, 1) else ():
        if axis.unit is None:
            found[axis.name] = axis.spacing, "inch" if all(map(is_usual_dpi, page.resolution)) else None
        else:
            unit = "inch" if may_be_dpi(axis) else axis.unit
            found[axis.name] = converted(axis.spacing, axis.unit, unit), unit
    return found


def _imagej_length(axis: Axis, word: str) -> tuple[float | None, str | None]:
    """The resolution counts pixels per ImageJ's unit, unless it is plainly per the tags' own."""
    unit = unit_named(word)
    # ImageJ itself makes this exception for "um", which is how Micro-Manager writes.
    is_own = axis.unit and (not may_be_dpi(axis) or (axis.unit, word) == ("centimeter", "um"))
    if is_own and unit and is_length(unit):
        return converted(axis.spacing, axis.unit, unit), unit
    is_dpi = axis.unit == "inch" and is_usual_dpi(pixels_per("inch", axis) or 0)
    return axis.spacing, "inch" if is_dpi else word


def _with_imagej(image: Image, entries: dict[str, Any], page: TiffPage) -> Image:
    words = {name: _unescaped(str(entries[key])) for name, key in _IMAGEJ_UNITS.items() if key in entries}
    found: dict[str, tuple[float | None, str | None]] = {}
    if "x" in words:
        found = {axis.name: _imagej_length(axis, words.get(axis.name, words["x"])) for axis in _resolution_axes(page)}
        found["z"] = 1.0, words.get("z", words["x"])
    for name, key in _IMAGEJ_SPACINGS.items():
        if entries.get(key):
            unit = words.get(name, "sec" if name == "t" else words.get("x"))
            found[name] = (abs(float(entries[key])), unit)
    # ImageJ labels planes, not channels: the labels name the channels if each channel keeps its own throughout.
    labels, count = np.atleast_1d(entries.get("Labels", [])).tolist(), image.size("c")
    named = "c" in image.names and len(labels) >= count and labels == labels[:count] * (len(labels) // count)
    luts = np.reshape(entries.get("LUTs", []), (-1, 3, 256))
    return replace(
        calibrated(image, found),
        channel_names=tuple(labels[:count]) if named else (),
        luts=tuple(luts) if len(luts) == count else (),
        imagej={key: entries[key] for key in _IMAGEJ_KEPT if key in entries},
        record=json.loads(entries["gsr"]) if "gsr" in entries else None,
    )


def _unescaped(word: str) -> str:
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda escape: chr(int(escape[1], 16)), word)


def plain_options(image: Image) -> dict[str, Any]:
    """Arguments for `TiffWriter.write`, as are those of the two functions below."""
    codes = "".join(name.upper() if name in tuple("tzcyxs") else "Q" for name in image.names)
    printed = {"resolution": image.dpi, "resolutionunit": "INCH"} if image.dpi else {}
    return {**(_resolution(image) or printed), "metadata": {"axes": codes, **own_metadata(image)}}


def ome_options(image: Image) -> dict[str, Any]:
    return {**_resolution(image), "metadata": ome_entries(image)}


def imagej_options(image: Image) -> dict[str, Any]:
    entries: dict[str, Any] = {"axes": "".join(image.names).upper(), **image.imagej}
    for name, key in _IMAGEJ_UNITS.items():
        unit = image.axis(name).unit
        if unit and (name == "x" or unit != image.axis("x").unit):
            word = {"micrometer": "micron", "inch": "inch", "second": "sec"}.get(unit) or symbol(unit) or unit
            entries[key] = "".join(letter if letter.isascii() else f"\\u{ord(letter):04X}" for letter in word)
    entries |= {key: image.axis(name).spacing for name, key in _IMAGEJ_SPACINGS.items() if image.axis(name).spacing}
    if image.record is not None:
        entries["gsr"] = json.dumps(image.record)
    options = {"metadata": entries, "resolution": tuple(1 / (image.axis(name).spacing or 1) for name in "xy")}
    if image.dpi and not image.axis("x").spacing:
        entries["unit"], options["resolution"] = "inch", image.dpi
    if len(image.luts) > 1:
        entries["LUTs"] = list(image.luts)
    elif image.luts and image.data.dtype.kind != "i":  # tifffile writes no table for signed values.
        options["colormap"] = image.luts[0].astype(np.uint16) * 257
    return options


def _resolution(image: Image) -> dict[str, Any]:
    dots = tuple(pixels_per("centimeter", image.axis(name)) or 0 for name in "xy")
    return {"resolution": dots, "resolutionunit": "CENTIMETER"} if all(0 < count < 2**32 for count in dots) else {}


def declared_no_data(page: TiffPage) -> float | None:
    """None if no pixel can hold it. tifffile's own `nodata` is 0 both then and without the tag."""
    text, dtype = str(page.tags.valueof(_NO_DATA_TAG)).replace(",", "."), np.dtype(page.dtype)
    with suppress(ValueError, ArithmeticError), np.errstate(over="ignore"):
        if dtype.kind == "f":
            return float(dtype.type(text))
        number, limits = Decimal(text), np.iinfo(dtype.name)
        if limits.min <= number <= limits.max and number == int(number):
            return int(number)
    return None


def no_data_tags(no_data: float | None) -> list[tuple[Any, ...]]:
    """The `extratags` of `TiffWriter.write`, for every page."""
    return [] if no_data is None else [(_NO_DATA_TAG, "s", 0, str(no_data + 0).removesuffix(".0"), False)]
