"""The paper's Table 1."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .filters import filtered
from .group_step import Groups, Shrinkage
from .kernels.pixelwise import squared_distance
from .likelihoods import Likelihood
from .threads import Workers, slabs


@dataclass(frozen=True)
class Step:
    """The parameters of one iteration.

    `bregman` chooses split Bregman iteration over IST. `guided` matches patches on u, which is cleaner than u − b.
    The run ends early if the estimate moves by less than `tolerance`. Groups are shrunk after the `whitening` filter,
    which makes the noise about as strong at all frequencies.
    """

    groups: Groups
    shrinkage: Shrinkage
    mu: float
    bregman: bool = True
    guided: bool = False
    tolerance: float = 0.0
    whitening: np.ndarray | None = None


@dataclass(frozen=True)
class Iterate:
    """An estimate with the operator's shape, never written to again, and its RMS distance from the last.

    One that has `settled` ends the run.
    """

    image: np.ndarray
    change: float
    settled: bool = False


def iterate(likelihood: Likelihood, steps: Iterable[Step], workers: Workers) -> Iterator[Iterate]:
    """Minimise ½‖Hx − y‖² + λ‖α‖ over x = D∘α, yielding x after each step."""
    u = x = likelihood.first_guess()
    b, last = np.zeros_like(u), None
    for step in steps:
        # The last step's second half comes only now, so that a run does not end on work that nothing uses.
        if last and last.bregman:
            b += x
            u = likelihood.data_step(b, last.mu)  # Eq. 28
            b -= u  # Eq. 26
        elif last:
            u = likelihood.small_step(x, last.mu)
        previous, last = x, step
        x = _group_step(step, u - b if step.bregman else u, u, workers)  # Eqs. 14–16, 40 and 11
        if likelihood.floor is not None:
            np.maximum(x, likelihood.floor, out=x)
        change = _distance(x, previous, workers)
        yield Iterate(x, change, settled := change < step.tolerance)
        if settled:
            return


def alternate(likelihood: Likelihood, steps: Iterable[Step], workers: Workers) -> Iterator[Iterate]:
    """Each iterate ends on the data step, and so explains the data but for the noise that the likelihood knows."""
    u = likelihood.first_guess()
    for step in steps:
        previous, u = u, likelihood.small_step(_group_step(step, u, u, workers), step.mu)
        yield Iterate(u, _distance(u, previous, workers))


def unregularised(likelihood: Likelihood, steps: Iterable[Step], workers: Workers) -> Iterator[Iterate]:
    """The data step alone, without end."""
    u = likelihood.first_guess()
    while True:
        previous, u = u, likelihood.data_step(u, 0.0)
        yield Iterate(u, _distance(u, previous, workers))


def _distance(first: np.ndarray, second: np.ndarray, workers: Workers) -> float:
    first, second = (np.ascontiguousarray(each, np.float32) for each in (first, second))
    parts = slabs(first.shape[2], first.size)
    squares = workers.each(lambda rows: squared_distance(first, second, rows.start, rows.stop), parts)
    return (sum(squares) / first.size) ** 0.5


def _group_step(step: Step, image: np.ndarray, guide: np.ndarray, workers: Workers) -> np.ndarray:
    if step.whitening is None:
        return step.groups.shrink(image, step.shrinkage, workers, guide if step.guided else None)
    image = filtered(image, step.whitening)
    whitened_guide = filtered(guide, step.whitening) if step.guided and step.bregman else None
    return filtered(step.groups.shrink(image, step.shrinkage, workers, whitened_guide), 1 / step.whitening)
