"""Measuring the noise in a file of its own: a picture, a blank crop, or dark or flat frames."""

from dataclasses import replace
from pathlib import Path

from ..._api import measure_noise
from ...description.windows import without_no_data
from ...files.images import read_image
from ...files.lazy import as_numpy_or_dask
from ...files.limits import UnreadableFileError
from ...notes import Note, labelled
from ...resolving.channels import channel_options
from ...restoration.model.noise import Noise
from ..listing import with_members
from ..request import Request

# A longer axis without a name is taken for frames, whatever the image's channel axis is.
_MOST_UNNAMED_CHANNELS = 7


def with_noise_from(request: Request, path: Path) -> Request:
    """The request with the noise of this file, which becomes one of its inputs."""
    if request.recipe.task == "recover":
        raise ValueError(Note("recover takes no {option.noise_from}. Leave it out."))
    options = request.recipe.options | request.plain_overrides
    overrides = request.overrides | {"noise": noise_in_file(path, options["channel_axis"], options["colour"])}
    return replace(request, overrides=overrides, other_inputs=(*request.other_inputs, *with_members([path])))


def noise_in_file(path: Path, channel_axis: int | None, colour: str) -> Noise:
    """`channel_axis` and `colour` are those of the image to restore. The file's own channel axis counts for more."""
    image = read_image(path)
    if image.size("s") == 2:
        image = image.ending_in("s")
        image = replace(image, data=as_numpy_or_dask(image.data)[..., 0], axes=image.axes[:-1])
    shape = image.data.shape
    if channel_axis is not None and not (
        -len(shape) <= channel_axis < len(shape) and shape[channel_axis] <= _MOST_UNNAMED_CHANNELS
    ):
        channel_axis = None
    options = channel_options({"channel_axis": channel_axis, "colour": colour}, {}, image, by_name=False)
    try:
        return measure_noise(
            without_no_data(image.data, image.no_data), channel_axis=options["channel_axis"], colour=options["colour"]
        )
    except UnreadableFileError:
        raise
    except ValueError as error:
        raise ValueError(labelled(str(path), error)) from None
