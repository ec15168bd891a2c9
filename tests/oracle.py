"""The group step and the paper's loop in plain NumPy and LAPACK: the answers that the kernels are held to."""

from itertools import product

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


def nearest(guide, corner, patch, count, radii, trust=None):
    """Corners of the patches nearest to the one at `corner`; ties go to the earlier one. All have three axes."""
    patches, first = sliding_window_view(guide, patch), np.maximum(np.subtract(corner, radii), 0)
    weights = 1 if trust is None else sliding_window_view(trust, patch)[corner]
    candidates = patches[tuple(map(slice, first, np.add(corner, radii) + 1))]
    distance = (weights * (candidates - patches[corner]) ** 2).sum(axis=(3, 4, 5))
    distance[tuple(corner - first)] = -1
    return (
        np.transpose(np.unravel_index(np.argsort(distance, axis=None, kind="stable")[:count], distance.shape)) + first
    )


def group_step(
    image, threshold, patch=8, stride=4, count=60, window=40, depth=1, depth_stride=1, depth_radius=0, *,
    rule="HARD", centred=False, by_rank=False, trust=None,
):  # fmt: skip
    """`image` has shape (channels, planes, height, width)."""
    image, patch = image.astype(float), (depth, patch, patch)
    guide, total, cover = image.mean(axis=0), np.zeros(image.shape), np.zeros(image.shape[1:])
    lasts, strides = np.subtract(guide.shape, patch), (depth_stride, stride, stride)
    for corner in product(*(sorted({*range(0, last, step), last}) for last, step in zip(lasts, strides, strict=True))):
        corners = nearest(guide, corner, patch, count, (depth_radius, window // 2, window // 2), trust)
        places = [(..., *map(slice, each, each + patch)) for each in corners]
        group, rank = shrink(np.array([image[place].ravel() for place in places]), threshold, rule, centred)
        for place, values in zip(places, group, strict=True):
            total[place] += (1 + by_rank * rank) * values.reshape(-1, *patch)
            cover[place] += 1 + by_rank * rank
    return total / cover
