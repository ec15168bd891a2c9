"""Fitting what was asked for to one file's stack axes and optics."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from ...description.image import Image
from ...files.per_file import PerFile
from ...files.recipe import Recipe, per_file_of, with_per_file
from ...option_names import option
from ...resolving.axes import StackAxes
from ...resolving.blurs import FittedBlur, fitted_blur, has_depth
from ...resolving.channel_optics import stated, states_optics
from ...resolving.microscopes import FROM_FILE, Microscope
from ...resolving.z_choice import UPSIDE_DOWN, choose_z_direction, is_upside_down, with_z_direction, z_direction_in
from ...restoration.arrays import Array
from ...restoration.inputs.axes import ROLES
from ...restoration.inputs.psfs import each_psf
from ...restoration.layout import Layout
from ...restoration.psfs.z_direction import Z_DIRECTIONS, is_asymmetric, middle_of
from ..request import Request


def with_stated_optics(request: Request, image: Image) -> Request:
    """For a z-stack that states its optics, unless the user has named another axis or none."""
    if not (request.prefers_optics and image.size("z") > 1 and _states_optics(image)):
        return request
    z_axis = image.names.index("z")
    is_along_z = request.overrides.get("stack_axis", "z") in ("z", z_axis, z_axis - len(image.axes))
    return replace(request, blur=Microscope(FROM_FILE), along="z") if is_along_z else request


def _states_optics(image: Image) -> bool:
    voxel = [image.axis(name) for name in "zyx"]
    return states_optics([stated(voxel, image.optics.of_channel(each)) for each in range(image.size("c"))])


def for_stack(
    request: Request, recipe: Recipe, image: Image, mask: Array = None
) -> tuple[Recipe, list[str], list[str]]:
    """`recipe` is the request's, with this image's channels.

    The result has its stack axis and its PSF too, and is followed by what to tell the user and what to warn of.
    """
    options, shape = recipe.options, tuple(image.data.shape)
    layout, stack = Layout(shape, options["channel_axis"]), StackAxes(image.names, shape, options["channel_axis"])
    needs_z = request.blur.has_depth if request.blur else any(map(has_depth, each_psf(recipe.psf)))
    wanted = request.overrides.get("stack_axis")
    axis = _of_recipe(request, stack, needs_z) if wanted is None else _as_given(wanted, stack)
    axis = None if wanted is None and "stack_axis" in request.overrides else axis
    role = request.along if wanted is None else wanted
    is_time = axis is not None and (role == "t" or image.names[axis] == "t")
    # An axis number overrides the file's axis names, since z-stacks are often saved as time series.
    if needs_z and (axis is None or (is_time and not isinstance(wanted, int))):
        remedy = f" If its planes do run along z, give their axis's number as {option('stack_axis')}." * (
            bool(stack.candidates)
        )
        found = f"{option('stack_axis')} is t" if wanted == "t" else f"this image has {_described(stack)}"
        found = f"{option('stack_axis')} is none" if request.overrides.get("stack_axis", 0) is None else found
        raise ValueError(f"A 3-D PSF needs several planes along z, but {found}. Give a 2-D PSF.{remedy}")
    along_z = [axis] if axis is not None and (needs_z or not is_time) else []
    axes = [image.axes[each] for each in (*along_z, layout.row_axis, layout.column_axis)]
    blur = FittedBlur(recipe.psf)
    if request.blur is not None:
        is_joint = options["colour"] in ("rgb", "luminance")
        blur = fitted_blur(request.blur, image, axes, None if is_joint else layout.channel_axis)
    # Counted from the end, it also suits images with more axes. A number that the user gave stays as it was.
    number = options["stack_axis"] if wanted is None else wanted
    if axis is None or number != axis:
        number = None if axis is None else axis - len(shape)
    fitted, notes = Recipe(recipe.task, psf=blur.psfs, **options | {"stack_axis": number}), blur.notes
    if recipe.task == "deblur" and blur.psfs is None:
        role = "z" if axis is not None and image.names[axis] == "z" else role
        if _states_optics(image) and not request.prefers_optics:
            notes = ["The blur is found in the image, and the optics that the file states are not used."]
    fitted, z_notes, z_warnings = _for_z_direction(request, fitted, image)
    microscope = request.blur if isinstance(request.blur, Microscope) and request.blur.reads_files else None
    if microscope and request.z_direction:
        microscope = replace(microscope, z_direction=None if request.z_direction == "auto" else request.z_direction)
    per_file = PerFile(microscope, role if role in ROLES and (axis is not None or microscope) else None, blur.voxel)
    return with_per_file(fitted, per_file), notes + z_notes, blur.warnings + z_warnings


def _for_z_direction(request: Request, recipe: Recipe, image: Image) -> tuple[Recipe, list[str], list[str]]:
    """The recipe with its PSFs the right way up, then what to tell the user and what to warn of."""
    psfs, options = each_psf(recipe.psf), recipe.options
    own = next(filter(None, map(z_direction_in, psfs)), None)
    if own is None and request.z_direction in Z_DIRECTIONS:
        needed = "a widefield or confocal PSF with a depth and a sample_index"
        unused = [f"{option('z_direction')} has no effect: it is for {needed}."]
    else:
        unused = []
    if not any(map(has_depth, psfs)):
        return recipe, [], unused
    layout = Layout(tuple(image.data.shape), options["channel_axis"])

    def channels(kernels: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        axes = (options["stack_axis"] % len(layout.shape), layout.row_axis, layout.column_axis)
        for channel, kernel in zip(range(layout.channels), cycle(kernels)):
            if is_asymmetric(kernel):
                at = {} if layout.channel_axis is None else {layout.channel_axis: channel}
                yield middle_of(image.data, axes, at), kernel

    if own is None:
        return recipe, [], unused + [UPSIDE_DOWN] * is_upside_down(channels(psfs))
    wanted = request.z_direction or (request.blur.z_direction if isinstance(request.blur, Microscope) else own)
    away = [with_z_direction(each, "away") for each in psfs]
    from_recipe = request.z_direction is None and request.blur is per_file_of(request.recipe).microscope
    choice = choose_z_direction(
        None if wanted == "auto" else wanted, image.optics.z_direction, channels(away), from_recipe
    )
    turned = Recipe(recipe.task, psf=[with_z_direction(each, choice.direction) for each in psfs], **options)
    said = [choice.message()] * any(map(is_asymmetric, psfs))
    return (turned, [], said) if choice.needs_warning else (turned, said, [])


def _as_given(wanted: int | str, stack: StackAxes) -> int:
    count = len(stack.shape)
    axis = (
        stack.axis_for_role(wanted) if isinstance(wanted, str) else wanted % count if -count <= wanted < count else None
    )
    if axis is None or axis not in stack.candidates:
        names = [stack.names[each] if stack.names[each] in ("z", "t") else str(each) for each in stack.candidates]
        raise ValueError(
            f"{option('stack_axis')} {wanted} is no axis with several planes: this image has {_described(stack)}. "
            + (f"Give {' or '.join(names)}." if names else "It is one plane, so leave that out.")
        )
    return axis


def _of_recipe(request: Request, stack: StackAxes, needs_z: bool) -> int | None:
    """The recipe's stack axis, adapted to this file's axes. One that the user gives is never adapted."""
    options = request.recipe.options
    if needs_z and "z" in stack.names:
        return stack.named("z")
    if request.along is not None:
        return stack.axis_for_role(request.along)
    if options["stack_axis"] is None:
        return stack.axis_for_role("z") if needs_z else None
    return stack.from_recipe(options["stack_axis"], options["channel_axis"] is not None)


def _described(stack: StackAxes) -> str:
    axes = (f"{'unnamed' if name == 'q' else name} {size}" for name, size in zip(stack.names, stack.shape, strict=True))
    return f"the axes {', '.join(axes)}"
