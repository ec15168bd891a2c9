"""Laying out a run: from stages with falling thresholds to the solver's steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...solver.group_step import Grouping, Groups, Shrinkage
from ...solver.iteration import Step
from ...solver.kernels.shrinkage import Rule
from ...solver.operators import Operator
from ..layout import Box
from ..settings import Settings

Touch = Callable[[np.ndarray], np.ndarray]
# K/N of the paper's groups, to which λ and μ refer.
PAPER_OVERLAP = 240
# The run has settled when an iteration changes the picture by less than this, out of 255.
_SETTLED = 0.6
# Enough for a group step to agree with a full SVD to 0.1 out of 255, RMS.
PAPER_ACCURACY = 10
_PAPER_EDGES = 8 + 60**0.5
# Successive multiples of these, modulo one, cover a square evenly.
_SHIFTS = 1.3247179572 ** -np.arange(1.0, 3.0)


def threshold(used: Settings, overlap: float = PAPER_OVERLAP) -> float:
    """With τ = λK/(μN), the hard threshold of the ℓ0 penalty is √(2τ), and the soft one of ℓ1 is τ."""
    assert used.lam and used.mu
    tau = used.lam * overlap / used.mu
    return tau if used.penalty == "l1" else (2 * tau) ** 0.5


@dataclass(frozen=True)
class Depth:
    """How groups extend through a stack: a patch's planes, the step between reference patches, and the search.

    `window_size` is the search's width, if the neighbours make a narrower one enough, and `patch_size` that for
    denoising.
    """

    planes: int = 1
    stride: int = 1
    radius: int = 0
    window_size: int | None = None
    patch_size: int | None = None

    @property
    def reach(self) -> int:
        return self.radius + self.planes - 1


@dataclass(frozen=True)
class Stage:
    """Iterations with one size of group, over which the threshold falls geometrically from `start` to `shrinkage`'s.

    Thresholds are for the paper's 64 × 60 groups. μ rises as they fall, with λ fixed, unless `fixed_mu`. Up to
    `settling` more iterations hold the final threshold.
    """

    grouping: Grouping
    shrinkage: Shrinkage
    start: float
    iterations: int
    rematch: int = 3
    fixed_mu: bool = True
    settling: int = 0
    wanted: np.ndarray | None = None
    trust: np.ndarray | None = None


@dataclass(frozen=True)
class Plan:
    """One run of the solver. `steps` is made as it is used, so that only the current groups are in memory.

    `finish` turns an estimate of the operator's frame into one of the observation. `last_touch` does so in its place
    for one more iterate, after the last step.
    """

    operator: Operator
    steps: Iterator[Step]
    count: int
    finish: Touch = np.asarray
    last_touch: Touch | None = None


def plan(
    operator: Operator,
    stages: list[Stage],
    box: Box,
    used: Settings,
    given: Settings,
    depth: Depth,
    settle: bool = True,
) -> Plan:
    """Unless the user has given a count, the last stage goes on a little longer while the picture still changes."""
    if used.preset == "paper":
        assert used.iterations
        return Plan(operator, _published_steps(operator, used, depth), used.iterations)
    stages = [replace(stage, grouping=_deepened(stage.grouping, depth)) for stage in stages]
    ends = np.cumsum([0] + [stage.iterations for stage in stages])
    if given.iterations:
        counts = np.diff(ends * given.iterations // ends[-1]).tolist()
        stages = [replace(stage, iterations=n) for stage, n in zip(stages, counts, strict=True)]
        return Plan(operator, _scheduled_steps(operator, stages, box, used), given.iterations)
    if settle:
        stages = [*stages[:-1], _settling(stages[-1])]
    count = sum(stage.iterations + stage.settling for stage in stages)
    return Plan(operator, _scheduled_steps(operator, stages, box, used), count)


def grouping_of(used: Settings) -> Grouping:
    assert used.patch_size and used.stride and used.group_size and used.window_size
    return Grouping(used.patch_size, used.stride, used.group_size, used.window_size)


def _settling(last: Stage) -> Stage:
    if spare := last.iterations // 4:
        return replace(last, settling=spare)
    # The iterate after a steep fall rings, so a short stage gets to its threshold one iteration early.
    return replace(last, iterations=last.iterations - 1, settling=1)


def _deepened(grouping: Grouping, depth: Depth) -> Grouping:
    return replace(grouping, depth=depth.planes, depth_stride=depth.stride, depth_radius=depth.radius)


def _rule(used: Settings, otherwise: Rule) -> Rule:
    return Rule.SOFT if used.penalty == "l1" else otherwise


def _published_steps(operator: Operator, used: Settings, depth: Depth) -> Iterator[Step]:
    assert used.mu and used.iterations
    grouping = _deepened(grouping_of(used), depth)
    channels = operator.shape[0] * depth.planes // depth.stride
    overlap = channels * grouping.patch_size**2 * grouping.group_size / grouping.stride**2
    shrinkage = Shrinkage(threshold(used, overlap), _rule(used, Rule.HARD), accuracy=PAPER_ACCURACY)
    groups = Groups(operator.shape[1:], grouping)
    for _ in range(used.iterations):
        yield Step(groups.unmatched(), shrinkage, used.mu, bregman=used.method == "sbi")


def _scheduled_steps(operator: Operator, stages: list[Stage], box: Box, used: Settings) -> Iterator[Step]:
    assert used.mu
    channels, planes = operator.shape[:2]
    # The grid is tied to the whole image, so that a tile or a preview has the same groups as a whole run.
    origin = np.array([box.front, box.top, box.left]) - [span.start for span in operator.frame]
    for stage in stages:
        grouping, end = stage.grouping, stage.shrinkage.threshold
        # Noise alone has singular values up to σ(√Bs + √c), so this keeps a threshold's meaning for any group.
        size = (
            grouping.patch_size * (channels * min(grouping.depth, planes)) ** 0.5 + grouping.group_size**0.5
        ) / _PAPER_EDGES
        falling = np.geomspace(end, max(stage.start, end), stage.iterations)[::-1].tolist()
        for n, level in enumerate(falling + [end] * stage.settling):
            if n % stage.rematch == 0:
                turn = n // stage.rematch
                shift = np.r_[turn, (turn * _SHIFTS % 1 * grouping.stride).astype(int)] - origin
                groups = Groups(operator.shape[1:], grouping, tuple(shift.tolist()), stage.wanted, stage.trust)
            mu = used.mu if stage.fixed_mu else used.mu * (threshold(used) / level) ** 2
            tolerance = _SETTLED if stage.settling and n + 1 >= stage.iterations else 0.0
            shrinkage = replace(stage.shrinkage, threshold=level * size, rule=_rule(used, stage.shrinkage.rule))
            yield Step(groups, shrinkage, mu, bregman=used.method == "sbi", guided=True, tolerance=tolerance)
