"""Mask files: which pixels they mark, however they were drawn, and where those lie in the image."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import isqrt, prod

import numpy as np

from ..description.image import Image
from ..description.windows import rearranged
from ..notes import Note
from ..restoration.arrays import Array, read
from ..restoration.layout import Layout
from .images.appearance import swaps_axes, upright
from .lazy import as_numpy_or_dask, is_small

# A drawing has few colours, or with soft edges up to one for each grey level. A photograph has more.
_FEW_COLOURS, _GREY_LEVELS = 16, 256
_PIXELS_JUDGED = 2**20
# Strokes have far fewer edges for each pixel than a mask of scattered samples has.
_MOST_EDGES = 0.05
# The two orders in which microscopy has five axes: OME-Zarr's and ImageJ's.
_FIVE_AXES = ("tczyx", "tzcyx")
Places = Sequence[int | None]
"""For each axis of the mask, that of the image."""


def mask_for(drawn: Image, image: Image, layout: Layout, invert: bool, name: str) -> tuple[Array, list[str]]:
    """The mask as a job takes it, and what the user should know of it. `name` is that of its file."""
    drawn, on_turning = turned_like(drawn, image, name)
    marks = marked(drawn, invert)
    values, on_fitting = fitted(marks, image, layout, name)
    return values, [*on_turning, *on_fitting, *coverage_warnings(marks, name)]


def marked(mask: Image, invert: bool = False) -> Image:
    """Nonzero where pixels are missing: wherever the file is not black, or with `invert` wherever it is."""
    # An array with its "colours" first, or of booleans, is a mask for each plane or channel, not a drawing.
    coloured = mask.names[-1] == "s" and mask.size("s") > 1 and mask.data.dtype.kind != "b"
    if not (coloured or invert or "lossy" in mask.traits):
        return mask
    values = as_numpy_or_dask(mask.data)
    # JPEG leaves faint ripples around each stroke.
    marks = values > values.max() / 2 if "lossy" in mask.traits else values != 0
    if coloured:
        marks, mask = _drawn(values, marks), replace(mask, axes=mask.axes[:-1])
    return replace(mask, data=~marks if invert else marks)


def _drawn(values: Array, marks: Array) -> Array:
    if marks.shape[-1] == 3:
        return marks.any(axis=-1)
    if _is_erased_photo(values):
        return values[..., -1] < values[..., -1].max()
    visible = marks[..., -1]
    bright = marks[..., :-1].any(axis=-1) & visible
    # If a transparent layer has only black strokes, the strokes are the mask.
    return bright if bright.any() or visible.all() else visible


def _is_erased_photo(values: Array) -> bool:
    alpha, step = values[..., -1], slice(None, None, isqrt(prod(values.shape[:-1]) // _PIXELS_JUDGED) + 1)
    if alpha.min() == alpha.max():
        return False
    sample = np.asarray(values[..., step, step, :]).reshape(-1, values.shape[-1])
    opaque = sample[sample[:, -1] == sample[:, -1].max(), :-1]
    mostly_bright = opaque.any(axis=-1).sum() > len(sample) / 2
    return len(np.unique(opaque, axis=0)) > (_FEW_COLOURS if mostly_bright else _GREY_LEVELS)


def coverage_warnings(mask: Image, name: str) -> list[str]:
    """For a mask that can be loaded: whether it marks nothing, or is drawn over most of the picture."""
    if not is_small(mask.data.shape, bool):
        return []
    marks = read(as_numpy_or_dask(mask.data) != 0, (slice(None),))
    share, across = marks.mean(), marks.swapaxes(mask.names.index("x"), -1)
    if not share:
        return [f"The mask {name} marks nothing. It should be black only where pixels are good."]
    if share <= 0.5 or np.count_nonzero(across[..., 1:] != across[..., :-1]) > _MOST_EDGES * marks.size:
        return []
    said = "The mask {name} marks {share:.0%} of the picture as missing. {option.invert_mask} swaps the two parts."
    return [Note(said, name=name, share=share)]


def turned_like(mask: Image, image: Image, name: str) -> tuple[Image, list[str]]:
    """For an image with an orientation tag, which paint programs heed and napari's own reader does not."""
    if image.orientation == 1 or mask.orientation != 1:
        return mask, []
    size, shown = ((each.size("y"), each.size("x")) for each in (mask, image))
    if swaps_axes(image.orientation) and shown[0] != shown[1]:
        return upright(mask, image.orientation) if size == shown[::-1] else mask, []
    # The size fits both ways, so the values decide: napari saves label numbers, a paint program white.
    labels = mask.data.dtype.kind in "iu" and "s" not in mask.names and 0 < as_numpy_or_dask(mask.data).max() < 255
    way = "as stored, the way napari's own reader shows it" if labels else "upright, the way a paint program shows it"
    said = f"The picture has an orientation tag, and the mask {name} is taken to be drawn on it {way}."
    return upright(mask, image.orientation) if labels else mask, [f"{said} If not, turn the mask."]


def fitted(mask: Image, image: Image, layout: Layout, name: str) -> tuple[Array, list[str]]:
    """The mask's values in a shape that a job takes, repeated along the axes that it lacks."""
    shape, warnings = tuple(mask.data.shape), []
    if mask.squeezed().data.shape == layout.frame.shape:
        return mask.squeezed().data, []
    places = next((each for each in _stated_places(mask, image, layout) if _fits(shape, each, layout)), None)
    if places is None:
        if not (guesses := _guessed_places(mask, image, layout)):
            raise ValueError(
                f"The mask has shape {shape} ({', '.join(mask.names)}), which does not fit the image's "
                f"{layout.shape} ({', '.join(image.names)}). Give one of {layout.frame.shape}, or one for each plane."
            )
        places, *others = guesses
        if others:
            taken = ", ".join(image.names[place] for place in places if place is not None)
            remedy = "To say otherwise, give it all the image's axes, with length 1 where it does not vary."
            warnings = [f"The mask {name} fits the image in several ways; its axes are taken for {taken}. {remedy}"]
    return _spread(mask.data, {place: axis for axis, place in enumerate(places) if shape[axis] > 1}, layout), warnings


def _stated_places(mask: Image, image: Image, layout: Layout) -> Iterator[Places]:
    """By the axes' names, and failing that by their positions."""
    own = {name: axis for axis, name in enumerate(image.names) if name != "q"}
    own |= {"y": layout.row_axis, "x": layout.column_axis}
    own |= {} if layout.channel_axis is None else dict.fromkeys("cs", layout.channel_axis)
    yield [own.get(name) for name in mask.names]
    if not _contradicts(mask, image):
        yield range(len(layout.shape))
        yield _plane_axes(layout)
        yield from ([own.get(name) for name in names] for names in _FIVE_AXES)


def _contradicts(mask: Image, image: Image) -> bool:
    """Whether both have time or z, of different lengths."""
    return any(1 < mask.size(name) != image.size(name) > 1 for name in "tz")


def _guessed_places(mask: Image, image: Image, layout: Layout) -> list[Places]:
    """By the axes' lengths alone. Stack axes come before channels, and the last of them first."""
    shape, guesses = tuple(mask.data.shape), list[Places]()
    for chosen in combinations(range(len(layout.shape)), sum(size > 1 for size in shape)):
        axes = iter(chosen)
        guesses.append([next(axes) if size > 1 else None for size in shape])
    guesses = [each for each in reversed(guesses) if _fits(shape, each, layout) and not _contradicts(mask, image)]
    return sorted(guesses, key=lambda each: layout.channel_axis is not None and layout.channel_axis in each)


def _fits(shape: tuple[int, ...], places: Places, layout: Layout) -> bool:
    if len(places) != len(shape):
        return False
    used = [(place, size) for place, size in zip(places, shape, strict=True) if size > 1]
    picture = {axis for axis in (layout.row_axis, layout.column_axis) if layout.shape[axis] > 1}
    matched = all(place is not None and layout.shape[place] == size for place, size in used)
    return matched and len(dict(used)) == len(used) and picture <= set(dict(used))


def _plane_axes(layout: Layout) -> tuple[int, ...]:
    return (*layout.stack_axes, layout.row_axis, layout.column_axis)


def _spread(values: Array, sources: dict[int | None, int], layout: Layout) -> Array:
    """`sources` has the mask's axis for each of the image's on which it varies."""
    by_channel = layout.channel_axis is not None and layout.channel_axis in sources
    axes = range(len(layout.shape)) if by_channel else _plane_axes(layout)
    values = rearranged(values, [sources[axis] for axis in axes if axis in sources])
    if tuple(values.shape) == (shape := tuple(layout.shape[axis] for axis in axes)):
        return values
    return np.broadcast_to(
        as_numpy_or_dask(values)[tuple(slice(None) if axis in sources else None for axis in axes)], shape
    )
