"""The voxel size that the user gave for a microscope's blur. It is the image's too, so the result states it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...description.image import Axis, Image
from ...description.units import converted, is_length
from ...files.recipe import Recipe, per_file_of
from ...resolving.blurs import MeasuredBlur, has_depth
from ...resolving.channel_optics import VOXEL
from ...resolving.microscopes import ByChannel, Microscope, by_channel
from ...restoration.inputs.psfs import each_psf
from ...restoration.layout import Layout
from ...restoration.psfs.description import description_of

# A PSF's lengths may all be in any one unit. The one that makes its wavelength light, in nm, tells which.
_NANOMETRES_IN_UNIT, _LIGHT = (1, 1e3, 1e6, 1e9), (150, 3000)


@dataclass(frozen=True)
class GivenVoxel:
    """`sizes` are in nanometres, by the number of their axis. `z_axis` is the one among them that has the z step."""

    sizes: dict[int, float]
    z_axis: int | None = None

    @classmethod
    def of(cls, given: ByChannel, names: Sequence[str], depth: int | None, picture: Sequence[int]) -> "GivenVoxel":
        """`depth` is the axis that was restored as z, if any, and `picture` those of the rows and columns."""
        step, height, width = (_nanometres(given, name) for name in VOXEL)
        z_axis = depth
        if "z" in names:
            z_axis = names.index("z") if depth in (None, names.index("z")) else None
        found = zip((z_axis, *picture), (step, height or width, width), strict=True)
        return cls({axis: size for axis, size in found if axis is not None and size}, z_axis if step else None)

    def after(self, earlier: "GivenVoxel") -> "GivenVoxel":
        return GivenVoxel(earlier.sizes | self.sizes, earlier.z_axis if self.z_axis is None else self.z_axis)

    def calibrating(self, axes: Sequence[Axis]) -> list[Axis]:
        sized = [_resized(axis, self.sizes[at]) if at in self.sizes else axis for at, axis in enumerate(axes)]
        return [replace(axis, name="z", kind=None) if at == self.z_axis else axis for at, axis in enumerate(sized)]


def with_given_voxel(result: Image, blur: Microscope | MeasuredBlur | None, recipe: Recipe, layout: Layout) -> Image:
    """`blur` is the request's, and `recipe` the one for this image."""
    depth, picture = layout.depth_axis, (layout.row_axis, layout.column_axis)
    is_time = depth is not None and "t" in (result.names[depth], per_file_of(recipe).along)
    if is_time and not any(map(has_depth, each_psf(recipe.psf))):
        depth = None
    if isinstance(blur, Microscope):
        voxel = GivenVoxel.of(blur.given, result.names, depth, picture)
    else:
        # A recipe's fixed PSF may have been made for another image, so the file's own sizes count for more.
        voxel = GivenVoxel.of(_described(recipe), result.names, depth, picture)
        unstated = {at: size for at, size in voxel.sizes.items() if not is_length(result.axes[at].unit)}
        voxel = replace(voxel, sizes=unstated)
    return replace(result, axes=tuple(voxel.calibrating(result.axes)))


def _described(recipe: Recipe) -> ByChannel:
    """The numbers that the recipe's PSFs were made from. One of a single plane has no true z step."""
    channels = []
    for psf in each_psf(recipe.psf):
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
