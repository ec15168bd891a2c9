"""The gain of photon noise on small bright objects.

Their noise varies within a block, so the flattest blocks have less than their share, and the gain comes out up to half
too low. Optics pass next to nothing at the corner of the spectrum, so there each pixel shows its own noise.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.special import chdtri, comb

from ... import fitted
from ...model.noise import Noise, variance

_ORDERS = 4, 6
# The median of this many squares is sure to about a tenth.
_FEWEST_PIXELS = 500


def with_gain_of_objects(noise: Noise, planes: list[np.ndarray]) -> Noise:
    """With a higher gain, if differences of two orders agree on it, in the dimmer and in the brighter pixels.

    Detail would show more in the lower order, and would not grow in proportion to the brightness.
    """
    if not (noise.gain or noise.speckle) or noise.grain or noise.field or noise.varies_by_plane:
        return noise
    gains = []
    for order in _ORDERS:
        brightness, squares = _differences(planes, order)
        on_objects = variance(noise, brightness) > 2 * noise.sigma**2
        if not 2 * _FEWEST_PIXELS <= on_objects.sum() < len(brightness) / 2:
            return noise
        signal = brightness[on_objects] - noise.offset
        each = (squares[on_objects] / chdtri(1, 0.5) - noise.sigma**2) / signal
        gains += [float(np.median(each[half])) for half in np.array_split(np.argsort(signal), 2)]
    if not 0 < max(gains) < fitted.NoiseEstimate.same_gain * min(gains):
        return noise
    better, typical = replace(noise, gain=float(np.mean(gains)), speckle=0.0), np.median(brightness[on_objects])
    return better if variance(better, typical) > variance(noise, typical) else noise


def _differences(planes: list[np.ndarray], order: int) -> np.ndarray:
    """The brightness that each difference along both axes sees, and its square, which for white noise is σ²."""
    taps = np.arange(order + 1)
    kernel = (-1.0) ** taps * comb(order, taps) / comb(2 * order, order) ** 0.5

    def filtered(plane: np.ndarray, weights: np.ndarray) -> np.ndarray:
        for axis in (0, 1):
            plane = ndimage.correlate1d(plane, weights, axis, mode="constant", cval=np.nan)
        return plane.ravel()

    found = np.hstack([[filtered(each, kernel**2), filtered(each, kernel) ** 2] for each in planes])
    return found[:, np.isfinite(found[0])]
