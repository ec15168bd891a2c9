"""Where a run puts its pixels. Windows are those of the source layer."""

import threading
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
import zarr

from ...files.images.zarr.stores import create_result_store, is_store
from ...files.methods import as_stopped
from ...restoration.arrays import Array, cast
from ...restoration.job import Job
from ..layers.slices import OnDemand, Window, relative_to, shape_of, whole
from ..state.request import LayerInputs, LayerRequest
from ..state.selection import Selection

# napari draws a plane of up to this many pixels quickly enough; a larger one is shown through coarser levels.
_LARGEST_PLAIN_PLANE = 4096**2
_COARSEST_EDGE = 1024
_LARGEST_LEVEL_IN_MEMORY = 2**26


def needs_store(request: LayerRequest, count: int) -> bool:
    """Whether `count` such results would take more than half the free memory."""
    # Only the pixels tell whether whole numbers will do, and this is asked before any is read.
    dtype = np.dtype(request.options.get("dtype") or np.promote_types(request.inputs.pixels.dtype, np.float32))
    return count * prod(request.inputs.selection.job_shape) * dtype.itemsize > psutil.virtual_memory().available / 2


def _coarse_steps(selection: Selection) -> list[int]:
    """The downsampling factor of each level after the finest."""
    plane = [selection.shape[axis] for axis in selection.picture]
    halvings = ((max(plane) - 1) // _COARSEST_EDGE).bit_length() if prod(plane) > _LARGEST_PLAIN_PLANE else 0
    return [2 ** (level + 1) for level in range(halvings)]


def _subsampled(window: Window, selection: Selection, step: int) -> tuple[Window, tuple[slice, ...]]:
    """Where a window lies in a coarse level, and which of its pixels that level has."""
    steps = [step if axis in selection.picture else 1 for axis in range(len(window))]
    coarse = tuple(slice(-(-span.start // n), -(-span.stop // n)) for span, n in zip(window, steps, strict=True))
    return coarse, tuple(slice(-span.start % n, None, n) for span, n in zip(window, steps, strict=True))


class InMemory:
    """A result in memory. It starts as a copy of the image, or `blank` (zero) if the image is lazy."""

    def __init__(self, inputs: LayerInputs, job: Job) -> None:
        self._selection, window, dtype = inputs.selection, inputs.selection.window, job.dtype.newbyteorder("=")
        self.blank = not isinstance(inputs.pixels, np.ndarray)
        # Without the mask of a masked array, since the result has a value for every pixel.
        self.pixels = (
            np.zeros(shape_of(window), dtype) if self.blank else cast(np.asarray(inputs.pixels[window]), dtype)
        )

    def levels(self) -> list[Array]:
        """The data for a layer, finest first. Coarser levels are views, so they are always up to date."""
        everything, selection = whole(self.pixels.shape), self._selection
        return [self.pixels, *(self.pixels[_subsampled(everything, selection, n)[1]] for n in _coarse_steps(selection))]

    def write(self, window: Window, pixels: np.ndarray) -> None:
        self.pixels[relative_to(window, self._selection.window)] = pixels


class InStore:
    """A new zarr array with the job's axes. Its record says "stopped" until the run is complete.

    Coarser levels are only for display, and last as long as the layer.
    """

    blank = True

    def __init__(self, inputs: LayerInputs, job: Job, path: Path, record: dict[str, Any]) -> None:
        if path.exists() or is_store(path.parent):
            raise FileExistsError(f"{path} exists or lies inside a zarr store, and is not replaced. Choose a new name.")
        self._selection, self._folder = inputs.selection, path.parent
        self._store = create_result_store(path, job, as_stopped(record))
        self._shape = shape_of(inputs.selection.window)
        self._scratch: TemporaryDirectory | None = None
        self._coarse = {step: self._new_level(step) for step in _coarse_steps(inputs.selection)}
        # On Windows, a chunk cannot be replaced while it is being read.
        self._lock = threading.Lock()

    def levels(self) -> list[Array]:
        def level(step: int, array: Array) -> Array:
            lazy = OnDemand(array.shape, array.dtype, lambda window: self._read_coarse(step, window))
            return array if isinstance(array, np.ndarray) else lazy

        finest = OnDemand(self._shape, self._store.dtype, self._read)
        return [finest, *(level(*each) for each in self._coarse.items())]

    def write(self, window: Window, pixels: np.ndarray) -> None:
        selection = self._selection
        with self._lock:
            self._store[selection.region_of(window)] = np.asarray(selection.to_job(pixels), self._store.dtype)
        for step, array in self._coarse.items():
            coarse, kept = _subsampled(relative_to(window, selection.window), selection, step)
            with self._lock:
                array[coarse] = pixels[kept]

    def finish(self, record: dict[str, Any]) -> None:
        self._store.attrs["gsr"] = record

    def _new_level(self, step: int) -> Array:
        shape, dtype = shape_of(_subsampled(whole(self._shape), self._selection, step)[0]), self._store.dtype
        if prod(shape) * dtype.itemsize <= _LARGEST_LEVEL_IN_MEMORY:
            return np.zeros(shape, dtype)
        self._scratch = self._scratch or TemporaryDirectory(".overview", ".gsr-", self._folder, True)
        chunks = tuple(1 if axis in self._selection.stack_axes else min(size, 512) for axis, size in enumerate(shape))
        return zarr.create_array(Path(self._scratch.name, str(step)), shape=shape, dtype=dtype, chunks=chunks)

    def _read(self, window: Window) -> np.ndarray:
        with self._lock:
            return self._selection.to_layer(np.asarray(self._store[self._selection.region_of(window)]))

    def _read_coarse(self, step: int, window: Window) -> np.ndarray:
        with self._lock:
            return self._coarse[step][window]
