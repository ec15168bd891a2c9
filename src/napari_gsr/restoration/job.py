"""One restoration: its checked inputs, its tiles, and the iterations on any region of it.

The library, the dock, the command line and dask's tasks all run a `Job`.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ..solver.iteration import iterate
from ..solver.threads import Workers, default_threads
from .arrays import cast, is_lazy
from .caveats import casting_caveats
from .draft import Draft, Piece
from .iteration import Iteration
from .layout import Box, Region
from .observation import Observation
from .settings import Settings, Task
from .tasks import problem_for
from .tasks.deblurring.trust import BlurFinder
from .tasks.problem import ChannelSet, Choice

# A tile's edge, for single planes and for a stack that is restored together.
_DEFAULT_TILE, _DEFAULT_STACK_TILE = 1024, 256
_LIKELY_HALO, _LIKELY_PLANES = 128, 26


def _never() -> bool:
    return False


class Job:
    """A task with its inputs and settings. Making one checks them, and reads no pixels.

    `data` is the image, or for "recover" the measurements. A `region` has a slice with explicit start and stop for
    every axis of the result, and takes in all channels of one plane, or of any planes along the `stack_axis`. A job
    may be used from several threads, and can be pickled to send it to a cluster.
    """

    def __init__(
        self,
        task: Task,
        data: Any,
        settings: Settings,
        *,
        mask: Any = None,
        psf: Any = None,
        find_blur: BlurFinder | None = None,
        matrix: Any = None,
        shape: Any = None,
    ) -> None:
        self.task = task
        self._inputs = {
            "data": data,
            "mask": mask,
            "psf": psf,
            "find_blur": find_blur,
            "matrix": matrix,
            "shape": shape,
        }
        self._problem = problem_for(task, settings, **self._inputs)
        self.settings, self.layout = self._problem.settings, self._problem.layout
        self.shape = self.layout.shape
        self.dtype = np.dtype(settings.dtype or self._problem.dtype)
        frame = self.layout.frame
        self.tile_size = settings.tile_size or (_DEFAULT_STACK_TILE if frame.depth > 1 else _DEFAULT_TILE)
        self._tile_depth = self.layout.tile_depth(self.tile_size, self._problem.tile_depth)
        self.is_lazy = is_lazy(data) or is_lazy(mask)
        if settings.colour in ("rgb", "luminance") and self.layout.channels not in (3, 4):
            raise ValueError(
                f"colour={settings.colour!r} needs a channel_axis of 3 or 4 entries, but the image has shape "
                f"{self.shape} and channel_axis={settings.channel_axis}."
            )
        self._sets: tuple[ChannelSet, ...] | None = None
        self._sets_by_plane: dict[tuple[int, ...], tuple[ChannelSet, ...]] = {}
        self._noted: tuple[str, ...] = ()
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def with_settings(self, settings: Settings) -> "Job":
        """The same inputs with other settings. Estimates that still hold are kept, so this is cheap."""
        job = Job(self.task, settings=settings, **self._inputs)
        if job._problem.estimates_depend_on() == self._problem.estimates_depend_on():
            job._sets, job._sets_by_plane = self._sets, self._sets_by_plane
        return job

    def arrays(self) -> dict[str, Any]:
        """The inputs that are read a part at a time, by the names that `indices` and `reading` use."""
        return {name: self._inputs[name] for name in ("data", "mask")}

    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        """The part of each array that a box is read from."""
        return self._problem.indices(plane, box)

    def reading(self, arrays: dict[str, Any]) -> "Job":
        """This job and its estimates, reading the same values from other arrays."""
        job = copy(self)
        job._inputs, job._problem = self._inputs | arrays, self._problem.reading(arrays)
        return job

    def sample_places(self, plane: tuple[int, ...] | None = None) -> list[tuple[tuple[int, ...], Box]]:
        """What is read for the whole image's estimates, or for one plane's."""
        return (
            self._problem.sample_places() if plane is None else [(plane, box) for box in self._problem.plane_sample()]
        )

    def likely_surroundings(self, box: Box) -> Box:
        """Known without estimates. Only a very wide hole or blur draws on more."""
        return box.grown(_LIKELY_HALO + (self.settings.window_size or 0) // 2, _LIKELY_PLANES) & self.layout.frame

    def estimates_in(
        self, plane: tuple[int, ...], known: tuple[ChannelSet, ...] | None = None
    ) -> tuple[ChannelSet, ...]:
        """A plane's own estimates, which are made once unless they are `known` already."""
        if plane not in self._sets_by_plane:
            self._sets_by_plane[plane] = known or self._problem.for_plane(self._channel_sets(), plane)
        return self._sets_by_plane[plane]

    def prepared(self) -> "Job":
        """Estimate the intensity scale and noise now, from a bounded sample, rather than on first use."""
        self._channel_sets()
        return self

    def used(self) -> tuple[Settings, ...]:
        """The settings with the automatic values filled in: one for colour or grey, or one per separate channel."""
        return tuple(self._choose(each).used for each in self._channel_sets())

    def findings(self) -> tuple[Any, ...]:
        """What was found about the blur, or None in a task that has none, in the order of `used`."""
        return tuple(each.findings for each in self._channel_sets())

    def caveats(self) -> list[str]:
        """What a user should know about the result, a line each. Solving tiles may add to them."""
        estimated = (caveat for each in self._channel_sets() for caveat in each.caveats)
        return list(dict.fromkeys([*estimated, *self._noted]))

    def note(self, caveats: Iterable[str]) -> None:
        """Add caveats that solving has brought up, here or in a copy of this job."""
        with self._lock:
            self._noted = tuple(dict.fromkeys([*self._noted, *caveats]))

    def tiles(self) -> Iterator[Region]:
        """Regions that cover the result, plane by plane."""
        return self.layout.tiles(self.tile_size, self._tile_depth)

    def tile_count(self) -> int:
        return prod(-(-size // edge) for size, edge in zip(self.shape, self.tile_shape(), strict=True))

    def tiles_at_once(self, count: int) -> int:
        """How many of so many tiles to solve side by side. With few, or heavy ones, the cores go within each."""
        cores = self.settings.threads or default_threads()
        # Slivers along the edges would keep no core busy.
        whole_tiles = min(count, prod(self.shape) // prod(self.tile_shape()))
        return cores if whole_tiles >= 2 * cores and not self._problem.has_heavy_tiles else 1

    def tile_shape(self) -> tuple[int, ...]:
        """The shape of a whole tile: the result's natural chunks."""
        return tuple(axis.stop for axis in next(self.tiles()))

    def unrestored(self, region: Region) -> np.ndarray:
        """The region as it was given, in the result's dtype; for measurements, their linear estimate."""
        plane, box = self.layout.locate(region)
        return self.layout.from_planes(self._as_given(self._problem.read(plane, box), box))

    def restore(self, region: Region, cancelled: Callable[[], bool] = _never, threads: int | None = None) -> np.ndarray:
        """The result in one region."""
        last = None
        for last in self.iterate(region, cancelled, threads):  # noqa: B007
            pass
        return self.unrestored(region) if last is None else last._render()

    def iterate(
        self, region: Region, cancelled: Callable[[], bool] = _never, threads: int | None = None
    ) -> Iterator[Iteration]:
        """The iterations on one region, solved with its halo; none if it has nothing to restore.

        Raises `Cancelled` soon after `cancelled`, which other threads call, has turned true.
        """
        problem, (plane, box) = self._problem, self.layout.locate(region)
        workers = Workers(threads or self.settings.threads or default_threads(), cancelled)
        choices = [self._choose(each) for each in self.estimates_in(plane)]
        surroundings = problem.surroundings(plane, box, max(choices, key=problem.halo))
        number, draft = 0, None
        for index, choice in enumerate(choices):
            selected = problem.select(surroundings, choice.measured.channels, choice.measured.has_alpha)
            self._note_given(selected, box, choice)
            part = problem.part_to_solve(selected, box, choice)
            if part is None:
                continue
            workers.check()
            piece = Piece(problem, part, choice)
            plan = problem.plan(piece.seen, choice, workers)
            used, total = (
                replace(choice.used, iterations=plan.count),
                number + (plan.count + bool(plan.last_touch)) * (len(choices) - index),
            )
            # Each set of channels is painted over the picture that the sets before it left.
            beneath = self._as_given(surroundings, box) if draft is None else draft.planes()
            for step in iterate(plan.operator, plan.steps, workers):
                number += 1
                draft = Draft(beneath, box, piece, step.image[:, *plan.operator.frame], plan.finish)
                yield Iteration(number, total, step.change, used, region, draft.render)
            if draft and plan.last_touch:
                number, draft = number + 1, replace(draft, finish=plan.last_touch)
                yield Iteration(number, total, step.change, used, region, draft.render)
            self.note(draft.caveats() if draft else ())

    def _channel_sets(self) -> tuple[ChannelSet, ...]:
        with self._lock:
            if self._sets is None:
                self._sets = self._problem.estimate()
            return self._sets

    def _note_given(self, observation: Observation, box: Box, choice: Choice) -> None:
        """Known pixels that pass through unsolved are cast too."""
        if self._problem.keeps_known() and self.dtype.kind in "iu" and self.dtype != self._problem.dtype:
            given = observation.crop(box)
            self.note(casting_caveats(given.values[given.known].astype(float), self.dtype, choice.units.levels))

    def _choose(self, channel_set: ChannelSet) -> Choice:
        levels, problem = channel_set.levels, self._problem
        units = problem.units(channel_set)
        noise = self.settings.noise
        if noise is None and problem.needs_noise:
            noise = levels.noise if levels.noise.gain else min(levels.noise.sigma, 1e300)
        depth = problem.depth(channel_set)
        joint = channel_set.channels == slice(0, 3)
        colour = self.settings.colour if self.settings.colour != "auto" else "rgb" if joint else "separate"
        used = replace(
            problem.choose(units, channel_set), noise=noise, data_range=min(levels.span, 1e300), colour=colour
        )
        return Choice(channel_set, units, used, depth)

    def _as_given(self, observation: Observation, box: Box) -> np.ndarray:
        return cast(self._problem.pixels(observation).crop(box).values, self.dtype)
