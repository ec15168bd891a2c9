"""An estimate of one block, placed in its tile."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import cast
from .checks.results import check_finite
from .layout import Box
from .no_data import beside_no_data, no_data_as
from .tasks.plan import ToResult
from .tile import Block


@dataclass(frozen=True)
class PartialResult:
    """The solver's estimate of some channels, over the tile's planes `beneath`. It is converted only when asked for."""

    beneath: np.ndarray
    channels: slice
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
        """With the halo, in the user's units and not yet cast."""
        return self.to_result(self.estimate)

    @cached_property
    def _values(self) -> np.ndarray:
        values = self.of_block[:, *self._shared.inside(self.block.box)]
        check_finite(values)
        return values

    def new_values(self) -> np.ndarray:
        """Of the pixels that change, in the user's units and not yet cast."""
        return self._values[self._changed]

    def planes(self) -> np.ndarray:
        picture = self.beneath.copy()
        place = picture[self.channels, *self._shared.inside(self.block.tile.box)]
        no_data = no_data_as(picture.dtype, (source := self.block.tile.source).no_data, source.dtype)
        np.copyto(place, beside_no_data(cast(self._values, picture.dtype), no_data), where=self._changed)
        return picture

    def render(self) -> np.ndarray:
        """With the axes of the result."""
        return self.block.tile.source.layout.from_planes(self.planes())
