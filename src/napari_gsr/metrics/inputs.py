"""Checking the images that are compared, and finding their range."""

import numpy as np
from numpy.typing import ArrayLike

from ..restoration.arrays import real_array
from ..restoration.settings import SPECS


def alike(**images: ArrayLike) -> list[np.ndarray]:
    arrays = {name: np.asarray(real_array(image, name), float) for name, image in images.items()}
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"Expected images of one shape, but got {shapes}.")
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise ValueError(f"The {name} holds NaN or infinity; expected finite values.")
    return list(arrays.values())


def span_of(reference: ArrayLike, data_range: float | None) -> float:
    if data_range is not None:
        return SPECS["data_range"].checked("data_range", data_range)
    values = np.asarray(real_array(reference, "reference"))
    if values.dtype.kind in "iu" and values.itemsize <= 2:
        return 2.0 ** (8 * values.itemsize) - 1
    return float(values.max()) - float(values.min()) or 1.0
