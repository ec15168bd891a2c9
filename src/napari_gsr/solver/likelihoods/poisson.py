"""Photon counts. The data step is expectation-maximisation, which with no prior is Richardson and Lucy's iteration."""

from collections.abc import Callable

import numpy as np

from ..kernels.pixelwise import correct_light
from ..operators import Operator
from . import Likelihood

LEAST_LIGHT, MOMENTUM = 1e-4, 0.9
_LEAST_SEEN = 1e-2
# The updates multiply, so light that fell further than this at once would take many steps to come back.
_LEAST_SHARE = 0.2
# Beside a very bright spot, rounding can make the expected counts vanish. Momentum would never recover from that.
_MOST_EXCESS = 30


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
        self.least = np.full(len(counts), LEAST_LIGHT, np.float32)
        """The lower bound on each channel's light."""

    def start_from(self, light: np.ndarray) -> None:
        self.light[...] = self.earlier[...] = light

    def move_to(self, light: np.ndarray) -> None:
        """The momentum stays as it is."""
        change = np.maximum(light, _LEAST_SHARE * self.light) - self.light
        self.light += change
        self.earlier += change

    def step(self, target: np.ndarray | None = None, mu: float = 0.0, scale: float = 1.0) -> None:
        """With a `target`, the misfit has μ/2·‖2√light − target/scale‖² added to it."""
        pulled, pull = self.seen if target is None else target, float(mu / 2 / scale)

        def correct(planes: slice, excess: np.ndarray) -> None:
            correct_light(self.earlier, excess, self.seen, pulled, pull, float(mu), self.least, planes.start)

        self._step(self.operator, correct)

    def gradient_step(self, operator: Operator, length: float) -> None:
        """A step that adds, through an operator that may precondition it."""

        def add(planes: slice, excess: np.ndarray) -> None:
            light = self.earlier[:, planes]
            light += length * excess[..., : light.shape[-1]]
            np.maximum(light, self.least.reshape(-1, 1, 1, 1), out=light)

        self._step(operator, add)

    def _step(self, operator: Operator, correct: Callable[[slice, np.ndarray], None]) -> None:
        operator.there_and_back(self._ahead, self._excess, correct)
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
        excess = np.divide(self.counts[:, planes], np.maximum(expected, LEAST_LIGHT, out=expected), out=expected)
        excess -= 1
        if self.momentum:
            np.minimum(excess, _MOST_EXCESS, out=excess)
        if self.clipped is not None:
            np.maximum(excess, 0, out=excess, where=self.clipped[:, planes])
        return excess if self.known is None else excess * self.known[:, planes]


def richardson_lucy(operator: Operator, counts: np.ndarray, steps: int) -> np.ndarray:
    """So many steps after the first, which only blurs the counts once more."""
    iteration = ExpectationMaximisation(operator, counts)
    for _ in range(steps + 1):
        iteration.step()
    return iteration.light


class Poisson(Likelihood):
    """The unknown is u = `scale`·2√light, whose noise is even. A data step is so many `steps` of the `iteration`."""

    floor = np.float32(0)

    def __init__(self, iteration: ExpectationMaximisation, scale: float, steps: int) -> None:
        self.operator, self.iteration, self._scale, self._steps = iteration.operator, iteration, scale, steps

    def light(self, unknown: np.ndarray) -> np.ndarray:
        return np.square(np.maximum(unknown, 0) / np.float32(2 * self._scale))

    def first_guess(self) -> np.ndarray:
        unknown = np.sqrt(self.iteration.light)
        unknown *= 2 * self._scale
        return unknown

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        target = np.ascontiguousarray(target)
        for _ in range(self._steps):
            self.iteration.step(target, mu, self._scale)
        return self.first_guess()

    def small_step(self, image: np.ndarray, mu: float) -> np.ndarray:
        """The steps start from the image, and are few enough to need no pull back to it."""
        self.iteration.move_to(self.light(image))
        for _ in range(self._steps):
            self.iteration.step()
        return self.first_guess()
