"""What a file says of the microscope's optics."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isfinite
from typing import Any

from ..restoration.psfs.z_direction import Z_DIRECTIONS, ZDirection
from .modalities import MODALITIES, Modality, is_transmitted_name

# At about 550 nm, for files that name the medium and do not give its index.
_MEDIA = {"air": 1.0, "dry": 1.0, "water": 1.333, "sil": 1.406, "glyc": 1.47, "oil": 1.515}
# One medium's index varies less than this with maker, wavelength and temperature.
_SAME_MEDIUM = 0.03
# What a light microscope can have: nanometres, numerical aperture, refractive index, and Airy units.
_LIGHT, _APERTURE, _INDEX, _PINHOLE, _SPACING = (200, 2000), (0.02, 1.7), (1, 2), (0.1, 20), (0.2, 200)
_OF_EACH_CHANNEL = ("emission", "excitation", "modality", "pinhole", "pinhole_spacing")


@dataclass(frozen=True)
class Optics:
    """A tuple has an entry for each channel, or none at all. None is what the file does not say.

    Wavelengths are in nanometres, and the pinholes' diameter and spacing in Airy units.
    """

    emission: tuple[float | None, ...] = ()
    excitation: tuple[float | None, ...] = ()
    na: float | None = None
    immersion_index: float | None = None
    z_direction: ZDirection | None = None
    """Whether the planes of a z-stack run away from the objective, or towards it."""
    modality: tuple[Modality | None, ...] = ()
    pinhole: tuple[float | None, ...] = ()
    pinhole_spacing: tuple[float | None, ...] = ()
    sample_index: float | None = None

    def __bool__(self) -> bool:
        return any(any(value) if isinstance(value, tuple) else value for value in vars(self).values())

    def of_channel(self, index: int) -> "Optics":
        return replace(self, **{name: getattr(self, name)[index : index + 1] for name in _OF_EACH_CHANNEL})

    def without_channels(self) -> "Optics":
        """What holds whichever channel is meant."""
        return Optics((), (), self.na, self.immersion_index, self.z_direction, sample_index=self.sample_index)

    def with_names(self, names: Sequence[str]) -> "Optics":
        """With the channels that are named for transmitted light marked so."""
        each = [self.of_channel(index) for index in range(len(names))]
        marked = [is_transmitted_name(name, any(own.emission)) for name, own in zip(names, each, strict=True)]
        if not any(marked):
            return self
        return joined_channels(
            [replace(own, modality=("transmitted",)) if mark else own for own, mark in zip(each, marked, strict=True)]
        )


def stated_optics(
    channels: int,
    emission: Iterable[Any] = (),
    excitation: Iterable[Any] = (),
    na: Any = None,
    immersion_index: Any = None,
    medium: str | None = None,
    z_direction: Any = None,
    *,
    modality: Iterable[Any] = (),
    pinhole: Iterable[Any] = (),
    pinhole_spacing: Iterable[Any] = (),
    sample_index: Any = None,
) -> Optics:
    """From a file's numbers or text. What no microscope can have is unknown, as is a list of the wrong length."""

    def listed(values: Iterable[Any], limits: tuple[float, float] | None = None) -> list[Any]:
        found = [_within(value, limits) if limits else value if value in MODALITIES else None for value in values]
        return found if len(found) == channels else [None] * channels

    kinds, emitted, holes = listed(modality), listed(emission, _LIGHT), listed(pinhole, _PINHOLE)
    # Only two photons at once can excite light that is shorter than theirs.
    exciting = [
        None if line and light and line > light and kind != "other" else line
        for line, light, kind in zip(listed(excitation, _LIGHT), emitted, kinds, strict=True)
    ]
    spacings = [
        spacing if spacing and spacing > (hole or 0) else None
        for spacing, hole in zip(listed(pinhole_spacing, _SPACING), holes, strict=True)
    ]
    aperture = _within(na, _APERTURE)
    indices = (_within(immersion_index, _INDEX), index_of(medium))
    lists = zip(_OF_EACH_CHANNEL, (emitted, exciting, kinds, holes, spacings), strict=True)
    of_each: dict[str, Any] = {name: tuple(values) for name, values in lists if any(values)}
    return Optics(
        na=aperture,
        immersion_index=next((index for index in indices if index and index > (aperture or 0)), None),
        z_direction=z_direction if z_direction in Z_DIRECTIONS else None,
        sample_index=_within(sample_index, _INDEX),
        **of_each,
    )


def stored_optics(channels: int, entries: Mapping[str, Any], key: str) -> Optics:
    """From their `asdict` under `key`. Files of 0.2.0 and 0.3.0 have some of the values beside it."""
    beside = {"z_direction": entries.get(f"{key}_z_direction"), **entries.get(f"{key}_microscope", {})}
    return stated_optics(channels, **beside | entries.get(key, {}))


def joined_channels(channels: Sequence[Optics]) -> Optics:
    """From those of each channel, with the first one's objective."""
    lists = {name: tuple((getattr(each, name) or [None])[0] for each in channels) for name in _OF_EACH_CHANNEL}
    of_each: dict[str, Any] = {name: values if any(values) else () for name, values in lists.items()}
    return replace(channels[0], **of_each)


def index_of(medium: str | None) -> float | None:
    word = (medium or "").strip().lower()
    return next((index for start, index in _MEDIA.items() if word.startswith(start)), None)


def immersion_and_sample(made_for: float | None, in_use: float | None) -> tuple[float | None, float | None]:
    """From the index that the objective is made for, and that of the medium which the file gives beside it.

    Formats define the second as the immersion. Where it cannot be, deconvolution programs have put the sample's there.
    """
    if made_for and in_use and abs(made_for - in_use) > _SAME_MEDIUM:
        return made_for, in_use
    return in_use or made_for, None


def exciting_line(lines: Iterable[Any], emission: Any) -> float | None:
    """Of the lines that were on, the longest below the emission; with that unknown, the only one."""
    found = set(filter(None, map(positive, lines)))
    if (light := positive(emission)) is None:
        return found.pop() if len(found) == 1 else None
    return max((line for line in found if line < light), default=None)


def airy_units(micrometres: Any, magnification: Any, emission: Any, na: Any) -> float | None:
    """Of a length in the plane of the pinhole. One unit is 1.22 λ/NA at the sample."""
    length, times, light, aperture = map(positive, (micrometres, magnification, emission, na))
    return (
        round(1000 * length / times / (1.22 * light / aperture), 3) if length and times and light and aperture else None
    )


def z_direction_of(positions: Iterable[Any]) -> ZDirection | None:
    """From each plane's focus position, as a number or text. None unless they all rise or all fall.

    A focus drive counts up as objective and specimen approach, which moves the focus deeper into the specimen.
    """
    try:
        steps = [float(after) - float(before) for before, after in pairwise(positions)]
    except (TypeError, ValueError):
        return None
    if steps and all(step > 0 for step in steps):
        return "away"
    return "towards" if steps and all(step < 0 for step in steps) else None


def positive(value: Any) -> float | None:
    """Programs write 0, −1, NaN or nothing for a measure that they do not know."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if isfinite(number) and number > 0 else None


def _within(value: Any, limits: tuple[float, float]) -> float | None:
    number = positive(value)
    return number if number and limits[0] <= number <= limits[1] else None
