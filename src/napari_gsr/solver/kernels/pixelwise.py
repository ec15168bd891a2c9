"""Work on each pixel of an image, in one pass over memory where NumPy would need several. Images are 4-D float32."""

import numpy as np

from .compiling import entry_point


@entry_point
def average(sums: np.ndarray, cover: np.ndarray, image: np.ndarray, weight: np.float32) -> None:
    """Divide `sums` by the one channel of `cover`, in place, with each pixel of `image` counted in by `weight`."""
    for channel, plane, row in np.ndindex(sums.shape[:3]):
        total, count, own = sums[channel, plane, row], cover[0, plane, row], image[channel, plane, row]
        for x in range(len(total)):
            total[x] = (total[x] + own[x] * weight) / (count[x] + weight)


@entry_point
def squared_distance(first: np.ndarray, second: np.ndarray, top: int, bottom: int) -> float:
    """Over these rows."""
    columns = np.zeros(first.shape[3], np.float32)
    for channel, plane, row in np.ndindex(first.shape[0], first.shape[1], bottom - top):
        one, other = first[channel, plane, top + row], second[channel, plane, top + row]
        for x in range(len(columns)):
            columns[x] += (one[x] - other[x]) * (one[x] - other[x])
    total = 0.0
    for each in columns:
        total += float(each)
    return total


@entry_point
def correct_light(
    light: np.ndarray,
    excess: np.ndarray,
    seen: np.ndarray,
    target: np.ndarray,
    pull: float,
    mu: float,
    least: np.ndarray,
    first: int,
) -> None:
    """Minimise seen·x − credit·log x + μ/2·(2√x − t)², whose √x is the root of a quadratic.

    μt/2 is `pull` times the `target`, and the credit is the light times (`excess` + `seen`). `excess` holds the planes
    from `first` on, perhaps with longer rows. `least` has each channel's lower bound.
    """
    factor, spring = np.float32(pull), np.float32(2 * mu)
    for c, z, y in np.ndindex(excess.shape[:3]):
        row, weights, wanted = light[c, first + z, y], seen[c, first + z, y], target[c, first + z, y]
        gains, lowest = excess[c, z, y], least[c]
        for x in range(len(row)):
            stiffness, pulling = weights[x] + spring, factor * wanted[x]
            credit = max((gains[x] + weights[x]) * row[x], np.float32(0))
            root = (np.sqrt(credit * stiffness + pulling * pulling) + pulling) / stiffness
            row[x] = max(root * root, lowest)
