"""Noise whose level varies over the field or from plane to plane."""

from dataclasses import replace

import numpy as np

from ...solver.filters import smoothed
from ...solver.threads import serial_blas
from ..estimation.noise.blocks import cut
from ..estimation.noise.random_part import relative_levels
from ..model.imaging import ImagingModel
from ..model.noise import field_level, normalised
from ..observation import Observation
from ..tile import Block

_BLOCKS_IN_PLANE, _BASE_WIDTH = 1500, 31


@serial_blas()
def noise_levels(block: Block, model: ImagingModel) -> np.ndarray | None:
    """What the model's σ is multiplied by, in a shape that broadcasts to the block's; None if it is even."""
    noise, scale, box, frame = model.noise, model.intensities, block.box, block.tile.frame.shape
    is_uneven_stack = noise.varies_by_plane and box.depth > 1
    if not (noise.field or is_uneven_stack):
        return None
    rows, columns = np.arange(box.top, box.bottom) % frame[0], np.arange(box.left, box.right) % frame[1]
    levels = field_level(noise, rows[:, None], columns, frame)
    if is_uneven_stack:
        blocks = cut(
            [replace(block.observed, values=block.observed.normalised(scale))], [0], _BLOCKS_IN_PLANE * box.depth
        )
        found = relative_levels(blocks, normalised(noise, scale.low, scale.span), frame, blocks.plane)
        levels = levels * np.array([found.get(plane, 1.0) for plane in range(box.depth)]).clip(0.05, 20)[:, None, None]
    return levels.astype(np.float32)


class Levelled:
    """The data's detail divided by the noise's level, over a smooth base that keeps the planes alike."""

    def __init__(self, data: Observation, levels: np.ndarray | None) -> None:
        self.data, self._levels = data, levels
        if levels is not None:
            self._base = smoothed(data.filled().mean(axis=1, keepdims=True), _BASE_WIDTH)
            self.data = replace(data, values=(self._base + (data.values - self._base) / levels) * data.known)

    def undone(self, estimate: np.ndarray) -> np.ndarray:
        return estimate if self._levels is None else self._base + (estimate - self._base) * self._levels
