"""Denoising's units, preset values and stages."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....solver.group_step import Shrinkage
from ....solver.interpolation import Fill, from_neighbours
from ....solver.iteration import iterate
from ....solver.kernels.shrinkage import Rule
from ....solver.operators.mask import Mask
from ....solver.smoothing import smoothed
from ....solver.threads import Workers
from ...layout import Box
from ...observation import Observation
from ...settings import Settings
from ...units import StabilisedUnits, Units
from .. import presets, schedule
from ..pictures import PictureProblem
from ..problem import ChannelSet, Choice
from . import faint

# The residual is averaged over about this many pixels across: wide enough to bring no noise back.
_BRIGHTNESS_WIDTH = 27
# IST with this μ feeds a sixth of the residual back after each group step.
_MU = 6.0
# Fitted to the PSNR of photographs with white noise: the last threshold, the first as a multiple of it, and the passes.
_LEVEL_PER_SIGMA, _FIRST_LEVEL = 2.5, 4
_PASSES = {"fast": 4, "balanced": 6, "best": 7}
# Denoising's small patches gain nothing from larger groups.
_BALANCED_GROUP = 40
# Above its usual value the threshold rises by this power of what λ and μ ask for. Below, it stays, and the second
# power is the share of the removed noise that is not put back.
_RISE, _FALL = 0.5, 0.3
# Fitted to the PSNR of dim widefield frames: what the quarter-size and the linear estimate count for together.
_COARSER_SHARE = 0.67
_SMALLEST_OVERSAMPLED, _MOST_JUDGED = 64, 12


class Denoising(PictureProblem):
    has_coarse_noise = True

    def units(self, measured: ChannelSet) -> Units:
        linear = Units(measured.levels)
        return StabilisedUnits(measured.levels) if linear.noise.gain else linear

    def refine(self, measured: ChannelSet, sample: list[Observation]) -> ChannelSet:
        """Find out whether the picture is oversampled."""
        large = [
            window for window in sample if min(window.box.shape) >= _SMALLEST_OVERSAMPLED and window.known.mean() > 0.98
        ]
        if not large or not self._is_gentle() or self.layout.frame.depth > 1:
            return measured
        units = self.units(measured)
        planes = [self.rough(self.to_solver(window, units))[:, 0, :256, :256] for window in large[:_MOST_JUDGED]]
        finest = faint.finest_noise([plane for channels in planes for plane in channels], units.sigma)
        return replace(measured, fine_noise=finest and (1.0 if self.settings.noise else finest / units.sigma))

    def estimates_depend_on(self) -> tuple[Any, ...]:
        return *super().estimates_depend_on(), self._is_gentle()

    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        given, depth = self.settings, self.depth(measured)
        if given.preset == "paper":
            return presets.filled(given, depth, *presets.fit_to_noise(given, units.sigma, np.ones(1)), 20)
        sigma = units.sigma / (2 if measured.fine_noise else 1)
        patch_size = depth.patch_size or (6 if sigma < 35 else 7 if sigma < 50 else 8)
        passes = _PASSES[given.preset] / presets.EFFORTS[given.preset].length
        if given.preset == "balanced" and depth.planes == 1:
            given = replace(given, group_size=given.group_size or _BALANCED_GROUP)
        return presets.filled(given, depth, presets.lam_for(_usual_level(units), _MU), _MU, passes, patch_size, "ist")

    def halo(self, choice: Choice) -> tuple[int, int]:
        across, planes = super().halo(choice)
        return across * (2 if choice.measured.fine_noise else 1), planes

    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> schedule.Plan:
        operator, level = (
            Mask(observation.values, observation.known, first_fill(choice)),
            schedule.threshold(choice.used),
        )
        if not self._is_gentle():
            return self._plan(operator, observation.box, choice, level)
        # The threshold lies among the noise's own singular values, where a small step down would let them all through.
        ratio = level / _usual_level(choice.units)
        level, sigma = level / ratio * max(ratio, 1) ** _RISE, choice.units.sigma * max(ratio, 1) ** _RISE
        if own := choice.measured.fine_noise:
            plan = self._coarse_plan(operator.first_guess(), observation.box, choice, own * level, own * sigma, workers)
        else:
            plan = self._plan(operator, observation.box, choice, level)

        def finish(estimate: np.ndarray) -> np.ndarray:
            estimate = faint.with_spots(plan.finish(estimate), observation.values, observation.known, sigma)
            return estimate + (1 - min(ratio, 1) ** _FALL) * (observation.values - estimate) * observation.known

        return replace(plan, finish=finish)

    def _is_gentle(self) -> bool:
        """Whether this is our own denoiser, and not one of the paper's variants."""
        return self.settings.preset != "paper" and self.settings.penalty == "l0" and self.settings.method != "sbi"

    def _plan(self, operator: Mask, box: Box, choice: Choice, level: float) -> schedule.Plan:
        stages = [_stage(choice.used, level)]
        return schedule.plan(operator, stages, box, choice.used, self.settings, choice.depth, settle=False)

    def _coarse_plan(
        self, image: np.ndarray, box: Box, choice: Choice, level: float, sigma: float, workers: Workers
    ) -> schedule.Plan:
        """Groups at half and at a quarter of the resolution, where faint structure stands out, and a linear filter."""
        margins = [(start % 4, -stop % 4) for start, stop in ((box.top, box.bottom), (box.left, box.right))]
        points = faint.points(image, sigma)
        padded = np.pad(image - points, [(0, 0), (0, 0), *margins], "symmetric")
        inside: tuple[Any, ...]
        shape, inside = (
            padded.shape[2:],
            (..., *(slice(m[0], m[0] + n) for m, n in zip(margins, box.shape, strict=True))),
        )
        plans = []
        for scale in (2, 4):
            small = faint.resampled(padded, (shape[0] // scale, shape[1] // scale))
            place = Box(box.top // 4 * 4 // scale, 0, box.left // 4 * 4 // scale, 0)
            plans.append(self._plan(Mask(small, np.ones(small.shape, bool)), place, choice, level))
        *_, coarsest = iterate(plans[1].operator, plans[1].steps, workers)
        coarser = (faint.resampled(coarsest.image, shape) + faint.linear_estimate(padded, sigma)) / 2

        def finish(estimate: np.ndarray) -> np.ndarray:
            return faint.blended(faint.resampled(estimate, shape), coarser, _COARSER_SHARE, sigma)[
                inside
            ] + faint.lasting(points, sigma)

        return replace(plans[0], finish=finish)

    def to_user(self, estimate: np.ndarray, observation: Observation, units: Units) -> np.ndarray:
        """Shrinkage and the variance-stabilising curve both shift local means a little; this shifts them back."""
        linear = Units(units.levels)
        result = units.to_linear(estimate)
        residual = (linear.to_solver(observation.values, observation.known) - result) * observation.known
        return linear.to_user(result + smoothed(residual, _BRIGHTNESS_WIDTH))


def first_fill(choice: Choice) -> Fill:
    return partial(from_neighbours, reach=choice.depth.reach if choice.depth.planes > 1 else 0)


def _usual_level(units: Units) -> float:
    return _LEVEL_PER_SIGMA * max(units.sigma, presets.LEAST_SIGMA)


def _stage(used: Settings, level: float) -> schedule.Stage:
    assert used.iterations
    # Fewer passes must each take more off. The rough Lanczos stop is part of the shrinkage here: thresholds lie
    # among the noise's own singular values, of which it finds only the strongest.
    usual = _PASSES["balanced"]
    start = level * _FIRST_LEVEL * (usual / used.iterations) ** 0.45
    end = level * max(usual / used.iterations**2, 1)
    shrinkage, rematch = Shrinkage(end, Rule.EASED, centred=True, accuracy=3), 1 if used.preset == "best" else 2
    return schedule.Stage(schedule.grouping_of(used), shrinkage, start, used.iterations, rematch)
