"""The kinds of microscope, and the numbers that the PSF of each is made from."""

from dataclasses import dataclass, field
from typing import Any

from ..restoration.psfs.z_direction import ZDirection

FROM_FILE, TRANSMITTED = "optics", "transmitted"
"""Two kinds of blur: whichever microscope the file states, and none, for a channel that is no fluorescence."""
AUTOMATIC = "automatic"
"""The blur until the user chooses one: from the optics for a z-stack that states them, and otherwise found."""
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
