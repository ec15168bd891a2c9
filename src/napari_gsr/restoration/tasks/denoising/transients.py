"""Changes from plane to plane, which shrinkage weakens, brought back to the size that the data show.

In each small window the estimate gives the pattern that changes most, and the data give its time course. A brief change
that the estimate has lost altogether is found in the residual.
"""

import numpy as np
from scipy import ndimage

from ....solver.filters import noise_gain, smoothed
from ... import fitted
from ...layout import Box

_POWER_STEPS = 4


def lost_change(estimate: np.ndarray, residual: np.ndarray, box: Box, sigma: float) -> np.ndarray:
    """What to add to the estimate. The windows overlap by half, on a grid that is tied to the whole frame."""
    edge, found = fitted.Transients.window // 2 * 2, np.zeros_like(estimate)
    # The squares of a sine's halves add up to one.
    taper = np.outer(*[np.sin(np.pi * (np.arange(edge, dtype=np.float32) + 0.5) / edge)] * 2).ravel()
    change = estimate - np.median(estimate, axis=1, keepdims=True) + _flashes(residual, sigma)
    for down, across in np.ndindex(2, 2):
        top, left = (box.top + down * edge // 2) % edge, (box.left + across * edge // 2) % edge
        padding = [(0, 0), (0, 0), (top, -(top + box.shape[0]) % edge), (left, -(left + box.shape[1]) % edge)]
        changes, residuals = (_windows(np.pad(each, padding), edge) * taper for each in (change, residual))
        added = _from_windows(_along_strongest(changes, residuals, sigma * taper) * taper, edge)
        found += added[..., top : top + box.shape[0], left : left + box.shape[1]]
    return found


def _flashes(residual: np.ndarray, sigma: float) -> np.ndarray:
    """The residual, a little smoothed, where a matched filter detects something in one plane."""
    width, score = fitted.Transients.flash_width, fitted.Transients.flash_score
    detected = np.abs(smoothed(residual, width)) > score * sigma * noise_gain(width)
    return smoothed(residual, 3) * ndimage.maximum_filter(detected, width, axes=(-2, -1))


def _windows(image: np.ndarray, edge: int) -> np.ndarray:
    """With the shape (channels, rows, columns, planes, pixels)."""
    cells = image.reshape(*image.shape[:2], image.shape[2] // edge, edge, -1, edge).transpose(0, 2, 4, 1, 3, 5)
    return cells.reshape(*cells.shape[:4], -1)


def _from_windows(windows: np.ndarray, edge: int) -> np.ndarray:
    cells = windows.reshape(*windows.shape[:4], edge, edge).transpose(0, 3, 1, 4, 2, 5)
    return cells.reshape(*cells.shape[:2], cells.shape[2] * edge, -1)


def _along_strongest(changes: np.ndarray, residuals: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    values, powers = fitted.Transients, np.einsum("...p,...p->...", changes, changes)
    courses = (powers == powers.max(axis=-1, keepdims=True)).astype(np.float32)
    for _ in range(_POWER_STEPS):
        patterns = np.einsum("...t,...tp->...p", courses, changes)
        patterns /= np.linalg.norm(patterns, axis=-1, keepdims=True) + 1e-12
        courses = np.einsum("...tp,...p->...t", changes, patterns)
    noise = np.square(patterns * deviations).sum(axis=-1, keepdims=True) + 1e-12
    missing = np.einsum("...tp,...p->...t", residuals, patterns)
    # What brightens or fades does so all over. Noise does not, nor does what moves, and the groups follow that well.
    one_sidedness = np.abs(patterns.sum(axis=-1, keepdims=True)) / (
        np.abs(patterns).sum(axis=-1, keepdims=True) + 1e-12
    )
    is_still = np.interp((powers - courses**2).mean(axis=-1, keepdims=True) / noise, values.other_change, (1, 0))
    is_still *= np.interp(one_sidedness, values.one_sidedness, (0, 1))
    strength = np.minimum(np.abs(courses) / np.sqrt(noise) / values.evidence, 100) ** 4
    return (missing * is_still * strength / (1 + strength)).astype(np.float32)[..., None] * patterns[..., None, :]
