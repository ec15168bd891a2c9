"""Weak structure, which a threshold removes whole, kept in proportion to the evidence for it."""

import numpy as np
from scipy import ndimage

from ....solver.filters import filtered, noise_gain, smoothed
from ... import fitted
from ..masking import Whitening

_PICTURE = (-2, -1)


def faint_structure(residual: np.ndarray, whitening: Whitening, sigma: float) -> np.ndarray:
    """The part of a residual that the noise does not explain. `sigma` is the noise's, once whitened."""
    if whitening.gains is None:
        return _spots(residual, sigma)
    return filtered(_spots(filtered(residual, whitening.gains), sigma), 1 / whitening.gains)


def _spots(residual: np.ndarray, sigma: float) -> np.ndarray:
    found = np.zeros_like(residual)
    for width in fitted.Denoising.spot_widths:
        spots = smoothed(residual - found, width)
        power = np.square(spots).mean(axis=0)
        expected = np.float32((sigma * noise_gain(width)) ** 2) + np.float32(1e-12)
        # Noise that is not white is stronger than expected at these scales, and is so all around.
        usual = ndimage.uniform_filter(
            np.minimum(power, 9 * expected), fitted.Denoising.spot_surroundings, axes=_PICTURE
        )
        local = np.maximum(ndimage.uniform_filter(power, 2 * width + 1, axes=_PICTURE), expected)
        found += spots * np.maximum(1 - fitted.Denoising.spot_evidence * np.maximum(expected, 0.8 * usual) / local, 0)
    return found
