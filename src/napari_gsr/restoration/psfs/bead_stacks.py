"""A PSF with depth, from a stack of beads."""

import numpy as np
from scipy import ndimage

from .sampling import REACH, check_voxels, edge_for

# Peaks under this share of the brightest are ignored. Of the rest, those that differ from the typical brightness by
# more than this factor are clumps or debris.
_FAINTEST, _BRIGHTNESS_TOLERANCE, _MOST_BEADS = 0.15, 1.6, 50
# In full widths at half maximum: how far a bead must be from any other, and how far the PSF extends.
_ISOLATION, _EXTENT = 3, (5, 10, 10)
# A voxel is left out if it has this many times what the other beads and the noise have there.
_STRAY = 4


def from_bead_stack(stack: np.ndarray, size: int | None, zoom: np.ndarray) -> np.ndarray:
    """`zoom` is the beads' voxel size over the image's."""
    if stack.ndim != 3 or len(stack) < 3 or not np.isfinite(stack).all():
        raise ValueError(
            f"The bead stack has shape {stack.shape}; expected 3 axes with z first, at least 3 planes, and no NaN."
        )
    stack = stack - _background(stack)
    smooth = ndimage.uniform_filter(ndimage.median_filter(stack, 3, axes=(1, 2)), 3, axes=(1, 2))
    # Not a median, which is zero for data of a few counts.
    around = ndimage.uniform_filter(stack, 9, axes=(1, 2))[..., 1:]
    noise = np.diff(stack)[around <= np.median(around)].std() / 2**0.5
    if smooth.max() <= 3 * noise:
        raise ValueError("No bead stands out from the background of this stack; expected bright spots on dark.")
    peaks, widths = _peaks(smooth)
    apart = np.linalg.norm((peaks[:, None] - peaks) / widths, axis=2) + np.diag(np.full(len(peaks), np.inf))
    heights = smooth[tuple(peaks.T)]
    inside = ((peaks >= widths / 2) & (peaks < stack.shape - widths / 2)).all(axis=1)
    chosen = inside & (apart.min(axis=1) > _ISOLATION)
    if not chosen.any():
        raise ValueError("No bead lies clear of the others and of the stack's sides. Crop or record a sparser field.")
    usual = np.quantile(heights[chosen], 0.5, method="lower")
    chosen &= (heights < _BRIGHTNESS_TOLERANCE * usual) & (heights > usual / _BRIGHTNESS_TOLERANCE)

    reach = np.minimum(np.ceil(widths * _EXTENT), np.array(stack.shape) // 2 + 2).astype(int)
    sums, counts, highest = np.zeros((3, *(2 * reach + 1)))
    offsets = np.indices(sums.shape) - reach[:, None, None, None]
    for index in np.flatnonzero(chosen)[:_MOST_BEADS]:
        places = offsets + _centre(smooth, peaks[index], widths)[:, None, None, None]
        values = ndimage.map_coordinates(stack, places, order=1, cval=np.nan)
        # Columns that are nearer to another bead hold that one's light.
        own = np.hypot(*offsets[1:, 0])
        for other in np.delete(peaks, index, axis=0):
            values[:, np.hypot(*(places[1:, 0] - other[1:, None, None])) < own - widths[1:].max()] = np.nan
        sums, counts = sums + np.nan_to_num(values), counts + np.isfinite(values)
        highest = np.fmax(highest, values)
    # What one bead has far beyond the others is a dim neighbour or dirt, and would be a spot beside the PSF.
    others = (sums - highest) / np.maximum(counts - 1, 1)
    is_stray = (counts > 1) & (highest > _STRAY * (np.maximum(others, 0) + noise))
    sums, counts = sums - highest * is_stray, counts - is_stray
    return _resampled(_without_noise(sums / np.maximum(counts, 1), noise / np.maximum(counts, 1) ** 0.5), size, zoom)


def _background(stack: np.ndarray) -> np.ndarray:
    """Of each plane, since the medium may glow on one side of the coverslip.

    It is estimated from local means, which resolve a background of less than one count. The planes are compared by
    their darkest parts, which the beads' haze reaches least.
    """
    means = ndimage.uniform_filter(stack, 5, axes=(1, 2))[:, ::3, ::3]
    darkest = np.quantile(means, 0.1, axis=(1, 2), keepdims=True)
    return darkest + np.median(means - darkest)


def _peaks(smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beads' places, brightest first, and the brightest one's full widths at half maximum."""
    top = np.unravel_index(np.argmax(smooth), smooth.shape)
    cores = ndimage.label(smooth > smooth[top] / 2)[0]
    widths = np.array([max(span.stop - span.start, 2.0) for span in ndimage.find_objects(cores)[cores[top] - 1]])
    highest = ndimage.maximum_filter(smooth, 2 * (widths // 2).astype(int) + 1)
    tops, count = ndimage.label((smooth == highest) & (smooth > _FAINTEST * smooth[top]), np.ones((3, 3, 3)))
    peaks = np.array(ndimage.maximum_position(smooth, tops, np.arange(1, count + 1)))
    return peaks[np.argsort(-smooth[tuple(peaks.T)], kind="stable")], widths


def _centre(smooth: np.ndarray, peak: np.ndarray, widths: np.ndarray) -> np.ndarray:
    starts = np.maximum(peak - widths, 0).astype(int)
    near = smooth[tuple(map(slice, starts, (peak + widths + 1).astype(int)))]
    return starts + ndimage.center_of_mass(np.maximum(near - smooth[tuple(peak)] / 2, 0))


def _without_noise(mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Faint parts are smoothed, and dropped where they fade: clipping their noise would add a haze of its own."""
    smooth = ndimage.uniform_filter(mean, 5, axes=(1, 2))
    parts = ndimage.label(smooth > np.maximum(0.8 * noise, 1e-5 * mean.max()))[0]
    own = parts == parts[tuple(size // 2 for size in mean.shape)]
    return np.where(own, np.where(smooth > 3 * noise, mean, smooth), 0).clip(0)


def _resampled(psf: np.ndarray, size: int | None, zoom: np.ndarray) -> np.ndarray:
    middle = np.array(psf.shape) // 2
    halves = np.minimum(np.ceil(np.abs(np.argwhere(psf) - middle).max(axis=0) * zoom), REACH)
    shape = check_voxels([edge_for(None, halves[0]), *(edge_for(size, half) for half in halves[1:])])
    smooth = ndimage.gaussian_filter(psf, 0.29 * np.sqrt(np.maximum(zoom**-2.0 - 1, 0)), mode="constant")
    psf = ndimage.affine_transform(smooth, np.diag(1 / zoom), middle - np.array(shape) // 2 / zoom, shape, order=1)
    return psf / psf.sum()
