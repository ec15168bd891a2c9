"""What a recipe leaves to each file that it is run on: the optics, which axis is z or time, and the voxel size."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..restoration.inputs.axes import ROLES
from ..restoration.psfs.z_direction import Z_DIRECTIONS, ZDirection
from ..restoration.settings import Spec
from .json_checks import check_keys, mapping

KEYS = ("optics", "stack_axis_name", "psf_voxel_size")
FROM_FILE, TRANSMITTED = "optics", "transmitted"
"""Two kinds of blur: whichever microscope the file states, and none, for a channel that is no fluorescence."""
ESTIMATE = "estimate"
"""The command's word for the blur that is found in the image."""

NEEDED = {
    "airy": ("wavelength", "na", "pixel_size"),
    "widefield": ("wavelength", "na", "z_step", "pixel_size"),
    "confocal": ("wavelength", "na", "z_step", "pixel_size", "excitation"),
    "spinning_disk": ("wavelength", "na", "z_step", "pixel_size", "excitation"),
    "light_sheet": ("wavelength", "na", "z_step", "pixel_size", "thickness"),
}
_OF_THE_LENS = ("pixel_height", "immersion_index", "sample_index", "depth")
OPTIONAL = {
    "airy": (),
    "widefield": _OF_THE_LENS,
    "confocal": (*_OF_THE_LENS, "pinhole"),
    "spinning_disk": (*_OF_THE_LENS, "pinhole", "pinhole_spacing"),
    "light_sheet": _OF_THE_LENS,
}
OPTICAL_KINDS = (FROM_FILE, *NEEDED)
MICROSCOPES = (*list(NEEDED)[1:], TRANSMITTED)
"""The values of "microscope", which says what recorded one channel."""

OPTICAL_NAMES = (
    *dict.fromkeys(name for table in (NEEDED, OPTIONAL) for each in table.values() for name in each),
    "microscope",
)
Voxel = tuple[float | None, ...]
"""In nanometres along z, y and x, with None where it is not known."""

NO_VOXEL: Voxel = (None, None, None)
ByChannel = dict[str, tuple[Any, ...]]
"""For each name, one value for all channels, or one for each with None where there is none."""


@dataclass(frozen=True)
class Microscope:
    """A PSF to make from each file's optics. `given` overrides the file's values, which override `assumed`."""

    kind: str
    given: ByChannel = field(default_factory=dict)
    assumed: ByChannel = field(default_factory=dict)
    z_direction: ZDirection | None = None

    @property
    def has_depth(self) -> bool:
        """Whether it needs a z axis."""
        return self.kind not in ("airy", FROM_FILE)

    @property
    def reads_files(self) -> bool:
        """False if it was spelled out in full, and so means the same PSF for any file."""
        return self.kind == FROM_FILE or not all(all(self.given.get(name, [None])) for name in NEEDED[self.kind])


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


def of_channel(values: ByChannel, channel: int, count: int) -> dict[str, Any]:
    """Values for another number of channels are left out."""
    own = {name: each[channel % len(each)] for name, each in values.items() if len(each) in (1, count)}
    return {name: value for name, value in own.items() if value is not None}


def assumed_for(values: ByChannel, channel: int, count: int) -> dict[str, Any]:
    """What was assumed for another number of channels is that of the first."""
    return of_channel(values, 0, max(map(len, values.values()), default=1)) | of_channel(values, channel, count)


def by_channel(channels: list[dict[str, Any]]) -> ByChannel:
    """The inverse of `of_channel`."""
    columns = {name: tuple(each.get(name) for each in channels) for own in channels for name in own}
    return {name: column if len(set(column)) > 1 else column[:1] for name, column in columns.items()}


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
