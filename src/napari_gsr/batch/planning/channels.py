"""Reconciling what the user says about channels with what the file says."""

from typing import Any

from ...description.image import Image
from ...description.sweeps import SWEEPS
from ...files.per_file import PerFile
from ...files.recipe import Recipe, per_file_of
from ...restoration.inputs.axes import ROLES

# An axis that the file calls rows or columns may really be channels, if it is this short.
_MOST_CHANNELS = 16
_JOINT = ("rgb", "luminance")


def for_image(recipe: Recipe, overrides: dict[str, Any], image: Image) -> Recipe:
    """The recipe for this image. Overrides always apply; the recipe's channel settings only if they fit."""
    options = recipe.options
    axis, colour, own = options["channel_axis"], options["colour"], image.channel_axis
    if axis is not None and not _may_be_channels(image, axis):
        axis = None
    # A recipe that goes by each file's own axes takes no z or time for the channels of the image it was saved from.
    if axis is not None and image.names[axis] in ROLES and per_file_of(recipe) != PerFile():
        axis = None
    axis = overrides.get("channel_axis", axis)
    if axis is None and own is not None:
        axis = -1 if own == len(image.axes) - 1 else own
        if colour == "auto":
            colour = _colour_of(image, own)
    in_range = axis is not None and -len(image.axes) <= axis < len(image.axes)
    if colour in _JOINT and not (in_range and image.data.shape[axis] in (3, 4)):
        colour = "separate"
    return Recipe(recipe.task, psf=recipe.psf, **options | {"channel_axis": axis, "colour": colour} | overrides)


def sweep_as_channels(image: Image) -> dict[str, Any]:
    """The settings that give each step of a sweep of wavelengths a PSF of its own."""
    swept = [axis for axis, name in enumerate(image.names) if name in SWEEPS]
    return {"channel_axis": swept[0], "colour": "separate"} if swept and image.channel_axis is None else {}


def _colour_of(image: Image, axis: int) -> str:
    """Bare arrays, and tifffile's stacks of three or four planes, are read as RGB even if they are not."""
    interleaved, count = axis == len(image.axes) - 1, image.size("s")
    if image.names[axis] != "s" or not (interleaved or count == 3):
        return "separate"
    return "rgb" if image.data.dtype.itemsize == 1 or (interleaved and count == 3) else "auto"


def _may_be_channels(image: Image, axis: int) -> bool:
    count = len(image.axes)
    if count < 3 or not -count <= axis < count:
        return False
    if image.channel_axis is not None:
        return axis % count == image.channel_axis
    return image.names[axis] not in ("y", "x") or image.data.shape[axis] <= _MOST_CHANNELS


def with_channels_at(image: Image, axis: int | None, colour: str = "auto") -> Image:
    """The image with its axes named as they were restored, where the file left that open or had it wrong."""
    count = len(image.axes)
    if axis is None or axis % count == image.channel_axis or image.names[axis] in ("t", "z", "c", *SWEEPS):
        return image
    names = list(image.names)
    if names.pop(axis % count) in ("y", "x") or "s" in names:
        names = ["q"] * (count - 3) + ["y", "x"]
    names.insert(axis % count, "s" if colour in _JOINT else "c")
    return image.renamed(names)
