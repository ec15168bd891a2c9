"""The noise of a run: measured in a file of its own, such as dark frames, and put in words with the stripes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._api import measure_noise
from ..description.windows import without_no_data
from ..files.images import read_image
from ..files.lazy import as_numpy_or_dask
from ..files.limits import UnreadableFileError
from ..notes import Note, labelled
from ..resolving.channels import channel_options
from ..restoration.job import Job
from ..restoration.model.noise import Noise, present_parts
from .listing import with_members
from .request import Request

# A longer axis without a name is taken for frames, whatever the image's channel axis is.
_MOST_UNNAMED_CHANNELS = 7
_MOST_CHANNELS = 6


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


def noise_used(job: Job) -> list[str]:
    """A phrase for each separate channel, or none if the task neither estimates the noise nor is given one."""
    is_used = job.model_options.estimates_noise or (job.task != "recover" and job.model_options.noise is not None)
    # A picture in which no blur is found is left alone, with its noise.
    is_left = job.model_options.estimates_noise and job.blurs() and all(each.psf.size == 1 for each in job.blurs())
    return described([model.of_values.noise for model in job.models()]) if is_used and not is_left else []


def encoding_used(job: Job) -> str:
    """What a blurred picture's values are taken for, if that could be in doubt."""
    if not job.blurs() or all(each.psf.size == 1 for each in job.blurs()):
        return ""
    if any(model.stored for model in job.models()):
        return "an sRGB photograph, and deblurred in its light"
    return (
        "linear in the light, as counts are"
        if job.layout.channels in (3, 4) and job.source.dtype.name == "uint8"
        else ""
    )


def described(channels: Sequence[Noise]) -> list[str]:
    return by_channel([str(each) if present_parts(each).keys() - {"offset"} else "none" for each in channels])


def stripes_found(job: Job) -> list[str]:
    """A phrase for each separate channel, or none for another task."""
    return by_channel([str(model.stripes) for model in job.models() if model.stripes])


def by_channel(texts: list[str]) -> list[str]:
    if len(set(texts)) == 1:
        return texts[:1]
    more = [f"and {len(texts) - _MOST_CHANNELS} more"] * (len(texts) > _MOST_CHANNELS)
    return [f"channel {n}: {text}" for n, text in enumerate(texts[:_MOST_CHANNELS])] + more
