"""What is known of a run before it starts."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...batch.noise import encoding_used, noise_used, stripes_found
from ...restoration.model.blur import BlurModel
from ...restoration.settings import Settings
from ..layers.slices import whole
from ..running.timing import work_in
from ..state.request import LayerRequest

_LARGEST_COUNTED = 2**25


@dataclass(frozen=True)
class Estimates:
    """`noise` and `stripes` have a phrase for each channel. `masked` is a share, or None if it was not counted."""

    settings: Settings
    blur: BlurModel | None = None
    noise: list[str] = field(default_factory=list)
    stripes: list[str] = field(default_factory=list)
    masked: float | None = None
    work: float = 0.0
    encoding: str = ""


def estimates(request: LayerRequest) -> Iterator[Estimates]:
    job, mask = request.prepare()[1], request.inputs.job_mask()
    masked = 0.0 if mask is None else None
    if mask is not None and np.prod(mask.shape, dtype=float) <= _LARGEST_COUNTED:
        masked = float(np.mean(mask[whole(mask.shape)]))
    model, settings = job.leading()
    yield Estimates(
        settings, model.blur, noise_used(job), stripes_found(job), masked, work_in(job, masked), encoding_used(job)
    )
