"""Running a whole job: now, into memory, or later, as a dask graph."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..iteration import Iteration
from ..job import Job
from ..layout import Region
from .side_by_side import solve_here

Callback = Callable[[Iteration], object]


def run(job: Job, callback: Callback | None, return_error: bool = False) -> Array:
    """The result, or with `return_error` the pair of it and its error map."""
    if not isinstance(return_error, bool | np.bool_):
        raise TypeError(f"return_error must be True or False, not {return_error!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function that takes an iteration record, not {callback!r}.")
    if job.is_lazy:
        from .dask_graph import lazy_result

        # A sample of a dask graph's result would compute its chunks now, and again for the run.
        if job.chooses_type and job.source.is_costly:
            job = job.with_settings(replace(job.settings, dtype=np.promote_types(job.source.dtype, np.float32).name))
        lazy = lazy_result(job, partial(_restore_lazily, callback=callback))
        return (lazy, lazy_result(job.for_error(), partial(_restore_lazily, callback=None))) if return_error else lazy
    result = _compute(job, callback)
    for line in job.warnings():
        warnings.warn(line, stacklevel=4)
    return (result, _compute(job.for_error(), None)) if return_error else result


def _compute(job: Job, callback: Callback | None) -> np.ndarray:
    """The result in memory. Once the callback has stopped the run, the tiles not yet begun stay unrestored."""
    result, stopped = np.empty(job.shape, job.dtype), False
    # A callback is promised its tiles in order.
    if callback is None and job.tiles_at_once() > 1:
        solve_here(job, list(job.tiles()), result.__setitem__, lambda share: None, lambda: False)
        return result
    for region in job.tiles():
        if stopped:
            result[region] = job.unrestored(region)
        else:
            result[region], stopped = _restore(job, region, callback)
    return result


def _restore_lazily(job: Job, region: Region, threads: int | None, callback: Callback | None) -> np.ndarray:
    pixels = _restore(job, region, callback, threads)[0]
    # Python shows a warning from one line only once.
    for line in job.warnings():
        warnings.warn(line, stacklevel=1)
    return pixels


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
