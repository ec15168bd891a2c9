"""Simulating the measurements of block compressive sensing."""

from math import isqrt
from typing import Any

import numpy as np

from ..solver.operators.sensing import Sensing
from .arrays import is_lazy, is_valid, with_own_mask
from .inputs.measurements import BLOCK_SIZE
from .layout import Layout
from .settings import Spec

RATIO = Spec(float, "Ratio", "Measurements per pixel. More gives a more faithful recovery.", 1e-4, 1)
SEED = Spec(int, "Seed", "Chooses the random matrix; the same seed gives the same matrix.", 0, 2**63 - 1)


def sense(image: Any, ratio: float, block_size: int, seed: int) -> tuple[Any, np.ndarray]:
    ratio, side = RATIO.checked("ratio", ratio), BLOCK_SIZE.checked("block_size", block_size)
    random = np.random.default_rng(SEED.checked("seed", seed))
    image = with_own_mask(image, "image")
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
    if not is_valid(image).all():
        raise ValueError("The image holds NaN or infinity, or is masked; expected finite values. Inpaint it first.")
    side = isqrt(matrix.shape[1])
    padding = [(0, 0)] * (image.ndim - 2) + [(0, -size % side) for size in image.shape[-2:]]
    blocks = np.pad(np.asarray(image, float), padding, "edge")
    return Sensing(matrix, blocks.shape).forward(blocks).reshape(*image.shape[:-2], -1, len(matrix))
