"""Reconciling what the user says about channels with what the file says."""

from typing import Any

from ..description.image import Image
from ..description.sweeps import SWEEPS
from .axes import ROLES

# An axis that the file calls rows or columns may really be channels, if it is this short.
_MOST_CHANNELS = 16
JOINT = ("rgb", "luminance")


def channel_options(options: dict[str, Any], overrides: dict[str, Any], image: Image, by_name: bool) -> dict[str, Any]:
    """A recipe's settings for this image. Overrides always apply; the recipe's channel settings only if they fit.

    A recipe that goes `by_name` takes no z or time for the channels of the image that it was saved from.
    """
    axis, colour, own = options["channel_axis"], options["colour"], image.channel_axis
    if axis is not None and (not _may_be_channels(image, axis) or (by_name and image.names[axis] in ROLES)):
        axis = None
    axis = overrides.get("channel_axis", axis)
    if axis is None and own is not None:
        axis = -1 if own == len(image.axes) - 1 else own
        if colour == "auto":
            colour = _colour_of(image, own)
    in_range = axis is not None and -len(image.axes) <= axis < len(image.axes)
    if colour in JOINT and not (in_range and image.data.shape[axis] in (3, 4)):
        colour = "separate"
    return options | {"channel_axis": axis, "colour": colour} | overrides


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
    names.insert(axis % count, "s" if colour in JOINT else "c")
    return image.renamed(names)
