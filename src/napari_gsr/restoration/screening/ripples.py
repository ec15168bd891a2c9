"""Sine waves of even strength over a whole picture, as from a scanner or the mains. Planes are NaN where unknown."""

import numpy as np
from scipy import fft, ndimage

from ...solver.filters import periodograms, smoothed

# A ripple's strength and phase are taken from this many pixels to each side.
REACH = 96
_SMALLEST, _LARGEST, _MOST_PLANES, _MOST_RIPPLES, _CELL = 48, 256, 4, 2, 16
# In cycles per pixel. Slower waves are left to the scene, and the fastest to the rows' and columns' offsets.
_LOWEST, _HIGHEST = 0.04, 0.49
# A periodogram's values are exponential, so chance gives a peak this many times its surroundings next to never.
_PEAK = 60
# A pattern in the specimen changes its strength or phase from place to place, has more peaks, or is the main subject.
_MOST_UNEVENNESS, _LARGEST_SHARE = 0.35, 0.3


def _detail(plane: np.ndarray) -> np.ndarray:
    known = np.isfinite(plane)
    values = np.where(known, plane, 0).astype(np.float32)
    if known.all():
        return values - smoothed(values, round(1 / _LOWEST))
    weights = np.maximum(smoothed(known.astype(np.float32), round(1 / _LOWEST)), 1e-6)
    return (values - smoothed(values, round(1 / _LOWEST)) / weights) * known


def _wave(shape: tuple[int, ...], down: float, across: float) -> np.ndarray:
    phases = (np.exp(2j * np.pi * each * np.arange(size)) for each, size in zip((down, across), shape, strict=True))
    return np.outer(*(each.astype(np.complex64) for each in phases))


def find_ripples(planes: list[np.ndarray]) -> tuple[tuple[float, float, float], ...]:
    height, width = np.minimum(np.min([plane.shape for plane in planes], axis=0), _LARGEST) // _CELL * _CELL
    if min(height, width) < _SMALLEST:
        return ()
    crops = np.array([plane[:height, :width] for plane in planes[:: -(-len(planes) // _MOST_PLANES)]], np.float32)
    if not np.isfinite(crops).any():
        return ()
    crops = np.where(np.isfinite(crops), crops, np.nanmean(crops))
    logs = np.log(periodograms(crops).mean(axis=0) + 1e-30)
    down, across = fft.fftfreq(height)[:, None], fft.rfftfreq(width)
    # Upright edges and line offsets raise a whole row or column of the spectrum.
    around = np.maximum(*(ndimage.uniform_filter(logs, size, mode=("wrap", "mirror")) for size in ((21, 1), (1, 21))))
    allowed = (np.hypot(down, across) > _LOWEST) & (np.maximum(np.abs(down), across) < _HIGHEST)
    excess = (logs - around) * (allowed & ((across > 0) | (down > 0)))
    if excess.max() < np.log(_PEAK):
        return ()
    peaks = np.argwhere((excess > np.log(_PEAK)) & (logs == ndimage.maximum_filter(logs, 5, mode=("wrap", "mirror"))))
    if len(peaks) > 2 * _MOST_RIPPLES:
        return ()
    details = np.array([*map(_detail, crops)])
    found: list[tuple[float, float, float]] = []
    for row, column in peaks:
        ripple = _even_wave(details, float(down[row, 0]), float(across[column]))
        if ripple and all(np.hypot(abs(ripple[1]) - abs(each[1]), ripple[2] - each[2]) > 2 / width for each in found):
            found.append(ripple)
    is_subject = sum(each[0] ** 2 / 2 for each in found) > _LARGEST_SHARE * crops.var()
    return () if is_subject or len(found) > _MOST_RIPPLES else tuple(found)


def _even_wave(details: np.ndarray, down: float, across: float) -> tuple[float, float, float] | None:
    """The wave near this frequency, if all parts of each plane agree on its strength and phase."""

    def cells() -> np.ndarray:
        shifted = details * _wave(details.shape[1:], down, across).conj()
        return 2 * shifted.reshape(len(details), -1, _CELL, details.shape[2] // _CELL, _CELL).mean(axis=(2, 4))

    for _ in range(2):
        local = cells()
        phases = local / np.maximum(np.abs(local), 1e-30)
        for lag, turn in enumerate((phases[:, 1:] * phases[:, :-1].conj(), phases[..., 1:] * phases[..., :-1].conj())):
            step = float(np.angle(turn.sum())) / (2 * np.pi * _CELL)
            down, across = (down, across + step) if lag else (down + step, across)
    local = ndimage.uniform_filter(cells(), 2, axes=(1, 2))
    means = local.mean(axis=(1, 2), keepdims=True)
    size = float(np.abs(means).mean())
    is_even = np.median(np.abs(local - means)) < _MOST_UNEVENNESS * size and np.abs(means).min() > size / 2
    return (size, round(down, 5), round(across, 5)) if is_even else None


def ripple_pattern(plane: np.ndarray, down: float, across: float) -> np.ndarray:
    """The wave of this frequency, with the strength and phase that it has around each pixel."""
    wave, known = _wave(plane.shape, down, across), np.isfinite(plane).astype(np.float32)
    sums, weights = _detail(plane) * wave.conj(), known
    for _ in range(2):
        sums, weights = (ndimage.uniform_filter(each, REACH + 1, mode="constant") for each in (sums, weights))
    return 2 * (sums * wave).real / np.maximum(weights, 1e-3)
