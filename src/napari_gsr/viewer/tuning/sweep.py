"""Restoring one window at several values of one or two settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...restoration.settings import SPECS, Spec
from ..blur.kinds import GENERATORS, Blur
from ..comparing.scores import Judge, Scores
from ..layers.slices import Window
from ..running.iterations import Stop
from ..state.request import Request

# The ratio between neighbouring cells, for the settings that can be swept and for a PSF's sizes.
_RATIOS, _PSF_RATIO = {"lam": 2.0, "mu": 2.0, "group_size": 1.6, "window_size": 1.4}, 1.1
_DEGREES = 2


@dataclass(frozen=True, eq=False)
class Cell:
    """`request` made the `pixels`, which have the layer's axes."""

    row: int
    column: int
    caption: str
    request: Request
    pixels: np.ndarray
    scores: Scores | None


def sweepable(blur: Blur | None) -> dict[str, Spec]:
    """Four of the settings, and the arguments of the PSF's generator."""
    return {name: SPECS[name] for name in _RATIOS} | _arguments(blur)[0]


def sweep(request: Request, window: Window, across: str, down: str | None, stop: Stop) -> Iterator[Cell]:
    """A row of five cells or a square of nine, with the present settings in the middle."""
    if across == down:
        raise ValueError("A sweep needs two different settings. Choose another for its rows, or none.")
    selection, specs = request.inputs.selection, sweepable(request.inputs.blur)
    present = vars(request.prepare()[1].used()[0]) | _arguments(request.inputs.blur)[1]
    region = selection.region_of(window)
    judge = None if request.reference is None else Judge(request, region)
    steps = np.array([-2, -1, 0, 1, 2] if down is None else [-1.5, 0, 1.5])
    columns = _series(across, specs[across], present[across], steps)
    rows = [{}] if down is None else _series(down, specs[down], present[down], steps)
    for (row, first), (column, second) in product(enumerate(rows), enumerate(columns)):
        varied = _varied(request, second | first)
        pixels = varied.prepare()[1].restore(region, stop)
        caption = ", ".join(f"{specs[name].label} = {value:g}" for name, value in (second | first).items())
        yield Cell(row, column, caption, varied, selection.to_layer(pixels), judge(pixels, False) if judge else None)


def _arguments(blur: Blur | None) -> tuple[dict[str, Spec], dict[str, float]]:
    if blur is None or blur.kind not in GENERATORS:
        return {}, {}
    specs = {name: spec for name, (spec, _) in GENERATORS[blur.kind].parameters.items()}
    return specs, dict(zip(specs, blur.arguments, strict=True))


def _series(name: str, spec: Spec, middle: float, steps: np.ndarray) -> list[dict[str, Any]]:
    values = middle + _DEGREES * steps if name == "angle" else middle * _RATIOS.get(name, _PSF_RATIO) ** steps
    # Rounded, so that a cell's label is exactly what it stands for.
    values = values.clip(spec.minimum, spec.maximum)
    rounded = (round(value) if spec.kind is int else float(f"{value:.3g}") for value in values)
    return [{name: value} for value in dict.fromkeys(rounded)]


def _varied(request: Request, values: dict[str, Any]) -> Request:
    blur, arguments = request.inputs.blur, _arguments(request.inputs.blur)[1]
    if blur is not None and arguments.keys() & values.keys():
        blur = Blur(blur.kind, tuple(values.get(name, value) for name, value in arguments.items()))
        request = replace(request, inputs=replace(request.inputs, blur=blur))
    return request.with_options(**{name: value for name, value in values.items() if name in SPECS})
