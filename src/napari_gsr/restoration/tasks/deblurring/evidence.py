"""Taking out of a deblurred estimate what the data do not support. All is in the solver's units."""

import numpy as np
from scipy import ndimage

from ....solver.filters import smoothed
from ....solver.operators.blur import convolved
from ... import fitted
from ...model.blur import centre_and_spread
from .data_term import DataTerm

_PICTURE = (-2, -1)


def with_empty_background(estimate: np.ndarray, data: DataTerm, psf: np.ndarray, sigma: float) -> np.ndarray:
    """Flat wherever a matched filter finds no object. `sigma` is the noise of a pixel whose weight is one.

    Above a lower bound, the upper half of the noise would otherwise stay as peaks.
    """
    values, spread = fitted.Evidence, max(centre_and_spread(psf)[1], 1)
    weights = np.broadcast_to(data.weights, estimate.shape)
    deviations = sigma * np.sqrt(np.abs(convolved(weights, np.square(psf[::-1, ::-1])))) + 1e-6
    width, near = int(values.background_width * spread) | 1, int(values.object_width * spread) | 1
    level = ndimage.minimum_filter(smoothed(data.image, near), width, axes=_PICTURE)
    for _ in range(3):
        scores = np.abs(convolved(weights * (data.image - level), psf[::-1, ::-1])) / deviations
        empty = weights * (ndimage.maximum_filter(scores, near, axes=_PICTURE) < 2 * values.object_scores[0]) + 1e-4
        level = smoothed(empty * data.image, width) / smoothed(empty, width)
    # By its own light, since the wings of a bright neighbour would vouch for any peak beside it.
    flux = np.abs(ndimage.uniform_filter(estimate - level, near, axes=_PICTURE)) * near**2
    objects = np.interp(flux * deviations / sigma**2, values.object_scores, (0, 1)).astype(np.float32)
    # A slope that passes through the level would otherwise get a terrace.
    objects = ndimage.grey_closing(objects, (1, 1, near, near))
    # Where nothing was recorded, the estimate is all there is.
    objects = np.maximum(smoothed(objects, near // 2 | 1), smoothed((weights == 0).astype(np.float32), near))
    return level + objects * (estimate - level)
