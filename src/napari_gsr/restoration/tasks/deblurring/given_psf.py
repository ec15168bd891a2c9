"""A PSF as the user gave it: checking it, and mending the usual accidents of saving one."""

from math import prod
from typing import Any

import numpy as np
from scipy import ndimage

from ...arrays import real_array

LARGEST_PSF, MOST_VOXELS = 1025, 2**26
_SMALLEST_WITH_OFFSET = 7


GivenPsf = tuple[np.ndarray, list[str]]


def each_psf(psf: Any) -> list[Any]:
    """A list of arrays has a PSF for each channel, where lists of numbers are the rows of one."""
    if psf is None:
        return []
    is_list = isinstance(psf, list | tuple) and len(psf) and all(getattr(each, "ndim", 0) >= 2 for each in psf)
    return list(psf) if is_list else [psf]


def checked_psfs(psf: Any) -> list[GivenPsf]:
    psfs = [checked_psf(each) for each in each_psf(psf)]
    if len({kernel.ndim for kernel, _ in psfs}) > 1:
        raise ValueError("Some of the channels' PSFs have two axes and some three. Give all of them the same.")
    return psfs


def checked_psf(psf: Any) -> GivenPsf:
    """The PSF scaled to sum to one, without the border that holds nothing, and a line for whatever was mended."""
    array = real_array(psf, "PSF")
    if len(array.shape) not in (2, 3) or max(array.shape) > LARGEST_PSF or prod(array.shape) > MOST_VOXELS:
        raise ValueError(
            f"The PSF has shape {tuple(array.shape)}; expected two axes, or three as z, y, x, of at most "
            f"{LARGEST_PSF} pixels and {MOST_VOXELS:,} in all. "
            "psf.from_bead prepares one from a bead image or stack."
        )
    kernel = np.array(array, float)
    kernel = kernel[0] if len(kernel) == 1 and kernel.ndim == 3 else kernel
    if not np.isfinite(kernel).all():
        raise ValueError("The PSF holds NaN or infinity; expected finite values.")
    if not kernel.any():
        raise ValueError("The PSF is all zero; expected values with a positive sum.")
    kernel /= np.abs(kernel).max()
    if kernel.sum() <= 1e-3 * np.abs(kernel).sum():
        raise ValueError("The PSF's sum is negative or next to zero; expected a positive sum, as any blur has.")
    notes = []
    for mend, note in (
        (_from_corner, "The PSF was centred on its corner, as for an FFT, and has been moved to its middle."),
        (_off_pedestal, "The PSF stood on a constant background, such as a camera's offset, which has been taken off."),
        (_recentred, "The PSF was off-centre, which would have shifted the picture, and has been centred."),
    ):
        if (mended := mend(kernel)) is not None:
            kernel = mended
            notes.append(note)
    return trimmed(kernel), notes


def trimmed(kernel: np.ndarray) -> np.ndarray:
    for axis in range(kernel.ndim):
        sums = np.abs(np.moveaxis(kernel, axis, 0)).reshape(kernel.shape[axis], -1).sum(axis=1)
        cut = 0
        while len(sums) - 2 * cut > 2 and sums[cut] + sums[-1 - cut] < 1e-6 * kernel.sum():
            cut += 1
        kernel = kernel.take(np.arange(cut, len(sums) - cut), axis)
    return kernel / kernel.sum()


def centre_and_spread(kernel: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre of mass from the middle pixel, and the root-mean-square distance from it along an axis."""
    weights, centre, variance = kernel.clip(0) / kernel.clip(0).sum(), [], 0.0
    for axis, size in enumerate(kernel.shape):
        places, profile = np.arange(size) - size // 2, np.moveaxis(weights, axis, 0).reshape(size, -1).sum(axis=1)
        centre.append(places @ profile)
        variance += (places - centre[-1]) ** 2 @ profile
    return np.array(centre), (variance / kernel.ndim) ** 0.5


def _core(kernel: np.ndarray) -> np.ndarray:
    return np.maximum(kernel - (4 * np.median(kernel) + kernel.max()) / 5, 0)


def _from_corner(kernel: np.ndarray) -> np.ndarray | None:
    """Such a PSF's core lies in pieces in all four corners, and joins up when it is rolled."""
    if min(kernel.shape[-2:]) < 4 or not _core(kernel).any():
        return None
    rolled = np.fft.fftshift(kernel)
    centre, spread = centre_and_spread(_core(rolled))
    corners = kernel[np.ix_(*[[0, -1]] * kernel.ndim)]
    whole = corners.min() > kernel.min() and spread < centre_and_spread(_core(kernel))[1] / 2
    return rolled if whole and np.abs(centre).max() < 1 + spread else None


def _off_pedestal(kernel: np.ndarray) -> np.ndarray | None:
    """A pedestal is as high in the corners as halfway to them, where a real tail is still falling."""
    if min(kernel.shape[-2:]) < _SMALLEST_WITH_OFFSET:
        return None
    peak = np.unravel_index(np.argmax(ndimage.uniform_filter(kernel, 3)), kernel.shape)
    distance = np.hypot(*(np.indices(kernel.shape[-2:]) - np.reshape(peak[-2:], (2, 1, 1))))
    nearer, far = (np.quantile(distance, share) for share in (0.5, 0.85))
    # Away from the focus, a PSF with depth fills its planes.
    focus = kernel[peak[:-2]]
    outer, inner = focus[distance >= far], focus[(distance >= nearer) & (distance < far)]
    level = np.median(outer)
    noise = 1.4826 * np.median(np.abs(outer - level))
    flat = abs(np.median(inner) - level) < 0.1 * level and noise < level
    if not (flat and level * kernel.size > 0.05 * kernel.sum() and kernel.max() > 1.2 * level + 8 * noise):
        return None
    kernel = kernel - level
    islands = ndimage.label(ndimage.uniform_filter(kernel, 3) > noise * 2 / 3 ** (kernel.ndim / 2))[0]
    return np.where(islands == islands[peak], kernel.clip(0), 0) if islands[peak] else None


def _recentred(kernel: np.ndarray) -> np.ndarray | None:
    """Only a spot that has left the middle pixel. A streak or a shake may begin there, or wind around it."""
    core = _core(kernel)
    if not core.any() or min(kernel.shape[-2:]) < 5:
        return None
    centre, spread = centre_and_spread(core)
    if np.abs(centre).max() < 1.5 or core[tuple(size // 2 for size in kernel.shape)] > core.max() / 2:
        return None
    shifts = np.rint(centre).astype(int)
    moved = np.pad(kernel, [(max(-2 * shift, 0), max(2 * shift, 0)) for shift in shifts])
    is_spot = moved[tuple(size // 2 for size in moved.shape)] > 0.7 * kernel.max()
    is_spot &= ndimage.label(core > 0)[1] == 1 and centre_and_spread(kernel)[1] > 0
    return moved if is_spot or np.linalg.norm(centre) > 3 * spread > 0 else None
