"""Blurs of a simple shape."""

from collections.abc import Sequence
from functools import reduce
from typing import cast

import numpy as np

from ..inputs.psfs import LARGEST_PSF
from .description import described
from .sampling import REACH, check_voxels, checked, edge_for, evenly, normalised, radii


@described
def gaussian(sigma: float | Sequence[float], *, size: int | None = None) -> np.ndarray:
    """A Gaussian PSF, for a soft lens.

    Parameters
    ----------
    sigma : float, or sequence of float
        The standard deviation in pixels. Two values are along y and x. Three are along z, y and x, and give a 3-D PSF.
    size : int, optional
        The edge in pixels. By default the PSF reaches 4 sigma from its centre.

    Returns
    -------
    ndarray, shape (h, w) or (z, h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> gsr.psf.gaussian(1.5).shape
    (13, 13)
    >>> gsr.psf.gaussian((2, 1, 1)).shape
    (17, 9, 9)
    """
    if not isinstance(sigma, Sequence | np.ndarray) or isinstance(sigma, str) or not np.ndim(sigma):
        single = checked("sigma", cast(float, sigma), 0.01, REACH / 4)
        return normalised(np.exp(-0.5 * (radii(edge_for(size, 4 * single)) / single) ** 2))
    if len(sigma) not in (2, 3):
        raise ValueError(f"sigma must be one number, or two or three as (z, y, x), not {sigma!r}.")
    sigmas = [checked("sigma", each, 0.01, REACH / 4) for each in sigma]
    edges = check_voxels([edge_for(size, 4 * each) for each in sigmas])
    lines = [
        np.exp(-0.5 * ((np.arange(edge) - edge // 2) / each) ** 2) for edge, each in zip(edges, sigmas, strict=True)
    ]
    return reduce(np.multiply.outer, [line / line.sum() for line in lines])


@described
def uniform(size: int) -> np.ndarray:
    """A square box of equal weights.

    Parameters
    ----------
    size : int
        The edge in pixels.

    Returns
    -------
    ndarray, shape (h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> gsr.psf.uniform(2).tolist()
    [[0.25, 0.25], [0.25, 0.25]]
    """
    size = int(checked("size", size, 1, LARGEST_PSF, int))
    return np.full((size, size), 1 / size**2)


@described
def disk(radius: float) -> np.ndarray:
    """A disk, for an image that is out of focus.

    Parameters
    ----------
    radius : float
        In pixels. A pixel on the rim is weighted by how much of it lies inside.

    Returns
    -------
    ndarray, shape (h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> round(1 / float(gsr.psf.disk(5).max()))  # the area, π · 5²
    79
    """
    radius = checked("radius", radius, 0.1, REACH)
    size = edge_for(None, radius - 0.5)
    return normalised(radii(size, max(1024 // size, 2) | 1) <= radius)


@described
def motion(length: float, angle: float = 0.0) -> np.ndarray:
    """A straight streak, for steady movement during the exposure.

    Parameters
    ----------
    length : float
        In pixels.
    angle : float
        In degrees anticlockwise from the horizontal, as displayed.

    Returns
    -------
    ndarray, shape (h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> int(np.count_nonzero(gsr.psf.motion(9, angle=90).sum(axis=0) > 1e-6))  # one column
    1
    """
    length, turn = checked("length", length, 1, 2 * REACH - 2), np.deg2rad(checked("angle", angle, -360, 360))
    # A streak one pixel wide, so that a slight tilt shades into the next row instead of stepping into it.
    along, across = np.meshgrid(length * evenly(64 * int(length)), evenly(16))
    path = np.stack([np.cos(turn) * across - np.sin(turn) * along, np.sin(turn) * across + np.cos(turn) * along])
    path = path.reshape(2, -1)
    reach = np.rint(np.abs(path).max(axis=1))
    edges = [np.arange(-half - 0.5, half + 1) for half in reach]
    return np.histogram2d(path[0], path[1], edges)[0] / along.size
