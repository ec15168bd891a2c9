"""Denoising."""

import numpy as np
from scipy import ndimage

from ...solver.operators.mask import Mask
from ...solver.threads import Workers
from .. import presets, schedule
from ..observation import Observation
from ..settings import Settings
from ..units import Levels, StabilisedUnits, Units
from .pictures import PictureProblem

# The residual is averaged over about this many pixels across: wide enough to bring no noise back.
_BRIGHTNESS_WIDTH = 21


class Denoising(PictureProblem):
    def units(self, levels: Levels) -> Units:
        linear = Units(levels)
        return StabilisedUnits(levels) if linear.noise.gain else linear

    def choose(self, units: Units) -> Settings:
        return presets.for_denoising(self.settings, units.sigma)

    def plan(self, observation: Observation, units: Units, used: Settings, workers: Workers) -> schedule.Plan:
        stages = presets.denoising_stages(used)
        return schedule.plan(
            Mask(observation.values, observation.known), stages, observation.box, used, self.settings, settle=False
        )

    def to_user(self, estimate: np.ndarray, observation: Observation, units: Units) -> np.ndarray:
        """Shrinkage and the variance-stabilising curve both shift local means a little; this shifts them back."""
        linear = Units(units.levels)
        result = units.to_linear(estimate)
        residual = (linear.to_solver(observation.values, observation.known) - result) * observation.known
        for _ in range(2):
            residual = ndimage.uniform_filter(residual, _BRIGHTNESS_WIDTH, axes=(1, 2))
        return linear.to_user(result + residual)
