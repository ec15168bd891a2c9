"""Restoring one window at several values of one or two settings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ...restoration.settings import SPECS
from .request import Request
from .scores import Judge, Scores
from .steps import Stop
from .windows import Window

STEPS = {"lam": 2.0, "mu": 2.0, "group_size": 1.6, "window_size": 1.4}
"""The settings that can be swept, and the ratio between neighbouring cells."""


@dataclass(frozen=True, eq=False)
class Cell:
    """`values` are the swept settings and `options` all the given ones. `pixels` have the layer's axes."""

    row: int
    column: int
    values: dict[str, Any]
    options: dict[str, Any]
    pixels: np.ndarray
    scores: Scores | None


def sweep(request: Request, window: Window, across: str, down: str | None, stop: Stop) -> Iterator[Cell]:
    """A row of five cells or a square of nine, with the present settings in the middle."""
    if across == down:
        raise ValueError("A sweep needs two different settings. Choose another for its rows, or none.")
    selection, used = request.inputs.selection, request.prepare()[1].used()[0]
    region = selection.region_of(window)
    judge = None if request.reference is None else Judge(request, region)
    powers = (-2, -1, 0, 1, 2) if down is None else (-1.5, 0, 1.5)
    columns = _series(across, getattr(used, across), powers)
    rows = [{}] if down is None else _series(down, getattr(used, down), powers)
    for (row, first), (column, second) in product(enumerate(rows), enumerate(columns)):
        varied = request.with_options(**second, **first)
        pixels = varied.prepare()[1].restore(region, stop)
        scores = judge(pixels, False) if judge else None
        yield Cell(row, column, second | first, varied.options, selection.to_layer(pixels), scores)


def _series(name: str, middle: float, powers: tuple[float, ...]) -> list[dict[str, Any]]:
    spec = SPECS[name]
    values = np.clip(middle * STEPS[name] ** np.array(powers), spec.minimum, spec.maximum)
    # Rounded, so that a cell's label is exactly what it stands for.
    rounded = (round(value) if spec.kind is int else float(f"{value:.3g}") for value in values)
    return [{name: value} for value in dict.fromkeys(rounded)]
