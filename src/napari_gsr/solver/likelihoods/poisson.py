"""Photon counts. The data step is expectation-maximisation, which with no prior is Richardson and Lucy's iteration."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..binning import binned, binned_psf, enlarged
from ..kernels.pixelwise import correct_light
from ..operators import Operator
from ..operators.volume_blur import MARGINS, VolumeBlur
from . import Likelihood

_AXES = (-3, -2, -1)
_LEAST_SEEN, _LEAST_LIGHT = 1e-2, 1e-4
_BACKGROUND_QUANTILE, _FLOOR_DEVIATIONS, _FEWEST_DARK = 0.02, 0.5, 8
_MOST_MOMENTUM, _LEAST_SHARE = 0.9, 0.2
# The share of the first guess's steps in which the margins at the sides repeat the frame's edge.
_TIED_SHARE = 0.75


class ExpectationMaximisation:
    """For counts that are Poisson around H·`light` + `from_beyond`, with any operator. It starts from an even field.

    Counts that are not `known` are left out, and `clipped` ones count only while the estimate is darker there.
    """

    def __init__(
        self,
        operator: Operator,
        counts: np.ndarray,
        known: np.ndarray | None = None,
        clipped: np.ndarray | None = None,
        momentum: float = 0.0,
    ) -> None:
        self.operator, self.counts, self.momentum, self.taken = operator, counts, momentum, 0
        self.known = None if known is None or known.all() else known
        self.clipped = clipped if clipped is not None and clipped.any() else None
        weights = np.ones_like(counts) if known is None else known.astype(np.float32)
        self.seen = np.maximum(operator.adjoint(weights), np.float32(_LEAST_SEEN))
        self.light, self.earlier = np.ones((2, *operator.shape), np.float32)
        self.from_beyond = np.broadcast_to(np.float32(0), counts.shape)
        self.least = np.full(len(counts), _LEAST_LIGHT, np.float32)
        """The lower bound on each channel's light."""

    def step(self, target: np.ndarray | None = None, mu: float = 0.0, scale: float = 1.0) -> None:
        """With a `target`, the misfit has μ/2·‖2√light − target/scale‖² added to it."""
        correct = partial(self._correct, self.seen if target is None else target, mu / 2 / scale, mu)
        self.operator.there_and_back(self._ahead, self._excess, correct)
        self.earlier, self.light, self.taken = self.light, self.earlier, self.taken + 1

    def _ahead(self, planes: slice) -> np.ndarray:
        """Carry on from the earlier light through the present one, in the earlier one's place."""
        light, ahead = self.light[:, planes], self.earlier[:, planes]
        ahead -= light
        ahead *= -min(self.taken / (self.taken + 3), self.momentum)
        ahead += light
        return np.maximum(ahead, _LEAST_SHARE * light, out=ahead)

    def _excess(self, planes: slice, blurred: np.ndarray) -> np.ndarray:
        expected = blurred + self.from_beyond[:, planes]
        excess = np.divide(self.counts[:, planes], np.maximum(expected, _LEAST_LIGHT, out=expected), out=expected)
        excess -= 1
        if self.clipped is not None:
            np.maximum(excess, 0, out=excess, where=self.clipped[:, planes])
        return excess if self.known is None else excess * self.known[:, planes]

    def _correct(self, target: np.ndarray, pull: float, mu: float, planes: slice, excess: np.ndarray) -> None:
        correct_light(self.earlier, excess, self.seen, target, pull, mu, self.least, planes.start)


def richardson_lucy(operator: Operator, counts: np.ndarray, steps: int) -> np.ndarray:
    """So many steps after the first, which only blurs the counts once more."""
    iteration = ExpectationMaximisation(operator, counts)
    for _ in range(steps + 1):
        iteration.step()
    return iteration.light


class Steps(NamedTuple):
    """Of expectation-maximisation: in the first guess, on binned counts and then on all, and in each data step."""

    binned: int
    first: int
    each: int


class Poisson(Likelihood):
    """Of a stack. The unknown is u = `scale`·2√x, whose noise is even, and which is never negative.

    `counts` has no gaps. Those under `dark` are background, and the scene is nowhere much darker than it is there.
    """

    operator: VolumeBlur
    floor: np.ndarray | np.float32 | None = np.float32(0)

    def __init__(
        self,
        operator: VolumeBlur,
        counts: np.ndarray,
        known: np.ndarray,
        clipped: np.ndarray,
        scale: float,
        steps: Steps,
        dark: float | None = None,
    ) -> None:
        self.operator, self._scale, self._steps, self._dark = operator, scale, steps, dark
        self.iteration = em = ExpectationMaximisation(operator, counts, known, clipped, _MOST_MOMENTUM)
        lost = 1 - operator.forward(em.light)
        smooth = ndimage.uniform_filter(counts, 3, axes=_AXES)
        smooth = np.maximum(smooth, 0.05 * np.abs(smooth).mean() + _LEAST_LIGHT)
        em.light[...] = em.earlier[...] = np.pad(smooth, operator.margins, "edge")
        # The background goes on beyond the margins, and its light would otherwise be put down to the frame's sides.
        self._background = np.quantile(self._sampled_light(), _BACKGROUND_QUANTILE, axis=_AXES, keepdims=True)
        em.from_beyond = (self._background * lost).astype(np.float32)
        self._level = np.full_like(self._background, _LEAST_LIGHT, np.float32)
        self._is_dark = None if dark is None else self._sampled_light() <= np.minimum(self._background, dark)

    def first_guess(self) -> np.ndarray:
        """Haze takes the most steps and has no fine detail, so it is removed first, from binned counts."""
        coarse, em = self._binned(), self.iteration
        coarse._remove_haze()
        firsts = (2 * coarse.operator.frame[axis].start - self.operator.frame[axis].start for axis in (1, 2))
        rows, columns = (slice(at, at + size) for at, size in zip(firsts, self.operator.shape[2:], strict=True))
        em.light[...] = em.earlier[...] = enlarged(coarse.iteration.light)[..., rows, columns]
        em.taken = coarse.iteration.taken
        for _ in range(self._steps.first):
            em.step()
        return self._unknown()

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        target = np.ascontiguousarray(target)
        for _ in range(self._steps.each):
            self.iteration.step(target, float(mu), self._scale)
        return self._unknown()

    def _binned(self) -> "Poisson":
        em, blur = self.iteration, self.operator
        counts = binned(em.counts) / 4
        known, clipped = np.ones(counts.shape, bool), np.zeros(counts.shape, bool)
        if em.known is not None:
            known = (number := binned(em.known)) > 0
            np.divide(binned(em.counts * em.known), number, out=counts, where=known)
        if em.clipped is not None:
            clipped = binned(em.clipped) > 0
        coarse = VolumeBlur(binned_psf(blur.psf), counts.shape, MARGINS // (1, 2, 2), blur.is_periodic, blur.workers)
        return Poisson(coarse, counts, known, clipped, self._scale, self._steps, self._dark)

    def _remove_haze(self) -> None:
        """Free margins brighten more slowly than the frame does, which then takes their light. So they start tied."""
        for n in range(self._steps.binned):
            self.iteration.step()
            if n < _TIED_SHARE * self._steps.binned:
                for light in (self.iteration.light, self.iteration.earlier):
                    _repeat_edges(light, *self.operator.frame[1:])

    def _unknown(self) -> np.ndarray:
        self._raise_floor()
        unknown = np.sqrt(self.iteration.light)
        unknown *= 2 * self._scale
        return unknown

    def _sampled_light(self) -> np.ndarray:
        return self.iteration.light[:, *self.operator.frame][..., ::3, ::3]

    def _raise_floor(self) -> None:
        """To the estimate where the counts are darkest. A PSF with too much haze would dig moats around objects."""
        if self._is_dark is not None:
            levels = [
                np.median(light[is_dark]) if is_dark.sum() >= _FEWEST_DARK else 0
                for light, is_dark in zip(self._sampled_light(), self._is_dark, strict=True)
            ]
            self._level = np.clip(np.reshape(levels, self._level.shape), self._level, self._background)
            # A little below, or the floor would keep the upper half of the noise, and add light.
            least = np.maximum(self._level - _FLOOR_DEVIATIONS * np.sqrt(self._level), np.float32(_LEAST_LIGHT))
            self.iteration.least[:], self.floor = least.ravel(), 2 * self._scale * np.sqrt(least)


def _repeat_edges(block: np.ndarray, rows: slice, columns: slice) -> None:
    for lines, inside in ((block.swapaxes(0, -2), rows), (block.swapaxes(0, -1), columns)):
        lines[: inside.start], lines[inside.stop :] = lines[inside.start], lines[inside.stop - 1]
