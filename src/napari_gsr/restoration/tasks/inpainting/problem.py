"""Inpainting's halo, preset values and stages."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np
from scipy import ndimage

from ....solver.group_step import Grouping
from ....solver.interpolation import triangulate
from ....solver.operators.mask import Mask
from ....solver.threads import Workers
from ...layout import Box
from ...observation import Observation
from ...settings import Settings
from ...units import Units
from .. import presets, schedule
from ..denoising.problem import Denoising, first_fill
from ..problem import ChannelSet, Choice, group_reach
from . import holes
from .texture import REACH, with_texture

_WIDEST_HALO = 512
# Thresholds fitted to the PSNR under text and brush strokes: the first and last, and the first of a texture pass.
_FIRST_LEVEL, _LAST_LEVEL, _TEXTURE_LEVEL = 800, 50, 130
# The grid shifts often enough in inpainting's many iterations that these cost 0.1 dB and save a third of the time.
_BALANCED_STEP, _BALANCED_ACCURACY, _WIDE_GROUPS = 0.85, 3, 0.73
# What a filled pixel counts for in matching.
_TRUST_IN_HOLES = 0.1


class Inpainting(Denoising):
    """Fills the holes. Given a noise level, it denoises the known pixels as well."""

    needs_noise = False

    def keeps_known(self) -> bool:
        return not self.settings.noise

    def refine(self, measured: ChannelSet, sample: list[Observation]) -> ChannelSet:
        return measured

    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        given, paper = self.settings, self.settings.preset == "paper"
        if units.sigma:
            lam, mu = presets.fit_to_noise(given, units.sigma, np.ones(1))
        else:
            lam, mu = presets.fit_to_exact_data(given, _LAST_LEVEL)
        used = presets.filled(given, self.depth(measured), lam, mu, 200 if paper else 36, patch_size=8 if paper else 7)
        assert used.patch_size
        is_sparser = given.preset == "balanced" and not given.stride
        return replace(used, stride=round(_BALANCED_STEP * used.patch_size)) if is_sparser else used

    def surroundings(self, plane: tuple[int, ...], box: Box, choice: Choice) -> Observation:
        observation, used = self.read(plane, box), choice.used
        if self.keeps_known() and not observation.missing().any():
            return observation
        # A hole's width shows only once enough around it has been read.
        halo, needed = 0, group_reach(used)
        while needed > halo and observation.box != self.layout.frame:
            halo = needed
            observation = self.read(plane, box.grown(halo, choice.depth.reach) & self.layout.frame)
            needed = min(self._halo(observation, choice), _WIDEST_HALO)
        return observation

    def part_to_solve(self, observation: Observation, box: Box, choice: Choice) -> Observation | None:
        if not self.keeps_known():
            return super().part_to_solve(observation, box, choice)
        missing, used = observation.crop(box).missing(), choice.used
        if not missing.any():
            return None
        if used.preset == "paper":
            return observation
        around = Box.around(missing, box)
        return observation.crop(around.grown(self._halo(observation, choice), choice.depth.reach) & observation.box)

    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> schedule.Plan:
        used = choice.used
        missing = observation.missing()
        stages = _stages(used, missing, _unseen(missing, choice), everywhere=not self.keeps_known())
        operator = Mask(
            observation.values,
            observation.known,
            triangulate if used.preset == "paper" and not choice.depth.radius else first_fill(choice),
        )
        plan = schedule.plan(operator, stages, observation.box, used, self.settings, choice.depth)
        if not used.texture:
            return plan
        # With the known pixels denoised too, it is their result that the fill has to match.
        source = observation.values if self.keeps_known() else None
        return replace(
            plan,
            last_touch=partial(
                with_texture,
                self._first_plane(observation, choice),
                source,
                observation.known,
                missing,
                observation.box,
                used.texture,
                workers,
            ),
        )

    def _first_plane(self, observation: Observation, choice: Choice) -> np.ndarray | None:
        if prod(self.layout.stack_shape) == 1 or self.layout.frame.depth > 1 or choice.used.colour == "luminance":
            return None
        first = self.read((0,) * len(self.layout.stack_shape), observation.box).channels(choice.measured.channels)
        return self.rough(self.to_solver(first, choice.units))[:, 0]

    def to_user(self, estimate: np.ndarray, observation: Observation, units: Units) -> np.ndarray:
        return units.to_user(estimate) if self.keeps_known() else super().to_user(estimate, observation, units)

    @staticmethod
    def _halo(observation: Observation, choice: Choice) -> int:
        halo = group_reach(choice.used) + holes.extra_reach(_unseen(observation.missing(), choice))
        return max(halo, REACH) if choice.used.texture else halo


def _unseen(missing: np.ndarray, choice: Choice) -> np.ndarray:
    """The missing pixels that no neighbouring plane shows either. A plane that is lost whole has no rim to go by."""
    if not choice.depth.radius:
        return missing
    missing = missing & ~missing.all(axis=(1, 2), keepdims=True) if choice.depth.planes == 1 else missing
    return ndimage.minimum_filter1d(missing, 2 * choice.depth.radius + 1, 0) if choice.depth.planes > 1 else missing


def _wide_stage(
    used: Settings, patch_size: int, start: float, end: float, iterations: int, wanted: np.ndarray
) -> schedule.Stage:
    stage = presets.stage(used, start, end, iterations)
    window = min(stage.grouping.window_size * max(patch_size, 20) // 20, 256)
    group_size = max(round(stage.grouping.group_size * (_WIDE_GROUPS if used.preset == "balanced" else 1)), 1)
    return replace(stage, grouping=Grouping(patch_size, patch_size // 2, group_size, window), wanted=wanted)


def _stages(used: Settings, missing: np.ndarray, unseen: np.ndarray, everywhere: bool) -> list[schedule.Stage]:
    """Wide holes get their outlines from large patches first, and their faint texture from large patches last."""
    assert used.iterations
    narrowing = presets.narrowing(used, presets.strength(used, _FIRST_LEVEL), _LAST_LEVEL)
    fine = [replace(stage, wanted=None if everywhere else missing) for stage in narrowing]
    outlines, textures, wider = [], [], np.zeros_like(missing)
    for rung, wanted in holes.rungs(unseen):
        if rung.patch_size > fine[0].grouping.patch_size:
            start, end = presets.strength(used, rung.start), presets.strength(used, rung.end)
            outlines.append(_wide_stage(used, rung.patch_size, start, end, -(-used.iterations // 4), wanted))
        if rung.texture_patch_size > fine[0].grouping.patch_size and not everywhere and (wanted & ~wider).any():
            start = presets.strength(used, _TEXTURE_LEVEL)
            end, count = schedule.threshold(used), -(-used.iterations // 3)
            textures.append(_wide_stage(used, rung.texture_patch_size, start, end, count, wanted & ~wider))
        wider = wanted
    trust = np.where(missing, np.float32(_TRUST_IN_HOLES), np.float32(1))
    accuracy = _BALANCED_ACCURACY if used.preset == "balanced" else presets.EFFORTS[used.preset].accuracy
    return [
        replace(
            stage,
            trust=trust,
            shrinkage=replace(stage.shrinkage, accuracy=accuracy, favour_detail=stage.wanted is not None),
        )
        for stage in outlines + fine + textures
    ]
