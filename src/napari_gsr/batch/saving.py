"""Saving a result that exists already, in memory or lazily, with the guards and formats of a batch."""

from collections.abc import Iterable
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..description.image import Image
from ..files.atomic import check_writable
from ..files.images import ending, format_for, write_image
from ..files.images.zarr.stores import check_replaceable
from ..files.recipe import ERROR_MAP, INPUT_TYPE
from ..restoration.arrays import Array, cast, read
from ..solver.threads import Cancelled
from .error_maps import check_map_format
from .guards import ProtectedInputs, check_room
from .listing import with_members
from .reporting import Advance, Reporter


def save_images(images: dict[Path, Image], inputs: Iterable[Path], overwrite: bool, reporter: Reporter) -> None:
    """Nothing is written unless every name will do. `inputs` are never replaced. Progress is counted in pixels."""
    protected = ProtectedInputs(with_members(inputs))
    images = {path: _as_png(image) if ending(path).lower() == ".png" else image for path, image in images.items()}
    for path, image in images.items():
        protected.check_not_overwritten_by(path)
        is_map = ERROR_MAP.items() <= (image.record or {}).items()
        (check_map_format if is_map else format_for)(path, image)
        check_replaceable(path, overwrite)
        check_writable(path)
        check_room(path, image)
    for path, image in images.items():
        with reporter.progress(path.name, prod(image.data.shape), 0) as advance:
            write_image(path, replace(image, data=_Watched(image.data, advance, reporter)), overwrite)
        reporter.tell(f"Wrote {path}")


def _as_png(image: Image) -> Image:
    """A result that became floating point unasked gets its input's type back, since PNG holds no floats."""
    if not (dtype := (image.record or {}).get(INPUT_TYPE)):
        return image
    return replace(image, data=cast(read(image.data, (slice(None),)), np.dtype(dtype)))


class _Watched:
    """A lazy array that reports each piece that a writer takes from it, and refuses one once cancelled."""

    def __init__(self, array: Array, advance: Advance, reporter: Reporter) -> None:
        self._array, self._advance, self._reporter = array, advance, reporter
        self.shape, self.dtype, self.ndim = tuple(array.shape), np.dtype(array.dtype), len(array.shape)
        self.chunks = (1,) * self.ndim

    def __getitem__(self, index: Any) -> np.ndarray:
        if self._reporter.cancelled():
            raise Cancelled
        piece = read(self._array, index)
        self._advance(piece.size)
        return piece
