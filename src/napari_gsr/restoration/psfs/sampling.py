"""The grid that a PSF is sampled on, the limits of its size, and moving it to another grid."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..inputs.psfs import LARGEST_PSF, MOST_VOXELS
from ..settings import Spec

REACH = LARGEST_PSF // 2


class MixedUnitsError(ValueError):
    """Lengths are so far apart that they are probably in different units."""


def checked(name: str, value: float, low: float, high: float, kind: type = float) -> float:
    return Spec(kind, name, "", low, high).checked(name, value)


def edge_for(size: int | None, reach: float) -> int:
    return 2 * int(np.ceil(reach)) + 1 if size is None else int(checked("size", size, 1, LARGEST_PSF, int))


def check_voxels(shape: list[int]) -> list[int]:
    if prod(shape) > MOST_VOXELS:
        raise ValueError(f"A PSF of shape {tuple(shape)} is too large; expected at most {MOST_VOXELS:,} voxels.")
    return shape


def checked_voxel_size(name: str, value: Any) -> np.ndarray:
    if np.ndim(value) != 1 or len(value) != 3:
        raise ValueError(f"{name} must be three lengths, along z, y and x, not {value!r}.")
    return np.array([checked(name, each, 1e-12, 1e12) for each in value])


def evenly(samples: int) -> np.ndarray:
    """The middles of equal parts of the range from −½ to ½."""
    return (np.arange(samples) + 0.5) / samples - 0.5


def radii(size: int, samples: int = 1) -> np.ndarray:
    """Distances from the centre at samples × samples points of each pixel, with shape (size, samples) twice."""
    offsets = (np.arange(size) - size // 2)[:, None] + evenly(samples)
    return np.hypot(offsets[:, :, None, None], offsets)


def normalised(sampled: np.ndarray) -> np.ndarray:
    return sampled.sum(axis=(1, 3)) / sampled.sum()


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
