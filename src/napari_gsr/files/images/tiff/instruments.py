"""Calibration that instruments keep in tags of their own: Aperio's SVS, Zeiss's LSM and MetaMorph's STK."""

import re
from dataclasses import replace

import numpy as np
from tifffile import TiffFile

from ..appearance import ramp
from ..image import Image
from ..optics import positive
from ..units import calibrated, converted


def with_instrument_metadata(image: Image, tiff: TiffFile) -> Image:
    if tiff.is_svs and (found := re.search(r"\|\s*MPP\s*=\s*([\d.,]+)", tiff.pages.first.description)):
        return calibrated(image, dict.fromkeys("yx", (found[1].replace(",", "."), "µm")))
    if tiff.is_lsm:
        return _with_lsm(image, tiff.lsm_metadata or {})
    return _with_stk(image, tiff.stk_metadata or {}) if tiff.is_stk else image


def _with_lsm(image: Image, entries: dict) -> Image:
    metres = {name: positive(entries.get(f"VoxelSize{name.upper()}")) for name in "zyx"}
    found = {name: (converted(size, "meter", "micrometer"), "µm") for name, size in metres.items()}
    channels = entries.get("ChannelColors") or {}
    names, colours = channels.get("ColorNames", ()), channels.get("Colors", ())
    return replace(
        calibrated(image, found | {"t": (entries.get("TimeIntervall"), "s")}),
        channel_names=tuple(names) if len(names) == image.size("c") else (),
        luts=tuple(ramp(bytes(colour[:3])) for colour in colours) if len(colours) == image.size("c") else (),
    )


def _with_stk(image: Image, entries: dict) -> Image:
    if not entries.get("SpatialCalibration", True):
        return image
    steps = {name: entries.get(f"{name.upper()}Calibration") for name in "yx"}
    steps["z"] = np.median(np.abs(entries.get("ZDistance", 0)))
    return calibrated(image, {name: (step, entries.get("CalibrationUnits")) for name, step in steps.items()})
