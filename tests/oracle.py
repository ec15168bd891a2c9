"""The group step and the paper's loop in plain NumPy and LAPACK: the answers that the kernels are held to."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RULES = {
    "HARD": lambda s, t: s * (s > t),
    "SOFT": lambda s, t: np.maximum(s - t, 0),
    "EASED": lambda s, t: (s > t) * (s + np.sqrt(np.maximum(s**2 - t**2, 0))) / 2,
}


def shrink(group, threshold, rule="HARD", centred=False):
    """The shrunk group, and its rank."""
    mean = group.mean(axis=0) * centred
    u, s, vt = np.linalg.svd(group - mean, full_matrices=False)
    return (u * RULES[rule](s, threshold)) @ vt + mean, int((s > threshold).sum())


def nearest(guide, row, column, patch, count, window, trust=None):
    """Corners of the patches nearest to the one at (row, column); ties go to the earlier one."""
    patches, radius = sliding_window_view(guide, (patch, patch)), window // 2
    top, left = max(row - radius, 0), max(column - radius, 0)
    weights = 1 if trust is None else trust[row : row + patch, column : column + patch]
    candidates = patches[top : row + radius + 1, left : column + radius + 1]
    distance = (weights * (candidates - patches[row, column]) ** 2).sum(axis=(2, 3))
    distance[row - top, column - left] = -1
    rows, columns = np.unravel_index(np.argsort(distance, axis=None, kind="stable")[:count], distance.shape)
    return list(zip(rows + top, columns + left, strict=True))


def group_step(
    image, threshold, patch=8, stride=4, count=60, window=40, rule="HARD", centred=False, by_rank=False, trust=None
):
    """`image` has shape (channels, height, width)."""
    image = image.astype(float)
    guide, total, cover = image.mean(axis=0), np.zeros(image.shape), np.zeros(image.shape[1:])
    rows, columns = (sorted({*range(0, size - patch, stride), size - patch}) for size in guide.shape)
    for row in rows:
        for column in columns:
            corners = nearest(guide, row, column, patch, count, window, trust)
            places = [np.s_[..., i : i + patch, j : j + patch] for i, j in corners]
            group, rank = shrink(np.array([image[place].ravel() for place in places]), threshold, rule, centred)
            for place, values in zip(places, group, strict=True):
                total[place] += (1 + by_rank * rank) * values.reshape(-1, patch, patch)
                cover[place] += 1 + by_rank * rank
    return total / cover
