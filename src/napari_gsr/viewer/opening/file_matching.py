"""Matching a layer that napari's own reader opened to the axes of its file.

Shapes alone can agree by chance: our reader reorders some axes, and the file may have been replaced. So a block of
pixels is compared too.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...description.image import Axis, Image
from ...files.images import is_image, read_series
from ...resolving.profiles import encoding_of
from ...restoration.arrays import Array, read
from ..layers.file_axes import FileAxes, FileLookup

# The compared block: so many pixels along y and x, and two planes of each other axis, which tell their order.
_BLOCK_EDGE, _BLOCK_DEPTH = 64, 2
_REMEDY = "Its axes are not known: check Together along, and Channel axis under More."


def napari_file(layer: Any) -> Path | None:
    """The local file or folder from which napari's own reader opened this layer, or the one that it duplicates."""
    source = layer.source
    if source.path is None:
        original = source.parent and source.parent()
        return None if original is None else napari_file(original)
    return Path(source.path) if source.reader_plugin == "napari" and "://" not in source.path else None


def look_up(path: Path, pixels: Array, rgb: bool) -> FileLookup:
    """Reads the file, so it is for a worker. `pixels` are the layer's."""
    shape = tuple(pixels.shape)
    is_stack = sum(size > 1 for size in shape) - rgb > 2
    try:
        if is_folder := path.is_dir() and not is_image(path):
            path = min(filter(Path.is_file, path.glob("[!.]*.*")), key=_natural_order, default=path)
        if not is_image(path):
            return FileLookup(shape)
        image = (series := read_series(path))[0].read(0)
        found = next(_matches(image, pixels, rgb), None)
    except (OSError, ValueError, ImportError):
        return FileLookup(shape, problem=f"{path.name} is gone or cannot be read. {_REMEDY}" * is_stack)
    problem = f"The layer differs from {path.name}. {_REMEDY}"
    if len(series) > 1 and not is_folder:
        found = found and _with_position_axis(found, shape, len(series))
        problem = f"{path.name} holds {len(series)} images. Use Open… to get each as a layer, with its axes."
    # Our reader does not stack several files, nor would it give what the layer has become.
    is_whole_file = not is_folder and (len(series) > 1 or (found and prod(shape) <= prod(image.data.shape)))
    return FileLookup(
        shape, found, problem * (is_stack and not found), _left_out(image, len(series)) if is_whole_file else ""
    )


def _left_out(image: Image, count: int) -> str:
    parts = {
        "separate images": count > 1,
        "channels": image.size("c") > 1,
        "pixel size": image.axis("x").unit,
    }
    return " and ".join(name for name, is_there in parts.items() if is_there)


def _with_position_axis(found: FileAxes, shape: tuple[int, ...], count: int) -> FileAxes:
    """napari stacks a file's stage positions on an axis of their own. Unnamed, it would be offered as z."""
    axes = [
        Axis("position") if axis.name == "q" and size == count else axis
        for axis, size in zip(found.axes, shape, strict=False)
    ]
    return replace(found, axes=tuple(axes))


def _natural_order(path: Path) -> list[Any]:
    """As napari stacks the files of a folder: 2 before 10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def _matches(image: Image, pixels: Array, rgb: bool) -> Iterator[FileAxes]:
    """The layer holds the whole image, or one channel if napari was asked to split them."""
    for channel in (None, *range(image.size("c") if "c" in image.names else 0)):
        block = [_middle(size, name) for size, name in zip(image.data.shape, image.names, strict=True)]
        sizes = dict(enumerate(image.data.shape))
        if channel is not None:
            block[at := image.names.index("c")] = slice(channel, channel + 1)
            del sizes[at]
        for pairs in _pairings(tuple(pixels.shape), sizes):
            is_colour = image.names[pairs[last]] in ("s", "c") if (last := len(pixels.shape) - 1) in pairs else False
            if (is_colour or not rgb) and _has_same_pixels(image.data, tuple(block), pixels, pairs):
                yield _described(image, pairs, len(pixels.shape) - rgb, channel)


def _middle(size: int, name: str) -> slice:
    edge = min(size, _BLOCK_EDGE if name in ("y", "x") else _BLOCK_DEPTH)
    return slice(start := (size - edge) // 2, start + edge)


def _pairings(shape: tuple[int, ...], sizes: dict[int, int]) -> Iterator[dict[int, int]]:
    """Each way to pair the layer's axes with the file's axes of the same sizes, the file's own order first.

    Readers differ in which axes of length one they keep, and a stack of files has one more axis in front.
    """
    if shape == tuple(sizes.values()):
        yield dict(enumerate(sizes))
    own, stored = ([axis for axis, size in each if size > 1] for each in (enumerate(shape), sizes.items()))
    own = own[1:] if len(own) == len(stored) + 1 else own
    for order in permutations(stored):
        if [sizes[axis] for axis in order] == [shape[axis] for axis in own]:
            yield dict(zip(own, order, strict=True))


def _has_same_pixels(stored: Array, block: tuple[slice, ...], pixels: Array, pairs: dict[int, int]) -> bool:
    window = tuple(block[pairs[axis]] if axis in pairs else slice(0, 1) for axis in range(len(pixels.shape)))
    in_layer_order = np.moveaxis(read(stored, block), list(pairs.values()), range(len(pairs)))
    return np.array_equal(in_layer_order.ravel(), read(pixels, window).ravel(), equal_nan=True)


def _described(image: Image, pairs: dict[int, int], ndim: int, channel: int | None) -> FileAxes:
    axes = [image.axes[pairs[axis]] if axis in pairs else Axis("q") for axis in range(ndim)]
    # Colours that napari shows as planes of a stack are channels too.
    colours = "colour" if any(axis.name == "c" for axis in axes) else "c"
    axes = [Axis(colours) if axis.name == "s" else axis for axis in axes]
    found = FileAxes(
        tuple(axes), image.optics, image.channel_names, image.luts, image.no_data, encoding_of(image.icc_profile)
    )
    if channel is None:
        return found
    own = slice(channel, channel + 1)
    return replace(
        found, optics=image.optics.of_channel(channel), channel_names=image.channel_names[own], luts=image.luts[own]
    )
