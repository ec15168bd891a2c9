"""Pixel size, channels and our record, in the metadata of plain, ImageJ and OME TIFF files: each read and written."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import RESUNIT, TiffPageSeries

from ..image import Image, own_metadata, with_own_metadata
from ..units import calibrated, pixels_per, symbol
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


def with_tiff_metadata(image: Image, files: TiffSet, series: TiffPageSeries) -> Image:
    if files.ome is not None and files.images():
        return with_ome(image, files.ome, files.number_of(series))
    tiff, page = files.tiff, series.keyframe
    spacings = {name: 1 / dots for name, dots in zip("xy", page.resolution, strict=True) if dots > 0}
    unit = _RESOLUTION_UNITS.get(page.resolutionunit)
    # One dot per unit is what programs write when they do not know.
    if page.resolution != (1, 1):
        image = calibrated(image, {name: (spacing, unit) for name, spacing in spacings.items()})
    if tiff.is_imagej:
        return _with_imagej(image, tiff.imagej_metadata or {}, spacings)
    return with_own_metadata(with_instrument_metadata(image, tiff), (tiff.shaped_metadata or [{}])[0])


def _with_imagej(image: Image, entries: dict[str, Any], spacings: dict[str, float]) -> Image:
    found: dict[str, tuple[float, str | None]] = {}
    if "unit" in entries:
        spacings = spacings | {"z": 1.0}
        found = {name: (size, entries.get(_IMAGEJ_UNITS[name], entries["unit"])) for name, size in spacings.items()}
    for name, key in _IMAGEJ_SPACINGS.items():
        if entries.get(key):
            unit = entries.get(_IMAGEJ_UNITS[name], "sec" if name == "t" else entries.get("unit"))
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


def plain_options(image: Image) -> dict[str, Any]:
    """Arguments for `TiffWriter.write`, as are those of the two functions below."""
    codes = "".join(name.upper() if name in tuple("tzcyxs") else "Q" for name in image.names)
    return {**_resolution(image), "metadata": {"axes": codes, **own_metadata(image)}}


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
    if len(image.luts) > 1:
        entries["LUTs"] = list(image.luts)
    elif image.luts and image.data.dtype.kind != "i":  # tifffile writes no table for signed values.
        options["colormap"] = image.luts[0].astype(np.uint16) * 257
    return options


def _resolution(image: Image) -> dict[str, Any]:
    unit = "inch" if image.axis("x").unit == "inch" else "centimeter"
    dots = tuple(pixels_per(unit, image.axis(name)) or 0 for name in "xy")
    return {"resolution": dots, "resolutionunit": unit.upper()} if all(0 < count < 2**32 for count in dots) else {}
