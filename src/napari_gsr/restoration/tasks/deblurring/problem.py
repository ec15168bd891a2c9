"""Deblurring with a PSF that acts within each plane."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....solver.operators.blur import Blur
from ....solver.threads import Workers
from ...layout import Box
from ...observation import Observation
from ...settings import Colour, Settings
from ...units import Levels, Units
from .. import presets, schedule
from ..pictures import PictureProblem
from ..problem import ChannelSet, Choice, group_reach
from .data_term import plain_data, screened_data
from .findings import Examination, examine, insists, passed_power
from .given_psf import GivenPsf
from .trust import BlurFinder

_ITERATIONS = {"fast": 9, "balanced": 24, "best": 48, "paper": 100}


class Deblurring(PictureProblem):
    """There is one PSF for all channels or one for each. With none, the blur is whatever `find_blur` finds."""

    sample_edge = 256

    def __init__(self, settings: Settings, image: Any, mask: Any, psfs: list[GivenPsf], find_blur: BlurFinder) -> None:
        super().__init__(settings, image, mask)
        self._psfs, self.find_blur = psfs, find_blur
        self.needs_noise = not (settings.preset == "paper" and settings.lam and settings.mu)
        if len(psfs) > 1 and (len(psfs) != self.layout.channels or settings.colour not in ("auto", "separate")):
            raise ValueError(
                f"A list of {len(psfs)} PSFs needs as many separate channels, but shape {self.layout.shape} with "
                f"channel_axis={settings.channel_axis} and colour={settings.colour!r} does not have them. Give one PSF "
                "for each channel, or one array for all."
            )

    def colour(self) -> Colour:
        layout = self.layout
        is_photograph = self.dtype == np.uint8 and layout.channels == 3 and layout.channel_axis == len(layout.shape) - 1
        # Blurs that were found colour by colour would leave fringes.
        if self.settings.colour == "auto" and is_photograph and not self._psfs:
            return "rgb"
        return "separate" if len(self._psfs) > 1 else self.settings.colour

    def estimates_depend_on(self) -> tuple[Any, ...]:
        return *super().estimates_depend_on(), insists(self.settings) and bool(self._psfs)

    def refine(self, measured: ChannelSet, sample: list[Observation]) -> ChannelSet:
        psf, mended = self._psfs[measured.channels.start % len(self._psfs)] if self._psfs else (None, [])
        levels, findings, caveat = self.examine(sample, measured.levels, psf)
        findings = replace(findings, is_as_given=findings.psf is psf and not mended)
        return replace(measured, levels=levels, findings=findings, caveats=(*mended, *filter(None, [caveat])))

    def examine(self, sample: list[Observation], levels: Levels, psf: np.ndarray | None) -> Examination:
        return examine(sample, levels, psf, self.find_blur, self.settings)

    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        findings = measured.findings
        given, paper = self.settings, self.settings.preset == "paper"
        lam, mu = presets.fit_to_noise(given, units.sigma, passed_power(findings.psf), findings.caution)
        iterations = _ITERATIONS[given.preset] / presets.EFFORTS[given.preset].length
        patch_size = 8 if paper or units.sigma > 15 else 6
        return presets.filled(given, self.depth(measured), lam, mu, iterations, patch_size)

    def halo(self, choice: Choice) -> tuple[int, int]:
        return group_reach(choice.used) + max(choice.measured.findings.psf.shape), choice.depth.reach

    def surroundings(self, plane: tuple[int, ...], box: Box, choice: Choice) -> Observation:
        frame, used = self.layout.frame, choice.used
        window = box.grown(*self.halo(choice))
        if used.boundary == "open" or (window & frame).shape == frame.shape:
            return self.read(plane, window & frame)
        # A tile of a periodic image finds its halo on the far side.
        window = replace(window, front=max(window.front, 0), back=min(window.back, frame.back))
        rows, columns = (
            _wrapped(window.top, window.bottom, frame.bottom),
            _wrapped(window.left, window.right, frame.right),
        )
        pieces = [
            [self.read(plane, Box(*row, *column, window.front, window.back)) for column in columns] for row in rows
        ]
        parts = ("values", "known", "kept")
        joined = (np.block([[getattr(piece, part) for piece in row] for row in pieces]) for part in parts)
        return Observation(window, *joined)

    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> schedule.Plan:
        used, findings = choice.used, choice.measured.findings
        if used.preset == "paper":
            # The published method weights all pixels alike, unless it is given a noise model.
            data = plain_data(observation, choice.units, weighted=self.settings.noise is not None)
        else:
            data = screened_data(observation, choice.units, findings)
        periodic = (
            used.boundary == "periodic"
            and observation.box.shape == self.layout.frame.shape
            and observation.box.top == 0
        )
        steps = presets.EFFORTS[used.preset].data_steps
        operator = Blur(data.image, findings.psf, data.weights, periodic, workers, steps, data.clipped, data.floor)
        return schedule.plan(operator, _stages(used), observation.box, used, self.settings, choice.depth)


def _stages(used: Settings) -> list[schedule.Stage]:
    # In flat parts the mean of look-alikes is itself noise, which would grow into a worm-like pattern.
    return [
        replace(stage, fixed_mu=False, shrinkage=replace(stage.shrinkage, flatten_mean=True))
        for stage in presets.narrowing(used, 6 * schedule.threshold(used))
    ]


def _wrapped(start: int, stop: int, period: int) -> list[tuple[int, int]]:
    """The range from start to stop as consecutive ranges within one period."""
    turns = range(start // period * period, stop, period)
    return [(max(start - turn, 0), min(stop - turn, period)) for turn in turns]
