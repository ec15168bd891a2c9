"""Running a whole job: now, into memory, or later, as a dask graph."""

import threading
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from typing import TYPE_CHECKING
from uuid import uuid4

import numpy as np

from ..solver.threads import default_threads
from .arrays import Array
from .caveats import channel_caveat
from .iteration import Iteration
from .job import Job
from .layout import Region

if TYPE_CHECKING:
    import dask.array as da

Callback = Callable[[Iteration], object]


def run(job: Job, callback: Callback | None) -> Array:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function that takes an iteration record, not {callback!r}.")
    if caveat := channel_caveat(job.shape, job.settings.channel_axis):
        warnings.warn(caveat, stacklevel=4)
    if job.is_lazy:
        return _lazy(job, callback)
    result = _compute(job, callback)
    for caveat in job.caveats():
        warnings.warn(caveat, stacklevel=4)
    return result


def _compute(job: Job, callback: Callback | None) -> np.ndarray:
    """The result in memory. Once the callback has stopped the run, the tiles not yet begun stay unrestored."""
    result, stopped = np.empty(job.shape, job.dtype), False
    for region in job.tiles():
        if stopped:
            result[region] = job.unrestored(region)
        else:
            result[region], stopped = _restore(job, region, callback)
    return result


def _lazy(job: Job, callback: Callback | None) -> "da.Array":
    """The result as a dask array with a task for each tile, which reads its own halo and so holds nothing else up."""
    import dask.array as da
    from dask.array.core import normalize_chunks

    name, edges = f"gsr-{job.task}-{uuid4().hex}", job.tile_shape()
    # dask runs tiles side by side, so the kernels' own threads are wanted only if there are too few of them.
    threads = 1 if job.tile_count() >= 2 * (job.settings.threads or default_threads()) else None
    graph: dict = {f"estimates-{name}": (job.prepared,)}
    for region in job.tiles():
        key = (name, *(axis.start // edge for axis, edge in zip(region, edges, strict=True)))
        graph[key] = (_Tile(region, callback, threads), f"estimates-{name}")
    chunks = normalize_chunks(edges, job.shape)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(job.shape), job.dtype))


class _Tile:
    def __init__(self, region: Region, callback: Callback | None, threads: int | None) -> None:
        self._region, self._callback, self._threads = region, callback, threads

    def __call__(self, job: Job) -> np.ndarray:
        with _turns(job.settings.threads) if job.settings.threads else nullcontext():
            pixels = _restore(job, self._region, self._callback, self._threads)[0]
        # Python shows a warning from one line only once.
        for caveat in job.caveats():
            warnings.warn(caveat, stacklevel=1)
        return pixels


@cache
def _turns(threads: int) -> threading.Semaphore:
    """Holds dask's threads to the user's cap."""
    return threading.Semaphore(threads)


def _restore(
    job: Job, region: Region, callback: Callback | None, threads: int | None = None
) -> tuple[np.ndarray, bool]:
    """A tile's pixels, and whether the callback has stopped the run."""
    if callback is None:
        return job.restore(region, threads=threads), False
    record = None
    for record in job.iterate(region, threads=threads):
        try:
            answer = callback(record)
        except StopIteration:
            answer = True
        if answer is True or answer is np.True_:
            return record.image.copy(), True
    return job.unrestored(region) if record is None else record.image.copy(), False
