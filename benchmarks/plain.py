"""The paper's group step as one would first write it, in float32 NumPy: the baseline for speed."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PATCH, STRIDE, GROUP, RADIUS = 8, 4, 60, 20


def group_step(image: np.ndarray, threshold: float) -> np.ndarray:
    patches = sliding_window_view(image.astype(np.float32), (PATCH, PATCH))
    sums, cover = np.zeros((2, *image.shape), np.float32)
    for corner in product(*(sorted({*range(0, size, STRIDE), size - 1}) for size in patches.shape[:2])):
        first = np.maximum(np.subtract(corner, RADIUS), 0)
        candidates = patches[first[0] : corner[0] + RADIUS + 1, first[1] : corner[1] + RADIUS + 1]
        distances = np.square(candidates - patches[corner]).sum(axis=(2, 3))
        nearest = np.unravel_index(distances.ravel().argsort()[:GROUP], distances.shape)
        left, values, right = np.linalg.svd(candidates[nearest].reshape(GROUP, -1), full_matrices=False)
        shrunk = (left * np.where(values > threshold, values, 0)) @ right
        for (top, side), patch in zip((np.transpose(nearest) + first).tolist(), shrunk, strict=True):
            place = np.s_[top : top + PATCH, side : side + PATCH]
            sums[place] += patch.reshape(PATCH, PATCH)
            cover[place] += 1
    return sums / np.maximum(cover, 1)
