"""The dock's state as a command. Inputs that are in no file yet are saved for it."""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import cache
from pathlib import Path

import numpy as np

from ...description.image import Image, guessed_axes
from ...files.images import read_image, write_image
from ...files.measurements import write_measurements
from ...files.recipe import asked_by, recipe_of
from ...resolving.channel_optics import VOXEL, distinct
from ...resolving.microscopes import ESTIMATE, FROM_FILE, ByChannel, Microscope, PerFile, by_channel
from ...resolving.z_choice import z_direction_in
from ...restoration.arrays import Array, read
from ...restoration.inputs.psfs import each_psf
from ...restoration.job import Job
from ...restoration.model.noise import Noise, PoissonGaussian
from ...restoration.psfs.z_direction import ZDirection
from ..blur.kinds import GENERATORS
from ..blur.named_blur import BlurSpec
from ..layers.slices import whole
from ..state.request import LayerInputs, LayerRequest
from .input_folder import new_folder_in
from .shell_quoting import can_be_quoted, command_line


def as_command(request: LayerRequest, source: Path | None, folder: Path | None) -> str:
    """`source` is the file that the image came from. What has to be saved goes in a new folder inside `folder`."""
    if _has_own_mask(request.inputs.pixels):
        raise ValueError("The image is a masked array, and a file would lose its mask. Copy as Python instead.")
    request = request.snapshot()
    inputs, (recipe, job) = request.inputs, request.prepare()
    own_folder = cache(lambda: new_folder_in(folder))

    if inputs.task == "recover":
        write_measurements(source := own_folder() / "measurements.npz", inputs.job_measurements())
    elif source is None or not can_be_quoted(str(source.absolute())) or not _file_matches_layer(source, request, job):
        source = _saved(own_folder, "image", inputs.selection.arranged(inputs.pixels), inputs.no_data)
    options = dict(request.options)
    direction = next(filter(None, map(z_direction_in, each_psf(recipe.psf))), None)
    assuming = _assuming_voxel(inputs, direction)
    # No flag spells out a measured noise, and a voxel size in a flag would be saved as the true one.
    if needs_recipe := isinstance(options.get("noise"), Noise) or assuming is not None:
        recipe_of(replace(asked_by(recipe), per_file=PerFile(assuming))).save(
            recipe_file := own_folder() / "recipe.json"
        )
        options.pop("noise", None)
        command, output = ["run", str(recipe_file.absolute())], ["--format", "tif", "-o", "restored"]
    else:
        command, output = [inputs.task], ["-o", "restored.tif"]
    words = ["napari-gsr", *command, str(source.absolute())]
    if inputs.mask is not None:
        words += ["--mask", str(_saved(own_folder, "mask", inputs.job_mask()))]
    if (blur := inputs.blur) is not None and recipe.psf is not None and not needs_recipe:
        if isinstance(recipe.psf, list) and blur.kind not in GENERATORS:
            raise ValueError("A command cannot name these channels' PSFs. Save the recipe, and give it to “run”.")
        named = _psf_flag(blur if blur.kind in GENERATORS else BlurSpec.of(recipe.psf))
        words += ["--psf", named or str(_saved(own_folder, "psf", recipe.psf))]
        if named and direction:
            words += ["--z-direction", direction]
        if blur.kind == FROM_FILE:
            options.setdefault("stack_axis", "none")
    if inputs.blur is not None and recipe.psf is None:
        words += ["--psf", ESTIMATE] * (not needs_recipe)
        options |= {"stack_axis": "z"} if job.model_options.is_3d_blur else {}
    # Stated explicitly, since the command would otherwise choose it from the file's channel metadata.
    colour = {"colour": job.resolved_settings()[0].colour} if job.layout.channels > 1 else {}
    words += [f"--{name.replace('_', '-')}={_text(value)}" for name, value in (options | colour).items()]
    return command_line([*words, *output])


def _has_own_mask(pixels: Array) -> bool:
    if isinstance(pixels, np.ndarray):
        return bool(np.ma.is_masked(pixels))
    corner = pixels[(slice(0, 1),) * len(pixels.shape)]
    return bool(np.ma.isMaskedArray(corner.compute() if hasattr(corner, "dask") else corner))


def _psf_flag(blur: BlurSpec) -> str | None:
    """The value of --psf."""
    values = blur.values
    if blur.kind == "gaussian_3d":
        return f"gaussian:{_text((values['sigma_z'], values['sigma'], values['sigma']))}"
    if blur.kind not in GENERATORS:
        return None
    if not blur.is_optical:
        return f"{blur.kind}:{_text(tuple(values.values()))}"
    columns = _optics_columns(blur)
    texts = (f"{name}={'/'.join('' if one is None else str(one) for one in each)}" for name, each in columns.items())
    return f"{blur.kind}:{','.join(texts)}"


def _optics_columns(blur: BlurSpec) -> ByChannel:
    columns = by_channel([{"microscope": each.kind} | each.values for each in blur.channels])
    if columns["microscope"] == (blur.kind,) and "microscope" not in blur.channels[0].origins:
        del columns["microscope"]
    elif blur.kind == "airy":
        columns["microscope"] = tuple("widefield" if each == "airy" else each for each in columns["microscope"])
    return columns


def _assuming_voxel(inputs: LayerInputs, direction: ZDirection | None) -> Microscope | None:
    """The optics for a recipe, if any of the voxel size was only assumed."""
    if inputs.blur is None or not inputs.blur.is_optical:
        return None
    given, channels = _optics_columns(inputs.blur), distinct(inputs.blur.channels)
    assumed = {name: given.pop(name) for name in VOXEL if any(name in each.assumed() for each in channels)}
    return Microscope(inputs.blur.kind, given, assumed, direction) if assumed else None


def _file_matches_layer(path: Path, request: LayerRequest, job: Job) -> bool:
    """Whether the command would read from this file just what the dock restores."""
    pixels, selection = request.inputs.pixels, request.inputs.selection
    try:
        image = read_image(path)
    except (OSError, ValueError):
        return False
    if selection.axes != tuple(range(len(selection.shape))) or image.channel_axis not in (
        None,
        job.layout.channel_axis,
    ):
        return False
    if tuple(image.data.shape) != selection.shape or np.dtype(image.data.dtype).name != np.dtype(pixels.dtype).name:
        return False
    in_memory = isinstance(pixels, np.ndarray)
    return not in_memory or np.array_equal(read(image.data, whole(selection.shape)), pixels, equal_nan=True)


def _saved(folder: Callable[[], Path], name: str, data: Array, no_data: float | None = None) -> Path:
    write_image(path := folder() / f"{name}.npy", Image(data, guessed_axes(data.shape), no_data=no_data))
    return path.absolute()


def _text(value: object) -> str:
    values = astuple(value) if isinstance(value, PoissonGaussian) else value if isinstance(value, tuple) else (value,)
    return ",".join(map(str, values))
