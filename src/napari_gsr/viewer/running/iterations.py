"""A job's iterations on one window, as the dock shows them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from ...restoration.job import Job
from ..comparing.scores import Scorer, Scores
from ..layers.slices import Window
from ..state.request import LayerRequest

Stop = Callable[[], bool]
"""Turns true when the work is no longer wanted."""

# FSIM can take longer than an iteration, so it is brought up to date only this often, in seconds.
_FSIM_INTERVAL = 1.0


@dataclass(frozen=True, eq=False)
class WindowIterate:
    """An iterate of `window`, with the layer's axes. The last one comes twice, the second time as `final`.

    One that is `deconvolved_in_3d` is far brighter than its source, and needs contrast limits of its own.
    """

    window: Window
    pixels: np.ndarray
    number: int
    total: int
    counts: tuple[int, ...]
    change: float
    scores: Scores | None
    deconvolved_in_3d: bool = False
    final: bool = False


def steps(request: LayerRequest, job: Job, window: Window, stop: Stop) -> Iterator[WindowIterate]:
    """The iterates of a window. There are none if it has nothing to restore."""
    selection = request.inputs.selection
    region = selection.region_of(window)
    scorer = None if request.reference is None else Scorer(request, region)
    step, fsim_due = None, monotonic() + _FSIM_INTERVAL
    deconvolved_in_3d = any(each.psf.ndim == 3 for each in job.blurs()) if job.task == "deblur" else False
    for record in job.iterate(region, stop):
        due = monotonic() >= fsim_due
        scores = scorer(record.image, due) if scorer else None
        if due:
            fsim_due = monotonic() + _FSIM_INTERVAL
        pixels = selection.to_layer(record.image)
        step = WindowIterate(
            window, pixels, record.number, record.total, record.counts, record.change, scores, deconvolved_in_3d
        )
        yield step
    if step is not None:
        yield replace(step, scores=scorer(selection.to_job(step.pixels), True) if scorer else None, final=True)


def preview(request: LayerRequest, window: Window, stop: Stop) -> Iterator[WindowIterate | list[str]]:
    """The iterates, and then the job's warnings."""
    job = request.prepare()[1]
    yield from steps(request, job, window, stop)
    yield [*job.warnings()]
