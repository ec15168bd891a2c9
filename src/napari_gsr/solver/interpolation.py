"""Plain fills of missing pixels: the first guesses for masks."""

from contextlib import suppress

import numpy as np
from scipy import ndimage

from .binning import binned

_SWEEPS = 12


def interpolate(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fill each plane's unknown pixels with the mean of their neighbours (Laplace's equation), coarse to fine."""
    filled = np.where(known, image, np.float32(0))
    for plane in np.ndindex(image.shape[:-2]):
        filled[plane] = _fill(filled[plane], known[plane])
    return filled


def triangulate(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The published first guess: linear over the triangles between known pixels. Far slower than `interpolate`."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    # `interpolate` serves where there is no triangle: at the border, or if the known pixels lie on one line.
    filled = interpolate(image, known)
    for index in np.ndindex(image.shape[:-2]):
        plane, mask = filled[index], known[index]
        rim = mask & ndimage.maximum_filter(~mask, 3)
        if rim.any():
            with suppress(QhullError):
                linear = griddata(np.argwhere(rim), plane[rim], np.argwhere(~mask))
                plane[~mask] = np.where(np.isnan(linear), plane[~mask], linear)
    return filled


def from_neighbours(image: np.ndarray, known: np.ndarray, reach: int) -> np.ndarray:
    """Fill from the nearest planes that know a pixel, up to `reach` away; the planes are the third axis from the end.

    What that gets wrong around a hole, as after a flash or a cut, is carried smoothly across it and taken off.
    """
    image = np.where(known, image, np.float32(0))
    if known.all():
        return image
    if not reach:
        return _with_lost_planes(interpolate(image, known), known)
    sums, weights = np.zeros_like(image), np.zeros_like(image)
    for direction in (1, -1):
        values, sure, total, weight = (np.moveaxis(each, -3, 0)[::direction] for each in (image, known, sums, weights))
        last, distance = np.zeros_like(values[0]), np.full(values[0].shape, np.inf, np.float32)
        for plane in range(len(values)):
            nearness = (distance <= reach) / distance
            total[plane] += nearness * last
            weight[plane] += nearness
            last, distance = np.where(sure[plane], values[plane], last), np.where(sure[plane], 1, distance + 1)
    guess, guessed = sums / np.maximum(weights, 1e-9), weights > 0
    guess += interpolate(image - guess, known & guessed)
    filled = interpolate(np.where(known, image, guess), known | guessed)
    return _with_lost_planes(filled, known | guessed)


def _with_lost_planes(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """With the planes of which nothing is known drawn linearly between the others, in place."""
    present = np.asarray(known.any(axis=(-2, -1)))
    for index in np.ndindex(present.shape[:-1]):
        planes = np.flatnonzero(present[index])
        for lost in np.flatnonzero(~present[index]) if len(planes) else ():
            whole, part = divmod(np.interp(lost, planes, np.arange(len(planes))), 1)
            pair = image[index][planes[int(whole)]], image[index][planes[min(int(whole) + 1, len(planes) - 1)]]
            image[index][lost] = (1 - part) * pair[0] + part * pair[1]
    return image


def _fill(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`plane` is zero where it is not known, and is filled in place."""
    if known.all() or not known.any():
        return plane
    counts = binned(known)
    coarse = _fill(binned(plane) / np.maximum(counts, 1), counts > 0)
    y, x = np.nonzero(~known)
    plane[y, x] = coarse[y // 2, x // 2]
    height, width = plane.shape
    flat, at = np.ascontiguousarray(plane).ravel(), y * width + x
    up, down, left, right = at - width * (y > 0), at + width * (y < height - 1), at - (x > 0), at + (x < width - 1)
    for _ in range(_SWEEPS):
        flat[at] = (flat[at] + flat[up] + flat[down] + flat[left] + flat[right]) / 5
    return flat.reshape(plane.shape)
