"""A job as a dask graph. Its tasks depend on the input's chunks, so that each chunk is computed only once."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from math import prod
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from ..arrays import is_computed, read_masked
from ..estimation.models import plane_sample, sample_places
from ..job import Job
from ..layout import Box, Region
from ..model.imaging import ImagingModel

Solve = Callable[[Job, Region, int | None], np.ndarray]
Position = tuple[int, ...]
# The graph is made before the model is known, so it has to guess the halo. Only a very wide hole or blur needs more.
_LIKELY_HALO, _LIKELY_PLANES = 128, 26


def lazy_result(job: Job, solve: Solve) -> da.Array:
    edges = job.tile_shape()
    # dask's arrays have another constructor under "array.query-planning", but both are rebuilt from a graph alike.
    like = da.empty(job.shape, dtype=job.dtype, chunks=edges)
    like = like.map_blocks(np.copy, name=f"gsr-{job.task}-{uuid4().hex}", meta=np.empty((0,) * like.ndim, job.dtype))
    name, (rebuild, arguments) = like.name, like.__dask_postpersist__()
    inputs = {role: array for role, array in job.source.arrays.items() if is_computed(array)}

    def task(work: Callable[..., Any], places: list[tuple[Position, Box]], *earlier: Any) -> tuple[Any, ...]:
        indices = [job.source.indices(*place) for place in places] if inputs else []
        needed = {
            role: sorted({at for each in indices for at in _touched(inputs[role], each[role])}) for role in inputs
        }
        keys = [(inputs[role].name, *at) for role in needed for at in needed[role]]
        return _Task(work, needed), keys, *earlier

    estimates = f"estimates-{name}"
    graph: dict[Any, Any] = {estimates: task(partial(_estimate, job), sample_places(job.layout, job.model_options))}
    boxes, halo = plane_sample(job.layout, job.model_options), _LIKELY_HALO + (job.settings.window_size or 0) // 2
    for region in job.tiles():
        plane, box = job.layout.locate(region)
        if (own := (f"plane-{name}", *plane, 0)) not in graph:
            graph[own] = task(partial(_estimate_plane, plane), [(plane, each) for each in boxes], estimates)
        key = (name, *(axis.start // edge for axis, edge in zip(region, edges, strict=True)))
        surroundings = box.grown(halo, _LIKELY_PLANES) & job.layout.frame
        graph[key] = task(partial(_solve_tile, solve, region), [(plane, surroundings)], estimates, own)
    layers = HighLevelGraph.from_collections(name, graph, list(inputs.values()))
    return rebuild(layers, *arguments)


def _starts(array: Any) -> list[np.ndarray]:
    return [np.cumsum((0, *sizes)) for sizes in array.chunks]


def _touched(array: Any, index: Region) -> Iterator[Position]:
    return product(
        *(
            range(np.searchsorted(starts, span.start, "right") - 1, np.searchsorted(starts, min(span.stop, starts[-1])))
            for starts, span in zip(_starts(array), index, strict=True)
        )
    )


class _PartlyComputed:
    """A dask array some of whose chunks are in memory. Others, as around a very wide hole, are computed when read."""

    def __init__(self, array: da.Array, chunks: dict[Position, np.ndarray]) -> None:
        self._array, self._held = array, chunks
        self.shape, self.dtype, self.chunks = array.shape, array.dtype, array.chunks

    def __getitem__(self, index: Region) -> np.ndarray:
        index += tuple(slice(0, size) for size in self.shape[len(index) :])
        touched, starts = list(_touched(self, index)), _starts(self)
        if not all(at in self._held for at in touched):
            return read_masked(self._array, index)
        is_masked = any(np.ma.isMaskedArray(self._held[at]) for at in touched)
        part = (np.ma.empty if is_masked else np.empty)([span.stop - span.start for span in index], self.dtype)
        for at in touched:
            spans = [
                (max(s.start, e[n]), min(s.stop, e[n + 1]), s.start, e[n])
                for s, e, n in zip(index, starts, at, strict=True)
            ]
            source = tuple(slice(first - origin, end - origin) for first, end, _, origin in spans)
            part[tuple(slice(first - origin, end - origin) for first, end, origin, _ in spans)] = self._held[at][source]
        return part


Deliver = Callable[[Job], Job]


@dataclass(frozen=True, eq=False)
class _Task:
    """Calls `work` with a function that hands a job the chunks."""

    work: Callable[..., Any]
    needed: dict[str, list[Position]]

    def __call__(self, chunks: list[np.ndarray], *earlier: Any) -> Any:
        rest = iter(chunks)
        held = {role: {at: next(rest) for at in positions} for role, positions in self.needed.items()}

        def deliver(job: Job) -> Job:
            return (
                job.with_arrays({role: _PartlyComputed(job.source.arrays[role], held[role]) for role in held})
                if held
                else job
            )

        return self.work(deliver, *earlier)


def _estimate(job: Job, deliver: Deliver) -> Job:
    """The job itself is the result, so that its tiles share it. It holds on to no chunk."""
    delivered = deliver(job).prepared()
    return delivered.with_arrays({role: array for role, array in job.source.arrays.items() if is_computed(array)})


def _estimate_plane(plane: Position, deliver: Deliver, job: Job) -> tuple[ImagingModel, ...]:
    return deliver(job).plane_models(plane)


def _solve_tile(
    solve: Solve, region: Region, deliver: Deliver, job: Job, models: tuple[ImagingModel, ...]
) -> np.ndarray:
    job = deliver(job)
    job.plane_models(job.layout.locate(region)[0], models)
    # dask runs tiles side by side, so the kernels' own threads are wanted only if it is held to one at a time.
    # Slivers along the edges would keep no core busy.
    whole_tiles = prod(job.shape) // prod(job.tile_shape())
    alone = job.tiles_at_once() == 1 or whole_tiles < 2 * job.tiles_at_once()
    with _turn(1 if alone else job.settings.threads):
        return solve(job, region, None if alone else 1)


_local = threading.local()


@cache
def _turns(threads: int) -> threading.Semaphore:
    return threading.Semaphore(threads)


@contextmanager
def _turn(threads: int | None) -> Iterator[None]:
    """Limits dask's threads to the user's number. A tile that is computed within another does not wait again."""
    if threads is None or getattr(_local, "has_turn", False):
        yield
        return
    with _turns(threads):
        _local.has_turn = True
        try:
            yield
        finally:
            _local.has_turn = False
