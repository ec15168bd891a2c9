"""How long a run will take: roughly before it starts, and from its progress afterwards."""

from functools import cache
from math import ceil, prod
from time import monotonic, perf_counter

import numpy as np

from ... import denoise
from ...restoration.job import Job
from ...restoration.settings import BASELINE, Task
from ...solver.threads import default_threads

# The time for a pixel and an iteration, over that of denoising, at the sizes of benchmarks/full_size.py.
_COSTS = {"denoise": 1.0, "deblur": 0.4, "deconvolve": 0.9, "destripe": 3.6, "inpaint": 6.6, "recover": 0.9}
# How many groups' patches cover a pixel in default denoising, and its iterations.
_USUAL_COVER, _USUAL_ITERATIONS = 58, 6
# Planes that are deblurred as counts are denoised first, and take more data steps.
_COST_OF_COUNTS, _COST_OF_BASELINE = 9, 0.15
_TRIAL_EDGE, _SHORTEST_TOLD = 256, 3.0


def work_in(job: Job, masked: float | None) -> float:
    """In units of one pixel and iteration of default denoising, on one thread. Zero if it cannot be foreseen."""
    settings = job.resolved_settings()[0]
    cores = (settings.threads or default_threads()) ** 0.8
    if settings.method == BASELINE:
        return prod(job.shape) * (settings.iterations or 0) * _COST_OF_BASELINE / cores
    assert settings.group_size and settings.patch_size and settings.stride and settings.iterations
    cover = settings.group_size * (settings.patch_size / settings.stride) ** 2 / _USUAL_COVER
    share = min(masked or 0, 1 / _COSTS["inpaint"]) if job.task == "inpaint" else 1
    cost = _COSTS["deconvolve" if job.model_options.is_3d_blur else job.task] * (1 + cover) / 2
    work = settings.iterations * cost + _COST_OF_COUNTS * any(each.is_counted for each in job.blurs())
    return prod(job.shape) * share * work / cores


@cache
def seconds_per_unit() -> float:
    """Of this machine. The first run also compiles the kernels, or loads them."""
    picture = np.random.default_rng(0).normal(np.indices((_TRIAL_EDGE, _TRIAL_EDGE)).sum(axis=0) % 50, 5)
    denoise(picture[:16, :16], preset="fast", noise=5)
    began = perf_counter()
    denoise(picture, noise=5, threads=1)
    return (perf_counter() - began) / picture.size / _USUAL_ITERATIONS


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Forecast:
    """From the machine's speed, until a task's own run has shown better."""

    def __init__(self) -> None:
        self.rate = 0.0
        self._rates: dict[Task, float] = {}

    def learn(self, task: Task, work: float, seconds: float) -> None:
        if work and seconds > _SHORTEST_TOLD:
            self._rates[task] = seconds / work

    def text(self, task: Task, work: float) -> str:
        seconds = work * self._rates.get(task, self.rate)
        return f"about {duration(max(5, 5 * round(seconds / 5)))}" if seconds > _SHORTEST_TOLD else ""


class TimeEstimate:
    """Time left, from the progress since the first report; what came before it was setting up."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def left(self, fraction: float) -> str:
        began, before = self._first = self._first or (monotonic(), fraction)
        if fraction <= before:
            return ""
        return f"{duration((monotonic() - began) * (1 - fraction) / (fraction - before))} left"
