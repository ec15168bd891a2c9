"""Axes along which the detected or the exciting wavelength is swept, so that each step has its own optics."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .image import Axis, Image
from .optics import Optics, stated_optics
from .units import converted

SWEEPS = {"lambda": "emission", "excitation": "excitation"}
"""The name of each such axis, and what varies along it."""


def with_sweep(image: Image, name: str, nanometres: Sequence[float | None]) -> Image:
    """With the steps' wavelengths on the axis, in place of the one that the file's settings give for them all."""
    unknown: dict[str, Any] = {SWEEPS[name]: ()}
    axes, (first, second) = list(image.axes), [*nanometres, None, None][:2]
    if first and second and second > first:
        axes[image.names.index(name)] = Axis(name, round(second - first, 6), "nanometer", first)
    return replace(image, axes=tuple(axes), optics=replace(image.optics, **unknown))


def optics_of_step(optics: Optics, axis: Axis, step: int) -> Optics:
    """`optics` are those of the one channel that was swept along the axis."""
    light = converted(axis.spacing and axis.origin + step * axis.spacing, axis.unit, "nanometer")
    stated: dict[str, Any] = vars(optics) | {SWEEPS[axis.name]: [light]}
    return stated_optics(1, **stated)
