"""The parts of an image that its estimates are made from."""

from itertools import islice
from math import prod
from typing import Any

import numpy as np

from ...solver.binning import binned
from ..inputs.source import Source
from ..layout import Box, Layout
from ..observation import Observation, nothing_known

_SAMPLE_PIXELS, _SEARCH_EDGE = 36 * 128**2, 1024
_FEWEST_WINDOWS, _MOST_WINDOWS = 6, 36
# The most that is read to find a small specimen, and the edge of the cells that it is looked for in.
_SURVEY_PIXELS, _MOST_SURVEYED, _CELL = 2**25, 512, 32
# Noise alone gives no cell twice the usual contrast. Spread windows find a specimen that has this share of the cells.
_CLEAR_CONTRAST, _SMALL_SPECIMEN = 3, 0.1
# For white noise: the range of a cell's 64 sums of 16 pixels is 4.7 × 4σ, and the mean step 1.13σ.
_RANGE_PER_STEP = 4.7 * 4 / 1.13
_GOLDEN = (5**0.5 - 1) / 2
# Successive multiples of these, modulo one, cover a cube evenly.
_SPREAD = 1.2207440846 ** -np.arange(1.0, 4.0)

Place = tuple[tuple[int, ...], Box]
"""A position in the stack, and a box in the plane there."""


def take_sample(source: Source, places: list[Place]) -> tuple[list[Place], list[Observation]]:
    """These places and the windows there; others if the specimen is too small for them, or none holds a known pixel."""
    sample = [source.read(*place).as_pixels() for place in places]
    if found := _on_specimen(source, places, sample):
        places, sample = found, [source.read(*place) for place in found]
    if any(window.known.any() for window in sample):
        return places, sample
    for region in source.layout.tiles(_SEARCH_EDGE):
        tile = source.read(*(place := source.layout.locate(region))).as_pixels()
        if tile.known.any():
            return [place], [tile]
    raise ValueError(nothing_known("the image"))


def _on_specimen(source: Source, places: list[Place], sample: list[Observation]) -> list[Place]:
    """If most of the image is empty, windows like these on what is not, and as many of these as well."""
    layout, like = source.layout, places[0][1]
    is_all = like == layout.frame and len(places) == prod(layout.stack_shape)
    if is_all or min(layout.frame.shape) < _CELL or source.sensing or source.is_costly or _shows_enough(sample):
        return []
    cells, contrasts = _survey(source)
    is_specimen = contrasts > _CLEAR_CONTRAST * np.median(contrasts, axis=0)
    if not 0 < is_specimen.any(axis=1).mean() < _SMALL_SPECIMEN:
        return []
    # Each channel's own specimen counts alike.
    ranks = np.max(contrasts * is_specimen / (contrasts.max(axis=0) + 1e-30), axis=1)
    found: list[Place] = []
    for plane, *point in (cells[n] for n in np.argsort(-ranks, kind="stable")[: np.count_nonzero(ranks)]):
        if not any(plane == other and _holds(box, *point) for other, box in found):
            found.append((plane, _around(point, like, layout.frame)))
        if 2 * len(found) >= len(places):
            break
    return list(dict.fromkeys([*found, *places[: len(found)]]))


def _shows_enough(sample: list[Observation]) -> bool:
    """Whether enough of its cells have more contrast than the steps between their pixels would give as white noise."""
    shows = []
    for window in sample:
        with np.errstate(all="ignore"):
            steps = np.abs(np.diff(np.where(window.known, window.values, np.nan)[:, :, ::8].astype(float)))
            usual = (
                np.nansum(steps, axis=(1, 2, 3), keepdims=True) / np.maximum(np.isfinite(steps).sum(), 1) * len(steps)
            )
        shows.append((_contrasts(window) > 2 * _RANGE_PER_STEP * usual).any(axis=0).ravel())
    return bool(np.concatenate(shows).mean() >= _SMALL_SPECIMEN)


def _survey(source: Source) -> tuple[list[tuple[Any, ...]], np.ndarray]:
    """The plane and the middle of each small cell, and each channel's contrast in it. Of a large image, only a part."""
    layout, cells, contrasts = source.layout, [], [np.empty((0, source.layout.channels))]
    depth = max(_SEARCH_EDGE**2 // prod(layout.frame.shape), 1)
    tile = _window(layout.frame, _SEARCH_EDGE, depth, 0)
    count = min(_SURVEY_PIXELS // (layout.channels * tile.depth * prod(tile.shape)), _MOST_SURVEYED)
    every = list(islice(map(layout.locate, layout.tiles(_SEARCH_EDGE, depth)), count + 1))
    for plane, box in every if len(every) <= count else _spread(layout, _SEARCH_EDGE, depth, count):
        found = _contrasts(source.read(plane, box))
        z, y, x = np.indices(found.shape[1:]).reshape(3, -1)
        middles = (box.front + z, box.top + _CELL * y + _CELL // 2, box.left + _CELL * x + _CELL // 2)
        cells += [(plane, *each) for each in zip(*(each.tolist() for each in middles), strict=True)]
        contrasts.append(found.reshape(len(found), -1).T)
    return cells, np.concatenate(contrasts)


def _contrasts(tile: Observation) -> np.ndarray:
    """The range of the sums of 4 × 4 pixels, in which noise is weak. It is zero where a pixel is unknown."""
    rows, columns = (size // _CELL for size in tile.box.shape)
    with np.errstate(all="ignore"):
        pixels = np.where(tile.known, tile.values, np.float32(np.nan))[..., : rows * _CELL, : columns * _CELL]
        means = binned(binned(pixels))
        cells = means.reshape(*means.shape[:2], rows, _CELL // 4, columns, _CELL // 4)
        return np.nan_to_num(cells.max(axis=3).max(axis=-1) - cells.min(axis=3).min(axis=-1), posinf=0)


def _holds(box: Box, z: int, y: int, x: int) -> bool:
    return box.front <= z < box.back and box.top <= y < box.bottom and box.left <= x < box.right


def _around(point: list[int], like: Box, frame: Box) -> Box:
    sizes = np.array([like.depth, *like.shape])
    front, top, left = np.clip(point - sizes // 2, 0, np.array([frame.depth, *frame.shape]) - sizes).tolist()
    return Box(top, top + like.shape[0], left, left + like.shape[1], front, front + like.depth)


def plane_boxes(frame: Box, edge: int, count: int) -> list[Box]:
    """A small plane whole, or windows spread over a large one, or over a block."""
    if prod(frame.shape) * frame.depth <= count * edge**2:
        return [frame]
    return [_window(frame, edge, min(frame.depth, 2), n) for n in range(count)]


def spread_places(layout: Layout, edge: int, depth: int) -> list[Place]:
    """Every plane of a small image; windows spread over the planes of a large one."""
    planes, frame, depth = prod(layout.stack_shape), layout.frame, min(depth, layout.frame.depth)
    if planes <= _MOST_WINDOWS and planes * frame.depth * prod(frame.shape) <= _SAMPLE_PIXELS:
        return [(plane, frame) for plane in np.ndindex(layout.stack_shape)]
    count = int(
        np.clip(_SAMPLE_PIXELS // depth // prod(_window(frame, edge, 1, 0).shape), _FEWEST_WINDOWS, _MOST_WINDOWS)
    )
    return _spread(layout, edge, depth, count)


def _spread(layout: Layout, edge: int, depth: int, count: int) -> list[Place]:
    planes, frame = prod(layout.stack_shape), layout.frame
    positions = (int((0.5 + n * _SPREAD[0]) % 1 * planes) for n in range(count))
    places = (
        (tuple(map(int, np.unravel_index(position, layout.stack_shape))), _window(frame, edge, depth, n))
        for n, position in enumerate(positions)
    )
    return list(dict.fromkeys(places))


def _window(frame: Box, edge: int, depth: int, number: int) -> Box:
    room = np.maximum(np.subtract((frame.depth, *frame.shape), (depth, edge, edge)), 0)
    # The planes get their own step, so that they are not correlated with the position on the other stack axes.
    front, top, left = ((0.5 + number * np.r_[_GOLDEN, _SPREAD[1:]]) % 1 * room).astype(int).tolist()
    return Box(top, top + edge, left, left + edge, front, front + depth) & frame
