"""Measurements of a whole image through any linear operator."""

from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import psutil
from scipy.sparse.linalg import aslinearoperator

from ...solver.operators.linear_map import LinearMap, WholeSensor
from ..layout import Box, Layout, Region
from ..observation import Observation
from ..settings import Settings
from .measurements import Measured, check_measurements, checked_layout
from .source import Source

# Measured with tracemalloc: the most that a run with its error map holds for each pixel, and for each measurement.
_PIXEL_BYTES, _MEASUREMENT_BYTES = 200, 100
# Far above the rounding of float32, and below what a wrong boundary or scale gives.
_ADJOINT_TOLERANCE = 0.01


class OperatorSource(Source):
    """`operator` acts on the image flattened in row-major order. All planes and channels are solved at once."""

    sensing: WholeSensor
    is_whole = True

    def __init__(self, measurements: Any, operator: Any, shape: Any, settings: Settings) -> None:
        layout = checked_layout(shape, settings)
        if layout.depth_axis is None and prod(layout.stack_shape) > 1:
            layout = Layout(layout.shape, settings.channel_axis, layout.stack_axes[-1])
        if prod(layout.stack_shape) > 1:
            raise ValueError(
                f"An operator recovers one picture or one stack, but shape {layout.shape} has more axes. "
                "Name that of the channels as channel_axis, or recover the stacks one by one."
            )
        if settings.colour == "luminance":
            raise ValueError("An operator's channels are all recovered together. Leave colour out.")
        self.layout, self.arrays, values = layout, {}, np.asanyarray(measurements)
        if values.dtype.kind not in "biufc":
            raise TypeError(f"The measurements must be an array of numbers, not of dtype {values.dtype}.")
        check_measurements(values)
        self._operator = _checked_operator(operator, len(values), layout.shape)
        self._is_complex = values.dtype.kind == "c" or np.dtype(self._operator.dtype).kind == "c"
        self.dtype = np.dtype(values.real.dtype if values.dtype.kind in "fc" else float)
        values = self._as_real(np.asarray(values))
        planes = (layout.channels, layout.frame.depth, *layout.frame.shape)
        self._check_adjoint(planes, len(values))
        self.sensing = WholeSensor(LinearMap(self._forward, self._adjoint, planes, len(values)), values)

    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        return {}

    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        return self._measured

    @cached_property
    def _measured(self) -> Measured:
        known = np.ones((self.layout.channels, self.layout.frame.depth, *self.layout.frame.shape), bool)
        return Measured(self.layout.frame, self.sensing.values, known, ~known, self.sensing)

    def _as_real(self, values: np.ndarray) -> np.ndarray:
        """A complex measurement is two real ones."""
        return np.array(values, complex).view(float) if self._is_complex else np.array(values, float)

    def _forward(self, planes: np.ndarray) -> np.ndarray:
        return self._as_real(self._operator.matvec(self.layout.from_planes(planes).flatten()))

    def _adjoint(self, values: np.ndarray) -> np.ndarray:
        flat = self._operator.rmatvec(values.copy().view(complex if self._is_complex else float))
        return self.layout.to_planes(np.array(flat.real, float).reshape(self.layout.shape)).copy()

    def _check_adjoint(self, planes: tuple[int, ...], count: int) -> None:
        """By the dot product, with random vectors."""
        random = np.random.default_rng(0)
        for _ in range(3):
            image, values = random.standard_normal(planes), random.standard_normal(count)
            try:
                there, back = self._forward(image), self._adjoint(values)
            except NotImplementedError:
                raise ValueError("The operator has no adjoint. Give its LinearOperator an rmatvec.") from None
            if not (np.isfinite(there).all() and np.isfinite(back).all()):
                raise ValueError("The operator gives NaN or infinity; expected finite values.")
            if not (largest := np.abs(there).max()):
                raise ValueError("The operator gives zero for any image, so the measurements say nothing of it.")
            first, second = np.sum(there / largest * values), np.sum(image * (back / largest))
            if abs(first - second) > _ADJOINT_TOLERANCE * np.linalg.norm(there / largest):
                raise ValueError(
                    f"The operator's rmatvec is not its adjoint: for random x and y, ⟨Hx, y⟩ is {first * largest:.4g} "
                    f"but ⟨x, Hᵀy⟩ is {second * largest:.4g}. Check its scale, and how it treats the edges."
                )


def _checked_operator(given: Any, count: int, shape: tuple[int, ...]) -> Any:
    try:
        operator = aslinearoperator(np.asarray(given) if isinstance(given, list | tuple) else given)
    except (TypeError, ValueError):
        kinds = "a LinearOperator, or a sparse or dense matrix with two axes"
        raise TypeError(f"The operator must be {kinds}, not this {type(given).__name__}.") from None
    if operator.shape != (count, prod(shape)) or not count:
        raise ValueError(
            f"The operator has shape {operator.shape}, but {count} measurements of an image of shape {shape} need "
            f"{(count, prod(shape))}: a row for each measurement, and a column for each pixel."
        )
    needed, free = _PIXEL_BYTES * prod(shape) + _MEASUREMENT_BYTES * count, psutil.virtual_memory().available
    if needed > free:
        raise ValueError(
            f"An operator's image is solved whole, and shape {shape} would take {needed / 2**30:,.1f} GiB of memory "
            f"where {free / 2**30:,.1f} GiB are free. Recover a smaller image, or split the operator into parts."
        )
    return operator
