"""What is estimated once for a whole image, from a bounded sample, so that all tiles and planes are treated alike."""

from dataclasses import dataclass
from math import prod

import numpy as np

from .colour import is_colour
from .layout import Box, Layout
from .noise import as_model, rescaled
from .noise_estimate import estimate_noise
from .observation import Observation
from .problems.base import Problem
from .problems.pictures import nothing_known
from .units import Levels

_WINDOWS, _WINDOW_EDGE = 36, 128
_MOST_VALUES = 2**17
# Successive multiples of these, modulo one, cover a cube evenly.
_SPREAD = 1.2207440846 ** -np.arange(1.0, 4.0)


@dataclass(frozen=True)
class ChannelSet:
    """Channels that are restored together. Alpha is in none."""

    channels: slice
    levels: Levels


def estimate(problem: Problem) -> tuple[ChannelSet, ...]:
    sample = [problem.pixels(problem.read(*place)) for place in _sample_places(problem.layout)]
    if not any(window.known.any() for window in sample):
        sample = [_first_known_tile(problem)]
    count = problem.layout.channels
    if is_colour(problem.settings.colour, problem.layout, sample):
        sets = [slice(0, 3)]
    else:
        sets = [slice(channel, channel + 1) for channel in range(count)]
    return tuple(ChannelSet(each, _levels(problem, [window.channels(each) for window in sample])) for each in sets)


def _sample_places(layout: Layout) -> list[tuple[tuple[int, ...], Box]]:
    """Every plane of a small image; windows spread over the planes of a large one."""
    (height, width), planes = layout.frame.shape, prod(layout.stack_shape)
    if planes <= _WINDOWS and planes * height * width <= _WINDOWS * _WINDOW_EDGE**2:
        return [(plane, layout.frame) for plane in np.ndindex(layout.stack_shape)]
    places = []
    for n in range(_WINDOWS):
        depth, down, across = (0.5 + n * _SPREAD) % 1
        top, left = int(down * max(height - _WINDOW_EDGE, 0)), int(across * max(width - _WINDOW_EDGE, 0))
        plane = tuple(map(int, np.unravel_index(int(depth * planes), layout.stack_shape)))
        places.append((plane, Box(top, top + _WINDOW_EDGE, left, left + _WINDOW_EDGE) & layout.frame))
    return places


def _first_known_tile(problem: Problem) -> Observation:
    for region in problem.layout.tiles(8 * _WINDOW_EDGE):
        tile = problem.read(*problem.layout.locate(region))
        if tile.known.any():
            return tile
    raise ValueError(nothing_known("the image"))


def _levels(problem: Problem, sample: list[Observation]) -> Levels:
    settings = problem.settings
    if settings.colour == "luminance":
        with np.errstate(all="ignore"):
            sample = [window.luminance() for window in sample]
    values = np.concatenate([window.values[window.known] for window in sample])
    values = values[:: len(values) // _MOST_VALUES | 1].astype(float) if len(values) else np.zeros(1)
    low, high = np.quantile(values, [0.005, 0.995], method="nearest").tolist()
    if low == high:
        low, high = float(values.min()), float(values.max())
    span = max(min(high - low, 1e308) or abs(low) or 1.0, 1e-300)
    with np.errstate(over="ignore"):
        typical = low + span * float(np.mean(np.clip((values - low) / span, 0, 1)))
    if settings.noise is None and problem.needs_noise:
        planes = [plane for window in sample for plane in window.unit_planes(low, span)]
        noise = rescaled(estimate_noise(planes), span, low)
    else:
        noise = as_model(settings.noise or 0.0)
    if settings.data_range is not None:
        # The published method does not centre its groups, so it depends on where zero is.
        low, span = 0.0 if settings.preset == "paper" else low, settings.data_range
    return problem.refine(Levels(low, span, typical, noise), sample)
