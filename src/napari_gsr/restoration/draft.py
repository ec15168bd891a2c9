"""A piece of a tile on its way into the solver's units, and an estimate of it on its way back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import cast
from .caveats import casting_caveats
from .layout import Box
from .observation import Observation, luma
from .tasks.problem import Choice, Problem
from .tasks.schedule import Touch


class Piece:
    """One set of channels of a tile and its halo. `part` is in the user's units, and `seen` in the solver's."""

    def __init__(self, problem: Problem, part: Observation, choice: Choice) -> None:
        self.problem, self.part, self.choice = problem, part, choice
        self.seen, self._chroma = problem.to_solver(part, choice.units), None
        if choice.used.colour == "luminance":
            rough = problem.rough(self.seen)
            self.seen, self._chroma = self.seen.luminance(), rough - luma(rough)

    def to_user(self, estimate: np.ndarray) -> np.ndarray:
        coloured = estimate if self._chroma is None else estimate + self._chroma
        return self.problem.to_user(coloured, self.part, self.choice.units)


@dataclass(frozen=True)
class Draft:
    """The solver's estimate of a piece, over the planes `beneath` that cover `box`. Painted only when asked for."""

    beneath: np.ndarray
    box: Box
    piece: Piece
    estimate: np.ndarray
    finish: Touch

    @cached_property
    def _values(self) -> np.ndarray:
        """What the solver made of the box, in the user's units."""
        return self.piece.to_user(self.finish(self.estimate))[:, *self._shared.inside(self.piece.part.box)]

    @property
    def _shared(self) -> Box:
        return self.box & self.piece.part.box

    def _replaced(self) -> np.ndarray:
        part = self.piece.part.crop(self._shared)
        return ~(part.known | part.kept) if self.piece.problem.keeps_known() else ~part.kept

    def planes(self) -> np.ndarray:
        picture = self.beneath.copy()
        place = picture[self.piece.choice.measured.channels, *self._shared.inside(self.box)]
        np.copyto(place, cast(self._values, picture.dtype), where=self._replaced())
        return picture

    def caveats(self) -> list[str]:
        """What the result's dtype loses of this estimate."""
        if self.beneath.dtype.kind not in "iu":
            return []
        return casting_caveats(self._values[self._replaced()], self.beneath.dtype, self.piece.choice.units.levels)

    def render(self) -> np.ndarray:
        """With the axes of the result."""
        return self.piece.problem.layout.from_planes(self.planes())
