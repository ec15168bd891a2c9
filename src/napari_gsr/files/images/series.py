"""The separate images of one input: an OME-TIFF's series, a microscope's scenes, or a plate's fields."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...description.image import Axis, Image
from ..lazy import as_numpy_or_dask

_LONGEST_PART = 80


@dataclass(frozen=True)
class Series:
    """One image, not yet read. In a batch, those with the same `file` and `part` share a result, named after both."""

    read: Callable[[int], Image]
    """Takes the level of the pyramid, 0 being the finest."""
    file: Path
    name: str = ""
    """Empty for an input's only image."""
    part: str = ""
    members: tuple[Path, ...] = ()
    """Every file of the input, if it has several."""
    number: int = 0
    total: int = 1


def file_name_parts(names: Sequence[str]) -> list[str]:
    """Distinct words that any system takes in a file's name; an only image needs none."""
    words = [re.sub(r"[^\w-]+", "_", name)[-_LONGEST_PART:].strip("_") for name in names]
    counts = Counter(word.casefold() for word in words)
    if not all(words) or len(counts) < len(words):
        words = [f"{number}_{word}".rstrip("_") for number, word in enumerate(words, 1)]
    return words if len(words) > 1 else [""] * len(words)


def stackable_series(path: Path, series: Iterable[Series]) -> Iterator[tuple[Series, Image]]:
    """The series that can be stacked with the first, for outputs that hold only one array."""
    first = None
    for each in series:
        image = each.read(0)
        first = first or image
        if (image.data.shape, image.data.dtype) == (first.data.shape, first.data.dtype):
            yield each, image
        else:
            advice = "Only TIFF and OME-Zarr results hold images of different sizes."
            warnings.warn(f"{path}: {each.name} is left out, as it is not like the first. {advice}", stacklevel=2)


def stacked(images: Sequence[Image]) -> Image:
    """On a new first axis, with the first one's metadata."""
    data = np.stack([as_numpy_or_dask(image.data) for image in images])
    sources = tuple(dict.fromkeys(source for image in images for source in image.sources))
    return replace(images[0], data=data, axes=(Axis("q"), *images[0].axes), name="", levels=1, sources=sources)
