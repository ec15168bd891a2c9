"""Restoring one window at several values of one or two settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...restoration.arrays import read
from ...restoration.settings import BASELINE, OF_GROUPS, SPECS, Spec, Task
from ..blur.kinds import MISMATCH, PARAMETERS
from ..blur.named_blur import BlurSpec
from ..comparing.scores import Scorer, Scores
from ..layers.slices import Window
from ..running.iterations import Stop
from ..state.request import LayerRequest

# The ratio between neighbouring cells, for the settings that can be swept and for a PSF's sizes.
_RATIOS, _PSF_RATIO = {"lam": 4.0, "mu": 4.0, "group_size": 2.0, "window_size": 1.6}, 1.45
_DEGREES = 36
_NOT_SWEEPABLE = ("pixel_height", "immersion_index", *MISMATCH)
# Inpainting and recovery have exact data, on which λ has little effect, so another setting is swept first.
_DEFAULT_SETTINGS = {"inpaint": "window_size", "recover": "group_size"}

SPREADS = {"wide": 1.0, "medium": 0.5, "narrow": 0.25}
"""How far apart the cells are, as a power of those ratios."""


@dataclass(frozen=True, eq=False)
class Cell:
    """`request` made the `pixels`, which have the layer's axes."""

    row: int
    column: int
    caption: str
    request: LayerRequest
    pixels: np.ndarray
    scores: Scores | None


def sweepable(blur: BlurSpec | None) -> dict[str, Spec]:
    """The settings that can be swept, and the arguments of the PSF's generator."""
    return {name: SPECS[name] for name in _RATIOS} | _arguments(blur)[0]


def default_setting(task: Task, blur: BlurSpec | None) -> str:
    """The setting to sweep first: the blur's size, if it has one."""
    return next(iter(_arguments(blur)[0]), _DEFAULT_SETTINGS.get(task, "lam"))


def sweep(
    request: LayerRequest,
    blur: BlurSpec | None,
    window: Window,
    across: str,
    down: str | None,
    spread: float,
    stop: Stop,
) -> Iterator[np.ndarray | Cell]:
    """The input's pixels, and then a row of five cells or a square of nine, with the present settings in the middle.

    `blur` has the arguments that can be swept: it is the request's, or the one that was found in its place.
    """
    if across == down:
        raise ValueError("A sweep needs two different settings. Choose another for its rows, or none.")
    selection, specs = request.inputs.selection, sweepable(blur)
    present = vars(request.prepare()[1].leading()[1]) | _arguments(blur)[1]
    if present["method"] == BASELINE and {across, down} & {*OF_GROUPS}:
        raise ValueError("Richardson-Lucy has no such setting. Sweep the blur, or choose another method under More.")
    region = selection.region_of(window)
    scorer = None if request.reference is None else Scorer(request, region)
    yield read(request.inputs.pixels, window)
    steps = spread * np.array([-2, -1, 0, 1, 2] if down is None else [-1.5, 0, 1.5])
    if blur is not None and "immersion_index" in blur.values:
        specs["na"] = replace(specs["na"], maximum=blur.values["immersion_index"] - 0.02)
    columns = _values_around(across, specs[across], present[across], steps)
    rows = [{}] if down is None else _values_around(down, specs[down], present[down], steps)
    for (row, first), (column, second) in product(enumerate(rows), enumerate(columns)):
        varied = _varied(request, blur, second | first)
        pixels = varied.prepare()[1].restore(region, stop)
        caption = ", ".join(_caption(specs[name], value) for name, value in (second | first).items())
        yield Cell(row, column, caption, varied, selection.to_layer(pixels), scorer(pixels, False) if scorer else None)


def _caption(spec: Spec, value: float) -> str:
    name, _, unit = spec.label.partition(", ")
    return f"{name} = {value:g} {unit}".rstrip()


def _arguments(blur: BlurSpec | None) -> tuple[dict[str, Spec], dict[str, float]]:
    values = {} if blur is None else {name: value for name, value in blur.values.items() if name not in _NOT_SWEEPABLE}
    return {name: PARAMETERS[name][0] for name in values}, values


def _values_around(name: str, spec: Spec, middle: float, steps: np.ndarray) -> list[dict[str, Any]]:
    if name == "angle":
        # Angles repeat every 180°. Scaling by the spread twice makes a narrow sweep span only a few degrees.
        values = (middle + _DEGREES * steps * steps.max() / 2 + 90) % 180 - 90
    else:
        values = middle * _RATIOS.get(name, _PSF_RATIO) ** steps
    # Rounded, so that a cell's label is exactly what it stands for.
    values = values.clip(spec.minimum, spec.maximum)
    rounded = (round(value) if spec.kind is int else float(f"{value:.3g}") for value in values)
    return [{name: value} for value in dict.fromkeys(rounded)]


def _varied(request: LayerRequest, blur: BlurSpec | None, values: dict[str, Any]) -> LayerRequest:
    arguments = _arguments(blur)[1]
    if blur is not None and arguments.keys() & values.keys():
        blur = blur.with_given({name: value for name, value in values.items() if name in arguments})
        request = replace(request, inputs=replace(request.inputs, blur=blur))
    return request.with_options(**{name: value for name, value in values.items() if name in SPECS})
