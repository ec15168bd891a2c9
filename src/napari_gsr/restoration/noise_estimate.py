"""Estimating the noise model from an image."""

import numpy as np

from .noise import PoissonGaussian


def estimate_noise(sample, low, span) -> PoissonGaussian:
    v = np.concatenate(
        [np.diff(np.diff(np.where(w.known, w.values, low).astype(float), axis=1), axis=2).ravel() for w in sample]
        + [[0]]
    )
    return PoissonGaussian(0, float(np.median(np.abs(v))) / 0.6745 / 2)
