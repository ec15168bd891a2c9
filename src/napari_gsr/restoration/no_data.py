"""The value that a file declares as no data. Its pixels come back as they are, and no others come to hold it."""

import numpy as np
from numpy.typing import DTypeLike

from .arrays import cast


def is_no_data(values: np.ndarray, no_data: float | None) -> np.ndarray:
    if no_data is None:
        return np.zeros(values.shape, bool)
    return np.isnan(values) if np.isnan(no_data) else values == no_data


def no_data_as(dtype: DTypeLike, no_data: float | None, stored: DTypeLike) -> float | None:
    """What a `stored` pixel with this value becomes in a result of `dtype`."""
    return None if no_data is None else cast(np.array([no_data], stored), np.dtype(dtype)).item()


def beside_no_data(values: np.ndarray, no_data: float | None) -> np.ndarray:
    """Restored values, with any that would be taken for no data moved to the next that their type has."""
    if no_data is None or values.dtype.kind == "b":
        return values
    step, of_type = -1 if no_data > 0 else 1, values.dtype.type
    nearest = np.nextafter(of_type(no_data), of_type(step * np.inf)) if values.dtype.kind == "f" else no_data + step
    return np.where(values == no_data, of_type(nearest), values)
