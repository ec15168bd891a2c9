"""Offsets that whole rows share. For columns, the planes are transposed. The planes are NaN where unknown."""

import numpy as np
from scipy import ndimage
from scipy.linalg import solveh_banded

from .. import fitted

# An offset is estimated from this many pixels to each side along its row, and so many rows above and below.
REACH, ROWS_REACH = 256, 64
_PIECE, _FEWEST_ROWS, _SHORTEST_ROW = 16, 24, 16
# White offsets make successive steps correlate by −1/2. A scene's steps are independent, or correlate positively.
_CORRELATION, _SIGNIFICANCE = -0.25, 5


def _medians(rows: np.ndarray) -> np.ndarray:
    """Of each row's known values, as the mean of their middle half, which whole numbers do not make jump."""
    ordered, counts = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    is_middle = np.abs(np.arange(rows.shape[1]) + 0.5 - counts / 2) < counts / 4
    return np.where(is_middle, ordered, 0).sum(axis=1) / np.maximum(is_middle.sum(axis=1), 1)


def row_offsets(planes: list[np.ndarray]) -> float:
    """Their standard deviation, from what the steps between rows have in common in the left half and the right."""
    halves = [
        [_medians(half) for half in np.array_split(np.diff(plane, axis=0), 2, axis=1)]
        for plane in planes
        if plane.shape[1] >= _SHORTEST_ROW
    ]
    if sum(len(each[0]) for each in halves) < _FEWEST_ROWS:
        return 0.0
    steps = np.concatenate(halves, axis=1)
    steps -= np.median(steps, axis=1, keepdims=True)
    # A few real edges must not count.
    left, right = steps.clip(*np.array([-4.5, 4.5]) * np.median(np.abs(steps)))
    shared, successive, further = (
        np.mean(left[lag:] * right[: len(right) - lag] + left[: len(left) - lag] * right[lag:]) / 2 for lag in range(3)
    )
    # Steps two rows apart share only the scene's slope, which adds as much to the others.
    slope = max(further, 0)
    is_clear = shared > _SIGNIFICANCE * left.std() * right.std() / len(left) ** 0.5
    is_white = successive - slope < _CORRELATION * max(shared - slope, 0)
    return float(min(slope - successive, shared / 2) ** 0.5) if is_clear and is_white else 0.0


def row_pattern(plane: np.ndarray, size: float, sigma: float) -> np.ndarray:
    """The offsets at each pixel, if they have this standard deviation and the other noise about `sigma`.

    The steps between rows are averaged where the picture is flat. The offsets that best explain them, given how far
    the scene may account for each step, solve a tridiagonal system.
    """
    if len(plane) < 2:
        return np.zeros_like(plane)
    values, steps = fitted.LineOffsets, np.diff(plane, axis=0).astype(np.float32)
    known, starts = np.isfinite(steps), np.arange(0, plane.shape[1], _PIECE)
    steps, least = np.where(known, steps, np.float32(0)), np.float32(sigma**2 + (size / 20) ** 2 + 1e-20)

    def along(terms: np.ndarray) -> np.ndarray:
        pieces, count = np.add.reduceat(terms, starts, axis=1, dtype=float), 2 * (REACH // _PIECE) - 1
        return ndimage.uniform_filter1d(pieces, count, mode="constant") * count

    def spread_out(pieces: np.ndarray) -> np.ndarray:
        return pieces.astype(np.float32).repeat(_PIECE, axis=1)[:, : plane.shape[1]]

    misfit = np.square(steps - np.roll(steps, 2, axis=1)) / 2
    for _ in range(3):
        weights = known / np.maximum(ndimage.uniform_filter(misfit, (3, 7)), least * values.least_misfit) ** 2
        weights /= weights.max() + np.float32(1e-30)
        total = np.maximum(along(weights), 1e-12)
        means = along(weights * steps) / total
        misfit = np.square(steps - spread_out(means)) * known
    errors = values.error_factor * (along(weights**2 * misfit) + least * 1e-6) / total**2
    # Over several rows the offsets' steps cancel, so what is left of their mean is the scene's slope.
    slopes = ndimage.gaussian_filter1d(means, values.slope_rows, axis=0)
    errors += values.slope_factor * ndimage.gaussian_filter1d(slopes**2, 2 * values.slope_rows, axis=0)
    errors += np.maximum(means**2 - 2 * (3 * size) ** 2, 0)
    stiffness = (size**2 / (errors + 1e-6 * size**2 + 1e-30)).T
    padded, pull = np.pad(stiffness, [(0, 0), (1, 1)]), np.pad(stiffness * means.T, [(0, 0), (1, 1)])
    bands = np.array([-padded[:, :-1].ravel(), (1 + padded[:, :-1] + padded[:, 1:]).ravel()])
    return spread_out(solveh_banded(bands, -np.diff(pull).ravel()).reshape(len(starts), -1).T)
