"""From what is asked for and an image's own axes and optics to what is to be solved, for library, dock and command."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..description.image import Image
from ..notes import Note
from ..restoration.inputs.psfs import each_psf
from ..restoration.job import Job
from ..restoration.layout import Layout
from ..restoration.psfs.z_direction import Z_DIRECTIONS
from ..restoration.settings import Task, settings_from
from .axes import ROLES, StackAxes, role_in, with_axes
from .blurs import FittedBlur, MeasuredBlur, fitted_blur, has_depth
from .channels import JOINT, channel_options, sweep_as_channels, with_channels_at
from .given_voxel import GivenVoxel, given_voxel
from .microscopes import AUTOMATIC, FROM_FILE, Microscope, PerFile
from .profiles import encoding_of, with_encoding
from .stack import Stack, states_optics
from .z_choice import WantedDirection, right_way_up


@dataclass(frozen=True, eq=False)
class Asked:
    """What a recipe holds, or a call of one of the library's functions."""

    task: Task
    options: dict[str, Any]
    psf: Any = None
    per_file: PerFile = field(default_factory=PerFile)

    def job(self, data: Any, **inputs: Any) -> Job:
        """Applied as it stands to these inputs: checked, but not yet run."""
        settings = settings_from(self.options)
        return Job(self.task, data, settings, psf=self.psf, along_z=self.per_file.along == "z", **inputs)


@dataclass(frozen=True, eq=False)
class Resolved(Asked):
    """For one image, with what to say of its `blur`, and any `voxel` size that its result should state."""

    blur: FittedBlur = field(default_factory=FittedBlur)
    voxel: GivenVoxel = field(default_factory=GivenVoxel)


def resolve(
    asked: Asked,
    image: Image,
    overrides: Mapping[str, Any] = {},
    blur: Microscope | MeasuredBlur | None = None,
    z_direction: WantedDirection = None,
    recording: Sequence[Stack] = (),
) -> Resolved:
    """The channels, the stack axis and the PSFs for this image. A bare array is an image without `axes`.

    What is `asked` is adapted to the image, and `overrides` are not; their stack axis may be "z", "t" or None. `blur`
    makes the PSFs in place of the recipe's. The direction of z is judged from the whole `recording`, where the image is
    only a part of that.
    """
    if not image.axes:
        along = role_in(asked.options) or asked.per_file.along
        return Resolved(asked.task, with_axes(asked.options, image.data, asked.psf), asked.psf, PerFile(along=along))
    own, is_automatic = asked.per_file, blur == Microscope(AUTOMATIC)
    if is_automatic and _prefers_optics(image, overrides.get("stack_axis", "z")):
        blur, asked = Microscope(FROM_FILE), replace(asked, per_file=PerFile(along="z"))
    elif is_automatic or blur is None:
        blur = own.microscope or (MeasuredBlur(each_psf(asked.psf), own.psf_voxel) if any(own.psf_voxel) else None)

    plain = {name: value for name, value in overrides.items() if name != "stack_axis"}
    swept = sweep_as_channels(image) if isinstance(blur, Microscope) else {}
    options = channel_options(asked.options, swept | plain, image, by_name=own != PerFile())
    if asked.task == "deblur":
        options = with_encoding(options, encoding_of(image.icc_profile))
    layout = Layout(tuple(image.data.shape), options["channel_axis"])
    image = with_channels_at(image, options["channel_axis"], options["colour"])

    needs_z = blur.has_depth if blur else any(map(has_depth, each_psf(asked.psf)))
    axis, role, along_z = _stack_axis(
        asked, overrides, StackAxes(image.names, layout.shape, layout.channel_axis), needs_z
    )
    # Counted from the end, it also suits images with more axes. A number that the user gave stays as it was.
    if (number := overrides.get("stack_axis", options["stack_axis"])) != axis:
        number = None if axis is None else axis - len(layout.shape)
    depth = [axis] if axis is not None and along_z else []
    stack = Stack(image, (*depth, layout.row_axis, layout.column_axis), layout.channel_axis)

    fitted = FittedBlur(each_psf(asked.psf))
    if blur is not None:
        fitted = fitted_blur(blur, replace(stack, channel_axis=None) if options["colour"] in JOINT else stack)
    elif asked.task == "deblur" and asked.psf is None:
        role = "z" if axis is not None and image.names[axis] == "z" else role
        if _states_optics(image) and not is_automatic:
            fitted = fitted.saying("The blur is found in the image, and the optics that the file states are not used.")
    from_recipe = z_direction is None and blur is own.microscope
    fitted = right_way_up(fitted, blur, z_direction, recording or [stack], from_recipe)

    microscope = blur if isinstance(blur, Microscope) and blur.reads_files else None
    if microscope and z_direction:
        microscope = replace(microscope, z_direction=z_direction if z_direction in Z_DIRECTIONS else None)
    per_file = PerFile(microscope, role if axis is not None or microscope else None, fitted.voxel)
    options |= {"stack_axis": number}
    return Resolved(asked.task, options, fitted.psfs or None, per_file, fitted, given_voxel(blur, fitted.psfs, stack))


def _prefers_optics(image: Image, wanted: int | str | None) -> bool:
    """For a z-stack that states its optics, unless the user has named another axis or none."""
    if image.size("z") < 2 or not _states_optics(image):
        return False
    return wanted in ("z", image.names.index("z"), image.names.index("z") - len(image.axes))


def _states_optics(image: Image) -> bool:
    at = {name: axis for axis, name in enumerate(image.names)}
    return {*"zyx"} <= at.keys() and states_optics(Stack(image, (at["z"], at["y"], at["x"]), at.get("c")))


def _stack_axis(
    asked: Asked, overrides: Mapping[str, Any], axes: StackAxes, needs_z: bool
) -> tuple[int | None, str | None, bool]:
    """The axis whose planes are restored together, which of `ROLES` it was asked for as, and whether it may be z."""
    wanted, along, number = overrides.get("stack_axis"), asked.per_file.along, asked.options["stack_axis"]
    if "stack_axis" in overrides:
        axis = None if wanted is None else axes.as_given(wanted)
    elif needs_z and ("z" in axes.names or (along is None and number is None)):
        axis = axes.axis_for_role("z")
    elif along is not None:
        axis = axes.axis_for_role(along)
    else:
        axis = None if number is None else axes.from_recipe(number, asked.options["channel_axis"] is not None)
    role = along if wanted is None else wanted if wanted in ROLES else None
    is_time = axis is not None and "t" in (role, axes.names[axis])
    # An axis number overrides the file's axis names, since z-stacks are often saved as time series.
    if needs_z and (axis is None or (is_time and not isinstance(wanted, int))):
        found = "{option.stack_axis} is t" if wanted == "t" else "this image has {axes}"
        found = "{option.stack_axis} is none" if overrides.get("stack_axis", 0) is None else found
        said = f"A 3-D PSF needs several planes along z, but {found}. Give a 2-D PSF."
        advice = " If its planes do run along z, give their axis's number as {option.stack_axis}."
        raise ValueError(Note(said + advice * bool(axes.candidates), axes=str(axes)))
    return axis, role, needs_z or not is_time
