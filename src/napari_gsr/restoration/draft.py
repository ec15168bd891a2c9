"""A piece of a tile on its way into the solver's units, and an estimate of it on its way back."""

from dataclasses import dataclass

import numpy as np

from .arrays import cast
from .layout import Box
from .observation import Observation, luma
from .settings import Settings
from .tasks.problem import Problem
from .units import Units


@dataclass(frozen=True)
class Choice:
    """How one set of channels is restored: in which units, and with which values."""

    channels: slice
    units: Units
    used: Settings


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

    def planes(self) -> np.ndarray:
        picture, part = self.beneath.copy(), self.piece.part
        shared = self.box & part.box
        source = (slice(None), *shared.inside(part.box))
        values = cast(self.piece.to_user(self.estimate)[source], picture.dtype)
        replaced = ~part.known[source] if self.piece.problem.keeps_known() else True
        np.copyto(picture[self.piece.choice.channels, *shared.inside(self.box)], values, where=replaced)
        return picture

    def render(self) -> np.ndarray:
        """With the axes of the result."""
        return self.piece.problem.layout.from_planes(self.planes())
