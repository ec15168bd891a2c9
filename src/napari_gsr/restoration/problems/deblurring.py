"""Deblurring."""

from dataclasses import replace
from math import hypot
from typing import Any

import numpy as np
from scipy import ndimage

from ...solver.operators.blur import Blur
from ...solver.threads import Workers
from .. import presets, schedule
from ..arrays import real_array
from ..blur_estimate import caution, typical_slope
from ..layout import Box
from ..noise import variance
from ..observation import Observation
from ..settings import Settings
from ..units import WHITE, Levels, Units
from .base import group_reach
from .pictures import PictureProblem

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
        mu = presets.for_deblurring(Settings(), Units(levels).sigma, self.psf, 1.0).mu
        assert mu
        return replace(levels, caution=caution(planes, self.psf, mu, measured))

    def choose(self, units: Units) -> Settings:
        return presets.for_deblurring(self.settings, units.sigma, self.psf, units.levels.caution)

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
        operator = Blur(observation.values, self.psf, weights, periodic, workers, presets.data_steps(used))
        return schedule.plan(operator, presets.deblurring_stages(used), observation.box, used, self.settings)


def _wrapped(start: int, stop: int, period: int) -> list[tuple[int, int]]:
    """The range from start to stop as consecutive ranges within one period."""
    turns = range(start // period * period, stop, period)
    return [(max(start - turn, 0), min(stop - turn, period)) for turn in turns]
