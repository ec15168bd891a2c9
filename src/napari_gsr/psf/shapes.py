"""Blurs of a simple shape."""

import numpy as np

from ..restoration.tasks.deblurring.given_psf import LARGEST_PSF
from .description import described
from .sampling import REACH, checked, edge_for, evenly, normalised, radii


@described
def gaussian(sigma: float, *, size: int | None = None) -> np.ndarray:
    """A Gaussian of standard deviation `sigma` pixels, out to 4 sigma unless its edge `size` is given."""
    sigma = checked("sigma", sigma, 0.01, REACH / 4)
    return normalised(np.exp(-0.5 * (radii(edge_for(size, 4 * sigma)) / sigma) ** 2))


@described
def uniform(size: int) -> np.ndarray:
    """A square of `size` × `size` equal weights."""
    size = int(checked("size", size, 1, LARGEST_PSF, int))
    return np.full((size, size), 1 / size**2)


@described
def disk(radius: float) -> np.ndarray:
    """Defocus: a disk of `radius` pixels. A pixel on its rim counts by how much of it is inside."""
    radius = checked("radius", radius, 0.1, REACH)
    size = edge_for(None, radius - 0.5)
    return normalised(radii(size, max(1024 // size, 2) | 1) <= radius)


@described
def motion(length: float, angle: float = 0.0) -> np.ndarray:
    """Steady movement over `length` pixels, at `angle` degrees anticlockwise from the horizontal as displayed."""
    length, turn = checked("length", length, 1, 2 * REACH - 2), np.deg2rad(checked("angle", angle, -360, 360))
    # A streak one pixel wide, so that a slight tilt shades into the next row instead of stepping into it.
    along, across = np.meshgrid(length * evenly(64 * int(length)), evenly(16))
    path = np.stack([np.cos(turn) * across - np.sin(turn) * along, np.sin(turn) * across + np.cos(turn) * along])
    path = path.reshape(2, -1)
    reach = np.rint(np.abs(path).max(axis=1))
    edges = [np.arange(-half - 0.5, half + 1) for half in reach]
    return np.histogram2d(path[0], path[1], edges)[0] / along.size
