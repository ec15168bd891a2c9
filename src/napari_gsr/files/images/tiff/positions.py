"""Stage positions and mosaic tiles that tifffile gives as axes of one array: those of LSM and Micro-Manager stacks."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from tifffile import TiffPageSeries

from ....description.image import Image
from ...lazy import as_numpy_or_dask
from ..series import Series, file_name_parts

POSITION = "stage position"
"""The name of such an axis until it is split off."""
_WORDS = {("lsm", "P"): "position", ("lsm", "M"): "tile", ("mmstack", "R"): "position"}


def is_position(code: str, stored: TiffPageSeries) -> bool:
    return (stored.kind, code) in _WORDS


def split_positions(whole: Series, stored: TiffPageSeries) -> list[Series]:
    """A series for each position, or `whole` itself if it has no such axis."""
    sizes = {code: size for code, size in zip(stored.axes, stored.shape, strict=True) if is_position(code, stored)}
    if not sizes:
        return [whole]
    places, read = list(np.ndindex(*sizes.values())), lru_cache(1)(whole.read)
    words = [_WORDS[stored.kind, code] for code in sizes]
    names = [" ".join(f"{word} {number + 1}" for word, number in zip(words, place, strict=True)) for place in places]
    return [
        replace(whole, read=partial(_at, read, place), name=part and name, part=part)
        for place, name, part in zip(places, names, file_name_parts(names), strict=True)
    ]


def _at(read: Callable[[int], Image], place: tuple[int, ...], level: int) -> Image:
    image, numbers = read(level), iter(place)
    index = tuple(next(numbers) if name == POSITION else slice(None) for name in image.names)
    axes = tuple(axis for axis in image.axes if axis.name != POSITION)
    return replace(image, data=as_numpy_or_dask(image.data)[index], axes=axes)
