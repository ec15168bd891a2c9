"""Calibration that instruments keep in tags of their own: SVS, LSM, STK, and FEI's, Zeiss's and Olympus's TIFFs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import TiffFile

from ....description.image import Image
from ....description.optics import positive
from ....description.units import calibrated, converted, unit_named
from ..appearance import ramp

_OLYMPUS_SIS = 33560
# The header of a Zeiss SEM's tag has the pixel size of a picture this wide, whatever the picture's own width.
_ZEISS_WIDTH = 1024


def with_instrument_metadata(image: Image, tiff: TiffFile) -> Image:
    if tiff.is_svs and (found := re.search(r"\|\s*MPP\s*=\s*([\d.,]+)", tiff.pages.first.description)):
        return calibrated(image, dict.fromkeys("yx", (found[1].replace(",", "."), "µm")))
    if tiff.is_lsm:
        return _with_lsm(image, tiff.lsm_metadata or {})
    if tiff.is_stk:
        return _with_stk(image, tiff.stk_metadata or {})
    if tiff.is_fei:
        scan = (tiff.fei_metadata or {}).get("Scan", {})
        return _with_metres(image, {"y": scan.get("PixelHeight"), "x": scan.get("PixelWidth")})
    if tiff.is_sem:
        return _with_metres(image, dict.fromkeys("yx", _zeiss_pixel(tiff.sem_metadata or {}, image.size("x"))))
    return _with_olympus(image, tiff)


def _with_metres(image: Image, sizes: Mapping[str, Any]) -> Image:
    return calibrated(
        image, {name: (converted(positive(size), "meter", "micrometer"), "µm") for name, size in sizes.items()}
    )


def _zeiss_pixel(entries: dict, width: int) -> float | None:
    """In metres. Older instruments have only the header."""
    match entries.get("ap_image_pixel_size"), entries.get(""):
        case (_, size, unit), _:
            return converted(positive(size), unit_named(unit), "meter")
        case _, (_, _, _, float(size), *_):
            return size * _ZEISS_WIDTH / width
    return None


def _with_olympus(image: Image, tiff: TiffFile) -> Image:
    """The tag may be on the data, after a preview of the same size. With no calibration it says one metre."""
    for page in (series.keyframe for series in tiff.series):
        entries = page.tags.valueof(_OLYMPUS_SIS)
        if isinstance(entries, dict) and (page.imagelength, page.imagewidth) == (image.size("y"), image.size("x")):
            sizes = {name: entries.get(f"pixelsize{name}", 1) for name in "yx"}
            return _with_metres(image, {name: size for name, size in sizes.items() if size < 1})
    return image


def _with_lsm(image: Image, entries: dict) -> Image:
    image = _with_metres(image, {name: entries.get(f"VoxelSize{name.upper()}") for name in "zyx"})
    channels = entries.get("ChannelColors") or {}
    names, colours = channels.get("ColorNames", ()), channels.get("Colors", ())
    return replace(
        calibrated(image, {"t": (entries.get("TimeIntervall"), "s")}),
        channel_names=tuple(names) if len(names) == image.size("c") else (),
        luts=tuple(ramp(bytes(colour[:3])) for colour in colours) if len(colours) == image.size("c") else (),
    )


def _with_stk(image: Image, entries: dict) -> Image:
    if not entries.get("SpatialCalibration", True):
        return image
    steps = {name: entries.get(f"{name.upper()}Calibration") for name in "yx"}
    steps["z"] = np.median(np.abs(entries.get("ZDistance", 0)))
    return calibrated(image, {name: (step, entries.get("CalibrationUnits")) for name, step in steps.items()})
