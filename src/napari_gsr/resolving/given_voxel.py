"""The voxel size that the user gave for a microscope's blur. It is the image's too, so the result states it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..description.image import Axis
from ..description.units import converted, is_length
from ..restoration.psfs.description import description_of
from .blurs import MeasuredBlur, has_depth
from .channel_optics import VOXEL
from .microscopes import ByChannel, Microscope, by_channel
from .stack import Stack

# A PSF's lengths may all be in any one unit. The one that makes its wavelength light, in nm, tells which.
_NANOMETRES_IN_UNIT, _LIGHT = (1, 1e3, 1e6, 1e9), (150, 3000)


@dataclass(frozen=True)
class GivenVoxel:
    """`sizes` are in nanometres, by the number of their axis. `z_axis` is the one among them that has the z step."""

    sizes: dict[int, float] = field(default_factory=dict)
    z_axis: int | None = None

    @classmethod
    def of(cls, given: ByChannel, stack: Stack) -> "GivenVoxel":
        step, height, width = (_nanometres(given, name) for name in VOXEL)
        names, z_axis = stack.image.names, stack.axes[0] if stack.along_z else None
        if "z" in names:
            z_axis = names.index("z") if z_axis in (None, names.index("z")) else None
        found = zip((z_axis, *stack.axes[-2:]), (step, height or width, width), strict=True)
        return cls({axis: size for axis, size in found if axis is not None and size}, z_axis if step else None)

    def after(self, earlier: "GivenVoxel") -> "GivenVoxel":
        return GivenVoxel(earlier.sizes | self.sizes, earlier.z_axis if self.z_axis is None else self.z_axis)

    def calibrating(self, axes: Sequence[Axis]) -> list[Axis]:
        sized = [_resized(axis, self.sizes[at]) if at in self.sizes else axis for at, axis in enumerate(axes)]
        return [replace(axis, name="z", kind=None) if at == self.z_axis else axis for at, axis in enumerate(sized)]


def given_voxel(blur: Microscope | MeasuredBlur | None, psfs: Sequence[Any], stack: Stack) -> GivenVoxel:
    if isinstance(blur, Microscope):
        return GivenVoxel.of(blur.given, stack)
    # A recipe's fixed PSF may have been made for another image, so the file's own sizes count for more.
    voxel, axes = GivenVoxel.of(_described(psfs), stack), stack.image.axes
    return replace(voxel, sizes={at: size for at, size in voxel.sizes.items() if not is_length(axes[at].unit)})


def _described(psfs: Sequence[Any]) -> ByChannel:
    """The numbers that the PSFs were made from. One of a single plane has no true z step."""
    channels = []
    for psf in psfs:
        values = description.arguments if (description := description_of(psf)) else {}
        values = values | dict(zip(VOXEL, values.get("voxel_size", ()), strict=False))
        lengths = ("wavelength", *VOXEL[not has_depth(psf) :])
        channels.append({name: values[name] for name in lengths if name in values})
    return by_channel(channels)


def _nanometres(given: ByChannel, name: str) -> float | None:
    """None if the channels disagree, or the unit is not known."""
    sizes, light = set(filter(None, given.get(name, ()))), next(filter(None, given.get("wavelength", ())), None)
    unit = next((each for each in _NANOMETRES_IN_UNIT if not light or _LIGHT[0] <= light * each <= _LIGHT[1]), None)
    return sizes.pop() * unit if unit and len(sizes) == 1 else None


def _resized(axis: Axis, nanometres: float) -> Axis:
    """In the axis's own unit of length, if it has one. Its origin stays the same number of pixels."""
    unit = axis.unit if axis.unit and is_length(axis.unit) else "micrometer"
    spacing = converted(nanometres, "nanometer", unit) or 0.0
    return replace(axis, spacing=spacing, unit=unit, origin=axis.origin * (spacing / (axis.spacing or 1)))
