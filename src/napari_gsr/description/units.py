"""Units of length and time. An `Axis` names them as OME-Zarr does, and keeps any that is not known here as it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .image import Axis, Image
from .optics import positive

UNSTATED = "reference frame"
"""OME-TIFF's unit for a length that has none."""
# Name: OME-TIFF's symbol, and other spellings.
_SPELLINGS = {
    "picometer": ("pm",),
    "angstrom": ("Å",),
    "nanometer": ("nm",),
    "micrometer": ("µm", "um", "micron"),
    "millimeter": ("mm",),
    "centimeter": ("cm",),
    "meter": ("m",),
    "inch": ("in", "inches"),
    "nanosecond": ("ns",),
    "microsecond": ("µs", "us", "µsec", "usec"),
    "millisecond": ("ms", "msec"),
    "second": ("s", "sec"),
    "minute": ("min",),
    "hour": ("h", "hr"),
    "day": ("d",),
}
# Case folding also joins the two characters for micro, and the two for ångström.
_NAMES = {word.casefold(): name for name, words in _SPELLINGS.items() for word in (name, *words)}
_METRES = {
    "picometer": 1e-12,
    "angstrom": 1e-10,
    "nanometer": 1e-9,
    "micrometer": 1e-6,
    "millimeter": 1e-3,
    "centimeter": 1e-2,
    "meter": 1.0,
    "inch": 0.0254,
}


def unit_named(word: str | None) -> str | None:
    if not word or word in ("pixel", "pixels", UNSTATED):
        return None
    plain = word.casefold().replace("metre", "meter")
    return _NAMES.get(plain) or _NAMES.get(plain.removesuffix("s")) or word


def symbol(unit: str | None) -> str | None:
    return _SPELLINGS[unit][0] if unit in _SPELLINGS else None


def is_length(unit: str | None) -> bool:
    return unit in _METRES


def pixels_per(unit: str, axis: Axis) -> float | None:
    """How many pixels of this axis make one unit of length, if that is known."""
    return _METRES[unit] / _METRES[axis.unit] / axis.spacing if axis.spacing and axis.unit in _METRES else None


def converted(length: float | None, unit: str | None, wanted: str) -> float | None:
    """None unless it is a length in a known unit. Twelve digits leave out the noise of the conversion."""
    return float(f"{length * _METRES[unit] / _METRES[wanted]:.12g}") if length and unit in _METRES else None


def calibrated(image: Image, found: Mapping[str, tuple[Any, str | None]]) -> Image:
    """With the spacing and the word for its unit that a file gives for each axis, if it is a positive number."""
    known = {
        name: (positive(spacing), unit_named(word)) for name, (spacing, word) in found.items() if positive(spacing)
    }
    axes = [
        replace(axis, spacing=known[axis.name][0], unit=known[axis.name][1]) if axis.name in known else axis
        for axis in image.axes
    ]
    return replace(image, axes=tuple(axes))
