"""Users' arrays, in memory or not: checking, reading and casting them."""

import sys
from typing import Any

import numpy as np

Array = Any
"""A NumPy array, or a chunked one (dask, zarr, HDF5) that is only ever read a slice at a time."""


def is_lazy(array: Array) -> bool:
    return not isinstance(array, np.ndarray) and getattr(array, "chunks", None) is not None


def is_computed(array: Array) -> bool:
    """Whether it is a dask array. One that only wraps a store is better read directly, a window at a time."""
    if not hasattr(array, "__dask_graph__"):
        return False
    layers = list(getattr(array.__dask_graph__(), "layers", ()))
    return not (len(layers) == 2 and any(str(layer).startswith("original-") for layer in layers))


def has_steps(array: Array) -> bool:
    """Whether reading it takes more than fetching chunks that exist, in memory or in a store."""
    return is_computed(array) and len(getattr(array.__dask_graph__(), "layers", ())) != 1


def real_array(value: Any, name: str) -> Array:
    """`value` as an array of real numbers, neither copied nor loaded."""
    try:
        array = value if is_lazy(value) else np.asarray(value)
    except ValueError as error:
        raise ValueError(f"The {name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        raise TypeError(f"The {name} is complex ({array.dtype}); expected real numbers. Pass np.abs({name}) or a part.")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"The {name} must be an array of numbers, not {type(value).__name__} of dtype {array.dtype}.")
    if any(size != size for size in array.shape):
        raise ValueError(f"The {name} has unknown chunk sizes {array.shape}; call compute_chunk_sizes() on it first.")
    if 0 in array.shape:
        raise ValueError(f"The {name} is empty, with shape {array.shape}; expected at least one value on every axis.")
    return array


def with_own_mask(value: Any, name: str) -> Array:
    """As `real_array`, but a masked array stays one."""
    array = real_array(value, name)
    return np.ma.masked_array(array, np.ma.getmask(value)) if np.ma.isMaskedArray(value) else array


def read(array: Array, index: tuple[slice, ...]) -> np.ndarray:
    """``array[index]`` in memory. It may be a view, so it must not be written to."""
    return np.asarray(read_masked(array, index))


def read_masked(array: Array, index: tuple[slice, ...]) -> np.ndarray:
    """As `read`, but the chunks of a masked array, NumPy's or dask's, keep their mask."""
    part = array[index]
    if hasattr(part, "dask"):
        # This may run inside a dask task, so it uses no other threads, unless a cluster holds the data.
        on_cluster = "distributed" in sys.modules and sys.modules["distributed"].futures_of(part)
        part = part.compute(scheduler=None if on_cluster else "synchronous")
    return part if np.ma.isMaskedArray(part) else np.asarray(part)


def is_valid(values: np.ndarray) -> np.ndarray:
    """Which values are neither NaN, infinite nor masked."""
    finite = np.isfinite(np.asarray(values))
    return finite & ~np.ma.getmaskarray(values) if np.ma.is_masked(values) else finite


def cast(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """A new array of this dtype, rounded and clipped to what the dtype holds."""
    if np.can_cast(values.dtype, dtype):
        return values.astype(dtype)
    if dtype.kind == "b":
        return values > 0.5
    if dtype.kind == "f":
        largest = np.finfo(dtype).max
        return np.clip(values, -largest, largest).astype(dtype)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    if values.dtype.kind != "f":
        own = np.iinfo(values.dtype)
        return np.clip(values, max(low, own.min), min(high, own.max)).astype(dtype)
    # The largest 64-bit integers round up to a float that no longer fits.
    top = float(high) if float(high) <= high else np.nextafter(float(high), 0)
    # In place, since a stack's copies in float64 would set a run's peak memory.
    copy = values.astype(float)
    copy[np.isnan(copy)] = 0
    return np.clip(np.rint(copy, out=copy), low, top, out=copy).astype(dtype)


def check_finite(values: np.ndarray | float) -> None:
    """The solver's input is finite, so anything else in its output is a fault, and must not pass for a result."""
    if not np.isfinite(values).all():
        raise FloatingPointError(
            "The restoration produced NaN or infinity, so there is no result. This is a fault in napari-gsr: please "
            "report it. Another preset or patch size may avoid it."
        )
