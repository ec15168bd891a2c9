"""The value of ``--psf``."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import psf
from ..description.units import converted, unit_named
from ..files.images import read_image
from ..files.limits import check_fits
from ..files.variables import read_variable, split_variable
from ..resolving.blurs import MeasuredBlur
from ..resolving.channel_optics import voxel_of
from ..resolving.microscopes import (
    FROM_FILE,
    MICROSCOPES,
    NEEDED,
    NO_VOXEL,
    OPTICAL_KINDS,
    OPTICAL_NAMES,
    OPTIONAL,
    ByChannel,
    Microscope,
    Voxel,
)
from ..restoration.arrays import read
from .flags import numbers

_SHAPES: dict[str, tuple[Callable[..., np.ndarray], str, tuple[int, ...]]] = {
    "gaussian": (lambda *each: psf.gaussian(each if len(each) > 1 else each[0]), "SIGMA or SZ,SY,SX", (1, 3)),
    "uniform": (psf.uniform, "SIZE", (1,)),
    "disk": (psf.disk, "RADIUS", (1,)),
    "motion": (psf.motion, "LENGTH,ANGLE", (1, 2)),
}
_NOT_LENGTHS = ("na", "pinhole", "pinhole_spacing", "immersion_index", "sample_index")
_QUANTITY = re.compile(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?|\d+\.)\s*(\D*?)\s*", re.IGNORECASE)
_FORMS = {name: values for name, (_, values, _) in _SHAPES.items()} | {
    kind: ",".join(names).upper() for kind, names in NEEDED.items()
}
FORMS = ", ".join([FROM_FILE, *(f"{name}:{values}" for name, values in _FORMS.items())]) + " or bead:FILE"


@dataclass(frozen=True)
class NamedPsf:
    """The PSF itself, or a `blur` that makes one for each image; and the file that it came from, if any."""

    pixels: Any = None
    blur: Microscope | MeasuredBlur | None = None
    files: tuple[Path, ...] = ()


def parsed_psf(text: str) -> NamedPsf:
    word, _, rest = text.partition(":")
    kind = word.lower().replace("-", "_")
    if kind in _SHAPES:
        generator, values, counts = _SHAPES[kind]
        return NamedPsf(generator(*numbers(rest, counts, f"--psf {kind}:{values}")))
    if kind in OPTICAL_KINDS:
        return NamedPsf(blur=Microscope(kind, _optics(kind, rest)))
    source = rest if kind == "bead" else text
    path = split_variable(source)[0]
    if not source or not path.exists():
        raise FileNotFoundError(f"--psf {text} names no file. Expected a file, or {FORMS}.")
    is_variable = path.suffix.lower() in (".mat", ".npz")
    channels, voxel = ([read_variable(source, ("psf", "kernel"))], NO_VOXEL) if is_variable else _greys(path)
    if channels[0].ndim not in (2, 3):
        raise ValueError(f"--psf {text} has shape {channels[0].shape}; expected the axes y, x or z, y, x.")
    if kind == "bead" or any(voxel):
        return NamedPsf(blur=MeasuredBlur(channels, voxel, are_beads=kind == "bead"), files=(path,))
    return NamedPsf(channels, files=(path,))


def _optics(kind: str, text: str) -> ByChannel:
    """Values in the order of `NEEDED`, or by name. One that is left out or empty comes from the file."""
    in_order, given = NEEDED.get(kind, ()), {}
    is_open = kind == FROM_FILE or "microscope" in text.lower()
    known = OPTICAL_NAMES if is_open else (*in_order, *OPTIONAL[kind], "microscope")
    for place, entry in enumerate(text.split(",") if text.strip() else ()):
        name, _, values = entry.rpartition("=")
        name = name.strip().lower().replace("-", "_") or "".join(in_order[place : place + 1])
        if name not in known or name in given:
            unnamed = f"--psf {kind}:{_FORMS[kind]}, or" if in_order else f"--psf {kind}, or after a colon"
            raise ValueError(
                f"Expected {unnamed} NAME=VALUE once for any of {', '.join(known)}; not {entry!r} in {text!r}."
            )
        if values.strip():
            given[name] = tuple(_value(name, each) if each.strip() else None for each in values.split("/"))
    return given


def _value(name: str, text: str) -> float | str:
    if name != "microscope":
        return _quantity(name, text)
    if (word := re.sub(r"[- ]", "_", text.strip().lower())) not in MICROSCOPES:
        raise ValueError(f"Expected microscope in --psf to be one of {', '.join(MICROSCOPES)}, not {text!r}.")
    return word


def _quantity(name: str, text: str) -> float:
    """In nanometres, if it has a unit."""
    found, is_length = _QUANTITY.fullmatch(text), name not in _NOT_LENGTHS
    if found and not found[2]:
        return float(found[1])
    if found and is_length and converted(1, unit := unit_named(found[2]), "nanometer"):
        return converted(float(found[1]), unit, "nanometer") or 0.0
    expected = "a length such as 300, 300nm or 0.3um" if is_length else "a number such as 1.4"
    raise ValueError(f"Expected {name} in --psf to be {expected}, not {text!r}.")


def _greys(path: Path) -> tuple[list[np.ndarray], Voxel]:
    """A file's channels, and its voxel size."""
    image = read_image(path).squeezed().ending_in("yxs")
    check_fits(path, image.data.shape, float)
    values = read(image.data, (slice(None),))
    values = values[..., : 3 if image.size("s") > 2 else 1].mean(axis=-1) if "s" in image.names else values
    channels = list(np.moveaxis(values, image.names.index("c"), 0)) if "c" in image.names else [values]
    return channels, voxel_of([image.axis(name) for name in "zyx"])
