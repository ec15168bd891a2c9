"""The parts of an image that its estimates are made from."""

from collections.abc import Callable
from math import prod

import numpy as np

from ..layout import Box, Layout
from ..observation import Observation, nothing_known

_WINDOWS, _WINDOW_EDGE = 36, 128
# Successive multiples of these, modulo one, cover a cube evenly.
_SPREAD = 1.2207440846 ** -np.arange(1.0, 4.0)


def take_sample(layout: Layout, read: Callable[[tuple[int, ...], Box], Observation]) -> list[Observation]:
    """Windows of which at least one holds a known pixel."""
    sample = [read(*place) for place in _places(layout)]
    if any(window.known.any() for window in sample):
        return sample
    for region in layout.tiles(8 * _WINDOW_EDGE):
        tile = read(*layout.locate(region))
        if tile.known.any():
            return [tile]
    raise ValueError(nothing_known("the image"))


def _places(layout: Layout) -> list[tuple[tuple[int, ...], Box]]:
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
