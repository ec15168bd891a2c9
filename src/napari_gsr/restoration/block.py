"""One set of channels of a tile, on its way into the solver's units and back into the result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..solver.filters import smoothed
from .arrays import cast, check_finite
from .layout import Box
from .model.imaging import ImagingModel
from .model.srgb import encoded
from .model.units import Units
from .no_data import beside_no_data, no_data_as
from .observation import Observation, luma
from .tile import Tile

# The residual is averaged over about this many pixels across: wide enough to bring no noise back.
LOCAL_MEAN_WIDTH = 27
ToResult = Callable[[np.ndarray], np.ndarray]
"""From the solver's estimate of the operator's frame to the block's pixels in the user's units."""


class Block:
    """One set of channels of a tile and its halo: `observed` in the user's units, and `data` in the solver's."""

    def __init__(self, tile: Tile, observed: Observation, units: Units, luminance_only: bool) -> None:
        self.tile, self.observed, self.units, self.box = tile, observed, units, observed.box
        self.data, self._chroma = observed.in_units(units), None
        if luminance_only:
            filled = self.data.filled()
            self.data, self._chroma = self.data.luminance(), filled - luma(filled)

    @property
    def spans_frame(self) -> bool:
        """Whether its planes are whole."""
        return self.box.shape == self.tile.frame.shape and self.box.top == 0

    def saturated(self) -> np.ndarray:
        """Of `data`. Brightness alone is saturated only where all colours are."""
        saturated = self.observed.saturated()
        return saturated if self._chroma is None else saturated.min(axis=0, keepdims=True)

    def to_user(self, estimate: np.ndarray) -> np.ndarray:
        return self.units.to_user(self._with_chroma(estimate))

    def to_user_with_local_means(self, estimate: np.ndarray) -> np.ndarray:
        """Shrinkage and the variance-stabilising curve both shift local means a little; this shifts them back."""
        linear, observed = self.units.linear(), self.observed
        result = self.units.to_linear(self._with_chroma(estimate))
        residual = (linear.to_solver(observed.values, observed.known) - result) * observed.known
        return linear.to_user(result + smoothed(residual, LOCAL_MEAN_WIDTH))

    def _with_chroma(self, estimate: np.ndarray) -> np.ndarray:
        return estimate if self._chroma is None else estimate + self._chroma


@dataclass(frozen=True)
class PartialResult:
    """The solver's estimate of some channels, over the tile's planes `beneath`. It is converted only when asked for."""

    beneath: np.ndarray
    model: ImagingModel
    block: Block
    estimate: np.ndarray
    to_result: ToResult

    @property
    def _shared(self) -> Box:
        return self.block.tile.box & self.block.box

    @property
    def _changed(self) -> np.ndarray:
        return ~self.block.observed.kept[:, *self._shared.inside(self.block.box)]

    @cached_property
    def of_block(self) -> np.ndarray:
        """With the halo, in the model's units and not yet cast."""
        return self.to_result(self.estimate)

    @cached_property
    def _values(self) -> np.ndarray:
        values = self.of_block[:, *self._shared.inside(self.block.box)]
        check_finite(values)
        return encoded(values, self.model.white) if self.model.stored else values

    def new_values(self) -> np.ndarray:
        """Of the pixels that change, in the user's units and not yet cast."""
        return self._values[self._changed]

    def planes(self) -> np.ndarray:
        picture = self.beneath.copy()
        place = picture[self.model.channels, *self._shared.inside(self.block.tile.box)]
        no_data = no_data_as(picture.dtype, (source := self.block.tile.source).no_data, source.dtype)
        np.copyto(place, beside_no_data(cast(self._values, picture.dtype), no_data), where=self._changed)
        return picture

    def render(self) -> np.ndarray:
        """With the axes of the result."""
        return self.block.tile.source.layout.from_planes(self.planes())
