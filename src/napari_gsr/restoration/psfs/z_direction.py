"""Which way up a z-stack is, from the image and an asymmetric PSF.

A PSF and its mirror image have the same power spectrum, so either explains any image if light may be negative. Only
the right one explains sharp structure on a dark ground with a specimen that is nowhere negative. So the stack is fitted
with each by non-negative least squares, and the residuals are compared.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import fft, ndimage

from ..arrays import Array, read

ZDirection = Literal["away", "towards"]
Z_DIRECTIONS: tuple[ZDirection, ...] = ("away", "towards")

# `python benchmarks/z_direction.py` scores the values below, and prints the most evidence seen for a wrong answer.
LEAST_EVIDENCE = 0.25
# Structure is the difference between means over these two boxes. A ground is dark below this share of the peak.
_FINE, _COARSE, _DARK = (3, 3, 3), (3, 9, 9), 0.5
_ITERATIONS, _DATA_PENALTY, _POSITIVITY_PENALTY = 40, 0.3, 2e-4
# The sizes in voxels of what is searched, of what is fitted, and of the PSF's reach. They only bound the time.
_SEARCHED, _FITTED, _REACH = (96, 512, 512), (24, 64, 64), 16
# Enough of the lowest distinct values to tell a gap from their usual spacing.
_LOWEST_VALUES = 10
# Nyquist's two samples across the PSF's core, and one to spare.
_CORE_SAMPLES = 3
# A PSF that correlates this well with its mirror image differs from it by under a tenth of its norm.
_SYMMETRIC = 1 - 0.1**2 / 2


def is_asymmetric(psf: np.ndarray) -> bool:
    """Whether it matters which way up it is. A mere shift along z does not."""
    if psf.ndim != 3:
        return False
    planes = psf.reshape(len(psf), -1)
    products = planes @ planes[::-1].T
    return max(np.trace(products, shift) for shift in range(1 - len(psf), len(psf))) < _SYMMETRIC * (planes**2).sum()


def middle_of(data: Array, axes: Sequence[int], at: dict[int, int]) -> np.ndarray:
    """A stack of bounded size, with the `axes` z, y, x. Any other axis is at its index in `at`, or else at 0."""
    index = [slice(at.get(axis, 0), at.get(axis, 0) + 1) for axis in range(len(data.shape))]
    for axis, most in zip(axes, _SEARCHED, strict=True):
        start = max(data.shape[axis] - most, 0) // 2
        index[axis] = slice(start, start + most)
    block = np.moveaxis(read(data, tuple(index)), axes, (0, 1, 2))
    return block.reshape(block.shape[:3])


def z_evidence(stack: np.ndarray, psf: np.ndarray) -> float:
    """The log of how much worse the PSF fits upside down. Within ±`LEAST_EVIDENCE`, the image does not tell."""
    recorded = _recorded(stack := np.asarray(stack, np.float32))
    if np.count_nonzero(recorded.any(axis=(1, 2))) < 3 or not np.ptp(values := stack[recorded]):
        return 0.0
    scaled = (np.where(recorded, stack, np.median(values)) - values.min()) / np.ptp(values)
    steps = _binning(psf)
    scaled, recorded = _binned(scaled, steps), _binned(recorded.astype(np.float32), steps) > 0.999
    window = _most_detailed(scaled, recorded)
    scaled, recorded, kernel = scaled[window], recorded[window], _binned(psf, steps)
    # Several voxels at the highest value mean saturation, which the linear model cannot fit.
    saturated = (stack == values.max()) & (np.count_nonzero(values == values.max()) > 1)
    valid = recorded & (_binned(saturated.astype(np.float32), steps)[window] < 0.001)
    kernel = kernel[*(slice(max(size // 2 - _REACH, 0), size // 2 + _REACH + 1) for size in kernel.shape)]
    smooth = ndimage.uniform_filter(scaled, _FINE)
    background = np.percentile(smooth, 1)
    # In a dense specimen the darkest places still hold light, so the fit would go by a wrong zero.
    if not valid.any() or np.median(smooth[recorded]) - background > _DARK * (smooth.max() - background):
        return 0.0
    above_background = scaled - background
    upright, mirrored = (_residual(above_background, valid, each / each.sum()) for each in (kernel, kernel[::-1]))
    return float(np.log(mirrored / upright)) if upright > 0 and mirrored > 0 else 0.0


def _recorded(stack: np.ndarray) -> np.ndarray:
    """False for NaN, for blank planes, and for the fill value that stitching or registration leaves at the borders."""
    recorded = np.isfinite(stack)
    lowest = np.unique(stack[recorded])[:_LOWEST_VALUES]
    # A fill value lies far below the camera's offset, whereas a photon counter's 0 is one step below its 1.
    if len(lowest) == _LOWEST_VALUES and lowest[1] - lowest[0] > lowest[-1] - lowest[1]:
        recorded &= stack > lowest[0]
    return recorded & (stack != stack[:, :1, :1]).any(axis=(1, 2), keepdims=True)


def _binning(psf: np.ndarray) -> list[int]:
    """By how much each axis is sampled finer than the fit needs."""
    z, y, x = np.unravel_index(psf.argmax(), psf.shape)
    profiles = psf[:, y, x], psf[z, :, x], psf[z, y, :]
    return [max(int(np.count_nonzero(each > psf.max() / 2)) // _CORE_SAMPLES, 1) for each in profiles]


def _binned(volume: np.ndarray, steps: list[int]) -> np.ndarray:
    """Keeps the middle voxel in the middle."""
    index = (slice(size // 2 % step, None, step) for size, step in zip(volume.shape, steps, strict=True))
    return ndimage.uniform_filter(volume, steps)[*index]


def _structure(stack: np.ndarray) -> np.ndarray:
    """A band-pass filter. It leaves out most noise, and the broad changes that bleaching and distant haze cause."""
    return ndimage.uniform_filter(stack, _FINE) - ndimage.uniform_filter(stack, _COARSE)


def _most_detailed(stack: np.ndarray, recorded: np.ndarray) -> tuple[slice, ...]:
    detail = _structure(stack) ** 2 * ndimage.minimum_filter(recorded, _COARSE)
    # A window inside the fitted one, so that the detail does not end up at the rim.
    detail = ndimage.uniform_filter(detail, [size // 2 for size in _FITTED], mode="constant")
    middle = np.unravel_index(detail.argmax(), detail.shape)
    starts = np.clip(np.subtract(middle, np.floor_divide(_FITTED, 2)), 0, np.subtract(stack.shape, _FITTED).clip(0))
    return tuple(slice(start, start + size) for start, size in zip(starts, _FITTED, strict=True))


def _residual(stack: np.ndarray, valid: np.ndarray, psf: np.ndarray) -> float:
    """The mean square that a non-negative specimen leaves, by ADMM. The specimen may reach beyond the stack."""
    shape = [fft.next_fast_len(max(size + _REACH, 2 * _REACH + 1), True) for size in stack.shape]
    inside = tuple(map(slice, stack.shape))
    kernel, data, weight = np.zeros((3, *shape), np.float32)
    kernel[*map(slice, psf.shape)], data[inside], weight[inside] = psf, stack, valid
    otf = fft.rfftn(np.roll(kernel, [-(size // 2) for size in psf.shape], (0, 1, 2)))
    gain = 1 / (_DATA_PENALTY * np.abs(otf) ** 2 + _POSITIVITY_PENALTY)
    from_image, from_specimen = _DATA_PENALTY * otf.conj() * gain, _POSITIVITY_PENALTY * gain
    image, (specimen, image_dual, specimen_dual) = data, np.zeros((3, *shape), np.float32)
    for _ in range(_ITERATIONS):
        spectrum = from_image * fft.rfftn(image - image_dual) + from_specimen * fft.rfftn(specimen - specimen_dual)
        unconstrained, blurred = fft.irfftn(spectrum, shape), fft.irfftn(spectrum * otf, shape)
        specimen = np.maximum(unconstrained + specimen_dual, 0)
        image = (weight * data + _DATA_PENALTY * (blurred + image_dual)) / (weight + _DATA_PENALTY)
        specimen_dual += unconstrained - specimen
        image_dual += blurred - image
    return float(np.mean(_structure((weight * (blurred - data))[inside]) ** 2))
