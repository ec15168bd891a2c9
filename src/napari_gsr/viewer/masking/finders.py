"""Finding the pixels that a mask should cover. A finder takes one plane, shaped (height, width, colours)."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage
from skimage.morphology import diamond

from ...restoration.arrays import Array, read
from ..layers.slices import Window, relative_to, shape_of
from ..running.iterations import Stop

Finder = Callable[[np.ndarray], np.ndarray]

_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
_OUTLIER_SIGMAS = 6
SURROUNDINGS = 20
"""How many pixels around a click are looked at."""
_REACH = 4
# A colour that covers more than this share of the surroundings is background.
_LARGEST_MARK_SHARE = 0.45
# A mark differs from the background by this many tolerances, and by this many times more than the clicked pixel.
_MARK_CONTRAST, _CONTRAST_GAIN = 1.5, 1.5
# Texture is measured in cells this many pixels wide, and is at least this share of the picture's range.
_CELL, _LEAST_TEXTURE = 8, 0.004
# Hysteresis thresholding: a mark extends over pixels with this share of the contrast that was asked for.
# A mark shorter than `_SHORTEST_LINE` pixels is a speck, and needs `_SPECK_CONTRAST` times the contrast.
_HYSTERESIS_SHARE, _SPECK_CONTRAST, _SHORTEST_LINE = 0.5, 1.8, 12
_EIGHT_CONNECTED = np.ones((3, 3), bool)


def in_range(low: float, high: float) -> Finder:
    if low > high:
        raise ValueError(f"The range runs from {low:g} down to {high:g}. Put the lower value first.")
    return lambda plane: (low <= (brightness := plane.mean(axis=-1))) & (brightness <= high)


def like(colour: np.ndarray, tolerance: float) -> Finder:
    return lambda plane: (np.abs(plane - colour) <= tolerance).all(axis=-1)


def hot_and_dead(plane: np.ndarray) -> np.ndarray:
    """Single pixels further from all their neighbours than the noise or the local contrast explains."""
    plane = np.nan_to_num(plane, posinf=0, neginf=0)
    footprint = _NEIGHBOURS[..., None]
    highest = ndimage.maximum_filter(plane, footprint=footprint, mode="mirror")
    lowest = ndimage.minimum_filter(plane, footprint=footprint, mode="mirror")
    noise = 1.4826 * np.median(np.abs(plane - (highest + lowest) / 2), axis=(0, 1))
    margin = np.maximum(np.maximum(_OUTLIER_SIGMAS * noise, np.ptp(plane) / 100), highest - lowest)
    return ((plane - highest > margin) | (lowest - plane > margin)).any(axis=-1)


def saturated(plane: np.ndarray) -> np.ndarray:
    """Pixels at the plane's maximum, if that is 2ⁿ − 1 or far more frequent than the next lower value."""
    values = np.nan_to_num(plane, nan=-np.inf, posinf=-np.inf)
    top = values.max()
    at_top = values == top
    runners_up = values == values.max(where=~at_top, initial=-np.inf)
    top_code = top >= 255 and np.log2(top + 1) % 1 == 0
    return at_top.any(axis=-1) & (top_code or at_top.sum() >= 4 * max(runners_up.sum(), 1))


def near(radius: int) -> Finder:
    """For a plane of the mask itself: the pixels within `radius` of it, diagonal neighbours included."""

    def grown(plane: np.ndarray) -> np.ndarray:
        clear = plane[..., 0] == 0
        return ~clear if clear.all() else ndimage.distance_transform_edt(clear) < radius + 0.5

    return grown


def _planes(window: Window, picture: tuple[int, int], stop: Stop) -> Iterator[Window]:
    counts = [1 if axis in picture else size for axis, size in enumerate(shape_of(window))]
    for at in np.ndindex(*counts):
        if stop():
            return
        yield tuple(
            span if axis in picture else slice(span.start + at[axis], span.start + at[axis] + 1)
            for axis, span in enumerate(window)
        )


def find(finder: Finder, image: Array, window: Window, picture: tuple[int, int], stop: Stop) -> np.ndarray:
    """What a finder finds in a window of the image. The window has no axis for red, green and blue."""
    found = np.zeros(shape_of(window), bool)
    for plane in _planes(window, picture, stop):
        values = read(image, plane).reshape(*shape_of(tuple(plane[axis] for axis in picture)), -1)
        found[relative_to(plane, window)] = finder(values[..., :3].astype(float)).reshape(shape_of(plane))
    return found


def colour_near_click(patch: np.ndarray, at: tuple[int, int], tolerance: float) -> np.ndarray:
    """The colour of a thin mark within a few pixels of the click, or else that of the clicked pixel.

    `patch` is shaped (height, width, colours).
    """
    values = np.nan_to_num(patch.astype(float), posinf=0, neginf=0)
    contrast = np.abs(values - np.median(values, axis=(0, 1))).max(axis=-1)
    near = np.hypot(*(np.indices(contrast.shape) - np.reshape(at, (2, 1, 1)))) <= _REACH
    # A mark has one colour over several pixels, where a speck of noise or a soft rim does not.
    best, most = at, max(_CONTRAST_GAIN * contrast[at], _MARK_CONTRAST * tolerance)
    for place in zip(*np.nonzero(near & (contrast > most)), strict=True):
        alike = (np.abs(values - values[place]) <= tolerance).all(axis=-1)
        parts = ndimage.label(alike, np.ones((3, 3)))[0]
        if contrast[place] > most and alike.mean() < _LARGEST_MARK_SHARE and (parts == parts[place]).sum() >= _REACH:
            best, most = place, contrast[place]
    return values[best]


def thin_marks(width: int, contrast: float, light: bool) -> Finder:
    """Marks up to `width` pixels across and `contrast` times as strong as the texture, with a margin of one pixel."""

    def found(plane: np.ndarray) -> np.ndarray:
        grey = plane.mean(axis=-1) * (1 if light else -1)
        finite = np.isfinite(grey)
        if not finite.any() or not (span := np.ptp(grey[finite])):
            return np.zeros(grey.shape, bool)
        grey = ndimage.gaussian_filter(
            (np.where(finite, grey, np.median(grey[finite])) - grey[finite].min()) / span, 0.5
        )
        # A top-hat ignores edges of wide objects but responds to noise; a median does the reverse. Both must agree.
        square = ndimage.grey_opening(grey, width + 1)
        thin = grey - np.maximum(square, ndimage.grey_opening(grey, footprint=diamond(round(0.7 * width) + 1)))
        excess = grey - _median(grey, 2 * width + 3)
        strength = np.minimum(thin, excess) / _texture(excess)
        marks, count = ndimage.label(strength > _HYSTERESIS_SHARE * contrast, _EIGHT_CONNECTED)
        lengths = [max(each.stop - each.start for each in box) for box in ndimage.find_objects(marks)]
        peaks = np.zeros(count + 1)
        np.maximum.at(peaks, marks[marks > 0], strength[marks > 0])
        kept = peaks > contrast * np.where(np.array([0, *lengths]) < _SHORTEST_LINE, _SPECK_CONTRAST, 1)
        return ndimage.binary_dilation(kept[marks], _EIGHT_CONNECTED)

    return found


def _median(grey: np.ndarray, size: int) -> np.ndarray:
    """A median filter over at most 7 × 7 points of the window, so that any size takes the same time."""
    lattice = np.zeros(size, bool)
    lattice[np.rint(np.linspace(0, size - 1, 7)).astype(int)] = True
    return ndimage.median_filter(grey, footprint=np.outer(lattice, lattice), mode="mirror")


def _texture(excess: np.ndarray) -> np.ndarray:
    """A local standard deviation that the marks themselves hardly raise."""
    padded = np.pad(np.abs(excess), [(0, -size % _CELL) for size in excess.shape], "symmetric")
    cells = np.median(padded.reshape(len(padded) // _CELL, _CELL, -1, _CELL), axis=(1, 3))
    usual = ndimage.zoom(ndimage.median_filter(cells, 3, mode="mirror"), _CELL, order=1, mode="nearest", grid_mode=True)
    return 1.4826 * usual[: excess.shape[0], : excess.shape[1]] + _LEAST_TEXTURE
