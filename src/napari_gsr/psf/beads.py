"""Blurs measured with a bead."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..restoration.arrays import real_array
from .sampling import REACH, edge_for


def from_bead(image: ArrayLike, *, size: int | None = None) -> np.ndarray:
    """Prepare the image of a bead: background off, centred on the brightest bead, and cropped to where it fades.

    From a z-stack, with z first, the plane in best focus is taken. `size` fixes the edge of the result.
    """
    bead = np.asarray(real_array(image, "bead image"), float)
    if bead.ndim not in (2, 3) or not np.isfinite(bead).all():
        raise ValueError(f"The bead image has shape {bead.shape}; expected 2 axes, or 3 with z first, and no NaN.")
    planes = bead.reshape(-1, *bead.shape[-2:])
    # The median ignores hot pixels, and the mean after it finds the middle of the plateau that the median leaves.
    smooth = ndimage.uniform_filter(ndimage.median_filter(planes, 3, axes=(1, 2)), 3, axes=(1, 2))
    z, *peak = np.unravel_index(np.argmax(smooth - np.median(planes, axis=(1, 2), keepdims=True)), planes.shape)
    plane = planes[z]
    border = np.concatenate([plane[0], plane[-1], plane[:, 0], plane[:, -1]])
    plane = plane - np.median(border)
    noise = 1.4826 * np.median(np.abs(border - np.median(border)))
    if smooth[z][tuple(peak)] - np.median(border) <= 3 * noise:
        raise ValueError("No bead stands out from the background of this image; expected one bright spot on dark.")

    core = plane - min(plane[tuple(peak)], smooth[z][tuple(peak)] - np.median(border)) / 4
    labels = ndimage.label(core >= 0)[0]
    centre = np.array(ndimage.center_of_mass(core, labels, labels[tuple(peak)]))
    rows, columns = np.indices(plane.shape)
    rings = np.rint(np.hypot(rows - centre[0], columns - centre[1])).astype(int)
    profile = ndimage.median(plane, rings, np.arange(1, min(rings.max(), REACH) + 1))
    faded = np.flatnonzero(np.asarray(profile) <= max(noise, 1e-3 * plane[tuple(peak)]))
    size = edge_for(size, faded[0] + 1 if len(faded) else len(profile))
    places = np.indices((size, size)) - size // 2 + centre[:, None, None]
    centred = np.maximum(ndimage.map_coordinates(plane, places, mode="grid-constant"), 0)
    return centred / centred.sum()
