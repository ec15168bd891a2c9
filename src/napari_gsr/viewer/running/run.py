"""A whole run, tile by tile, beginning with the tiles that the user is looking at."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from ...restoration.job import Job
from ...solver.threads import Cancelled, Workers
from ..comparing.scores import Judge, Scores
from ..layers.slices import Window, whole
from ..state.request import Request
from .destinations import InMemory, InStore
from .iterations import Step, Stop, steps

_KEPT_PER_RUN = 4
_LARGEST_SCORED = 2**24


@dataclass(frozen=True)
class Progress:
    """`step` is the latest iterate, if the tile needed solving, and `keep` says that it is to have a layer."""

    fraction: float
    tile: int
    tiles: int
    step: Step | None = None
    keep: bool = False


class Run:
    """While `updates` runs in a worker, the GUI may move `focus` and set `stopping`.

    `keep_every` is None for about four iterates, and 0 for none. They are those of the first tile that is solved.
    """

    target: InMemory | InStore
    record: dict[str, Any]

    def __init__(self, request: Request, focus: Window, keep_every: int | None, store: Path | None) -> None:
        self.request, self.focus, self.stopping = request, focus, False
        self.solved_any = self.complete = False
        self.scores: Scores | None = None
        self.caveat: str | None = None
        self._keep_every, self.store = keep_every, store

    def updates(self, stop: Stop) -> Iterator[Progress]:
        request = self.request = self.request.afresh()
        inputs, job, self.record = request.inputs, request.prepare()[1], request.record()
        self.caveat = " ".join(job.caveats())
        self.target = InMemory(inputs, job) if self.store is None else InStore(inputs, job, self.store, self.record)
        unwritten = dict(enumerate(inputs.selection.window_of(region) for region in job.tiles()))
        with suppress(Cancelled):
            yield from self._solve(job, unwritten, lambda: self.stopping or stop())
            self.complete = True
        if isinstance(self.target, InStore):
            if self.complete:
                self.target.finish()
            return
        for window in unwritten.values():
            self._copy(job, window, stop)
        if request.reference is not None and self.target.pixels.size <= _LARGEST_SCORED and not stop():
            self.scores = Judge(request, whole(job.shape))(inputs.selection.to_job(self.target.pixels), True)

    def _solve(self, job: Job, unwritten: dict[int, Window], stop: Stop) -> Iterator[Progress]:
        count = len(unwritten)
        for done, index in enumerate(self._nearest_first(list(unwritten.values()))):
            window, step, first_solved = unwritten[index], None, not self.solved_any
            Workers(cancelled=stop).check()
            for step in steps(self.request, job, window, stop):
                self.target.write(window, step.pixels)
                unwritten.pop(index, None)
                self.solved_any = True
                share = 1 if step.final else step.number / step.total
                yield Progress((done + share) / count, done + 1, count, step, first_solved and self._keeps(step))
            if step is None:
                self._copy(job, window, stop)
                del unwritten[index]
                yield Progress((done + 1) / count, done + 1, count)

    def _copy(self, job: Job, window: Window, stop: Stop) -> None:
        """Fill in a tile that is not solved."""
        Workers(cancelled=stop).check()
        if self.target.blank:
            selection = self.request.inputs.selection
            self.target.write(window, selection.to_layer(job.unrestored(selection.region_of(window))))

    def _keeps(self, step: Step) -> bool:
        if step.final or self._keep_every == 0:
            return False
        if self._keep_every is not None:
            return step.number % self._keep_every == 0
        return step.number < step.total and step.number % max(round(step.total / (_KEPT_PER_RUN + 1)), 1) == 0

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


class Pace:
    """Time left, from the progress since the first report; what came before it was setting up."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def left(self, fraction: float) -> str:
        began, before = self._first = self._first or (monotonic(), fraction)
        if fraction <= before:
            return ""
        seconds = (monotonic() - began) * (1 - fraction) / (fraction - before)
        if seconds < 90:
            return f"{np.ceil(seconds):.0f} s left"
        return f"{seconds / 60:.0f} min left" if seconds < 5400 else f"{seconds / 3600:.1f} h left"
