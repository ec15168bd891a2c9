"""Units of length and time. An `Axis` names them as OME-Zarr does, and keeps any that is not known here as it is."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from .image import Axis, Image
from .optics import positive

UNSTATED = "reference frame"
"""OME-TIFF's unit for a length that has none."""
# Only these are taken from pint, to which "px" is a 96th of an inch and "au" the distance to the sun.
_LENGTHS = ("picometer", "angstrom", "nanometer", "micrometer", "millimeter", "centimeter", "meter", "inch")
_KNOWN = (*_LENGTHS, "nanosecond", "microsecond", "millisecond", "second", "minute", "hour", "day")


@cache
def _registry() -> Any:
    """Loaded on first use, since that takes a third as long as importing this package."""
    from pint import UnitRegistry

    return UnitRegistry()


@cache
def _metres(unit: str) -> float:
    return float(f"{_registry().convert(1.0, unit, 'meter'):.12g}")


def unit_named(word: str | None) -> str | None:
    if not word or word in ("pixel", "pixels", UNSTATED):
        return None
    # Files write "UM" and "µM" for micrometres. To pint, the ångström is a capital and the micron a unit of its own.
    plain = word.casefold().replace("micron", "micrometer")
    names = (prefix + unit for prefix, unit, _ in _registry().parse_unit_name("Å" if plain == "å" else plain))
    return next((name for name in names if name in _KNOWN), word)


def symbol(unit: str | None) -> str | None:
    """As OME-TIFF writes it."""
    return _registry().get_symbol(unit) if unit in _KNOWN else None


def is_length(unit: str | None) -> bool:
    return unit in _LENGTHS


def pixels_per(unit: str, axis: Axis) -> float | None:
    """How many pixels of this axis make one unit of length, if that is known."""
    return _metres(unit) / _metres(axis.unit) / axis.spacing if axis.spacing and is_length(axis.unit) else None


def converted(length: float | None, unit: str | None, wanted: str) -> float | None:
    """None unless it is a length in a known unit. Twelve digits leave out the noise of the conversion."""
    return float(f"{length * _metres(unit) / _metres(wanted):.12g}") if length and is_length(unit) else None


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
