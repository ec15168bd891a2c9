"""The Gaussian, the disk and the straight streak that best explain a spectrum, each with its cost."""

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from ...psfs.shapes import gaussian
from .spectrum import Spectrum

_NARROWEST_GAUSSIAN, _SMALLEST_DISK, _SHORTEST_STREAK = 0.25, 1.5, 3
# The zeros in a disk's spectrum no longer match once its radius is a few percent off.
_DISK_RATIO = 1.07
_STREAKS_TRIED, _STREAK_RATIO = 8, 1.1


def best_gaussian(spectrum: Spectrum) -> tuple[float, float]:
    sigmas = np.geomspace(_NARROWEST_GAUSSIAN, spectrum.edge / 10, 12)
    return _best_size(spectrum, gaussian, sigmas, rounds=3, softened=False)


def best_disk(spectrum: Spectrum) -> tuple[float, float]:
    radii = np.exp(np.arange(np.log(_SMALLEST_DISK), np.log(spectrum.edge / 4.2), np.log(_DISK_RATIO)))
    return _best_size(spectrum, _quick_disk, radii, rounds=3, softened=True)


def best_streak(spectrum: Spectrum) -> tuple[float, float, float]:
    """Its length and angle. A streak's evenly spaced dark bands show as a dip in the cepstrum, at its far end."""
    edge = spectrum.edge
    rings = np.rint(edge * np.hypot(fft.fftfreq(edge)[:, None], fft.rfftfreq(edge))).astype(int)
    logs = np.log(spectrum.full)
    usual = (np.bincount(rings.ravel(), logs.ravel()) / np.bincount(rings.ravel()))[rings]
    # Frequencies that hold only noise would hide the spectrum's dark bands in a faint picture.
    cepstrum = fft.irfft2((logs - usual) * np.clip(usual - np.quantile(usual, 0.1), 0, 1), (edge, edge))
    down, across = np.meshgrid(*[fft.fftfreq(edge, 1 / edge)] * 2, indexing="ij")
    ends = across - 1j * down
    possible = (np.abs(ends) >= _SHORTEST_STREAK) & (np.abs(ends) < 0.45 * edge) & (across + 1e-3 * down > 0)
    dips = np.where(possible & (cepstrum == ndimage.minimum_filter(cepstrum, 3, mode="wrap")), cepstrum, 0)
    tried = ends.flat[np.argsort((dips * np.abs(ends) ** 0.3).ravel())[:_STREAKS_TRIED]]
    # A short streak's dip is hidden by the picture's own cepstrum near the origin.
    tried = np.r_[tried, 4 * np.exp(1j * np.pi * np.arange(6) / 6)]
    end, cost = _refined_streak(spectrum, tried)
    # The angle is more reliable than the length: a streak has all the dark bands of one that is half as long.
    lengths = np.exp(np.arange(np.log(_SHORTEST_STREAK + 1), np.log(0.45 * edge), np.log(_STREAK_RATIO)))
    end, cost = _refined_streak(spectrum, np.r_[end, end / 2, lengths * end / abs(end)])
    return float(abs(end)), float((np.angle(end, deg=True) + 90) % 180 - 90), cost


def _refined_streak(spectrum: Spectrum, tried: np.ndarray) -> tuple[complex, float]:
    for step in (0.7, 0.35, 0.18, 0):
        tried = tried[np.abs(tried) >= _SHORTEST_STREAK]
        costs = spectrum.costs([_quick_streak(end) for end in tried])
        best = int(np.argmin(costs))
        end = tried[best]
        tried = end + step * np.add.outer([0, -1, 1], [0, -1j, 1j]).ravel()
    return end, float(costs[best])


def _best_size(
    spectrum: Spectrum, make: Callable[[float], np.ndarray], sizes: np.ndarray, rounds: int, softened: bool
) -> tuple[float, float]:
    for _ in range(rounds):
        costs = spectrum.costs([make(size) for size in sizes], softened)
        best = int(np.argmin(costs))
        size = float(sizes[best])
        sizes = np.linspace(sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)], 7)
    return size, float(costs[best])


def _places(reach: float) -> np.ndarray:
    offsets = np.arange(-int(reach + 1), int(reach + 1) + 1)
    return offsets - 1j * offsets[:, None]


def _quick_disk(radius: float) -> np.ndarray:
    """An approximation of `disk` that takes a hundredth of the time."""
    weights = np.clip(radius + 0.5 - np.abs(_places(radius)), 0, 1)
    return weights / weights.sum()


def _quick_streak(end: complex) -> np.ndarray:
    turned = _places(abs(end) / 2) * abs(end) / end
    weights = np.clip(abs(end) / 2 + 0.5 - np.abs(turned.real), 0, 1) * np.clip(1 - np.abs(turned.imag), 0, 1)
    return weights / weights.sum()
