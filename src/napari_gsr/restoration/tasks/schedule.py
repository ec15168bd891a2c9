"""Laying out a run: from stages with falling thresholds to the solver's steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...solver.group_step import Grouping, Groups, Shrinkage
from ...solver.iteration import Step
from ...solver.kernels.shrinkage import Rule
from ...solver.operators import Operator
from .. import fitted
from ..layout import Box
from .presets import ROUGH_ACCURACY, ResolvedSettings

# √Bs + √c of the paper's groups.
_PAPER_EDGES = 8 + 60**0.5
# Successive multiples of these, modulo one, cover a square evenly.
_SHIFTS = 1.3247179572 ** -np.arange(1.0, 3.0)


@dataclass(frozen=True)
class Stage:
    """Iterations with one size of group, over which the threshold falls geometrically from `start` to `shrinkage`'s.

    Thresholds are for the paper's 64 × 60 groups. μ rises as they fall, with λ fixed, unless `fixed_mu`. Up to
    `settling` more iterations hold the final threshold. `wanted` and `match_weights` are as for `Groups`.
    """

    grouping: Grouping
    shrinkage: Shrinkage
    start: float
    iterations: int
    fixed_mu: bool = True
    settling: int = 0
    wanted: np.ndarray | None = None
    match_weights: np.ndarray | None = None

    def shrinking(self, **changes: float | Rule) -> "Stage":
        return replace(self, shrinkage=replace(self.shrinkage, **changes))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Prior:
    """The group steps on a block that covers `box`. They act after the `whitening` filter, if there is one."""

    stages: list[Stage]
    box: Box
    settings: ResolvedSettings
    whitening: np.ndarray | None = None

    @property
    def count(self) -> int:
        """The most steps that a run takes."""
        if self.settings.given.is_published or not self.stages:
            return self.settings.iterations
        return sum(each.iterations + each.settling for each in self.stages)

    def steps(self, operator: Operator) -> Iterator[Step]:
        """Made as they are used, so that only the current groups are in memory. The published ones are all alike."""
        if self.settings.given.is_published:
            return _published_steps(operator, self.settings)
        steps = _staged_steps(operator, self.stages, self.box, self.settings)
        return (replace(step, whitening=self.whitening) for step in steps)


def stage(settings: ResolvedSettings, start: float, end: float, iterations: int, patch_size: int = 0) -> Stage:
    grouping = settings.grouping
    if patch_size:
        stride = round(grouping.stride * patch_size / grouping.patch_size)
        grouping = replace(grouping, patch_size=patch_size, stride=stride)
    return Stage(grouping, Shrinkage(end, centred=True, accuracy=settings.preset.accuracy), start, iterations)


def narrowing(settings: ResolvedSettings, start: float, usual_end: float = 0.0) -> list[Stage]:
    """Three stages in which the patches shrink to their final size while the threshold falls to its final value.

    Only the last stage goes below `usual_end`. With a steeper fall throughout, the smooth first guess would stay.
    """
    levels = [*np.geomspace(start, settings.at_least_threshold(usual_end), 4)[:3].tolist(), settings.threshold]
    share, patch_size = settings.iterations // 3, settings.grouping.patch_size
    sizes = [
        max(min(int(patch_size * scale + 0.5), fitted.Stages.widest_narrowing), patch_size)
        for scale in fitted.Stages.narrowing
    ]
    return [
        stage(settings, levels[0], levels[1], share, sizes[0]),
        stage(settings, levels[1], levels[2], share, sizes[1]),
        stage(settings, levels[2], levels[3], settings.iterations - 2 * share),
    ]


def sparser(full: Stage, settings: ResolvedSettings) -> Stage:
    """With fewer reference patches, if the preset has light groups."""
    if settings.preset.light_share == 1:
        return full
    grouping, factor = full.grouping, fitted.Stages.light_stride
    stride = min(round(grouping.stride * factor), grouping.patch_size)
    depth_stride = min(int(grouping.depth_stride * factor), grouping.depth)
    sparse = replace(grouping, stride=stride, depth_stride=depth_stride)
    return replace(full, grouping=sparse).shrinking(accuracy=ROUGH_ACCURACY, taper=fitted.Stages.taper)


def more_local(full: Stage, settings: ResolvedSettings) -> Stage:
    """With a narrower window, if the preset has light groups."""
    share = fitted.Stages.light_window if settings.preset.light_share < 1 else 1
    return replace(full, grouping=replace(full.grouping, window_size=max(int(full.grouping.window_size * share), 1)))


def _smaller(full: Stage, settings: ResolvedSettings) -> Stage:
    size = ceil(full.grouping.group_size * settings.preset.light_share)
    return replace(full, grouping=replace(full.grouping, group_size=size))


def with_light_start(stages: list[Stage], settings: ResolvedSettings) -> list[Stage]:
    """Only the last few iterations have full groups. The others only move the estimate to where those start."""
    if settings.preset.light_share == 1:
        return stages
    total = sum(each.iterations for each in stages)
    full = min(int(fitted.Stages.full_iterations), total)
    counts = map(len, np.array_split(range(total - full), len(stages)))
    light = [
        more_local(sparser(_smaller(replace(each, iterations=n), settings), settings), settings)
        for each, n in zip(stages, counts, strict=True)
    ]
    # The full ones hold the final threshold, since the iterates right after a fall ring.
    return [*light, replace(stages[-1], start=stages[-1].shrinkage.threshold, iterations=full)]


def with_sparse_start(whole: Stage, settings: ResolvedSettings) -> list[Stage]:
    """The same thresholds, with fewer and smaller groups until the last matching, whose groups make the result."""
    early = whole.iterations - settings.preset.rematch
    if settings.preset.light_share == 1 or early < 1:
        return [whole]
    levels = np.geomspace(whole.start, whole.shrinkage.threshold, whole.iterations).tolist()
    sparse = sparser(_smaller(replace(whole, iterations=early), settings), settings).shrinking(
        threshold=levels[early - 1]
    )
    return [sparse, replace(whole, start=levels[early], iterations=settings.preset.rematch)]


def schedule(stages: list[Stage], box: Box, settings: ResolvedSettings, settle: bool = True) -> Prior:
    """Unless the user has given a count, the last stage goes on a little longer while the picture still changes."""
    if settings.given.iterations:
        ends = np.cumsum([0] + [each.iterations for each in stages])
        counts = np.diff(ends * settings.iterations // ends[-1]).tolist()
        stages = [replace(each, iterations=n) for each, n in zip(stages, counts, strict=True)]
    if settle and stages[-1].iterations > 1:
        stages = [*stages[:-1], _settling(stages[-1], may_lengthen=not settings.given.iterations)]
    return Prior(stages, box, settings)


def _settling(last: Stage, may_lengthen: bool) -> Stage:
    """The iterate after a steep fall rings, so the final threshold is held for at least one more iteration."""
    if may_lengthen and (spare := last.iterations // 4):
        return replace(last, settling=spare)
    return replace(last, iterations=last.iterations - 1, settling=1)


def _rule(settings: ResolvedSettings, otherwise: Rule) -> Rule:
    return Rule.SOFT if settings.given.penalty == "l1" else otherwise


def _published_steps(operator: Operator, settings: ResolvedSettings) -> Iterator[Step]:
    grouping = settings.grouping
    channels = operator.shape[0] * grouping.depth // grouping.depth_stride
    threshold = settings.threshold_for(channels * grouping.patch_size**2 * grouping.group_size / grouping.stride**2)
    shrinkage = Shrinkage(threshold, _rule(settings, Rule.HARD), accuracy=settings.preset.accuracy)
    groups = Groups(operator.shape[1:], grouping)
    for _ in range(settings.iterations):
        yield Step(groups.unmatched(), shrinkage, settings.mu, bregman=settings.method == "sbi")


def _staged_steps(operator: Operator, stages: list[Stage], box: Box, settings: ResolvedSettings) -> Iterator[Step]:
    (channels, planes), rematch = operator.shape[:2], settings.preset.rematch
    # The grid is tied to the whole image, so that a tile or a preview has the same groups as a whole run.
    origin = np.array([box.front, box.top, box.left]) - [span.start for span in operator.frame]
    for each in stages:
        grouping, end = each.grouping, each.shrinkage.threshold
        # Noise alone has singular values up to σ(√Bs + √c), so this keeps a threshold's meaning for any group.
        edges = grouping.patch_size * (channels * min(grouping.depth, planes)) ** 0.5 + grouping.group_size**0.5
        falling = np.geomspace(end, max(each.start, end), each.iterations)[::-1].tolist()
        for n, level in enumerate(falling + [end] * each.settling):
            # One last iteration does not repay new matches.
            if n % rematch == 0 and (n < each.iterations or each.settling > 1 or not n):
                turn = n // rematch
                shift = np.r_[turn, (turn * _SHIFTS % 1 * grouping.stride).astype(int)] - origin
                groups = Groups(operator.shape[1:], grouping, tuple(shift.tolist()), each.wanted, each.match_weights)
            mu = settings.mu if each.fixed_mu else settings.mu * (settings.threshold / level) ** 2
            may_end = each.settling and n + 1 >= each.iterations and not settings.given.iterations
            tolerance = fitted.Stages.settled if may_end else 0.0
            threshold, rule = level * (edges / _PAPER_EDGES), _rule(settings, each.shrinkage.rule)
            shrinkage = replace(each.shrinkage, threshold=threshold, rule=rule)
            yield Step(groups, shrinkage, mu, bregman=settings.method == "sbi", guided=True, tolerance=tolerance)
