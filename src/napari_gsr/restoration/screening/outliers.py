"""Pixels that hold something other than the scene. The picture is the last two axes of each array."""

import numpy as np
from scipy import ndimage

_PICTURE = (-2, -1)
_SMALLEST_MARGIN, _MOST_MARGIN_LEVELS = 40, 4
_LINE_REACH, _LINE_SHARE = 65, 0.3
# A margin's edge is a step: nearly all of the change is there within two pixels, and it is no mere contour line.
_STEP_AT_ONE, _STEP_AT_TWO, _LEAST_STEP = 0.6, 0.87, 0.02
# Four pixels beyond that edge, the contour is at least this share as long. That holds for a disk 20 pixels across.
_INSIDE = 2 / 3
# A speck stands out from its neighbours by this many times their spread, and by this many usual steps between pixels.
_SPECK_SPREADS, _SPECK_STEPS = 5, 4


def margins(values: np.ndarray, span: float, no_data: float | None = None) -> np.ndarray:
    """Areas that are constant in all channels and end in a step, as stitching or rotation leaves them.

    They take in the pixel next to them, which interpolation may have mixed. A clipped highlight, or the empty
    background of a simulation, fades into its surroundings and is no margin. Nor is `no_data`, whose edge is exact.
    """
    values = values if no_data is None else np.where(values == no_data, np.nan, values)
    found = np.zeros(values.shape[1:], bool)
    across = (values[..., 1:] == values[..., :-1]).all(axis=0)
    if across.sum() < _SMALLEST_MARGIN:
        return found
    rows, down = across[..., 1:] & across[..., :-1], (values[..., 1:, 1:-1] == values[..., :-1, 1:-1]).all(axis=0)
    found[..., 1:-1, 1:-1] = rows[..., 2:, :] & rows[..., 1:-1, :] & rows[..., :-2, :] & down[..., 1:, :]
    found[..., 1:-1, 1:-1] &= down[..., :-1, :]
    flat = found.copy()
    for plane in np.ndindex(found.shape[:-2]):
        found[plane] = _abrupt_areas(values[:, *plane], flat[plane], span)
    # Their tips are too thin to hold a square, and in a deskewed stack so is all of the margin in some planes.
    for level in np.unique(values[:, found & flat], axis=1).T[:_MOST_MARGIN_LEVELS]:
        same = (level == values.T).all(axis=-1).T
        whole = ndimage.binary_propagation(found & same, np.ones((3,) * same.ndim), same)
        # A dark background may end abruptly in a few planes, but a margin does so in most. Blank planes tell nothing.
        judged = whole & flat & ~same.all(axis=_PICTURE, keepdims=True)
        found = found | whole if 2 * (judged & found).sum() >= judged.sum() else found & ~whole
    for plane in np.ndindex(found.shape[:-2]) if found.any() else ():
        found[plane] = _grown(found[plane])
    return found


def _abrupt_areas(values: np.ndarray, flat: np.ndarray, span: float) -> np.ndarray:
    """`flat` marks the middles of constant squares of 3 × 3 pixels."""
    areas, count = ndimage.label(flat)
    areas[(np.bincount(areas.ravel()) < _SMALLEST_MARGIN)[areas]] = 0
    if not areas.any():
        return areas > 0
    levels = np.zeros((len(values), count + 1))
    levels[:, areas[flat]] = values[:, flat]
    grown = [_grown(areas)]
    for _ in range(4):
        grown.append(_grown(grown[-1]))
    steps, lengths = {}, {}
    for distance in (1, 2, 4):
        ring = (grown[distance] > 0) & (grown[distance - 1] == 0)
        owners = grown[distance][ring]
        with np.errstate(over="ignore", invalid="ignore"):
            change = np.nan_to_num(np.abs(values[:, ring] - levels[:, owners]).max(axis=0) / span).clip(0, 1e6)
        lengths[distance] = np.maximum(np.bincount(owners, minlength=count + 1), 1)
        steps[distance] = np.bincount(owners, change, count + 1) / lengths[distance]
        if distance == 1:
            differing = np.bincount(owners, change > 0, count + 1) / lengths[1]
    abrupt = (steps[1] > _STEP_AT_ONE * steps[4]) | (steps[2] > _STEP_AT_TWO * steps[4])
    # Small objects on a background that is clipped to zero have no room to rise slowly, and no inside.
    abrupt &= lengths[4] > _INSIDE * lengths[1]
    # A very bright spot falls off almost as quickly from where it is clipped.
    enclosed = ~np.isin(np.arange(count + 1), np.r_[grown[0][[0, -1]].ravel(), grown[0][:, [0, -1]].ravel()])
    brightest = (levels == np.fmax.reduce(values, axis=None)).all(axis=0)
    abrupt &= ~(enclosed & brightest) | (steps[1] > _STEP_AT_TWO * steps[4])
    abrupt &= (differing > 0.8) & ((steps[2] > _LEAST_STEP) | ~levels.any(axis=0))
    return abrupt[grown[0]]


def _grown(labels: np.ndarray) -> np.ndarray:
    """Each area a pixel wider, without taking any from another."""
    wide = labels.copy()
    for view in (wide, wide.T):
        before = view.copy()
        np.maximum(view[1:], before[:-1], out=view[1:])
        np.maximum(view[:-1], before[1:], out=view[:-1])
    return np.where(labels > 0, labels, wide)


def dead_lines(image: np.ndarray) -> np.ndarray:
    """Rows and columns, one or two wide, that hold a single value throughout where those beside them do not."""
    found = np.zeros(image.shape, bool)
    for along, across in (_PICTURE, _PICTURE[::-1]):
        if image.shape[along] >= _SMALLEST_MARGIN:
            steps = np.mean(image != np.roll(image, 1, along), axis=along, keepdims=True)
            found |= (steps == 0) & (ndimage.median_filter(steps, 5, axes=(across,)) > 0.3)
    return found


def lines_through(found: np.ndarray) -> np.ndarray:
    """The stretches of rows and columns that are largely found: a bad line hides where it crosses an edge."""
    whole = np.zeros_like(found)
    if found.sum() < _LINE_SHARE * _LINE_REACH:
        return whole
    for along, across in (_PICTURE, _PICTURE[::-1]):
        share = ndimage.uniform_filter1d(found.astype(np.float32), _LINE_REACH, along)
        beside = np.minimum(np.roll(share, 2, across), np.roll(share, -2, across))
        whole |= ndimage.maximum_filter1d(share - beside > _LINE_SHARE, _LINE_REACH, along)
    return whole


def specks(image: np.ndarray) -> np.ndarray:
    """Points and thin lines far from all around them, in an image that is NaN where unknown.

    They may be real, so this is only for keeping them out of estimates.
    """
    return np.array([_specks(plane) for plane in image.reshape(-1, *image.shape[-2:])]).reshape(image.shape)


def _specks(plane: np.ndarray) -> np.ndarray:
    found = np.zeros(plane.shape, bool)
    if min(plane.shape) < 5:
        return found
    steps = np.abs(np.diff(plane[:: len(plane) // 64 + 1]))
    steps = steps[steps > 0]
    if not len(steps):
        return found
    least = _SPECK_STEPS * np.quantile(steps, 0.75)
    padded = np.pad(plane, 2, "reflect")
    around = (padded[2:-2, :-4] + padded[2:-2, 4:] + padded[:-4, 2:-2] + padded[4:, 2:-2]) / 4
    places = np.nonzero(np.abs(plane - around) > least / 2)
    low, middle, high = neighbourhood(plane, places, [6, 12, 18])
    found[places] = np.abs(plane[places] - middle) > least + _SPECK_SPREADS * (high - low)
    return found | lines_through(found)


def neighbourhood(image: np.ndarray, places: tuple[np.ndarray, ...], ranks: list[int]) -> np.ndarray:
    """The values of these ranks among the 5 × 5 pixels around each place."""
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(2, 2)] * 2, "reflect")
    squares = np.lib.stride_tricks.sliding_window_view(padded, (5, 5), axis=_PICTURE)
    return np.sort(squares[places].reshape(-1, 25), axis=1)[:, ranks].T


def ceiling(values: np.ndarray) -> float:
    """The value at which a sample's known values are cut off: where they pile up, or where their bits run out."""
    top = values.max()
    below = values[values < top]
    runner_up = np.count_nonzero(below == below.max()) if len(below) else len(values)
    # A plateau of the scene is approached ever more slowly, where clipping cuts through whatever was there.
    depths = (top / 2 - below / 2) / (top / 2 - values.min() / 2 + 1e-300)
    nearest = np.count_nonzero(depths < 0.03)
    further = np.count_nonzero(depths <= 0.06) - nearest
    if len(values) - len(below) >= 4 + 3 * runner_up and nearest <= 2 * further + 10:
        return float(top)
    return float(2 ** max(int(top).bit_length(), 8) - 1) if values.dtype.kind in "iu" else np.inf
