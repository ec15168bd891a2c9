"""The power spectrum of a noise model, for a variance of one."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from .noise import Grain, Noise


@lru_cache(maxsize=256)
def correlations(width: float) -> np.ndarray:
    """Of white noise after a Gaussian filter with this sigma, from a lag of zero until they vanish."""
    reach = int(4 * width + 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (width or 1)) ** 2)
    return np.correlate(kernel, kernel, "full")[2 * reach :] / (kernel @ kernel)


def _along(width: float, frequencies: np.ndarray) -> np.ndarray:
    lags = correlations(width)
    return np.maximum(2 * np.cos(2 * np.pi * np.multiply.outer(frequencies, np.arange(len(lags)))) @ lags - 1, 0)


def grain_spectrum(grain: Grain, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """On the grid of these frequencies, in cycles per pixel."""
    white = np.full((len(down), len(across)), max(1 - sum(share for share, _, _ in grain), 0.0))
    return sum((share * np.outer(_along(high, down), _along(wide, across)) for share, high, wide in grain), white)


@lru_cache(maxsize=256)
def in_block(width: float, edge: int) -> np.ndarray:
    """The variances of the cosine coefficients of so many pixels in a line."""
    cosines = fft.dct(np.eye(edge), axis=0, norm="ortho")
    return np.einsum("ki,ij,kj->k", cosines, toeplitz(np.r_[correlations(width), np.zeros(edge)][:edge]), cosines)


def components(noise: Noise, channels: int) -> list[tuple[float, Grain]]:
    """The variance and the grain of the brightness and, if they differ from it, of the differences between channels.

    Both are orthonormal combinations of the channels. A single channel of a photograph has a mix of them.
    """
    if noise.colour == 1 and noise.colour_grain is None:
        return [(1.0, noise.grain)]
    brightness = 3 / (1 + 2 * noise.colour**2)
    colour_grain = noise.grain if noise.colour_grain is None else noise.colour_grain
    if channels > 1:
        return [(brightness, noise.grain), (brightness * noise.colour**2, colour_grain)]
    weighted = (brightness / 3, noise.grain), (1 - brightness / 3, colour_grain)
    return [(1.0, tuple((weight * share, *widths) for weight, grain in weighted for share, *widths in grain))]


def is_white(noise: Noise) -> bool:
    return not noise.grain and not noise.colour_grain and noise.colour == 1


def spectra(noise: Noise, channels: int, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """One for each of the `components`."""
    return np.array([level * grain_spectrum(grain, down, across) for level, grain in components(noise, channels)])
