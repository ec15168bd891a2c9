"""PSFs that are known only once the image is: from its optics, or measured with other voxels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..notes import Note, labelled
from ..restoration.arrays import Array
from ..restoration.inputs.psfs import checked_psf, checked_psfs
from ..restoration.psfs.beads import from_bead
from ..restoration.psfs.sampling import resampled
from .channel_optics import alike_in_depth, distinct
from .microscopes import FROM_FILE, NO_VOXEL, TRANSMITTED, Microscope, Voxel
from .stack import Stack

# Voxels that differ by less than this share are the same, rounded otherwise. Beyond the ratio, a unit is wrong.
_SAME_SIZE, _MOST_RATIO = 0.01, 30


@dataclass(frozen=True, eq=False)
class MeasuredBlur:
    """PSFs, or pictures or stacks of beads: one, or one for each channel."""

    channels: list[Array]
    voxel: Voxel
    are_beads: bool = False

    @property
    def has_depth(self) -> bool:
        """Never for beads, which give a 2-D PSF for an image with no z axis."""
        return not self.are_beads and any(map(has_depth, self.channels))

    def psfs(self, stack: Stack) -> list[Array]:
        made, wanted = [], stack.voxel
        for each in self.channels:
            if self.are_beads and stack.along_z and len(each.shape) == 3:
                made.append(from_bead(each, ndim=3, **self.bead_sizes(wanted)))
                continue
            kernel = from_bead(each) if self.are_beads else each
            if self.is_resampled(wanted, has_depth(kernel)):
                # One that is centred on its corner, or has a background, is mended first.
                kernel = checked_psf(kernel).psf
                kernel = resampled(kernel, self._ratios(wanted)[-kernel.ndim :])
            made.append(kernel)
        # What is no PSF is refused before it is read whole, and tried on the image.
        checked_psfs(made)
        return made

    def bead_sizes(self, wanted: Voxel) -> dict[str, Any]:
        """The arguments with which `psf.from_bead` resamples a stack. An axis of unknown size stays as it is."""
        pairs = [(own, new) if own and new else (1, 1) for own, new in zip(self.voxel, wanted, strict=True)]
        sizes = dict(zip(("bead_voxel_size", "voxel_size"), zip(*pairs, strict=True), strict=True))
        return sizes if self.is_resampled(wanted, True) else {}

    def is_resampled(self, wanted: Voxel, with_depth: bool) -> bool:
        ratios = self._ratios(wanted)[not with_depth :]
        return set(ratios) != {1} and all(1 / _MOST_RATIO <= each <= _MOST_RATIO for each in ratios)

    def message(self, stack: Stack) -> tuple[str, bool]:
        """What to say of its voxels, if they are not the image's, and whether that is a warning."""
        wanted, with_depth = stack.voxel, stack.along_z and any(map(has_depth, self.channels))
        if set(self._ratios(wanted)[not with_depth :]) == {1}:
            return "", False
        own, other = (
            " × ".join(f"{size:.4g}" if size else "?" for size in each[not with_depth :])
            for each in (self.voxel, wanted)
        )
        if self.is_resampled(wanted, with_depth):
            return f"The PSF is resampled from voxels of {own} nm to the image's {other} nm.", False
        return (
            f"The PSF's voxels of {own} nm are far from the image's {other} nm, so it is used as it is. Check both.",
            True,
        )

    def _ratios(self, wanted: Voxel) -> list[float]:
        ratios = [new / own if new and own else 1.0 for own, new in zip(self.voxel, wanted, strict=True)]
        return [1.0 if abs(each - 1) < _SAME_SIZE else each for each in ratios]


@dataclass(frozen=True, eq=False)
class FittedBlur:
    """The PSFs for one image, and what to tell the user and to warn of. `voxel` is theirs, if they were measured."""

    psfs: Sequence[Any] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    voxel: Voxel = NO_VOXEL
    z_message: str = ""
    """The one among those that says which way z runs."""

    def saying(self, message: str, is_warning: bool = False) -> "FittedBlur":
        if not message:
            return self
        return (
            replace(self, warnings=[*self.warnings, message])
            if is_warning
            else replace(self, notes=[*self.notes, message])
        )


def has_depth(pixels: Array) -> bool:
    return len(pixels.shape) == 3 and pixels.shape[0] > 1


def fitted_blur(blur: Microscope | MeasuredBlur, stack: Stack) -> FittedBlur:
    if isinstance(blur, Microscope):
        return _from_optics(blur, stack)
    message, is_warning = blur.message(stack)
    return FittedBlur(blur.psfs(stack), voxel=NO_VOXEL if is_warning else stack.voxel_after(blur.voxel)).saying(
        message, is_warning
    )


def naming_channels(names: Sequence[str], lines: Sequence[Sequence[str]]) -> list[str]:
    """Each channel's lines, said once. One that applies to only some channels names them."""
    found: dict[str, list[str]] = {}
    for name, own in zip(names, lines, strict=True):
        for line in own:
            found.setdefault(line, []).append(f"“{name}”")
    return [line if len(each) == len(names) else labelled(", ".join(each), line) for line, each in found.items()]


def _from_optics(microscope: Microscope, stack: Stack) -> FittedBlur:
    count, kind = stack.count, microscope.kind
    for name, values in microscope.given.items():
        if len(values) not in (1, count):
            said = "{option.psf} has {n} values of {name}, but the image has {has}. Give one value, or one for each."
            has = f"{count} separate channel{'s' * (count > 1)}"
            raise ValueError(Note(said, n=len(values), name=name, has=has))
    channels = [stack.optics(microscope, index) for index in range(count)]
    if missing := list(dict.fromkeys(name for each in channels for name in each.missing())):
        example = f"{kind}:{','.join(f'{name}=NUMBER' for name in missing)}"
        said = "The image does not state its {missing}. Add what is missing, with lengths in nm, to {option.optics}."
        raise ValueError(Note(said, missing=", ".join(missing), example=example))
    told = [[f"PSF of {each.described()}."] * (kind == FROM_FILE and each.kind != TRANSMITTED) for each in channels]
    return FittedBlur(
        alike_in_depth([each.psf() for each in distinct(channels)]),
        naming_channels(stack.channel_names, told),
        naming_channels(stack.channel_names, [each.warnings() for each in channels]),
    )
