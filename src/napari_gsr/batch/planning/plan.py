"""From what was asked for and one input file to a job, and a description of its result."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ...description.image import Image, guessed_axes, own_metadata, with_own_metadata
from ...files.images import ending, format_for, holds_series, read_series
from ...files.images.dpi import with_dpi_apart
from ...files.images.series import Series, stackable_series
from ...files.lazy import as_numpy_or_dask
from ...files.masks import mask_for
from ...files.measurements import Measurements, read_foreign_measurements, read_measurements
from ...files.recipe import Recipe, asked_by, recipe_of, with_options, with_result_type
from ...files.variables import split_variable
from ...notes import Note
from ...resolving.channels import with_channels_at
from ...resolving.resolve import resolve
from ...restoration.arrays import Array, cast, is_lazy, read
from ...restoration.job import Job
from ...restoration.layout import Layout, Region
from ...restoration.no_data import no_data_as
from ..request import Request
from .fingerprint import fingerprint
from .intensities import Curve, with_intensity_calibration


@dataclass(frozen=True)
class OutputPlan:
    """`result` has no pixels yet. `alpha` is that of a grey image, which the job never sees."""

    recipe: Recipe
    job: Job
    result: Image
    sources: tuple[Path, ...]
    reading_choices: tuple[Any, ...]
    alpha: Array | None = None
    curve: Curve | None = None
    """From the job's values to the result's."""
    warnings: tuple[str, ...] = ()
    """Warnings about the input files. The job has its own."""
    notes: tuple[str, ...] = ()
    """Messages for the user that are not warnings."""
    rescale: Callable[[Region, np.ndarray], np.ndarray] | None = None
    """What an error map has in place of a curve."""

    @cached_property
    def fingerprint(self) -> str:
        asked = self.recipe.to_dict()
        del asked["settings"]["threads"]
        return fingerprint(self.sources, [asked, self.reading_choices, version("napari-gsr")])

    def chunks(self) -> tuple[int, ...]:
        return self.job.tile_shape() + (() if self.alpha is None else (2,))

    def place(self, region: Region) -> Region:
        return region + (() if self.alpha is None else (slice(0, 2),))

    def complete(self, region: Region, pixels: np.ndarray) -> np.ndarray:
        pixels = pixels if self.rescale is None else self.rescale(region, pixels)
        pixels = pixels if self.curve is None else cast(self.curve(pixels), pixels.dtype)
        return pixels if self.alpha is None else np.stack([pixels, cast(read(self.alpha, region), pixels.dtype)], -1)


def plans_for(request: Request, source: Path, output: Path, series: list[Series]) -> Iterator[OutputPlan]:
    """One for each image of the output, made only when it is asked for, so that one image is in memory at a time."""
    if request.recipe.task == "recover":
        yield _recovery(request, source, output)
        return
    masks = [] if request.mask is None else read_series(request.mask)
    if len(series) > 1 and not holds_series(output, series[0].read(0)):
        series = [each for each, _ in stackable_series(source, series)]
    for each in series:
        yield _restoration(request, each, _mask_of(masks, each, request.mask), output, len(series) > 1)


def with_one_type(request: Request, plans: Iterable[OutputPlan]) -> Request:
    """Floating point for all these results, if any of them needs it."""
    jobs = takewhile(lambda job: job.chooses_type, (each.job for each in plans))
    found = next((job for job in jobs if job.turns_to_float), None)
    return request if found is None else replace(request, recipe=with_result_type(request.recipe, found))


def _mask_of(masks: list[Series], image: Series, path: Path | None) -> Series | None:
    """A file of several masks has one for each series, in the same order."""
    if len(masks) > 1 and len(masks) != image.total:
        raise ValueError(f"{path} holds {len(masks)} masks; expected one, or one for each of {image.total} images.")
    return masks[image.number if len(masks) > 1 else 0] if masks else None


def _restoration(request: Request, series: Series, drawing: Series | None, output: Path, several: bool) -> OutputPlan:
    whole = image = series.read(0)
    alpha = None
    if image.size("s") == 2:
        whole = image.ending_in("s")
        samples = as_numpy_or_dask(whole.data)
        image, alpha = replace(whole, data=samples[..., 0], axes=whole.axes[:-1]), samples[..., 1]
    resolved = resolve(asked_by(request.recipe), image, request.overrides, request.blur, request.z_direction)
    recipe = recipe_of(resolved)
    axis, mask, sources, warnings = recipe.options["channel_axis"], None, image.sources, list[str]()
    layout = Layout(tuple(image.data.shape), axis)
    named = with_channels_at(image, axis, recipe.options["colour"])
    if drawing is not None:
        mask, warnings = mask_for(drawn := drawing.read(0), named, layout, request.invert_mask, drawing.file.name)
        sources += drawn.sources
    elif recipe.task == "inpaint" and not _may_have_gaps(image.data):
        said = "Nothing marks the missing pixels of {path}: it holds no NaN. Give {option.mask}."
        raise ValueError(Note(said, path=series.file))
    is_png = ending(output).lower() == ".png" and np.dtype(image.data.dtype).kind in "iu"
    # PNG holds no floats, and the format that is asked for counts for more than a type that is not.
    if is_png and "dtype" not in request.overrides and recipe.options["dtype"] in (None, "float32"):
        recipe = with_options(recipe, dtype=np.dtype(image.data.dtype).name)
    job = asked_by(recipe).job(image.data, mask=mask, no_data=image.no_data)
    result = replace(whole if alpha is not None else named, data=_placeholder(whole.data.shape, job.dtype))
    result = replace(result, no_data=no_data_as(job.dtype, image.no_data, image.data.dtype))
    result = replace(result, axes=tuple(resolved.voxel.calibrating(result.axes)))
    for_imagej = format_for(output, result, several).keeps_imagej(result) and not several
    result, curve, losses = with_intensity_calibration(image, result, for_imagej)
    # The metadata may lie in another file than the pixels.
    choices = (request.invert_mask, series.number, own_metadata(result))
    return OutputPlan(
        recipe,
        job,
        result,
        sources,
        choices,
        alpha,
        curve,
        (*warnings, *resolved.blur.warnings, *losses),
        tuple(resolved.blur.notes),
    )


def _may_have_gaps(data: Array) -> bool:
    return data.dtype.kind == "f" and (is_lazy(data) or not np.isfinite(data).all())


def _recovery(request: Request, source: Path, output: Path) -> OutputPlan:
    parts = [split_variable(each) for each in (source, request.matrix) if each is not None]
    path, variable = parts[0]
    if path.suffix.lower() == ".npz" and not (variable or request.matrix or request.shape or request.column_major):
        measured = read_measurements(path)
    else:
        measured = read_foreign_measurements(source, request.matrix, request.shape, request.column_major)
    image, overrides = _measured_image(measured), dict(request.overrides)
    if image.size("s") in (2, 4):
        # Alpha was measured like any other channel, so it has to be recovered like one.
        overrides.setdefault("colour", "separate")
    if output.suffix.lower() == ".png" and request.recipe.options["dtype"] is None:
        # PNG holds no floats, but loses nothing of an image that was 8- or 16-bit when it was measured.
        overrides.setdefault(
            "dtype", depth if (depth := measured.metadata.get("dtype")) in ("uint8", "uint16") else None
        )
    recipe = recipe_of(resolve(asked_by(request.recipe), image, overrides))
    job = asked_by(recipe).job(measured.measurements, matrix=measured.matrix, shape=measured.shape)
    result = with_channels_at(image, recipe.options["channel_axis"], recipe.options["colour"])
    choices = ([name for _, name in parts], measured.shape, request.column_major)
    result = replace(result, data=_placeholder(job.shape, job.dtype))
    format_for(output, result)
    return OutputPlan(recipe, job, result, tuple(each for each, _ in parts), choices)


def _measured_image(measured: Measurements) -> Image:
    image = Image(_placeholder(measured.shape, np.dtype(float)), guessed_axes(measured.shape))
    return with_dpi_apart(with_own_metadata(with_channels_at(image, measured.channel_axis), measured.metadata))


def _placeholder(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    return np.broadcast_to(np.zeros((), dtype.name), shape)
