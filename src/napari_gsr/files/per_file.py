"""What a recipe leaves to each file that it is run on: the optics, which axis is z or time, and the voxel size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..resolving.microscopes import (
    FROM_FILE,
    MICROSCOPES,
    NO_VOXEL,
    OPTICAL_KINDS,
    OPTICAL_NAMES,
    ByChannel,
    Microscope,
    Voxel,
)
from ..restoration.inputs.axes import ROLES
from ..restoration.psfs.z_direction import Z_DIRECTIONS
from ..restoration.settings import Spec
from .json_checks import check_keys, mapping

KEYS = ("optics", "stack_axis_name", "psf_voxel_size")


@dataclass(frozen=True)
class PerFile:
    """A recipe's own PSF and axis number are those of the image that it was saved from, and serve for bare arrays."""

    microscope: Microscope | None = None
    along: str | None = None
    psf_voxel: Voxel = NO_VOXEL
    """Of the recipe's measured PSF, which is resampled for a file with other voxels."""

    def entries(self) -> dict[str, Any]:
        optics = None
        if (microscope := self.microscope) is not None:
            values = {"given": _plain(microscope.given), "assumed": _plain(microscope.assumed)}
            optics = {key: value for key, value in (vars(microscope) | values).items() if value}
        voxel = any(self.psf_voxel) and list(self.psf_voxel)
        return {key: value for key, value in zip(KEYS, (optics, self.along, voxel), strict=True) if value}

    @classmethod
    def from_entries(cls, entries: Mapping[str, Any]) -> "PerFile":
        optics, along, voxel = map(entries.get, KEYS)
        if voxel is not None and not (isinstance(voxel, list) and len(voxel) == 3):
            raise ValueError(f'"psf_voxel_size" must be a list of the sizes along z, y and x in nm, not {voxel!r}.')
        size = Spec(float, "", "", 1e-3, 1e12)
        return cls(
            None if optics is None else _microscope(mapping(optics, 'The recipe\'s "optics"')),
            None if along is None else _choice('"stack_axis_name"', along, ROLES),
            tuple(None if each is None else size.checked('"psf_voxel_size"', each) for each in voxel or NO_VOXEL),
        )


def _plain(values: ByChannel) -> dict[str, Any]:
    return {name: list(each) if len(each) > 1 else each[0] for name, each in values.items()}


def _microscope(entries: Mapping[str, Any]) -> Microscope:
    check_keys(entries, ("kind", "given", "assumed", "z_direction"), 'the recipe\'s "optics"')
    direction = entries.get("z_direction")
    return Microscope(
        _choice('The "kind" in "optics"', entries.get("kind", FROM_FILE), OPTICAL_KINDS),
        _values(entries.get("given") or {}, '"given" in "optics"'),
        _values(entries.get("assumed") or {}, '"assumed" in "optics"'),
        None if direction is None else _choice('"z_direction" in "optics"', direction, Z_DIRECTIONS),
    )


def _values(entries: Any, where: str) -> ByChannel:
    check_keys(mapping(entries, where), OPTICAL_NAMES, where)
    values = {}
    for name, each in entries.items():
        spec = Spec(str, "", "", choices=MICROSCOPES) if name == "microscope" else Spec(float, "", "", 0, 1e12)
        listed = each if isinstance(each, list) and each else [each]
        values[name] = tuple(None if one is None else spec.checked(f"{name} of {where}", one) for one in listed)
    return values


def _choice(name: str, value: Any, choices: tuple[str, ...]) -> Any:
    return Spec(str, "", "", choices=choices).checked(name, value)
