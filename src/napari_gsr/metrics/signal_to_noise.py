"""PSNR and ISNR."""

import numpy as np
from numpy.typing import ArrayLike

from .inputs import alike, span_of


def psnr(reference: ArrayLike, image: ArrayLike, data_range: float | None = None) -> float:
    """Peak signal-to-noise ratio in dB; infinite for equal images.

    `data_range` is the span from black to white. Left out, it is that of the reference's dtype if that is an integer
    of up to 16 bits, and otherwise that of the reference's values.
    """
    span = span_of(reference, data_range)
    truth, other = alike(reference=reference, image=image)
    return _decibels(1.0, np.mean(np.square((other - truth) / span)))


def isnr(reference: ArrayLike, degraded: ArrayLike, restored: ArrayLike) -> float:
    """Improvement in signal-to-noise ratio in dB: how much closer `restored` is to `reference` than `degraded` was."""
    truth, before, after = alike(reference=reference, degraded=degraded, restored=restored)
    scale = np.abs(before - truth).max() or 1.0
    return _decibels(np.mean(np.square((before - truth) / scale)), np.mean(np.square((after - truth) / scale)))


def _decibels(power: float, error: float) -> float:
    with np.errstate(divide="ignore"):
        return 0.0 if power == error else float(10 * (np.log10(power) - np.log10(error)))
