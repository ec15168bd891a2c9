"""Which way z runs in one stack: as the user gives it, as the file states it, as the image shows it, or assumed."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from ..notes import Note
from ..restoration.psfs.description import Description, description_of
from ..restoration.psfs.z_direction import LEAST_EVIDENCE, ZDirection, z_evidence

# Judging takes about a second for each channel.
_MOST_CHANNELS = 4
_CACHE_SIZE = 256
_cache: dict[tuple, float] = {}
_WORDS = {"away": "away from the objective", "towards": "towards the objective"}
_SOURCES = {
    "given": "as given",
    "recipe": "as in the recipe",
    "file": "as the file states",
    "image": "judged from the image",
}
UPSIDE_DOWN = (
    "The PSF fits the image better upside down. If its planes were recorded in the opposite order to the image's, "
    "reverse them."
)


@dataclass(frozen=True)
class ChosenZDirection:
    direction: ZDirection
    source: Literal["given", "recipe", "file", "image", "assumed"]
    contradicted_by: Literal["file", "image"] | None = None

    @property
    def needs_warning(self) -> bool:
        return self.source == "assumed" or self.contradicted_by is not None

    def message(self) -> str:
        advice = "set {option.z_direction} to " + ("towards." if self.direction == "away" else "away.")
        if self.source == "assumed":
            said = f"z is assumed to run {_WORDS['away']}: neither the file nor the image tells. If not, {advice}"
            return Note(said, "z_assumed")
        said = f"z runs {_WORDS[self.direction]}, {_SOURCES[self.source]}."
        if self.contradicted_by is None:
            return said
        against = "the file states" if self.contradicted_by == "file" else "the image suggests"
        return Note(f"{said} But {against} the opposite; to follow it, {advice}", "z_contradicted")


def choose_z_direction(
    given: ZDirection | None,
    stated: ZDirection | None,
    channels: Iterable[tuple[np.ndarray, np.ndarray]],
    from_recipe: bool = False,
) -> ChosenZDirection:
    """`channels` are each one's stack, and its PSF for planes that run away from the objective.

    The image also checks the file, since the sign of a stage's positions is only a convention.
    """
    source: Literal["given", "recipe"] = "recipe" if from_recipe else "given"
    if given and stated:
        return ChosenZDirection(given, source, "file" if given != stated else None)
    evidence = strongest_evidence(channels)
    seen: ZDirection | None = None if abs(evidence) < LEAST_EVIDENCE else "away" if evidence > 0 else "towards"
    if known := given or stated:
        return ChosenZDirection(known, source if given else "file", "image" if seen not in (None, known) else None)
    return ChosenZDirection(seen, "image") if seen else ChosenZDirection("away", "assumed")


def strongest_evidence(channels: Iterable[tuple[np.ndarray, np.ndarray]]) -> float:
    """The channels' `z_evidence` of largest magnitude, since spots show the direction and nuclei often do not."""
    each = (_cached_evidence(stack, np.asarray(psf)) for stack, psf in islice(channels, _MOST_CHANNELS))
    return max(each, key=abs, default=0.0)


def is_upside_down(channels: Iterable[tuple[np.ndarray, np.ndarray]]) -> bool:
    """For measured PSFs, which have no direction to set."""
    return strongest_evidence(channels) <= -LEAST_EVIDENCE


def z_direction_in(psf: np.ndarray) -> ZDirection | None:
    """The direction of a PSF that was made from optics with a refractive mismatch, and None for any other."""
    arguments = description.arguments if (description := description_of(psf)) else {}
    index = arguments.get("immersion_index")
    has_mismatch = arguments.get("depth") and arguments.get("sample_index", index) != index
    return arguments.get("z_direction", "away") if has_mismatch else None


def with_z_direction(psf: np.ndarray, direction: ZDirection) -> np.ndarray:
    if z_direction_in(psf) in (None, direction) or (description := description_of(psf)) is None:
        return psf
    return Description(description.kind, description.arguments | {"z_direction": direction}).make()


def _cached_evidence(stack: np.ndarray, psf: np.ndarray) -> float:
    """Cached by content, since the dock asks again after every change."""
    key = tuple((each.shape, each.dtype.str, zlib.crc32(np.ascontiguousarray(each).data)) for each in (stack, psf))
    if (evidence := _cache.get(key)) is None:
        if len(_cache) >= _CACHE_SIZE:
            _cache.clear()
        _cache[key] = evidence = z_evidence(stack, psf)
    return evidence
