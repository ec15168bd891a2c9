"""The paper's Table 1."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .group_step import Groups, Shrinkage
from .operators import Operator
from .threads import Workers


@dataclass(frozen=True)
class Step:
    """The parameters of one iteration.

    `bregman` chooses split Bregman iteration over IST. `guided` matches patches on u, which is cleaner than u − b.
    The run ends early if the estimate moves by less than `tolerance`.
    """

    groups: Groups
    shrinkage: Shrinkage
    mu: float
    bregman: bool = True
    guided: bool = False
    tolerance: float = 0.0


@dataclass(frozen=True)
class Iterate:
    """An estimate with the operator's shape, never written to again, and its RMS distance from the last."""

    image: np.ndarray
    change: float


def iterate(operator: Operator, steps: Iterable[Step], workers: Workers) -> Iterator[Iterate]:
    """Minimise ½‖Hx − y‖² + λ‖α‖ over x = D∘α, yielding x after each step."""
    u = previous = operator.first_guess()
    b = np.zeros_like(u)
    for step in steps:
        x = step.groups.shrink(u - b, step.shrinkage, workers, u if step.guided else None)  # Eqs. 14–16, 40 and 11
        if operator.floor is not None:
            np.maximum(x, operator.floor, out=x)
        change = float(np.sqrt(np.mean(np.square(x - previous))))
        yield Iterate(x, change)
        if change < step.tolerance:
            return
        if step.bregman:
            u = operator.data_step(x + b, step.mu)  # Eq. 28
            b += x - u  # Eq. 26
        elif not operator.is_linear:
            u = operator.data_step(x, step.mu)
        else:
            # H has norm one, so a step beyond one would overshoot.
            u = x + min(1 / step.mu, 1.0) * operator.adjoint(operator.observed - operator.forward(x))
        previous = x
