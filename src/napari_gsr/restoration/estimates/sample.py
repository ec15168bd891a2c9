"""The parts of an image that its estimates are made from."""

from collections.abc import Callable
from math import prod

import numpy as np

from ..layout import Box, Layout
from ..observation import Observation, nothing_known

_SAMPLE_PIXELS, _SEARCH_EDGE = 36 * 128**2, 1024
_MOST_WINDOWS = 36
# Successive multiples of these, modulo one, cover a cube evenly.
_SPREAD = 1.2207440846 ** -np.arange(1.0, 4.0)


def take_sample(layout: Layout, read: Callable[[tuple[int, ...], Box], Observation], edge: int) -> list[Observation]:
    """Windows of which at least one holds a known pixel."""
    sample = [read(*place) for place in _places(layout, edge)]
    if any(window.known.any() for window in sample):
        return sample
    for region in layout.tiles(_SEARCH_EDGE):
        tile = read(*layout.locate(region))
        if tile.known.any():
            return [tile]
    raise ValueError(nothing_known("the image"))


def plane_boxes(frame: Box, edge: int, count: int) -> list[Box]:
    """A small plane whole, or windows spread over a large one."""
    return [frame] if prod(frame.shape) <= count * edge**2 else [_window(frame, edge, n) for n in range(count)]


def _places(layout: Layout, edge: int) -> list[tuple[tuple[int, ...], Box]]:
    """Every plane of a small image; windows spread over the planes of a large one."""
    planes = prod(layout.stack_shape)
    if planes <= _MOST_WINDOWS and planes * prod(layout.frame.shape) <= _SAMPLE_PIXELS:
        return [(plane, layout.frame) for plane in np.ndindex(layout.stack_shape)]
    count = min(_SAMPLE_PIXELS // prod(_window(layout.frame, edge, 0).shape), _MOST_WINDOWS)
    depths = (int((0.5 + n * _SPREAD[0]) % 1 * planes) for n in range(count))
    return [
        (tuple(map(int, np.unravel_index(depth, layout.stack_shape))), _window(layout.frame, edge, n))
        for n, depth in enumerate(depths)
    ]


def _window(frame: Box, edge: int, number: int) -> Box:
    top, left = ((0.5 + number * _SPREAD[1:]) % 1 * np.maximum(np.subtract(frame.shape, edge), 0)).astype(int).tolist()
    return Box(top, top + edge, left, left + edge) & frame
