"""One channel's optics, each value read, assumed or typed, and the PSF that they make. Lengths are in nanometres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from typing import Any, Literal

import numpy as np

from ..description.image import Axis
from ..description.optics import Optics
from ..description.units import converted
from ..notes import Note
from ..restoration.model.blur import NO_BLUR
from ..restoration.psfs.description import MAKERS
from ..restoration.psfs.objectives import axial_resolution
from ..restoration.psfs.sampling import MixedUnitsError
from .microscopes import FROM_FILE, MICROSCOPES, NEEDED, OPTIONAL, TRANSMITTED, Voxel

Provenance = Literal["read", "assumed", "typed"]
VOXEL = ("z_step", "pixel_height", "pixel_size")
_OF_DEPTH = ("z_step", "thickness", "sample_index", "depth")
# GFP, as it is usually detected and excited. Other dyes have about the same ratio.
USUAL_LIGHT, _USUAL_LASER = 520.0, 488.0
# A pinhole is usually set to one Airy unit, and the disk of a CSU-X1 has five diameters between neighbours.
_USUAL_PINHOLE, _USUAL_SPACING = 1.0, 5
# The index that an objective of less than this NA usually has: air, water, oil.
_IMMERSIONS = ((1.0, 1.0), (1.25, 1.333), (np.inf, 1.515))
# In axial resolutions. From this step on, the next plane is beyond the first two dark points of a point's image.
_COARSEST_STEP = 2
# In λ/NA, and at the most in pixels: a confocal's focus has no light to speak of beyond its third dark ring.
_FOCUS_REACH, _MOST_PIXELS = 2, 80
_WORDS = {
    "wavelength": "emission {:g} nm",
    "excitation": "excitation {:g} nm",
    "na": "NA {:g}",
    "pixel_size": "pixels of {:g} nm",
    "z_step": "z steps of {:g} nm",
    "immersion_index": "immersion index {:g}",
    "pinhole": "pinhole {:.3g} Airy units",
    "pinhole_spacing": "pinholes {:.3g} Airy units apart",
    "thickness": "a sheet {:g} nm thick",
    "sample_index": "sample index {:g}",
    "depth": "depth {:g} nm",
}


@dataclass(frozen=True)
class ChannelOptics:
    """`kind` is a key of `NEEDED`, or transmitted light. `origins` has "microscope" too, where that was open."""

    kind: str
    values: dict[str, float]
    origins: dict[str, Provenance]
    has_depth: bool
    coarsest_step: float | None = None
    """If the planes lie further apart than is of use in 3-D: the most that would be."""

    def missing(self) -> list[str]:
        needed = NEEDED.get(self.kind, ())
        return [name for name in needed if name not in self.values and (self.has_depth or name not in _OF_DEPTH)]

    def assumed(self) -> list[str]:
        return [name for name, origin in self.origins.items() if origin == "assumed"]

    def described(self, names: Sequence[str] | None = None) -> str:
        """These of its values in a user's words, or all."""
        words = {"microscope": f"a {self.kind.replace('_', '-')} microscope"}
        words |= {name: text.format(self.values[name]) for name, text in _WORDS.items() if name in self.values}
        return ", ".join(text for name, text in words.items() if names is None or name in names)

    def cautions(self) -> list[str]:
        """What the user should know, apart from what was assumed."""
        if self.kind == TRANSMITTED:
            said = "This is transmitted light, which a fluorescence PSF does not fit, so it is only denoised. "
            return [Note(said + "If it is fluorescence, name its microscope in {option.microscope}.", "transmitted")]
        if self.coarsest_step is None:
            return []
        done = "little is gained along z" if self.has_depth else "each plane is deblurred with the PSF in focus"
        return [
            f"Z steps of {self.values['z_step'] / 1000:.3g} µm are too coarse for 3-D deconvolution, so {done}. "
            f"For 3-D, record steps of {self.coarsest_step / _COARSEST_STEP / 2000:.2g} µm or less."
        ]

    def warnings(self) -> list[str]:
        assumed = self.described(self.assumed())
        said = "Assumed, since the image does not say: {values}. Correct what is wrong in {option.psf}."
        return [*self.cautions(), *[Note(said, "assumed_optics", values=assumed)] * bool(assumed)]

    def psf(self) -> np.ndarray:
        return NO_BLUR if self.kind == TRANSMITTED else _made(self.kind, self.has_depth, **self.values)


def stated(axes: Sequence[Axis], optics: Optics) -> dict[str, Any]:
    """What the axes z, y and x, or the last two of them, and the optics of one channel say."""
    own = {
        "microscope": optics.modality,
        "wavelength": optics.emission,
        "excitation": optics.excitation,
        "pinhole": optics.pinhole,
        "pinhole_spacing": optics.pinhole_spacing,
    }
    values: dict[str, Any] = {name: next(iter(each), None) for name, each in own.items()}
    values |= {"na": optics.na, "immersion_index": optics.immersion_index, "sample_index": optics.sample_index}
    return {name: value for name, value in (values | dict(zip(VOXEL, voxel_of(axes), strict=True))).items() if value}


def voxel_of(axes: Sequence[Axis]) -> Voxel:
    return (None,) * (3 - len(axes)) + tuple(converted(axis.spacing, axis.unit, "nanometer") for axis in axes)


def channel_optics(
    kind: str, typed: Mapping[str, Any], read: Mapping[str, Any], usual: Mapping[str, Any], along_z: bool
) -> ChannelOptics:
    """`kind` is the blur that was asked for. `usual` is assumed where nothing else tells."""
    own, origin = _microscope(kind, typed, read, usual)
    origins: dict[str, Provenance] = {"microscope": origin} if origin else {}
    if own == TRANSMITTED:
        return ChannelOptics(own, {}, origins, False)
    known = merged_optics(read, typed)
    values = _with_assumptions(known, usual)
    has_depth, coarsest = own != "airy" and (along_z or kind != FROM_FILE), None
    if has_depth and {"wavelength", "na", "z_step"} <= values.keys() and 0 < values["na"] < values["immersion_index"]:
        most = _COARSEST_STEP * axial_resolution(values["wavelength"], values["na"], values["immersion_index"])
        # A sheet is thinner than the focus of its objective, so this holds for it all the more.
        coarsest = most if values["z_step"] > most else None
    has_depth &= coarsest is None or kind != FROM_FILE
    unused = [name for name in _OF_DEPTH if not has_depth and not (name == "z_step" and coarsest)]
    unused += ["pixel_height"] * (values.get("pixel_height") == values.get("pixel_size"))
    values = {name: values[name] for name in (*NEEDED[own], *OPTIONAL[own]) if name in values and name not in unused}
    origins |= {name: "typed" if name in typed else "read" if name in known else "assumed" for name in values}
    return ChannelOptics(own, values, origins, has_depth, coarsest)


def distinct(channels: Sequence[ChannelOptics]) -> Sequence[ChannelOptics]:
    """Only the first, if all have the same PSF."""
    first = channels[0]
    return [first] if all((each.kind, each.values) == (first.kind, first.values) for each in channels) else channels


def alike_in_depth(psfs: list[np.ndarray]) -> list[np.ndarray]:
    """A job's PSFs all have depth or none has, so those of one plane get a dark plane on each side if need be."""
    deep = [each.ndim == 3 and len(each) > 1 for each in psfs]
    return [
        each if is_deep or not any(deep) else np.pad(each.reshape(1, *each.shape[-2:]), [(1, 1), (0, 0), (0, 0)])
        for each, is_deep in zip(psfs, deep, strict=True)
    ]


def _microscope(
    kind: str, typed: Mapping[str, Any], read: Mapping[str, Any], usual: Mapping[str, Any]
) -> tuple[str, Provenance | None]:
    if own := typed.get("microscope"):
        return (kind if kind == "airy" and own != TRANSMITTED else own), "typed"
    if (own := read.get("microscope")) == TRANSMITTED or (kind == FROM_FILE and own in MICROSCOPES):
        return own, "read"
    if kind != FROM_FILE:
        return kind, None
    if "pinhole" in read:
        return "confocal", "assumed"
    return (usual["microscope"] if usual.get("microscope") in NEEDED else "widefield"), "assumed"


def merged_optics(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later values override earlier ones. A pixel size without a pixel height means square pixels."""
    values: dict[str, Any] = {}
    for each in layers:
        if "pixel_size" in each:
            values.pop("pixel_height", None)
        values |= each
    return values


def _with_assumptions(known: dict[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    """What follows from a known value counts for more than a usual one that went with another."""
    values = merged_optics(usual, known)
    for name, basis in (("immersion_index", "na"), ("excitation", "wavelength"), ("pinhole_spacing", "pinhole")):
        if name not in known and values.get(basis) != usual.get(basis):
            values.pop(name, None)
    if "wavelength" not in known and "excitation" in known:
        values["wavelength"] = float(f"{known['excitation'] * USUAL_LIGHT / _USUAL_LASER:.3g}")
    if "wavelength" in values:
        values.setdefault("excitation", float(f"{values['wavelength'] * _USUAL_LASER / USUAL_LIGHT:.3g}"))
    if "na" in values:
        values.setdefault("immersion_index", next(index for most, index in _IMMERSIONS if values["na"] < most))
    values.setdefault("pinhole_spacing", _USUAL_SPACING * values.setdefault("pinhole", _USUAL_PINHOLE))
    if values.get("sample_index", values.get("immersion_index")) != values.get("immersion_index"):
        values.setdefault("depth", 0.0)
    return values


@lru_cache(8)
def _made(kind: str, has_depth: bool, **values: Any) -> np.ndarray:
    """Cached, since a batch's files, and each change in the dock, ask for the same."""
    try:
        if not has_depth and "excitation" not in values:
            return MAKERS["airy"](*map(values.get, NEEDED["airy"]))
        size, step = values.pop("pixel_size"), values.pop("z_step", None)
        values["voxel_size"] = step if has_depth else size, values.pop("pixel_height", size), size
        if not has_depth:
            reach = _FOCUS_REACH * values["wavelength"] / max(values["na"] * min(values["voxel_size"]), 1e-12)
            values["shape"] = (1, *[2 * min(ceil(reach), _MOST_PIXELS) + 1] * 2)
        return MAKERS["confocal" if kind == "spinning_disk" else kind](**values)
    except MixedUnitsError as error:
        raise ValueError(f"{error} Lengths that come from the image are in nanometres.") from None
