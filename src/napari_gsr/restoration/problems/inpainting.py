"""Inpainting."""

import numpy as np

from ...solver.operators.mask import Mask
from ...solver.threads import Workers
from .. import holes, presets, schedule
from ..layout import Box
from ..observation import Observation
from ..settings import Settings
from ..units import Units
from .base import group_reach
from .denoising import Denoising

_WIDEST_HALO = 512


class Inpainting(Denoising):
    """Fills the holes. Given a noise level, it denoises the known pixels as well."""

    needs_noise = False

    def keeps_known(self) -> bool:
        return not self.settings.noise

    def choose(self, units: Units) -> Settings:
        return presets.for_inpainting(self.settings, units.sigma)

    def surroundings(self, plane: tuple[int, ...], box: Box, used: Settings) -> Observation:
        observation = self.read(plane, box)
        if self.keeps_known() and observation.known.all():
            return observation
        # A hole's width shows only once enough around it has been read.
        halo, needed = 0, group_reach(used)
        while needed > halo and observation.box != self.layout.frame:
            halo = needed
            observation = self.read(plane, box.grown(halo) & self.layout.frame)
            needed = min(self._halo(observation, used), _WIDEST_HALO)
        return observation

    def part_to_solve(self, observation: Observation, box: Box, used: Settings) -> Observation | None:
        if not self.keeps_known():
            return observation
        missing = observation.crop(box).missing()
        if not missing.any():
            return None
        if used.preset == "paper":
            return observation
        around = Box.around(missing, box)
        return observation.crop(around.grown(self._halo(observation, used)) & observation.box)

    def plan(self, observation: Observation, units: Units, used: Settings, workers: Workers) -> schedule.Plan:
        missing = observation.missing()
        stages = presets.inpainting_stages(used, missing, everywhere=not self.keeps_known())
        operator = Mask(observation.values, observation.known, published=used.preset == "paper")
        return schedule.plan(operator, stages, observation.box, used, self.settings)

    def to_user(self, estimate: np.ndarray, observation: Observation, units: Units) -> np.ndarray:
        return units.to_user(estimate) if self.keeps_known() else super().to_user(estimate, observation, units)

    @staticmethod
    def _halo(observation: Observation, used: Settings) -> int:
        return group_reach(used) + holes.extra_reach(observation.missing())
