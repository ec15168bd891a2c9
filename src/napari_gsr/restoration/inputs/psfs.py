"""A PSF as the user gave it: checking it, and repairing the common accidents in saving one."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from scipy import ndimage

from ...notes import Note, Remedy
from ..arrays import real_array
from ..layout import Layout
from ..model.blur import BlurModel, Repair, centre_and_spread, trimmed
from ..settings import Settings

LARGEST_PSF, MOST_VOXELS = 1025, 2**26
_SMALLEST_WITH_OFFSET = 7


def each_psf(psf: Any) -> list[Any]:
    """A list of arrays has a PSF for each channel, where lists of numbers are the rows of one."""
    if psf is None:
        return []
    is_list = isinstance(psf, list | tuple) and len(psf) and all(getattr(each, "ndim", 0) >= 2 for each in psf)
    return list(psf) if is_list else [psf]


def checked_psfs(psf: Any) -> list[BlurModel]:
    psfs = [checked_psf(each) for each in each_psf(psf)]
    if len({each.psf.ndim for each in psfs}) > 1:
        raise ValueError("Some of the channels' PSFs have two axes and some three. Give all of them the same.")
    return psfs


def checked_psf(psf: Any) -> BlurModel:
    """The PSF scaled to sum to one, without the border that holds nothing."""
    array = real_array(psf, "PSF")
    if len(array.shape) not in (2, 3) or max(array.shape) > LARGEST_PSF or prod(array.shape) > MOST_VOXELS:
        said = (
            "The PSF has shape {shape}; expected two axes, or three as z, y, x, of at most "
            f"{LARGEST_PSF} pixels and {MOST_VOXELS:,} in all. {{Remedy}}."
        )
        raise ValueError(Note(said, remedy=Remedy.USE_BEAD, shape=tuple(array.shape)))
    kernel = np.array(array, float)
    kernel = kernel[0] if len(kernel) == 1 and kernel.ndim == 3 else kernel
    if not np.isfinite(kernel).all():
        raise ValueError("The PSF holds NaN or infinity; expected finite values.")
    if not kernel.any():
        raise ValueError("The PSF is all zero; expected values with a positive sum.")
    kernel /= np.abs(kernel).max()
    if kernel.sum() <= 1e-3 * np.abs(kernel).sum():
        raise ValueError("The PSF's sum is negative or next to zero; expected a positive sum, as any blur has.")
    repairs = []
    for repair, attempt in (
        (Repair.MOVED_FROM_CORNER, _from_corner),
        (Repair.OFFSET_REMOVED, _without_offset),
        (Repair.CENTRED, _recentred),
    ):
        if (repaired := attempt(kernel)) is not None:
            kernel = repaired
            repairs.append(repair)
    return BlurModel(trimmed(kernel), repairs=tuple(repairs), is_as_given=not repairs)


def with_psf_axis(settings: Settings, psfs: list[BlurModel], image: Any) -> Settings:
    """A 3-D PSF acts along the stack axis, which is the last before the picture unless it is named."""
    if not psfs or psfs[0].psf.ndim == 2 or settings.stack_axis is not None:
        return settings
    layout = Layout(tuple(real_array(image, "image").shape), settings.channel_axis)
    if not layout.stack_axes or layout.shape[layout.stack_axes[-1]] < 2:
        raise ValueError(
            f"The PSF has three axes, of shape {psfs[0].psf.shape}, but the image, of shape {layout.shape}, has one "
            "plane. Give a PSF with two axes, such as this one's plane in focus, or a stack with z before y and x."
        )
    return replace(settings, stack_axis=layout.stack_axes[-1])


def check_psf_count(psfs: list[BlurModel], layout: Layout, settings: Settings) -> None:
    if len(psfs) > 1 and (len(psfs) != layout.channels or settings.colour not in ("auto", "separate")):
        said = (
            "A list of {count} PSFs needs as many separate channels, but shape {shape} with "
            "{option.channel_axis}={axis} and colour={colour!r} does not have them. Give one PSF for each channel, or "
            "one array for all."
        )
        raise ValueError(
            Note(said, count=len(psfs), shape=layout.shape, axis=layout.channel_axis, colour=settings.colour)
        )


def _core(kernel: np.ndarray) -> np.ndarray:
    """What rises above a fifth of the way from the median to the peak."""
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


def _without_offset(kernel: np.ndarray) -> np.ndarray | None:
    """A constant offset is as high in the corners as halfway to them, whereas a PSF's own tail keeps falling."""
    if min(kernel.shape[-2:]) < _SMALLEST_WITH_OFFSET:
        return None
    peak = np.unravel_index(np.argmax(ndimage.uniform_filter(kernel, 3)), kernel.shape)
    distance = np.hypot(*(np.indices(kernel.shape[-2:]) - np.reshape(peak[-2:], (2, 1, 1))))
    nearer, far = (np.quantile(distance, share) for share in (0.5, 0.85))
    # Only the plane in focus has empty corners.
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
    """Only a compact spot that misses the middle pixel is moved. A streak or a shake may rightly be off-centre."""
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
