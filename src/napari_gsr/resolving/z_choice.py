"""Which way z runs in one stack: as the user gives it, as the file states it, as the image shows it, or assumed."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Literal

import numpy as np

from ..notes import Note
from ..restoration.psfs.description import Description, description_of
from ..restoration.psfs.z_direction import LEAST_EVIDENCE, Z_DIRECTIONS, ZDirection, is_asymmetric, z_evidence
from .blurs import FittedBlur, MeasuredBlur, fitted_blur, has_depth
from .microscopes import Microscope
from .stack import Stack

WantedDirection = ZDirection | Literal["auto", "fixed"] | None
"""With "auto" it is found for each image. With None a recipe's PSF keeps its own, and "fixed" only checks it."""

# Judging takes about a second for each channel.
_MOST_CHANNELS = 4
_CACHE_SIZE = 256
_cache: dict[tuple, float] = {}
_WORDS = {"away": "away from the objective", "towards": "towards the objective"}
_UPSIDE_DOWN = (
    "The PSF fits the image better upside down. If its planes were recorded in the opposite order to the image's, "
    "reverse them."
)


def right_way_up(
    fitted: FittedBlur,
    blur: Microscope | MeasuredBlur | None,
    wanted: WantedDirection,
    recording: Sequence[Stack],
    from_recipe: bool,
) -> FittedBlur:
    """PSFs from optics with a mismatch are turned to suit the recording. Others have no direction to set."""
    psfs = list(map(np.asanyarray, fitted.psfs)) if any(map(has_depth, fitted.psfs)) else []
    own = None if wanted == "fixed" else next(filter(None, map(z_direction_in, fitted.psfs)), None)
    if own is None or not psfs:
        if own is None and wanted in Z_DIRECTIONS:
            said = "{option.z_direction} has no effect: it is for a widefield or confocal PSF with a depth and a "
            fitted = fitted.saying(Note(said + "sample_index.", "z_direction_unused"), is_warning=True)
        return _telling(fitted, _UPSIDE_DOWN, True) if _seen(psfs, blur, recording) == "towards" else fitted
    wanted = wanted or (blur.z_direction if isinstance(blur, Microscope) else own)
    given, stated = wanted if wanted in Z_DIRECTIONS else None, recording[0].image.optics.z_direction
    # The image also checks the file, since the sign of a stage's positions is only a convention.
    seen = None if given and stated else _seen([with_z_direction(each, "away") for each in psfs], blur, recording)
    direction = given or stated or seen or "away"
    fitted = replace(fitted, psfs=[with_z_direction(each, direction) for each in psfs])
    if not any(map(is_asymmetric, psfs)):
        return fitted
    source = "as the file states" if stated else "judged from the image"
    source = ("as in the recipe" if from_recipe else "as given") if given else source
    said = f"z runs {_WORDS[direction]}, {source}."
    advice = "set {option.z_direction} to " + ("towards." if direction == "away" else "away.")
    if not (given or stated or seen):
        said = f"z is assumed to run {_WORDS['away']}: neither the file nor the image tells. If not, {advice}"
        return _telling(fitted, Note(said, "z_assumed"), is_warning=True)
    if (seen or stated or direction) != direction:
        said += f" But {'the image suggests' if seen else 'the file states'} the opposite; to follow it, {advice}"
        return _telling(fitted, Note(said, "z_contradicted"), is_warning=True)
    return _telling(fitted, said, is_warning=False)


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


def _telling(fitted: FittedBlur, message: str, is_warning: bool) -> FittedBlur:
    return replace(fitted.saying(message, is_warning), z_message=message)


def _seen(
    psfs: Sequence[np.ndarray], blur: Microscope | MeasuredBlur | None, recording: Sequence[Stack]
) -> ZDirection | None:
    """Which way the image shows z to run, if these PSFs are for "away".

    The channel with the most evidence decides, since spots show the direction and nuclei often do not.
    """

    def evidence() -> Iterator[float]:
        for stack in recording if psfs else ():
            # Channels that are images of their own must all get the same direction, so each is judged with its PSF.
            own = fitted_blur(blur, stack).psfs if isinstance(blur, Microscope) and len(recording) > 1 else psfs
            pairs = zip(range(stack.count), cycle(own))
            yield from (_cached_evidence(stack.middle(at), np.asarray(psf)) for at, psf in pairs if is_asymmetric(psf))

    strongest = max(islice(evidence(), _MOST_CHANNELS), key=abs, default=0.0)
    return None if abs(strongest) < LEAST_EVIDENCE else "away" if strongest > 0 else "towards"


def _cached_evidence(stack: np.ndarray, psf: np.ndarray) -> float:
    """Cached by content, since the dock asks again after every change."""
    key = tuple((each.shape, each.dtype.str, zlib.crc32(np.ascontiguousarray(each).data)) for each in (stack, psf))
    if (evidence := _cache.get(key)) is None:
        if len(_cache) >= _CACHE_SIZE:
            _cache.clear()
        _cache[key] = evidence = z_evidence(stack, psf)
    return evidence
