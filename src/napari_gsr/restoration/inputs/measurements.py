"""The measurements of block compressive sensing."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isqrt
from numbers import Integral
from typing import Any, Self

import numpy as np

from ...solver.operators.sensing import Projections, Sensor
from ..arrays import is_lazy, is_valid, read_masked, real_array, with_own_mask
from ..layout import Box, Layout, Region
from ..model.units import Units
from ..observation import Observation
from ..settings import Settings, Spec
from .source import Source

BLOCK_SIZE = Spec(int, "Block", "Edge in pixels of the blocks that are measured one by one.", 2, 64)


@dataclass(frozen=True)
class Measured(Observation):
    """`values` are the sensor's. For blocks, they have the shape (channels, planes, rows, columns, m)."""

    sensor: Sensor

    def channels(self, chosen: slice) -> Self:
        return self if self.values.ndim == 1 else super().channels(chosen)

    def as_pixels(self) -> Observation:
        return Observation(self.box, self._estimate, self.known, self.kept)

    def filled(self) -> np.ndarray:
        return self._estimate

    @cached_property
    def _estimate(self) -> np.ndarray:
        return self.sensor.estimate(self.values)

    def in_units(self, units: Units) -> Self:
        return replace(self, values=(self.values - units.intensities.low * self.sensor.flat) * units.factor)


def checked_layout(shape: Any, settings: Settings) -> Layout:
    if np.ndim(shape) != 1 or not all(isinstance(size, Integral) and int(size) > 0 for size in shape):
        raise ValueError(f"shape must be the image's size in positive whole numbers, as (256, 256), not {shape!r}.")
    if not isinstance(settings.noise, float | None):
        raise TypeError(f"The noise of measurements must be a standard deviation, not {settings.noise!r}.")
    return Layout(tuple(map(int, shape)), settings.channel_axis, settings.stack_axis)


def _checked_projections(matrix: Any, is_noisy: bool) -> Projections:
    if hasattr(matrix, "matvec") or hasattr(matrix, "toarray"):
        raise ValueError(
            "With an operator or a sparse matrix, the measurements need one axis. Flatten them with ravel."
        )
    matrix = real_array(matrix, "matrix")
    side = isqrt(matrix.shape[-1]) if len(matrix.shape) == 2 else 0
    if not side or side * side != matrix.shape[1] or matrix.shape[0] > side * side or side > BLOCK_SIZE.maximum:
        raise ValueError(
            f"The matrix has shape {tuple(matrix.shape)}; expected (m, B²) for blocks of B × B pixels, "
            f"with m at most B² and B at most {BLOCK_SIZE.maximum:g}."
        )
    matrix = np.asarray(matrix, float)
    if not np.isfinite(matrix).all():
        raise ValueError("The matrix holds NaN or infinity; expected finite values.")
    projections = Projections(matrix, is_noisy)
    rank = int((projections.strengths > 1e-10 * projections.strengths[0]).sum())
    if rank < len(matrix):
        raise ValueError(
            f"The matrix has {len(matrix)} rows but rank {rank}; expected independent rows. "
            "Remove the redundant rows and their measurements."
        )
    return projections


class MeasurementSource(Source):
    """Measurements of shape (..., blocks, m), whose leading axes are the image's other than its rows and columns."""

    sensing: Projections

    def __init__(self, measurements: Any, matrix: Any, shape: Any, settings: Settings) -> None:
        self.layout = layout = checked_layout(shape, settings)
        measurements = with_own_mask(measurements, "measurements")
        self.sensing = _checked_projections(matrix, bool(settings.noise))
        self.arrays = {"measurements": measurements}
        self.dtype = np.dtype(measurements.dtype if measurements.dtype.kind == "f" else float)
        self._leading = [axis for axis in range(len(shape)) if axis not in (layout.row_axis, layout.column_axis)]
        side = self.sensing.side
        rows, self._columns = (-(-size // side) for size in layout.frame.shape)
        expected = (*(layout.shape[axis] for axis in self._leading), rows * self._columns, len(self.sensing.rows))
        if tuple(measurements.shape) != expected:
            raise ValueError(
                f"The measurements have shape {tuple(measurements.shape)}, but an image of shape {layout.shape} "
                f"and a matrix of shape {self.sensing.rows.shape} need {expected}: a row for each {side} × {side} "
                "block, and a column for each row of the matrix. Measurements of the whole image have one axis."
            )
        if not is_lazy(measurements):
            check_measurements(measurements)

    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        blocks, region = self._blocks(box), self.layout.region(plane, box)
        rows = slice(blocks.top * self._columns + blocks.left, (blocks.bottom - 1) * self._columns + blocks.right)
        return {"measurements": (*(region[axis] for axis in self._leading), rows, slice(0, len(self.sensing.rows)))}

    def _blocks(self, box: Box) -> Box:
        side = self.sensing.side
        return Box(box.top // side, -(-box.bottom // side), box.left // side, -(-box.right // side))

    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        side, blocks = self.sensing.side, self._blocks(box)
        *leading, span, _ = self.indices(plane, box)["measurements"]
        starts = range(span.start, span.stop, self._columns)
        rows = [read_masked(self.arrays["measurements"], (*leading, slice(at, at + blocks.shape[1]))) for at in starts]
        for row in rows:
            check_measurements(row)
        measured = np.stack([np.asarray(row) for row in rows], axis=-3)
        if self.layout.channel_axis is not None:
            measured = np.moveaxis(measured, self._leading.index(self.layout.channel_axis), 0)
        measured = measured.reshape(self.layout.channels, box.depth, *blocks.shape, -1)
        values = self.sensing.coefficients(measured.astype(float))
        aligned = Box(
            blocks.top * side, blocks.bottom * side, blocks.left * side, blocks.right * side, box.front, box.back
        )
        known = np.ones((len(values), box.depth, *aligned.shape), bool)
        return Measured(aligned, values, known, np.broadcast_to(False, known.shape), self.sensing)


def check_measurements(measurements: np.ndarray) -> None:
    if not is_valid(measurements).all():
        raise ValueError("The measurements hold NaN or infinity, or are masked; expected finite values.")
