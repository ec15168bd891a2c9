"""What a task makes of a model and the user's settings."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...solver.iteration import Iterate, Step, iterate
from ...solver.operators import Operator
from ...solver.threads import Workers
from ..model.units import Units
from ..observation import Observation
from ..tile import Block, Tile
from .presets import ResolvedSettings
from .schedule import Schedule

ToResult = Callable[[np.ndarray], np.ndarray]
"""From the solver's estimate of the operator's frame to the block's pixels in the user's units."""


@dataclass(frozen=True)
class Problem:
    """One run of the solver. `last_iterate` replaces `to_result` for the last iterate."""

    operator: Operator
    schedule: Schedule
    to_result: ToResult
    last_iterate: ToResult | None = None
    solver: Callable[[Operator, Iterable[Step], Workers], Iterator[Iterate]] = iterate

    def iterates(self, workers: Workers) -> Iterator[Iterate]:
        return self.solver(self.operator, self.schedule.steps, workers)


@dataclass(frozen=True)
class Plan:
    """How one set of channels is restored.

    `read` gives the data that a tile is solved from, or None if it stays as it is. `problem` poses their problem.
    """

    settings: ResolvedSettings
    units: Units
    read: Callable[[Tile], Observation | None]
    problem: Callable[[Block], Problem]


def solved(plan: Plan, tile: Tile, luminance_only: bool, observed: Observation) -> tuple[np.ndarray, int]:
    """The last iterate, with its halo and in the user's units, and its number."""
    problem = plan.problem(Block(tile, observed, plan.units, luminance_only))
    ((number, last),) = deque(enumerate(problem.iterates(tile.workers), 1), maxlen=1)
    return (problem.last_iterate or problem.to_result)(last.image[:, *problem.operator.frame]), number
