"""What a job reads its data from."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from ...solver.operators.sensing import Sensor
from ..arrays import Array, has_steps
from ..layout import Box, Layout, Region
from ..observation import Observation


class Source(ABC):
    """Arrays that have been checked but not yet read. `layout` is the result's, and `dtype` its default type."""

    layout: Layout
    dtype: np.dtype
    arrays: dict[str, Array]
    no_data: float | None = None
    """The value of pixels that hold no data, if a file has declared one."""
    sensing: Sensor | None = None
    """If the data are measurements and not pixels, what gave them."""
    is_whole = False
    """Whether it can only be solved in one piece."""

    @cached_property
    def is_costly(self) -> bool:
        """Whether reading more than is needed would compute something twice."""
        return any(map(has_steps, self.arrays.values()))

    @abstractmethod
    def read(self, plane: tuple[int, ...], box: Box) -> Observation:
        """All channels of at least this box."""

    @abstractmethod
    def indices(self, plane: tuple[int, ...], box: Box) -> dict[str, Region]:
        """The part of each of the `arrays` that `read` takes, at the most."""

    def with_arrays(self, arrays: dict[str, Array]) -> Self:
        """A copy that reads the same values from other arrays, and so checks nothing again."""
        source = copy(self)
        source.is_costly = self.is_costly
        source.arrays = self.arrays | arrays
        return source
