"""A whole run, tile by tile, beginning with the tiles that the user is looking at."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...files.methods import as_stopped, with_iterations
from ...restoration.job import Job
from ...solver.threads import Cancelled, Workers
from ..comparing.scores import Scorer, Scores
from ..layers.slices import Window, shape_of, whole
from ..state.request import LayerRequest
from .destinations import InMemory, InStore
from .iterations import Stop, WindowIterate, steps

_LARGEST_SCORED = 2**24


@dataclass(frozen=True)
class Progress:
    """`step` is the latest iterate, if the tile needed solving, and `keep` says that it is to have a layer."""

    fraction: float
    tile: int
    step: WindowIterate | None = None
    keep: bool = False


@dataclass(frozen=True)
class Keep:
    """Which iterates get a layer: `every` so many, or none for 0; with None, `count` that are evenly spaced."""

    every: int | None
    count: int

    def chooses(self, step: WindowIterate) -> bool:
        if step.final or self.every == 0:
            return False
        if self.every is not None:
            return step.number % self.every == 0
        return step.number in {step.total * share // (self.count + 1) for share in range(1, self.count + 1)}


class Run:
    """While `updates` runs in a worker, the GUI may move `focus` and set `stopping`.

    The iterates that `keep` chooses are those of the first tile that is solved.
    After a stop, `updates` goes on with the tiles that are not finished.
    """

    target: InMemory | InStore
    record: dict[str, Any]

    def __init__(self, request: LayerRequest, focus: Window, keep: Keep, store: Path | None) -> None:
        self.request, self.focus, self.stopping = request, focus, False
        self.solved_any = self.complete = False
        self.scores: Scores | None = None
        self.warnings: list[str] = []
        self.unit, self.tile_count = "tile", 0
        self.float_type: np.dtype | None = None
        """What another channel of the same run needs in place of whole numbers."""
        self._job: Job | None = None
        self._unfinished: dict[int, Window] = {}
        self._iteration, self._reached = (0, 0), dict[int, tuple[int, ...]]()
        self._keep, self.store = keep, store

    def restarted(self) -> "Run":
        """A run that starts over, for when this one's layer was removed. With nothing to restore, it stays as it is."""
        idle = self.complete and not self.solved_any
        return self if idle else Run(self.request, self.focus, self._keep, self.store)

    def progress_text(self) -> str:
        """How far an incomplete run has come, in few enough words for a layer's name."""
        if self.tile_count > 1:
            return f"{self.tile_count - len(self._unfinished)} of {self.tile_count} {self.unit}s"
        return "stopped at {} of {}".format(*self._iteration)

    def missing(self) -> str:
        """What is still unrestored, in words. Planes are numbered as on napari's slider."""
        selection, left = self.request.inputs.selection, list(self._unfinished.values())
        long_axes = [axis for axis in selection.stack_axes if shape_of(selection.window)[axis] > 1]
        if self.tile_count <= 1:
            return "the iterations after {} of {}".format(*self._iteration)
        if self.unit != "plane" or len(long_axes) > 1:
            return f"{len(left)} of {self.tile_count} {self.unit}s"
        numbers = enumerate(sorted(window[long_axes[0]].start for window in left))
        spans = [[number for _, number in span] for _, span in groupby(numbers, lambda each: each[1] - each[0])]
        words = [f"{span[0]}–{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
        return f"plane{'s' * (len(left) > 1)} {', '.join(words)}"

    def updates(self, stop: Stop) -> Iterator[Progress]:
        job = self._job = self._job or self._set_up()
        request, selection = self.request, self.request.inputs.selection
        with suppress(Cancelled):
            yield from self._solve(job, lambda: self.stopping or stop())
        complete = not self._unfinished
        # Only the job that was solved has the warnings that solving adds, such as that of clipping.
        self.warnings = [*request.inputs.resolved.warnings, *job.warnings()]
        self.record = with_iterations(request.record(), self._reached.values()) | {
            "warnings": list(map(str, self.warnings))
        }
        if isinstance(self.target, InStore):
            self.target.finish(self.record if complete else as_stopped(self.record))
        else:
            while self._unwritten:
                self._copy(job, self._unwritten[index := next(iter(self._unwritten))], stop)
                del self._unwritten[index]
            if request.reference is not None and self.target.pixels.size <= _LARGEST_SCORED and not stop():
                self.scores = Scorer(request, whole(job.shape))(selection.to_job(self.target.pixels), True)
        self.complete = complete

    def _set_up(self) -> Job:
        request = self.request = self.request.snapshot()
        inputs, job = request.inputs, request.prepare()[1]
        if self.float_type is not None and job.chooses_type:
            job.dtype = self.float_type
        self.record = request.record()
        self.target = InMemory(inputs, job) if self.store is None else InStore(inputs, job, self.store, self.record)
        self._unfinished = dict(enumerate(inputs.selection.window_of(region) for region in job.tiles()))
        self._unwritten, self.tile_count = dict(self._unfinished), len(self._unfinished)
        selection, first = inputs.selection, shape_of(self._unfinished[0])
        whole_picture = all(first[axis] == selection.shape[axis] for axis in selection.picture)
        self.unit = "plane" if whole_picture and prod(first[axis] for axis in selection.stack_axes) == 1 else "tile"
        return job

    def _solve(self, job: Job, stop: Stop) -> Iterator[Progress]:
        count, left = self.tile_count, list(self._unfinished.items())
        for done, at in enumerate(self._nearest_first([window for _, window in left]), count - len(left)):
            (index, window), step, first_solved = left[at], None, not self.solved_any
            Workers(cancelled=stop).check()
            for step in steps(self.request, job, window, stop):
                # A tile that was stopped begins again, but keeps its picture until the run has got further.
                if is_new := step.final or step.number > sum(self._reached.get(index, ())):
                    self.target.write(window, step.pixels)
                    self._unwritten.pop(index, None)
                    self.solved_any, self._iteration = True, (step.number, step.total)
                    self._reached[index] = step.counts
                if step.final:
                    del self._unfinished[index]
                share = 1 if step.final else step.number / step.total
                is_kept = is_new and first_solved and self._keep.chooses(step)
                yield Progress((done + share) / count, done + 1, step, is_kept)
            if step is None:
                self._copy(job, window, stop)
                self._unwritten.pop(index, None)
                del self._unfinished[index]
                yield Progress((done + 1) / count, done + 1)

    def _copy(self, job: Job, window: Window, stop: Stop) -> None:
        """Fill in a tile that is not solved."""
        Workers(cancelled=stop).check()
        if self.target.blank:
            selection = self.request.inputs.selection
            self.target.write(window, selection.to_layer(job.unrestored(selection.region_of(window))))

    def _nearest_first(self, tiles: list[Window]) -> Iterator[int]:
        bounds = np.array([[(axis.start, axis.stop) for axis in tile] for tile in tiles])
        picture = np.isin(np.arange(bounds.shape[1]), self.request.inputs.selection.picture)
        order, sorted_for = list(range(len(tiles))), None
        while order:
            if (focus := self.focus) != sorted_for:
                seen, own = np.array([(axis.start, axis.stop) for axis in focus]), bounds[order]
                offsets = np.abs(own.mean(axis=2) - seen.mean(axis=1))
                unseen = ((own[..., 1] <= seen[:, 0]) | (own[..., 0] >= seen[:, 1]))[:, picture].any(axis=1)
                keys = (np.hypot(*offsets[:, picture].T), unseen, offsets[:, ~picture].sum(axis=1))
                order, sorted_for = np.take(order, np.lexsort(keys)[::-1]).tolist(), focus
            yield order.pop()
