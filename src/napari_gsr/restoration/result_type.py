"""The number type of a result. Whole numbers stay so only where rounding and clipping lose nothing that counts."""

import numpy as np
from scipy import ndimage

from ..solver.likelihoods.poisson import richardson_lucy
from ..solver.operators.blur import mirrored_blur
from . import fitted
from .estimation.blur.sample import MILD_BLUR
from .estimation.blur.spectrum import skew
from .estimation.colour import is_photograph
from .estimation.intensities import estimate_intensities, known_values
from .layout import Layout
from .model.blur import BlurModel
from .observation import Observation

# The share of the light, or of the span, that counts.
_TOLERANCE = 0.01
# In counts: the most that rounding shifts a flat area, and the standard deviation of its error elsewhere.
_ROUNDING_SHIFT, _ROUNDING_ERROR = 0.5, 12**-0.5
_TRIAL_REACH, _FLAT_WIDTH = 32, 16
# Beyond this, float32 has no hundredths of a count.
_FLOAT32_LIMIT = 2**17


def result_type(layout: Layout, sample: list[Observation], psfs: list[BlurModel] | None) -> np.dtype:
    """For an image of whole numbers. `psfs` is None if it is not deblurred, and empty if its blur is to be found."""
    dtype = sample[0].values.dtype
    may_be_points = psfs is None or not is_photograph(layout, sample, False)
    for channel in range(len(sample[0].values)):
        windows = [each.channels(slice(channel, channel + 1)) for each in sample]
        if not any(each.known.any() for each in windows):
            continue
        psf = psfs[channel % len(psfs)].psf if psfs else MILD_BLUR
        if _rounding_loses(windows) or (psfs is not None and _may_overflow(windows, psf, may_be_points)):
            return float_type(sample)
    return dtype


def float_type(sample: list[Observation]) -> np.dtype:
    """The smaller one that holds fractions of these counts."""
    is_large = sample[0].values.dtype.itemsize > 2 and abs(np.median(known_values(sample))) > _FLOAT32_LIMIT
    return np.dtype(np.float64 if is_large else np.float32)


def _rounding_loses(windows: list[Observation]) -> bool:
    """Noise dithers a recording. Without it, all of a flat background is rounded the same way."""
    if not np.ptp(values := known_values(windows)):
        return False
    scale = estimate_intensities(values)
    planes = (each.normalised(scale)[0, 0] * scale.span for each in windows)
    levels = np.concatenate([_block_means(each).ravel() for each in planes])
    levels = np.sort(levels[np.isfinite(levels)])
    flat_share = np.max(np.searchsorted(levels, levels + 1) - np.arange(len(levels)), initial=0) / max(len(levels), 1)
    light = float(np.mean(values - scale.low))
    return _TOLERANCE * scale.span < _ROUNDING_ERROR or _TOLERANCE * light < _ROUNDING_SHIFT * flat_share


def _block_means(plane: np.ndarray) -> np.ndarray:
    """Over about as many pixels as a restored background is averaged."""
    edge = _FLAT_WIDTH
    height, width = (size // edge for size in plane.shape)
    return plane[: height * edge, : width * edge].reshape(height, edge, width, edge).mean(axis=(1, 3))


def _may_overflow(windows: list[Observation], psf: np.ndarray, may_be_points: bool) -> bool:
    """Points on a dark field may gather all their light. Other pictures overshoot, as a few steps of a trial show."""
    planes = [each.filled()[0, 0].astype(np.float32) for each in windows if each.known[0, 0].any()]
    if not planes:
        return True
    # The least of two neighbours passes over hot pixels.
    lesser = [ndimage.minimum_filter1d(each, 2, mode="mirror") for each in planes]
    plane, top = max(zip(planes, map(np.max, lesser), strict=True), key=lambda pair: pair[1])
    (low, middle), largest = np.quantile(plane, [0.005, 0.5]), np.iinfo(windows[0].values.dtype).max
    if middle + (top - middle) / psf.max() <= largest:
        return False
    even = plane[None, : len(plane) // 2 * 2, : plane.shape[1] // 2 * 2]
    if may_be_points and even.size and skew(even) > fitted.Scenes.skew_of_scenes:
        return True
    place = np.unravel_index(ndimage.uniform_filter(plane, 3).argmax(), plane.shape)
    near = plane[None, None, *(slice(max(at - _TRIAL_REACH, 0), at + _TRIAL_REACH) for at in place)]
    light = np.maximum(near - low, 0, dtype=np.float32)
    trial = richardson_lucy(mirrored_blur(psf, light.shape), light, fitted.CountedPlanes.plain_steps)
    beyond = np.maximum(trial + low - largest, 0)
    return bool(beyond.sum() > _TOLERANCE * light.sum())
