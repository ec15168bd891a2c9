"""Deblurring."""

from dataclasses import replace
from math import hypot
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ...solver.operators.blur import Blur
from ...solver.threads import Workers
from ..arrays import real_array
from ..estimates.blur import caution, typical_slope
from ..layout import Box
from ..noise import variance
from ..observation import Observation
from ..settings import Settings
from ..units import WHITE, Levels, Units
from . import presets, schedule
from .pictures import PictureProblem
from .problem import group_reach

LARGEST_PSF = 1025
# How far, in pixels, a PSF is taken to be off when the noise is not given.
_PSF_ERROR = 0.22
# The quietest pixels count at most this many times as much as a typical one.
_GREATEST_WEIGHT = 4.0


def checked_psf(psf: Any) -> np.ndarray:
    """The PSF scaled to sum to one, without the border that holds nothing."""
    array = real_array(psf, "PSF")
    if len(array.shape) != 2 or max(array.shape) > LARGEST_PSF:
        raise ValueError(
            f"The PSF has shape {tuple(array.shape)}; expected two axes of at most {LARGEST_PSF} pixels. "
            "psf.from_bead prepares one from a bead image or stack."
        )
    kernel = np.array(array, float)
    if not np.isfinite(kernel).all():
        raise ValueError("The PSF holds NaN or infinity; expected finite values.")
    if not kernel.any():
        raise ValueError("The PSF is all zero; expected values with a positive sum.")
    kernel /= np.abs(kernel).max()
    if kernel.sum() <= 1e-3 * np.abs(kernel).sum():
        raise ValueError("The PSF's sum is negative or next to zero; expected a positive sum, as any blur has.")
    for _ in range(2):
        while len(kernel) > 2 and np.abs(kernel[[0, -1]]).sum() < 1e-6 * kernel.sum():
            kernel = kernel[1:-1]
        kernel = kernel.T
    return kernel / kernel.sum()


class Deblurring(PictureProblem):
    def __init__(self, settings: Settings, image: Any, mask: Any, psf: Any) -> None:
        super().__init__(settings, image, mask)
        self.psf = checked_psf(psf)
        self.needs_noise = not (settings.preset == "paper" and settings.lam and settings.mu)

    def refine(self, levels: Levels, sample: list[Observation]) -> Levels:
        if not self.needs_noise:
            return levels
        planes = [plane for window in sample for plane in window.unit_planes(levels.low, levels.span)]
        measured = (Units(levels).sigma / WHITE) ** 2
        if self.settings.noise is None:
            # A real PSF is never exact, and the misfit acts as further noise, in proportion to the image's slopes.
            misfit = _PSF_ERROR * typical_slope(planes) * levels.span
            levels = replace(levels, noise=replace(levels.noise, sigma=min(hypot(levels.noise.sigma, misfit), 1e300)))
        mu = _preset(Settings(), Units(levels).sigma, self.psf, 1.0).mu
        assert mu
        return replace(levels, caution=caution(planes, self.psf, mu, measured))

    def choose(self, units: Units) -> Settings:
        return _preset(self.settings, units.sigma, self.psf, units.levels.caution)

    def surroundings(self, plane: tuple[int, ...], box: Box, used: Settings) -> Observation:
        frame = self.layout.frame
        window = box.grown(group_reach(used) + max(self.psf.shape))
        if used.boundary == "open" or window & frame == frame:
            return self.read(plane, window & frame)
        # A tile of a periodic image finds its halo on the far side.
        rows, columns = (
            _wrapped(window.top, window.bottom, frame.bottom),
            _wrapped(window.left, window.right, frame.right),
        )
        pieces = [[self.read(plane, Box(*row, *column)) for column in columns] for row in rows]
        values = np.block([[piece.values for piece in row] for row in pieces])
        return Observation(window, values, np.block([[piece.known for piece in row] for row in pieces]))

    def plan(self, observation: Observation, units: Units, used: Settings, workers: Workers) -> schedule.Plan:
        weights = observation.known.astype(np.float32)
        # The published method weights all pixels alike, unless it is given a noise model.
        if units.noise.gain and (used.preset != "paper" or self.settings.noise):
            # The wider mean keeps a chance dip in the noise from earning a pixel more weight, which would darken.
            rough = self.rough(observation)
            brightness = np.maximum(*(ndimage.uniform_filter(rough, width, axes=(1, 2)) for width in (5, 15)))
            typical = max(units.sigma**2, units.noise.gain)
            weights *= typical / np.maximum(variance(units.noise, brightness), typical / _GREATEST_WEIGHT)
        periodic = used.boundary == "periodic" and observation.box == self.layout.frame
        operator = Blur(
            observation.values, self.psf, weights, periodic, workers, presets.EFFORTS[used.preset].data_steps
        )
        return schedule.plan(operator, _stages(used), observation.box, used, self.settings)


def _preset(given: Settings, sigma: float, psf: np.ndarray, caution: float) -> Settings:
    paper, passed = given.preset == "paper", np.abs(fft.fft2(psf, [max(64, size) for size in psf.shape])) ** 2
    lam, mu = presets.fit_to_noise(given, sigma, passed, caution)
    return presets.filled(given, lam, mu, 100 if paper else 24, patch_size=8 if paper or sigma > 15 else 6)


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
