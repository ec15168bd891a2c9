"""Denoising."""

from functools import partial

import numpy as np
from scipy import ndimage

from ...solver.group_step import Shrinkage
from ...solver.interpolation import Fill, from_neighbours
from ...solver.kernels.shrinkage import Rule
from ...solver.operators.mask import Mask
from ...solver.threads import Workers
from ..observation import Observation
from ..settings import Settings
from ..units import StabilisedUnits, Units
from . import presets, schedule
from .pictures import PictureProblem
from .problem import ChannelSet, Choice

# The residual is averaged over about this many pixels across: wide enough to bring no noise back.
_BRIGHTNESS_WIDTH = 21
# IST with this μ feeds a sixth of the residual back after each group step.
_MU = 6.0
# Fitted to the PSNR of photographs with white noise: the last threshold, the first as a multiple of it, and the passes.
_LEVEL_PER_SIGMA, _FIRST_LEVEL = 2.5, 4
_PASSES = {"fast": 4, "balanced": 6, "best": 7}


class Denoising(PictureProblem):
    has_coarse_noise = True

    def units(self, measured: ChannelSet) -> Units:
        linear = Units(measured.levels)
        return StabilisedUnits(measured.levels) if linear.noise.gain else linear

    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        given, sigma = self.settings, units.sigma
        if given.preset == "paper":
            return presets.filled(given, self.depth(measured), *presets.fit_to_noise(given, sigma, np.ones(1)), 20)
        lam = presets.lam_for(_LEVEL_PER_SIGMA * max(sigma, presets.LEAST_SIGMA), _MU)
        patch_size = self.depth(measured).patch_size or (6 if sigma < 35 else 7 if sigma < 50 else 8)
        passes = _PASSES[given.preset] / presets.EFFORTS[given.preset].length
        return presets.filled(given, self.depth(measured), lam, _MU, passes, patch_size, "ist")

    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> schedule.Plan:
        used = choice.used
        operator = Mask(observation.values, observation.known, first_fill(choice))
        return schedule.plan(operator, [_stage(used)], observation.box, used, self.settings, choice.depth, settle=False)

    def to_user(self, estimate: np.ndarray, observation: Observation, units: Units) -> np.ndarray:
        """Shrinkage and the variance-stabilising curve both shift local means a little; this shifts them back."""
        linear = Units(units.levels)
        result = units.to_linear(estimate)
        residual = (linear.to_solver(observation.values, observation.known) - result) * observation.known
        for _ in range(2):
            residual = ndimage.uniform_filter(residual, _BRIGHTNESS_WIDTH, axes=(-2, -1))
        return linear.to_user(result + residual)


def first_fill(choice: Choice) -> Fill:
    return partial(from_neighbours, reach=choice.depth.reach if choice.depth.planes > 1 else 0)


def _stage(used: Settings) -> schedule.Stage:
    assert used.iterations
    # Fewer passes must each take more off. The rough Lanczos stop is part of the shrinkage here: thresholds lie
    # among the noise's own singular values, of which it finds only the strongest.
    usual = _PASSES["balanced"]
    start = schedule.threshold(used) * _FIRST_LEVEL * (usual / used.iterations) ** 0.45
    end = schedule.threshold(used) * max(usual / used.iterations**2, 1)
    shrinkage, rematch = Shrinkage(end, Rule.EASED, centred=True, accuracy=3), 1 if used.preset == "best" else 2
    return schedule.Stage(schedule.grouping_of(used), shrinkage, start, used.iterations, rematch)
