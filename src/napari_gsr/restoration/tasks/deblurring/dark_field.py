"""Bright objects on a dark field: the level under them, and keeping the field empty. All is in the solver's units."""

import numpy as np
from scipy import ndimage

from ....solver.filters import smoothed
from ....solver.operators.blur import convolved
from ... import fitted
from ...model.blur import centre_and_spread

_PICTURE = (-2, -1)
_SMOOTHING, _REACH, _DEVIATIONS = 7, 45, 5


def with_empty_background(
    estimate: np.ndarray, image: np.ndarray, weights: np.ndarray, psf: np.ndarray, sigma: float
) -> np.ndarray:
    """Flat wherever a matched filter finds no object. `sigma` is the noise of a pixel whose weight is one.

    Above a lower bound, the upper half of the noise would otherwise stay as peaks.
    """
    values, spread = fitted.Evidence, max(centre_and_spread(psf)[1], 1)
    deviations = sigma * np.sqrt(np.abs(convolved(weights, np.square(psf[::-1, ::-1])))) + 1e-6
    width, near = int(values.background_width * spread) | 1, int(values.object_width * spread) | 1
    level = ndimage.minimum_filter(smoothed(image, near), width, axes=_PICTURE)
    for _ in range(3):
        scores = np.abs(convolved(weights * (image - level), psf[::-1, ::-1])) / deviations
        empty = weights * (ndimage.maximum_filter(scores, near, axes=_PICTURE) < 2 * values.object_scores[0]) + 1e-4
        level = smoothed(empty * image, width) / smoothed(empty, width)
    # By its own light, since the wings of a bright neighbour would vouch for any peak beside it.
    flux = np.abs(ndimage.uniform_filter(estimate - level, near, axes=_PICTURE)) * near**2
    objects = np.interp(flux * deviations / sigma**2, values.object_scores, (0, 1)).astype(np.float32)
    # A slope that passes through the level would otherwise get a terrace.
    objects = ndimage.grey_closing(objects, (1, 1, near, near))
    # Where nothing was recorded, the estimate is all there is.
    objects = np.maximum(smoothed(objects, near // 2 | 1), smoothed((weights == 0).astype(np.float32), near))
    return level + objects * (estimate - level)


def background(image: np.ndarray, deviation: np.ndarray | float, depth: float) -> np.ndarray:
    """A lower bound for each pixel, which lies `depth` further down where no background is in sight."""
    smooth = ndimage.uniform_filter(image, _SMOOTHING, axes=_PICTURE)
    darkest = ndimage.minimum_filter(smooth, _REACH, axes=_PICTURE)
    level = (smooth < darkest + _DEVIATIONS / _SMOOTHING * deviation).astype(np.float32)
    share = ndimage.uniform_filter(level, _REACH, axes=_PICTURE)
    share_of_depth = np.clip(
        (fitted.Deblurring.background_share - share)
        / (fitted.Deblurring.background_share - fitted.Deblurring.detail_share),
        0,
        1,
    )
    # The least of many noisy means lies well below the level itself.
    mean = ndimage.uniform_filter(level * (smooth - darkest), _REACH, axes=_PICTURE) / np.maximum(
        share, fitted.Deblurring.detail_share
    )
    return darkest + mean / 2 - depth * share_of_depth**2
