"""Lazy arrays that work out only the window that is asked for.

A slice of a dask array costs time in proportion to the whole array's chunks. A window of these costs the same however
large the array is.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..restoration.arrays import Array, cast, is_lazy, read, read_masked
from ..restoration.layout import Region
from ..restoration.no_data import is_no_data

_BLOCK = 1024


class Windowed:
    """Takes integers, slices and an ellipsis as an index. A subclass supplies `window`."""

    def __init__(self, shape: Sequence[int], dtype: DTypeLike) -> None:
        self.shape, self.dtype, self.ndim = tuple(map(int, shape)), np.dtype(dtype), len(shape)
        self.chunks = (1,) * self.ndim

    def window(self, region: Region) -> np.ndarray:
        raise NotImplementedError

    def __getitem__(self, index: Any) -> np.ndarray:
        parts = list(index) if isinstance(index, tuple) else [index]
        at = parts.index(...) if ... in parts else len(parts)
        parts[at : at + 1] = [slice(None)] * (self.ndim - len(parts) + (... in parts))
        picks = [range(size)[part] for size, part in zip(self.shape, parts, strict=True)]
        spans = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        if not all(spans):
            return np.empty([len(pick) for pick in picks if isinstance(pick, range)], self.dtype)
        pixels = self.window(tuple(slice(min(span[0], span[-1]), max(span[0], span[-1]) + 1) for span in spans))
        return pixels[tuple(slice(None, None, pick.step) if isinstance(pick, range) else 0 for pick in picks)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


def extent(region: Region) -> tuple[int, ...]:
    return tuple(axis.stop - axis.start for axis in region)


def rearranged(array: Array, axes: Sequence[int]) -> Array:
    """The array with these of its axes, in this order. Any others must have length one."""
    return _Rearranged(array, axes) if is_lazy(array) and not hasattr(array, "dask") else _with_axes(array, axes)


def _with_axes(array: Array, axes: Sequence[int]) -> Array:
    kept = array[tuple(slice(None) if axis in axes else 0 for axis in range(array.ndim))]
    return kept.transpose([sorted(axes).index(axis) for axis in axes])


class _Rearranged(Windowed):
    def __init__(self, array: Array, axes: Sequence[int]) -> None:
        super().__init__([array.shape[axis] for axis in axes], array.dtype)
        self._array, self._axes = array, tuple(axes)

    def window(self, region: Region) -> np.ndarray:
        wanted = dict(zip(self._axes, region, strict=True))
        index = tuple(wanted.get(axis, slice(0, 1)) for axis in range(len(self._array.shape)))
        return _with_axes(read(self._array, index), self._axes)


class Halved(Windowed):
    """The next level of a pyramid: means of 2 × 2 pixels. The columns are the axis after the rows.

    Of `labels`, the first of the four is taken, since a mean would be the number of some other object. A mean with
    any `no_data` in it is no data.
    """

    def __init__(self, array: Array, row_axis: int, labels: bool = False, no_data: float | None = None) -> None:
        self._array, self._rows, self._labels, self._no_data = array, row_axis, labels, no_data
        self._steps = [2 if axis in (row_axis, row_axis + 1) else 1 for axis in range(len(array.shape))]
        super().__init__([size // step for size, step in zip(array.shape, self._steps, strict=True)], array.dtype)

    def window(self, region: Region) -> np.ndarray:
        """Block by block, since a small window of a coarse level covers much of the finest."""
        means, planes = np.empty(extent(region), self.dtype), (slice(None),) * self._rows
        edges = [1] * self._rows + [_BLOCK] * (self.ndim - self._rows)
        for corner in product(*(range(0, size, edge) for size, edge in zip(means.shape, edges, strict=True))):
            block = tuple(slice(start, start + edge) for start, edge in zip(corner, edges, strict=True))
            source = tuple(
                slice(step * (whole.start + part.start), step * min(whole.start + part.stop, whole.stop))
                for whole, part, step in zip(region, block, self._steps, strict=True)
            )
            fine = read(self._array, source)
            if self._labels:
                means[block] = fine[*planes, ::2, ::2]
                continue
            quarters = (fine[*planes, top::2, left::2].astype(float) for top in (0, 1) for left in (0, 1))
            with np.errstate(invalid="ignore", over="ignore"):
                means[block] = cast(np.asarray(sum(quarters)) / 4, self.dtype)
            if self._no_data is not None:
                absent = is_no_data(fine, self._no_data)
                absent = absent[*planes, ::2] | absent[*planes, 1::2]
                means[block][absent[*planes, :, ::2] | absent[*planes, :, 1::2]] = self._no_data
        return means


class _MaskedNoData(Windowed):
    def __init__(self, array: Array, no_data: float) -> None:
        super().__init__(array.shape, array.dtype)
        self._array, self._no_data = array, no_data

    def window(self, region: Region) -> np.ndarray:
        values = read_masked(self._array, region)
        return np.ma.masked_where(is_no_data(np.asarray(values), self._no_data), values)


def without_no_data(array: Array, no_data: float | None) -> Array:
    """For measuring in an image: its pixels that hold no data are masked."""
    return array if no_data is None else _MaskedNoData(array, no_data)
