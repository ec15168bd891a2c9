"""Compressive sensing: taking measurements, and recovering an image from them."""

from copy import copy
from dataclasses import replace
from math import isqrt
from numbers import Integral
from typing import Any

import numpy as np

from ...solver.kernels.shrinkage import Rule
from ...solver.operators.sensing import Projections, Sensing, to_blocks
from ...solver.threads import Workers
from ..arrays import is_lazy, read, real_array
from ..layout import Box, Layout, Region
from ..observation import Observation
from ..settings import Settings, Spec
from ..units import Units
from . import presets, schedule
from .problem import ChannelSet, Choice, Problem

RATIO = Spec(float, "Ratio", "Measurements per pixel. More gives a more faithful recovery.", 1e-4, 1)
BLOCK_SIZE = Spec(int, "Block", "Edge in pixels of the blocks that are measured one by one.", 2, 64)
SEED = Spec(int, "Seed", "Chooses the random matrix; the same seed gives the same matrix.", 0, 2**63 - 1)
# Thresholds fitted to the PSNR of recovery from exact measurements.
_FIRST_LEVEL, _LAST_LEVEL = 700, 45


def sense(image: Any, ratio: float, block_size: int, seed: int) -> tuple[Any, np.ndarray]:
    ratio, side = RATIO.checked("ratio", ratio), BLOCK_SIZE.checked("block_size", block_size)
    random = np.random.default_rng(SEED.checked("seed", seed))
    image = real_array(image, "image")
    Layout(tuple(image.shape), None)
    matrix = np.linalg.qr(random.standard_normal((side * side, max(round(ratio * side * side), 1))))[0].T.copy()
    if not is_lazy(image):
        return _measure(image, matrix), matrix

    import dask.array as da

    height, width = image.shape[-2:]
    strip = max(2**20 // (width * side), 1) * side
    chunks = (*[1] * (len(image.shape) - 2), strip, width)
    strips = image.rechunk(chunks) if isinstance(image, da.Array) else da.from_array(image, chunks, name=False)
    counts = tuple(-(-min(strip, height - top) // side) * -(-width // side) for top in range(0, height, strip))
    measured = strips.map_blocks(
        _measure, matrix=matrix, chunks=(*strips.chunks[:-2], counts, (len(matrix),)), meta=np.empty((0,) * strips.ndim)
    )
    return measured, matrix


def _measure(image: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    if not np.isfinite(image).all():
        raise ValueError("The image holds NaN or infinity; expected finite values to measure. Inpaint it first.")
    side = isqrt(matrix.shape[1])
    padding = [(0, 0)] * (image.ndim - 2) + [(0, -size % side) for size in image.shape[-2:]]
    blocks = to_blocks(np.pad(image.astype(float), padding, "edge"), side)
    return blocks.reshape(*image.shape[:-2], -1, side * side) @ matrix.T


def checked_projections(matrix: Any) -> Projections:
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
    projections = Projections(matrix)
    rank = int((projections.strengths > 1e-10 * projections.strengths[0]).sum())
    if rank < len(matrix):
        raise ValueError(
            f"The matrix has {len(matrix)} rows but rank {rank}; expected independent rows. "
            "Remove the redundant rows and their measurements."
        )
    return projections


class Recovery(Problem):
    """Measurements of shape (..., blocks, m), whose leading axes are the image's other than its rows and columns."""

    needs_noise = False

    def __init__(self, settings: Settings, measurements: Any, matrix: Any, shape: Any) -> None:
        super().__init__(settings)
        if np.ndim(shape) != 1 or not all(isinstance(size, Integral) and int(size) > 0 for size in shape):
            raise ValueError(f"shape must be the image's size in positive whole numbers, as (256, 256), not {shape!r}.")
        if not isinstance(settings.noise, float | None):
            raise TypeError(f"The noise of measurements must be a standard deviation, not {settings.noise!r}.")
        self.layout = layout = Layout(tuple(map(int, shape)), settings.channel_axis, settings.stack_axis)
        self.measurements, self.projections = real_array(measurements, "measurements"), checked_projections(matrix)
        self.dtype = np.dtype(self.measurements.dtype if self.measurements.dtype.kind == "f" else float)
        self._leading = [axis for axis in range(len(shape)) if axis not in (layout.row_axis, layout.column_axis)]
        side = self.projections.side
        rows, self._columns = (-(-size // side) for size in layout.frame.shape)
        expected = (*(layout.shape[axis] for axis in self._leading), rows * self._columns, len(self.projections.rows))
        if tuple(self.measurements.shape) != expected:
            raise ValueError(
                f"The measurements have shape {tuple(self.measurements.shape)}, but an image of shape {layout.shape} "
                f"and a matrix of shape {self.projections.rows.shape} need {expected}: a row for each {side} × {side} "
                "block, and a column for each row of the matrix."
            )
        if not is_lazy(self.measurements):
            _check_finite(self.measurements)

    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        blocks, region = self._blocks(box), self.layout.region(plane, box)
        rows = slice(blocks.top * self._columns + blocks.left, (blocks.bottom - 1) * self._columns + blocks.right)
        return {"data": (*(region[axis] for axis in self._leading), rows, slice(0, len(self.projections.rows)))}

    def reading(self, arrays: dict[str, Any]) -> Problem:
        problem = copy(self)
        problem.measurements = arrays.get("data", self.measurements)
        return problem

    def _blocks(self, box: Box) -> Box:
        side = self.projections.side
        return Box(box.top // side, -(-box.bottom // side), box.left // side, -(-box.right // side))

    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        side, blocks, (*leading, span, _) = self.projections.side, self._blocks(box), self.indices(plane, box)["data"]
        starts = range(span.start, span.stop, self._columns)
        rows = [read(self.measurements, (*leading, slice(at, at + blocks.shape[1]))) for at in starts]
        measured = np.stack(rows, axis=-3)
        if self.layout.channel_axis is not None:
            measured = np.moveaxis(measured, self._leading.index(self.layout.channel_axis), 0)
        measured = measured.reshape(self.layout.channels, box.depth, *blocks.shape, -1)
        _check_finite(measured)
        values = self.projections.coefficients(measured.astype(float))
        aligned = Box(
            blocks.top * side, blocks.bottom * side, blocks.left * side, blocks.right * side, box.front, box.back
        )
        return Observation.of(aligned, values, np.ones((len(values), box.depth, *aligned.shape), bool))

    def pixels(self, observation: Observation) -> Observation:
        return replace(observation, values=self.rough(observation))

    def rough(self, observation: Observation) -> np.ndarray:
        return self.projections.estimate(observation.values)

    def to_solver(self, observation: Observation, units: Units) -> Observation:
        flat = units.levels.low * self.projections.rows.sum(axis=1)
        return replace(observation, values=(observation.values - flat) * units.factor)

    def choose(self, units: Units, measured: ChannelSet) -> Settings:
        rows, length = self.projections.rows.shape
        given, sigma = self.settings, units.sigma / self.projections.strengths[0]
        if sigma:
            lam, mu = presets.fit_to_noise(given, sigma, (np.arange(100) < 100 * (rows / length)).astype(float))
        else:
            lam, mu = presets.fit_to_exact_data(given, _LAST_LEVEL)
        # Smaller patches recover more, given the iterations that they need.
        patch_size = {"paper": 8, "best": 6}.get(given.preset, 7)
        return presets.filled(given, self.depth(measured), lam, mu, 120 if given.preset == "paper" else 48, patch_size)

    def plan(self, observation: Observation, choice: Choice, workers: Workers) -> schedule.Plan:
        used = choice.used
        strengths = self.projections.strengths
        # Exact measurements are all worth the same, however weak the matrix is in their direction.
        gains = strengths / strengths[0] if self.settings.noise else np.ones_like(strengths)
        operator = Sensing(observation.values, self.projections, gains)
        stages = [
            replace(stage, shrinkage=replace(stage.shrinkage, rule=Rule.EASED))
            for stage in presets.narrowing(used, presets.strength(used, _FIRST_LEVEL), _LAST_LEVEL)
        ]
        return schedule.plan(operator, stages, observation.box, used, self.settings, choice.depth)


def _check_finite(measurements: np.ndarray) -> None:
    if not np.isfinite(measurements).all():
        raise ValueError("The measurements hold NaN or infinity; expected finite values.")
