"""What a job asks of a task."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ...solver.interpolation import from_neighbours
from ...solver.threads import Workers
from ..estimates.colour import is_colour
from ..estimates.levels import estimate_levels, noise_ratio, screened
from ..estimates.likeness import unlikeness
from ..estimates.sample import plane_boxes, sample_places, take_sample
from ..layout import Box, Layout, Region
from ..noise import PoissonGaussian, stronger
from ..observation import Observation
from ..settings import Colour, Settings
from ..units import Levels, Units
from . import presets
from .schedule import Depth, Plan

# A plane has noise of its own if its strength differs from the whole stack's by more than this, in logarithm, and by
# more than the chance in measuring it, which is the second number over the plane's edge.
_OWN_NOISE, _CHANCE_IN_NOISE = 0.13, 14
_PLANE_WINDOWS, _PLANE_WINDOW_EDGE = 6, 128


@dataclass(frozen=True)
class ChannelSet:
    """Channels that are restored together, and what was measured of them. Alpha is in none.

    `usual_noise` is what each plane's noise is compared with. `findings` are about the blur, in deblurring alone.
    `fine_noise` is the noise's strength over the model's, in a picture that is denoised at a coarser scale.
    """

    channels: slice
    levels: Levels
    has_alpha: bool
    usual_noise: PoissonGaussian
    unlikeness: float
    findings: Any = None
    fine_noise: float | None = None
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Choice:
    """How one set of channels is restored: in which units, and with which values."""

    measured: ChannelSet
    units: Units
    used: Settings
    depth: Depth


class Problem(ABC):
    """A task's inputs, checked but not yet read."""

    layout: Layout
    dtype: np.dtype
    needs_noise = True
    """Whether the noise is estimated when it is not given."""
    has_coarse_noise = False
    """Whether grain that is larger than a pixel counts as noise."""
    sets_aside = False
    """Whether transparent pixels, and margins unless known pixels are kept anyway, are left as they are."""
    sample_edge, sample_depth = 128, 4
    has_heavy_tiles = False
    """Whether a tile takes so much memory that only one should be solved at a time."""
    tile_depth = 32
    """The most planes in a tile, of those that are restored together."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        """The user's data for at least this box."""

    @abstractmethod
    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        """The settings with λ, μ and the rest filled in."""

    @abstractmethod
    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> Plan:
        """The operator and the schedule for an observation in the solver's units."""

    @abstractmethod
    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        """The parts of the "data" and the "mask" that `read` takes, at the most."""

    @abstractmethod
    def reading(self, arrays: dict[str, Any]) -> "Problem":
        """A copy that reads the same values from these arrays, and so checks nothing again."""

    def sample_places(self) -> list[tuple[tuple[int, ...], Box]]:
        return sample_places(self.layout, self.sample_edge, self.sample_depth)

    def plane_sample(self) -> list[Box]:
        """Where each plane's own noise is measured; nowhere, unless there are several and it is estimated."""
        is_measured = self.needs_noise and self.settings.noise is None and prod(self.layout.stack_shape) > 1
        return plane_boxes(self.layout.frame, _PLANE_WINDOW_EDGE, _PLANE_WINDOWS) if is_measured else []

    def estimate(self) -> tuple[ChannelSet, ...]:
        sample = take_sample(self.layout, lambda plane, box: self.pixels(self.read(plane, box)), self.sample_places())
        if not is_colour(self.colour(), self.layout, sample):
            return tuple(self._measure(sample, slice(n, n + 1), False) for n in range(self.layout.channels))
        # A fourth channel that is zero throughout is padding, and hides nothing.
        return (self._measure(sample, slice(0, 3), any(window.values[3:].any() for window in sample)),)

    def colour(self) -> Colour:
        return self.settings.colour

    def estimates_depend_on(self) -> tuple[Any, ...]:
        given = self.settings
        return (
            given.noise,
            given.data_range,
            given.channel_axis,
            given.stack_axis,
            given.colour,
            given.preset == "paper",
            self.needs_noise,
        )

    def for_plane(self, sets: tuple[ChannelSet, ...], plane: tuple[int, ...]) -> tuple[ChannelSet, ...]:
        """The estimates, with the plane's own strength of noise where that clearly differs from the stack's."""
        if not (boxes := self.plane_sample()):
            return sets
        sample, own = [self.read(plane, box) for box in boxes], []
        tolerance = max(_OWN_NOISE, _CHANCE_IN_NOISE / sum(box.depth * prod(box.shape) for box in boxes) ** 0.5)
        for each in sets:
            cleaned = self._cleaned(sample, each.channels, each.has_alpha)
            factor = noise_ratio(cleaned, each.usual_noise, self.has_coarse_noise)
            if abs(np.log(factor)) > tolerance:
                each = replace(each, levels=replace(each.levels, noise=stronger(each.levels.noise, factor)))
            own.append(each)
        return tuple(own)

    def select(self, observation: Observation, channels: slice, has_alpha: bool) -> Observation:
        """One set of channels, without what is fully transparent."""
        chosen = observation.channels(channels)
        return chosen.keeping(self.pixels(observation).values[3] == 0) if has_alpha and self.sets_aside else chosen

    def _cleaned(self, sample: list[Observation], channels: slice, has_alpha: bool) -> list[Observation]:
        sample = [self.select(window, channels, has_alpha) for window in sample]
        if self.settings.colour == "luminance":
            with np.errstate(all="ignore"):
                sample = [window.luminance() for window in sample]
        return sample if self.keeps_known() or not self.sets_aside else screened(sample)

    def _measure(self, sample: list[Observation], channels: slice, has_alpha: bool) -> ChannelSet:
        sample = self._cleaned(sample, channels, has_alpha)
        levels = estimate_levels(sample, self.settings, self.needs_noise, self.has_coarse_noise)
        differing = unlikeness(sample, levels) if self.layout.frame.depth > 1 else 0.0
        return self.refine(ChannelSet(channels, levels, has_alpha, levels.noise, differing), sample)

    def depth(self, measured: ChannelSet) -> Depth:
        return presets.depth_for(measured.unlikeness) if self.layout.frame.depth > 1 else Depth()

    def halo(self, choice: Choice) -> tuple[int, int]:
        """How far around a box the data that it is restored from usually reach, in pixels and in planes."""
        return group_reach(choice.used), choice.depth.reach

    def surroundings(self, plane: tuple[int, ...], box: Box, choice: Choice) -> Observation:
        """The data that restoring this box takes: the box and its halo."""
        return self.read(plane, box.grown(*self.halo(choice)) & self.layout.frame)

    def part_to_solve(self, observation: Observation, box: Box, choice: Choice) -> Observation | None:
        """The part of the surroundings that the solver needs, or None if the box stays as it is."""
        return observation

    def pixels(self, observation: Observation) -> Observation:
        """The observation as a picture, unrestored."""
        return observation

    def rough(self, observation: Observation) -> np.ndarray:
        """A picture with no gaps, made without the solver from an observation in the solver's units."""
        return from_neighbours(observation.values, observation.known, 0)

    def refine(self, measured: ChannelSet, sample: list[Observation]) -> ChannelSet:
        """With whatever more this task estimates from a sample of the whole image."""
        return measured

    def units(self, measured: ChannelSet) -> Units:
        return Units(measured.levels)

    def to_solver(self, observation: Observation, units: Units) -> Observation:
        return replace(observation, values=units.to_solver(observation.values, observation.known))

    def to_user(self, estimate: np.ndarray, observation: Observation, units: Units) -> np.ndarray:
        """The solver's estimate of the observation's box, in the user's units."""
        return units.to_user(estimate)

    def keeps_known(self) -> bool:
        """Whether known pixels come back untouched."""
        return False


def group_reach(used: Settings) -> int:
    """How far the groups that cover a pixel extend from it, in effect."""
    assert used.window_size and used.patch_size
    return used.window_size // 2 + 2 * used.patch_size
