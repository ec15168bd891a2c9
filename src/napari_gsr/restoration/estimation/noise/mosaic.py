"""A raw colour mosaic, in which each of the four sites of a 2 × 2 cell sees another colour."""

import numpy as np

_SMALLEST = 16
# The sites' differences have this many times the power of those between cells, which hold the scene's and the noise.
_CLEAR = 4
# In standard errors, and in the picture's standard deviations.
_CLEAR_ALTERNATION, _LEAST_CONTRAST = 5, 0.25


def is_mosaic(planes: list[np.ndarray]) -> bool:
    """Rows or columns that merely alternate do so along one axis. A mosaic does along both, or like a chessboard."""
    return (_alternates(planes) and _alternates([plane.T for plane in planes])) or _is_chequered(planes)


def _alternates(planes: list[np.ndarray]) -> bool:
    """Whether the even rows differ from the odd ones, all through each plane."""
    scores = []
    for plane in planes:
        if len(plane) > _SMALLEST and np.isfinite(plane).any():
            bends = np.median(np.nan_to_num(np.diff(plane, 2, axis=0)[::2]), axis=1)
            # A sensor's two readouts also differ, but by far less than colours do.
            is_large = abs(bends.mean()) / 2 > _LEAST_CONTRAST * np.nanstd(plane)
            scores.append(is_large * len(bends) * bends.mean() ** 2 / (bends.var() + 1e-20))
    return bool(scores and np.median(scores) > _CLEAR_ALTERNATION**2)


def _is_chequered(planes: list[np.ndarray]) -> bool:
    within = between = 0.0
    for plane in planes:
        height, width = (size // _SMALLEST * _SMALLEST for size in plane.shape)
        twists = np.nan_to_num(np.diff(np.diff(plane[:height, :width], axis=0)[::2], axis=1)[:, ::2])
        if twists.size:
            cells = twists.reshape(height // _SMALLEST, _SMALLEST // 2, -1, _SMALLEST // 2)
            within += float(np.median(np.square(cells.mean(axis=(1, 3)))))
            between += float(np.median(cells.var(axis=(1, 3)))) / (_SMALLEST // 2) ** 2
    return within > _CLEAR * between > 0 or within > 0 == between


def sites(image: np.ndarray) -> np.ndarray:
    """An image of shape (channels, planes, height, width) with even edges, as four times as many channels."""
    return np.concatenate([image[..., row::2, column::2] for row, column in np.ndindex(2, 2)])
