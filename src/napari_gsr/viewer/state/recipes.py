"""From a recipe to the dock's state, and back."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...files.recipe import Recipe, asked_by, recipe_of, with_result_type
from ...files.stored_noise import maps_in
from ...resolving.microscopes import Microscope, by_channel, of_channel
from ...resolving.resolve import Asked
from ...restoration.inputs.psfs import each_psf
from ..blur.named_blur import BlurSpec
from .request import resolved_blur
from .session import Session, is_8_bit_rgb
from .stack_axis import PLANE_BY_PLANE


def adopt(session: Session, recipe: Recipe) -> None:
    session.task = recipe.task
    options = recipe.options
    # A record holds only the checksum of a camera's maps, so an equal noise that has their values is kept.
    lacks_values = any(maps.values is None for maps in maps_in(options["noise"]))
    if lacks_values and options["noise"] == session.given.get("noise"):
        options["noise"] = session.given["noise"]
    is_implied = options["colour"] == "rgb" and is_8_bit_rgb(session.source)
    session.give_all(options | {"colour": None} if is_implied else options)
    per_file = asked_by(recipe).per_file
    microscope = per_file.microscope or _microscope_of(session, recipe)
    blur = replace(BlurSpec.of(recipe.psf), voxel=per_file.psf_voxel)
    if microscope is not None:
        blur = BlurSpec(microscope.kind, z_direction=microscope.z_direction)
    if per_file.along is not None:
        is_offered = session.source is None or per_file.along in session.axes().offered()
        session.along = per_file.along if is_offered or per_file.along == "z" else PLANE_BY_PLANE
    elif options["stack_axis"] is None:
        session.along = None if blur.has_depth else PLANE_BY_PLANE
    elif session.source is None or blur.has_depth:
        session.along = "z"
    else:
        session.along = session.axes().from_recipe(options["stack_axis"], options["channel_axis"] is not None)
    if recipe.task == "inpaint":
        session.texture = options["texture"]
    if recipe.task == "deblur":
        if microscope is not None:
            given = microscope.given if per_file.microscope else _without_stated(session, microscope)
            session.typed.take_recipe(given, microscope.assumed, session.related_channels())
        session.blur = blur


def _microscope_of(session: Session, recipe: Recipe) -> Microscope | None:
    """The optics that made a recipe's own PSFs, if the dock can show them."""
    blurs = [BlurSpec.of(each) for each in each_psf(recipe.psf)]
    if not blurs or not blurs[0].is_optical or any(each.kind != blurs[0].kind for each in blurs):
        return None
    if len(blurs) > 1 and session.source is not None and session.selection().channel_axis is not None:
        return None
    return Microscope(blurs[0].kind, by_channel([each.given for each in blurs]), z_direction=blurs[0].z_direction)


def _without_stated(session: Session, microscope: Microscope) -> dict[str, tuple]:
    """Values that the image states stay automatic, so that another channel can use its own."""
    if session.source is None:
        return microscope.given
    stack = session.blur_of().stack
    differing = {
        name
        for at, channel in enumerate(session.channels(session.source))
        for name, value in of_channel(microscope.given, channel.number, channel.count).items()
        if stack.stated(at).get(name) != value
    }
    return {name: values for name, values in microscope.given.items() if name in differing}


def recipe_maker(session: Session, for_any_image: bool = False) -> Callable[[], Recipe]:
    """A function that makes the recipe, for a worker, since a PSF can be slow to make.

    `for_any_image` leaves out what comes from this layer alone, such as its channel axis.
    """
    task, blur = session.task, session.blur_of() if session.task == "deblur" else None
    options, per_file, selection = session.options(), session.per_file(), session.source and session.selection()
    if for_any_image:
        options = session.for_task() | {"stack_axis": selection and selection.without_colours().job_stack_axis}
    inputs = None
    # Settings can be saved even while they do not suit the image.
    with suppress(ValueError):
        inputs = None if for_any_image else session.request().snapshot().inputs

    def make() -> Recipe:
        psf = None if blur is None else resolved_blur(blur, selection).psfs or None
        recipe = recipe_of(Asked(task, options, psf, per_file))
        with suppress(ValueError):
            return with_result_type(recipe, inputs.unprepared(recipe)) if inputs else recipe
        return recipe

    return make
