"""What a job asks of a task."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ...solver.interpolation import interpolate
from ...solver.threads import Workers
from ..estimates.colour import is_colour
from ..estimates.levels import estimate_levels
from ..estimates.sample import take_sample
from ..layout import Box, Layout
from ..observation import Observation
from ..settings import Settings
from ..units import Levels, Units
from .schedule import Plan


@dataclass(frozen=True)
class ChannelSet:
    """Channels that are restored together, and what was measured of them. Alpha is in none."""

    channels: slice
    levels: Levels


class Problem(ABC):
    """A task's inputs, checked but not yet read."""

    layout: Layout
    dtype: np.dtype
    needs_noise = True
    """Whether the noise is estimated when it is not given."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        """The user's data for at least this box."""

    @abstractmethod
    def choose(self, units: Units) -> Settings:
        """The settings with λ, μ and the rest filled in."""

    @abstractmethod
    def plan(self, observation: Observation, units: Units, used: Settings, workers: Workers) -> Plan:
        """The operator and the schedule for an observation in the solver's units."""

    def estimate(self) -> tuple[ChannelSet, ...]:
        sample = take_sample(self.layout, lambda plane, box: self.pixels(self.read(plane, box)))
        if is_colour(self.settings.colour, self.layout, sample):
            sets = [slice(0, 3)]
        else:
            sets = [slice(channel, channel + 1) for channel in range(self.layout.channels)]
        return tuple(ChannelSet(each, self._levels([window.channels(each) for window in sample])) for each in sets)

    def _levels(self, sample: list[Observation]) -> Levels:
        if self.settings.colour == "luminance":
            with np.errstate(all="ignore"):
                sample = [window.luminance() for window in sample]
        return self.refine(estimate_levels(sample, self.settings, self.needs_noise), sample)

    def surroundings(self, plane: tuple[int, ...], box: Box, used: Settings) -> Observation:
        """The data that restoring this box takes: the box and its halo."""
        return self.read(plane, box.grown(group_reach(used)) & self.layout.frame)

    def part_to_solve(self, observation: Observation, box: Box, used: Settings) -> Observation | None:
        """The part of the surroundings that the solver needs, or None if the box stays as it is."""
        return observation

    def pixels(self, observation: Observation) -> Observation:
        """The observation as a picture, unrestored."""
        return observation

    def rough(self, observation: Observation) -> np.ndarray:
        """A picture with no gaps, made without the solver from an observation in the solver's units."""
        return interpolate(observation.values, observation.known)

    def refine(self, levels: Levels, sample: list[Observation]) -> Levels:
        """The levels with whatever more this task estimates from a sample of the whole image."""
        return levels

    def units(self, levels: Levels) -> Units:
        return Units(levels)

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
