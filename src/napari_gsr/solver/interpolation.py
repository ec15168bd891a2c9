"""Plain fills of missing pixels: the first guesses for masks."""

from contextlib import suppress

import numpy as np
from scipy import ndimage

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
    for plane, mask in zip(filled, known, strict=True):
        rim = mask & ndimage.maximum_filter(~mask, 3)
        if rim.any():
            with suppress(QhullError):
                linear = griddata(np.argwhere(rim), plane[rim], np.argwhere(~mask))
                plane[~mask] = np.where(np.isnan(linear), plane[~mask], linear)
    return filled


def _halved_sums(plane: np.ndarray) -> np.ndarray:
    even = np.pad(plane, [(0, size % 2) for size in plane.shape]).astype(np.float32)
    return even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]


def _fill(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`plane` is zero where it is not known, and is filled in place."""
    if known.all() or not known.any():
        return plane
    counts = _halved_sums(known)
    coarse = _fill(_halved_sums(plane) / np.maximum(counts, 1), counts > 0)
    y, x = np.nonzero(~known)
    plane[y, x] = coarse[y // 2, x // 2]
    height, width = plane.shape
    flat, at = np.ascontiguousarray(plane).ravel(), y * width + x
    up, down, left, right = at - width * (y > 0), at + width * (y < height - 1), at - (x > 0), at + (x < width - 1)
    for _ in range(_SWEEPS):
        flat[at] = (flat[at] + flat[up] + flat[down] + flat[left] + flat[right]) / 5
    return flat.reshape(plane.shape)
