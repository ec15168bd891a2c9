"""Denoising an oversampled image at half and at a quarter of its resolution, where faint structure stands out."""

from dataclasses import replace

import numpy as np

from ....solver.filters import resampled
from ....solver.likelihoods.gaussian import of_pixels
from ....solver.threads import Workers
from ... import fitted
from ...estimation.oversampling import isolated_pixels
from ...layout import Box
from ..plan import Problem
from ..schedule import Prior

# In standard deviations, how far a camera's noisier pixels reach. Stabilising the variance stretches the dark side.
_NOISY_PIXELS = (-15, 7)


def multiscale_problem(image: np.ndarray, prior: Prior, workers: Workers, sigma: float) -> Problem:
    """The problem at half size, whose result stays in the solver's units. The quarter size is solved at once."""
    points, box = isolated_pixels(image, sigma), prior.box
    padded, inside = padded_to(image - points, box, 4)
    shape = padded.shape[2:]

    def reduced(scale: int) -> Problem:
        corner = Box(box.top // 4 * 4 // scale, 0, box.left // 4 * 4 // scale, 0)
        return Problem(of_pixels(resampled(padded, (shape[0] // scale, shape[1] // scale))), replace(prior, box=corner))

    coarser = resampled(reduced(4).solved(workers)[0], shape)

    def to_full_size(estimate: np.ndarray) -> np.ndarray:
        finer = resampled(estimate, shape)
        blended = finer + fitted.Multiscale.coarser_share * (coarser - finer)
        return blended[:, :, *inside] + _strong_pixels(points, sigma)

    return replace(reduced(2), to_result=to_full_size)


def _strong_pixels(found: np.ndarray, sigma: float) -> np.ndarray:
    """Of the isolated pixels, those that stand out too far to be just a camera's noisier ones."""
    return found * ((found > _NOISY_PIXELS[1] * sigma) | (found < _NOISY_PIXELS[0] * sigma))


def padded_to(image: np.ndarray, box: Box, size: int) -> tuple[np.ndarray, tuple[slice, ...]]:
    """Mirrored out to whole cells of the frame's grid of this size, and where the box lies in that."""
    margins = [(start % size, -stop % size) for start, stop in ((box.top, box.bottom), (box.left, box.right))]
    inside = tuple(slice(before, before + edge) for (before, _), edge in zip(margins, box.shape, strict=True))
    return np.pad(image, [(0, 0), (0, 0), *margins], "symmetric"), inside
