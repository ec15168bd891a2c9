"""A measured PSF on the voxels of another recording."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from .sampling import REACH, check_voxels


def resampled(psf: np.ndarray, ratios: Sequence[float]) -> np.ndarray:
    """`ratios` are the new voxel's sizes over the PSF's own, for each of its axes. The middle voxel stays the middle.

    A pixel gathers the light over its area, whereas a plane is recorded at one height.
    """
    halves = [min(int(size // 2 / ratio + 0.5), REACH) for size, ratio in zip(psf.shape, ratios, strict=True)]
    check_voxels([2 * half + 1 for half in halves])
    for axis, (ratio, half) in enumerate(zip(ratios, halves, strict=True)):
        if ratio == 1 or (size := psf.shape[axis]) == 1:
            continue
        places, own = ratio * np.arange(-half, half + 1), np.arange(size) - size // 2
        if axis == 0 and psf.ndim == 3:
            psf = np.nan_to_num(CubicSpline(own, psf, extrapolate=False)(places))
        else:
            edges = np.append(own - 0.5, own[-1] + 0.5)
            light_up_to = CubicSpline(edges, np.insert(psf.cumsum(axis), 0, 0, axis), axis)
            wanted = np.append(places - ratio / 2, places[-1] + ratio / 2)
            psf = np.diff(light_up_to(wanted.clip(edges[0], edges[-1])), axis=axis)
    psf = psf.clip(0)
    return psf / psf.sum()
