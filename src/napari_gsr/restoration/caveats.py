"""Calls that are valid, but whose result is unlikely to be what was meant."""

from .job import Job

_FEWEST_LEVELS = 8
_SMALLEST_PICTURE = 16


def rounding_caveat(job: Job) -> str | None:
    """Reads pixels, unless the job has its estimates."""
    if job.task != "denoise" or job.dtype.kind not in "iu" or job.settings.dtype or job.settings.data_range:
        return None
    if not any(used.noise and used.data_range and used.data_range < _FEWEST_LEVELS for used in job.used()):
        return None
    return (
        f"The image spans only a few counts, so rounding the result to {job.dtype.name} loses detail and shifts its "
        "brightness. Set the result's dtype to float32."
    )


def channel_caveat(job: Job) -> str | None:
    shape = job.shape
    coloured = len(shape) > 2 and shape[-1] in (3, 4) and min(shape[-3:-1]) >= _SMALLEST_PICTURE
    if not coloured or job.settings.channel_axis is not None:
        return None
    return f"Shape {shape} is restored as a stack of planes {shape[-1]} pixels wide. For colour, give channel_axis=-1."
