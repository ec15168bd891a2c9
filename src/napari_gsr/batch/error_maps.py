"""A result's error map as an output of its own: its plan, its name, and the checks made before any work."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..description.image import Image
from ..files.images import FORMATS, ending, format_for, holds_series, stem
from ..files.images.series import Series
from ..files.images.zarr.stores import is_store
from ..notes import Note
from ..restoration.arrays import cast
from ..restoration.layout import Region
from .guards import check_room
from .planning.intensities import without_intensity_calibration
from .planning.plan import OutputPlan


def error_plan(plan: OutputPlan) -> OutputPlan:
    """The plan of the result's error map. It has a fingerprint, and so tiles, of its own."""
    zeros = partial(np.broadcast_to, np.float32(0))
    image = replace(
        without_intensity_calibration(plan.result), data=zeros(plan.result.data.shape), icc_profile=None, no_data=None
    )
    return replace(
        plan,
        job=plan.job.for_error(),
        result=image,
        reading_choices=(*plan.reading_choices, "error map"),
        # Alpha is copied, so it has no error.
        alpha=None if plan.alpha is None else zeros(plan.job.shape),
        curve=None,
        rescale=None if plan.curve is None else partial(_in_calibrated_units, plan),
    )


def _in_calibrated_units(plan: OutputPlan, region: Region, errors: np.ndarray) -> np.ndarray:
    """The result went through a curve, so its errors grow with the curve's slope."""
    assert plan.curve is not None
    given = plan.job.unrestored(region).astype(float)
    return cast(np.abs(plan.curve(given + errors) - plan.curve(given - errors)) / 2, errors.dtype)


def check_map_format(path: Path, image: Image, several: bool = False) -> None:
    """PNG's own message would advise another type, which a map cannot have."""
    if ending(path).lower() == ".png":
        raise ValueError(f"Cannot write {path}: an error map is float32, which PNG cannot hold. End the name in .tif.")
    format_for(path, image, several)


def check_map(path: Path, plan: OutputPlan, output: Path, series: list[Series]) -> None:
    """Whether the map of this plan's result, which goes to `output`, can go to `path`."""
    if overlaps(path, output):
        said = "The error map {path} would take the place of the result {output}, or of a part of it. "
        raise ValueError(Note(said + "Give {option.error} a name of its own.", path=path, output=output))
    image = error_plan(plan).result
    check_map_format(path, image, len(series) > 1)
    is_stacked = len(series) > 1 and holds_series(output, plan.result) and not holds_series(path, image)
    if is_stacked and len({tuple(each.read(0).data.shape) for each in series}) > 1:
        raise ValueError(f"Cannot write {path}: it cannot hold images of different sizes. End the name in .ome.tif.")
    check_room(path, image)


def overlaps(path: Path, other: Path) -> bool:
    """Whether they are the same, or one lies in the other. Windows and macOS do not tell names apart by case."""
    first, second = (Path(str(each.resolve()).casefold()) for each in (path, other))
    return first.is_relative_to(second) or second.is_relative_to(first)


def check_map_place(given: Path, count: int) -> None:
    """A batch of `count` results takes a folder for its maps, or for a single one a file."""
    if _names_file(given) and count > 1:
        said = "{given} is one file, but there are {count} error maps. Give {option.error} FOLDER."
        raise ValueError(Note(said, given=given, count=count))
    if not _names_file(given) and (given.is_file() or is_store(given)):
        raise ValueError(Note("{given} is not a folder for error maps. Give {option.error} FOLDER.", given=given))


def map_path(given: Path, output: Path) -> Path:
    """In a folder, a map is named after its result, so that both may share the folder."""
    if _names_file(given):
        return given
    return given / f"{stem(output)}-error{'.tif' if ending(output).lower() == '.png' else ending(output)}"


def _names_file(path: Path) -> bool:
    return ending(path).lower() in (*FORMATS, ".jpg", ".jpeg")
