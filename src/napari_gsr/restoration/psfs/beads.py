"""Blurs measured with a bead."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..arrays import real_array
from .bead_stacks import from_bead_stack
from .sampling import REACH, checked, checked_voxel_size, edge_for


def from_bead(
    image: ArrayLike,
    *,
    size: int | None = None,
    ndim: int = 2,
    bead_voxel_size: Sequence[float] | None = None,
    voxel_size: Sequence[float] | None = None,
) -> np.ndarray:
    """A measured PSF from an image of beads: the background is subtracted, and it is centred and cropped.

    Parameters
    ----------
    image : array, shape (H, W) or (Z, H, W)
        Bright beads, smaller than the resolution, on a dark background.
    size : int, optional
        The edge of the PSF's planes in pixels. By default it is cropped where it fades.
    ndim : {2, 3}
        With 2, the PSF is the brightest bead, in its plane of best focus. With 3, it is the mean of the isolated beads.
    bead_voxel_size, voxel_size : (z, y, x), optional
        Of the bead stack and of the image to deconvolve, in any one unit. Given both, a 3-D PSF is resampled.

    Returns
    -------
    ndarray, shape (h, w) or (z, h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> bead = 100 + 5000 * np.pad(gsr.psf.gaussian(1.5), ((10, 20), (25, 5)))
    >>> np.allclose(gsr.psf.from_bead(bead, size=13), gsr.psf.gaussian(1.5), atol=1e-3)
    True
    """
    bead = np.asarray(real_array(image, "bead image"), float)
    if checked("ndim", ndim, 2, 3, int) == 3:
        return from_bead_stack(bead, size, _zoom(bead_voxel_size, voxel_size))
    if bead_voxel_size is not None or voxel_size is not None:
        raise ValueError("Voxel sizes belong to a PSF with depth. Give ndim=3, or leave them out.")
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


def _zoom(bead_voxel_size: Sequence[float] | None, voxel_size: Sequence[float] | None) -> np.ndarray:
    if bead_voxel_size is None and voxel_size is None:
        return np.ones(3)
    if bead_voxel_size is None or voxel_size is None:
        raise ValueError("Resampling needs both bead_voxel_size and voxel_size. Give both, or neither.")
    zoom = checked_voxel_size("bead_voxel_size", bead_voxel_size) / checked_voxel_size("voxel_size", voxel_size)
    if zoom.min() < 1 / 30 or zoom.max() > 30:
        raise ValueError(f"Voxels of {bead_voxel_size} and {voxel_size} differ too much. Give both in the same unit.")
    return zoom
