"""PSFs that are known only once the image is: from its optics, or measured with other voxels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import psf
from ..description.image import Axis, Image
from ..description.optics import Optics
from ..description.sweeps import SWEEPS, optics_of_step
from ..option_names import option
from ..restoration.arrays import Array
from ..restoration.inputs.psfs import checked_psf
from ..restoration.psfs.resampling import resampled
from .channel_optics import USUAL_LIGHT, alike_in_depth, channel_optics, stated, voxel_in
from .microscopes import FROM_FILE, NO_VOXEL, TRANSMITTED, Microscope, Voxel, assumed_for, of_channel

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

    def psfs(self, wanted: Voxel, along_z: bool) -> list[Array]:
        """For an image with these voxels."""
        made = []
        for each in self.channels:
            if self.are_beads and along_z and len(each.shape) == 3:
                made.append(psf.from_bead(each, ndim=3, **self.bead_sizes(wanted)))
                continue
            kernel = psf.from_bead(each) if self.are_beads else each
            if self.is_resampled(wanted, has_depth(kernel)):
                # One that is centred on its corner, or has a background, is mended first.
                kernel = checked_psf(kernel).psf
                kernel = resampled(kernel, self._ratios(wanted)[-kernel.ndim :])
            made.append(kernel)
        return made

    def bead_sizes(self, wanted: Voxel) -> dict[str, Any]:
        """The arguments with which `psf.from_bead` resamples a stack. An axis of unknown size stays as it is."""
        pairs = [(own, new) if own and new else (1, 1) for own, new in zip(self.voxel, wanted, strict=True)]
        sizes = dict(zip(("bead_voxel_size", "voxel_size"), zip(*pairs, strict=True), strict=True))
        return sizes if self.is_resampled(wanted, True) else {}

    def is_resampled(self, wanted: Voxel, with_depth: bool) -> bool:
        ratios = self._ratios(wanted)[not with_depth :]
        return set(ratios) != {1} and all(1 / _MOST_RATIO <= each <= _MOST_RATIO for each in ratios)

    def message(self, wanted: Voxel, along_z: bool) -> tuple[str, bool]:
        """What to say of its voxels, if they are not the image's, and whether that is a warning."""
        with_depth = along_z and any(map(has_depth, self.channels))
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

    psfs: Any
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    voxel: Voxel = NO_VOXEL


def has_depth(pixels: Array) -> bool:
    return len(pixels.shape) == 3 and pixels.shape[0] > 1


def fitted_blur(
    blur: Microscope | MeasuredBlur, image: Image, axes: Sequence[Axis], channel_axis: int | None
) -> FittedBlur:
    """`axes` are the image's y and x, after z if it is restored along that. `channel_axis` has separate channels."""
    if isinstance(blur, Microscope):
        return _from_optics(blur, image, axes, channel_axis)
    wanted, along_z = voxel_in(stated(axes, Optics())), len(axes) == 3
    psfs, (message, is_warning) = blur.psfs(wanted, along_z), blur.message(wanted, along_z)
    said = [message] * bool(message)
    if is_warning:
        return FittedBlur(psfs, warnings=said)
    return FittedBlur(psfs, said, voxel=voxel_after_fitting(blur.voxel, wanted))


def voxel_after_fitting(own: Voxel, wanted: Voxel) -> Voxel:
    return tuple(size and (new or size) for size, new in zip(own, wanted, strict=True))


def naming_channels(names: Sequence[str], lines: Sequence[Sequence[str]]) -> list[str]:
    """Each channel's lines, said once. One that applies to only some channels names them."""
    found: dict[str, list[str]] = {}
    for name, own in zip(names, lines, strict=True):
        for line in own:
            found.setdefault(line, []).append(f"“{name}”")
    return [line if len(each) == len(names) else f"{', '.join(each)}: {line}" for line, each in found.items()]


def _from_optics(microscope: Microscope, image: Image, axes: Sequence[Axis], channel_axis: int | None) -> FittedBlur:
    count, kind = 1 if channel_axis is None else image.data.shape[channel_axis], microscope.kind
    for name, values in microscope.given.items():
        if len(values) not in (1, count):
            raise ValueError(
                f"{option('psf')} has {len(values)} values of {name}, but the image has {count} separate "
                f"channel{'s' * (count > 1)}. Give one value, or one for each."
            )
    channels = []
    for index in range(count):
        read = stated(axes, _optics_of(image, channel_axis, index))
        usual = assumed_for(microscope.assumed, index, count)
        usual = {"wavelength": USUAL_LIGHT} | usual if kind == FROM_FILE else usual
        channels.append(channel_optics(kind, of_channel(microscope.given, index, count), read, usual, len(axes) == 3))
    if missing := list(dict.fromkeys(name for each in channels for name in each.missing())):
        example = option("optics").format(f"{kind}:{','.join(f'{name}=NUMBER' for name in missing)}")
        raise ValueError(
            f"The image does not state its {', '.join(missing)}. Add what is missing, with lengths in nm, to {example}."
        )
    names = image.channel_names if len(image.channel_names) == count else [""] * count
    names = [name or f"channel {index}" for index, name in enumerate(names)]
    told = [[f"PSF of {each.described()}."] * (kind == FROM_FILE and each.kind != TRANSMITTED) for each in channels]
    psfs = [each.psf() for each in (channels[:1] if channels.count(channels[0]) == count else channels)]
    return FittedBlur(
        alike_in_depth(psfs),
        naming_channels(names, told),
        naming_channels(names, [each.warnings() for each in channels]),
    )


def _optics_of(image: Image, channel_axis: int | None, index: int) -> Optics:
    if channel_axis is not None and image.names[channel_axis] in SWEEPS:
        return optics_of_step(image.optics.of_channel(0), image.axes[channel_axis], index)
    return image.optics.of_channel(index)
