"""How much detail a blurred image holds, which says how far its deblurring can go."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ....solver.filters import periodograms
from ... import fitted

_EDGE = 64
_FEWEST_FREQUENCIES = 40
# The model's variance errs on the low side, by up to this factor.
_NOISE_MARGIN = 1.25


def typical_slope(planes: list[np.ndarray]) -> float:
    """The mean change from pixel to pixel, taken between 4 × 4 averages so that noise hardly counts.

    The planes span about 0–1, and are NaN where unknown.
    """
    steps = []
    for plane in planes:
        height, width = (size // 4 for size in plane.shape)
        coarse = plane[: 4 * height, : 4 * width].reshape(height, 4, width, 4).mean(axis=(1, 3))
        steps.append(np.hypot(np.diff(coarse, axis=0)[:, 1:], np.diff(coarse, axis=1)[1:]).ravel() / 4)
    known = np.concatenate(steps)
    known = np.minimum(known[np.isfinite(known)], 0.25)
    return float(known.mean()) if len(known) else 0.0


def lam_factor(planes: list[np.ndarray], psf: np.ndarray, mu: float, noise_variance: float) -> float:
    """From 1 to 4: how much higher λ should be than for a detailed photograph.

    Detail is recovered from the frequencies that the blur nearly removes. If the image has no power there beyond its
    noise, as with many micrographs, all that could be recovered is noise, which would show as a worm-like pattern.
    """
    cut = [
        sliding_window_view(plane, (_EDGE, _EDGE))[:: _EDGE // 2, :: _EDGE // 2].reshape(-1, _EDGE, _EDGE)
        for plane in planes
        if min(plane.shape) >= _EDGE
    ]
    windows = np.concatenate([np.empty((0, _EDGE, _EDGE)), *cut], dtype=np.float32)
    windows = windows[np.isfinite(windows).all(axis=(1, 2))]
    finer = -(-max(psf.shape) // _EDGE)
    passed = np.abs(fft.rfft2(psf, (finer * _EDGE, finer * _EDGE))[::finer, ::finer]) ** 2
    # A window's spectrum leaks into the next frequencies, so the narrow zeros of a box hold more than noise.
    lost = ndimage.maximum_filter(passed, 3, mode=("wrap", "mirror")) < 0.03 * mu
    faint = (0.03 * mu <= passed) & (passed < 0.3 * mu)
    if not len(windows) or faint.sum() < _FEWEST_FREQUENCIES:
        return 1.0
    power = periodograms(windows)
    if lost.sum() >= _FEWEST_FREQUENCIES:
        # Where the blur passes nothing, each window shows its own noise, whatever its brightness.
        noise = power[:, lost].mean(axis=1)
        noise *= min(1.0, _NOISE_MARGIN * noise_variance / (noise.mean() + 1e-30))
    else:
        noise = noise_variance
    # The cap keeps a few bright objects from dominating the whole image.
    excess = np.mean(np.minimum(power[:, faint].mean(axis=1) / (noise + 1e-30) - 1, 2.5))
    return float(
        np.clip((fitted.Deblurring.usual_detail / (max(excess, 0) + 0.03)) ** fitted.Deblurring.detail_exponent, 1, 4)
    )
