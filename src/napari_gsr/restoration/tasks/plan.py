"""What a task makes of a model and the user's settings."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ...solver.iteration import Iterate, Step, iterate
from ...solver.likelihoods import Likelihood
from ...solver.threads import Workers
from ..block import Block, ToResult
from ..model.units import Units
from ..observation import Observation
from ..tile import Tile
from .presets import ResolvedSettings
from .schedule import Prior


@dataclass(frozen=True)
class Problem:
    """Minimise the likelihood's misfit, which holds the operator, the data and their weights, plus the prior's penalty.

    `last_iterate` replaces `to_result` for the last iterate.
    """

    likelihood: Likelihood
    prior: Prior
    to_result: ToResult = np.asarray
    last_iterate: ToResult | None = None
    solver: Callable[[Likelihood, Iterable[Step], Workers], Iterator[Iterate]] = iterate

    def iterates(self, workers: Workers) -> Iterator[Iterate]:
        """Of the operator's frame."""
        operator = self.likelihood.operator
        for each in islice(self.solver(self.likelihood, self.prior.steps(operator), workers), self.prior.count):
            yield replace(each, image=each.image[:, *operator.frame])

    def solved(self, workers: Workers) -> tuple[np.ndarray, int]:
        """The result of the last iterate, and its number."""
        ((number, last),) = deque(enumerate(self.iterates(workers), 1), maxlen=1)
        return (self.last_iterate or self.to_result)(last.image), number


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
    return plan.problem(Block(tile, observed, plan.units, luminance_only)).solved(tile.workers)
