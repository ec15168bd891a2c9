"""The first guess of a stack, whose haze takes far more steps than a data step has."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..binning import binned, binned_psf, enlarged
from ..filters import noise_gain, smoothed
from ..operators.volume_blur import MARGINS, VolumeBlur
from .poisson import LEAST_LIGHT, ExpectationMaximisation

_AXES = (-3, -2, -1)
_BACKGROUND_QUANTILE, _FLOOR_DEVIATIONS, _FEWEST_DARK = 0.02, 0.5, 8
# The share of the binned steps in which the margins at the sides repeat the frame's edge.
_TIED_SHARE = 0.75
# In bins, the width over which missing haze is averaged: wider than a spot. And the standard deviations that it needs.
_HAZE_WIDTH, _HAZE_DEVIATIONS = 5, 3
# In pixels: wide enough to bring no noise back.
_MEAN_WIDTH = 15


class Steps(NamedTuple):
    """On binned counts, then on all, and then with fine detail raised by up to `boost`.

    Those are stable if their `length` is at most the least counts. `overshoot` is a factor on the missing haze.
    """

    binned: int
    plain: int
    boosted: int
    boost: float
    length: float
    overshoot: float


class Background:
    """Each channel's darkest `counts`. If they are under `dark`, the scene is nowhere much darker than it is there."""

    def __init__(self, smooth_bins: np.ndarray, dark: float) -> None:
        counts = np.quantile(smooth_bins[..., ::2, ::2], _BACKGROUND_QUANTILE, axis=_AXES, keepdims=True)
        self.counts, self._is_dark = counts.astype(np.float32), smooth_bins <= np.minimum(counts, dark)

    def floor(self, light: np.ndarray) -> np.ndarray:
        """For light with one value in each bin. A PSF with too much haze digs moats under it, around bright objects."""
        levels = [
            np.median(each[is_dark]) if is_dark.sum() >= _FEWEST_DARK else 0
            for each, is_dark in zip(light, self._is_dark, strict=True)
        ]
        level = np.minimum(np.reshape(levels, self.counts.shape), self.counts, dtype=np.float32)
        # A little below, or the floor would keep the upper half of the noise, and add light.
        return np.maximum(level - _FLOOR_DEVIATIONS * np.sqrt(level), LEAST_LIGHT)

    def without_moats(self, light: np.ndarray) -> np.ndarray:
        return np.maximum(light, self.floor(light[..., ::2, ::2]))


def first_guess(em: ExpectationMaximisation, blur: VolumeBlur, steps: Steps, dark: float) -> Background:
    """Leaves it in `em`. The floor gives way to a PSF with too much haze, or it would hold down the spots in a moat."""
    background, floor = _start_from_bins(em, blur, steps.binned, dark)
    em.least[:] = floor.ravel()
    for _ in range(steps.plain):
        em.step()
    missing = steps.overshoot * _missing_haze(em, floor)
    em.counts, em.least = em.counts + missing, np.maximum(em.least - missing.max(axis=_AXES), np.float32(LEAST_LIGHT))
    # A faint spot has to pass the groups' threshold before they begin, and plain steps would take too long.
    boosted = blur.with_boost(steps.boost)
    for _ in range(steps.boosted):
        em.gradient_step(boosted, steps.length)
    return background


def _start_from_bins(
    fine: ExpectationMaximisation, blur: VolumeBlur, steps: int, dark: float
) -> tuple[Background, np.ndarray]:
    """Haze has no fine detail. Gives the background and its floor."""
    em, coarse = _binned(fine, blur)
    lost, smooth = 1 - coarse.forward(em.light), ndimage.uniform_filter(em.counts, 3, axes=_AXES)
    smooth = np.maximum(smooth, 0.05 * np.abs(smooth).mean() + LEAST_LIGHT)
    em.start_from(np.pad(smooth, coarse.margins, "edge"))
    # The background goes on beyond the margins, and its light would otherwise be put down to the frame's sides.
    background = Background(smooth, dark)
    em.from_beyond = background.counts * lost
    for n in range(steps):
        em.step()
        # Free margins brighten more slowly than the frame does, which then takes their light. So they start tied.
        if n < _TIED_SHARE * steps:
            for light in (em.light, em.earlier):
                _repeat_edges(light, *coarse.frame[1:])
    floor = background.floor(em.light[:, *coarse.frame])
    firsts = (2 * coarse.frame[axis].start - blur.frame[axis].start for axis in (1, 2))
    rows, columns = (slice(at, at + size) for at, size in zip(firsts, blur.shape[2:], strict=True))
    fine.start_from(enlarged(np.maximum(em.light, floor))[..., rows, columns])
    fine.from_beyond, fine.taken = _unbinned(em.from_beyond, blur.seen), em.taken
    return background, floor


def _binned(fine: ExpectationMaximisation, blur: VolumeBlur) -> tuple[ExpectationMaximisation, VolumeBlur]:
    counts, known = binned(fine.counts) / 4, None
    if fine.known is not None:
        known = (number := binned(fine.known)) > 0
        np.divide(binned(fine.counts * fine.known), number, out=counts, where=known)
    clipped = None if fine.clipped is None else binned(fine.clipped) > 0
    coarse = VolumeBlur(binned_psf(blur.psf), counts.shape, MARGINS // (1, 2, 2), blur.is_periodic, blur.workers)
    return ExpectationMaximisation(coarse, counts, known, clipped, fine.momentum), coarse


def _unbinned(bins: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return enlarged(bins)[..., : shape[2], : shape[3]]


def _missing_haze(em: ExpectationMaximisation, floor: np.ndarray) -> np.ndarray:
    """What the PSF predicts and the counts lack, where the light is on its floor. It would outweigh any spot there."""
    expected = np.maximum(binned(em.operator.forward(em.light) + em.from_beyond), LEAST_LIGHT)
    # As a share, or what a bright spot has yet to gather would be spread over its dark surroundings.
    shares = (1 - binned(em.counts) / expected) * (True if em.known is None else binned(em.known) == 4)
    share = np.maximum(smoothed(np.maximum(shares, -1), _HAZE_WIDTH), LEAST_LIGHT)
    chance = (_HAZE_DEVIATIONS * noise_gain(_HAZE_WIDTH)) ** 2 / expected
    is_low = em.light[:, *em.operator.frame] < floor + np.sqrt(floor + 1)
    near_floor = np.minimum(smoothed(binned(is_low), _HAZE_WIDTH) / 2, 1)
    # Haze is smooth, so a spot's own counts are none of it.
    haze = ndimage.grey_opening(expected, (1, 1, _HAZE_WIDTH, _HAZE_WIDTH)) / 4
    return _unbinned(haze * share * np.maximum(1 - chance / share**2, 0) * near_floor, em.counts.shape)


def with_local_means(em: ExpectationMaximisation, light: np.ndarray) -> np.ndarray:
    """The frame's light with what it lacks of the counts. Where those are few, smoothing their root loses light."""
    blur = em.operator
    residual = em.counts - blur.forward(np.pad(light, blur.margins, "edge")) - em.from_beyond
    residual = ndimage.uniform_filter1d(residual * (True if em.known is None else em.known), 3, axis=1)
    return light + smoothed(residual, _MEAN_WIDTH)


def _repeat_edges(block: np.ndarray, rows: slice, columns: slice) -> None:
    for lines, inside in ((block.swapaxes(0, -2), rows), (block.swapaxes(0, -1), columns)):
        lines[: inside.start], lines[inside.stop :] = lines[inside.start], lines[inside.stop - 1]
