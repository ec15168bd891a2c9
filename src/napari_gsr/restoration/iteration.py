"""What a run reports after each iteration."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .settings import Settings


@dataclass(frozen=True, eq=False)
class Iteration:
    """One iteration on one tile of one plane. A `callback` that returns True stops the run and keeps this iterate.

    Attributes
    ----------
    number, total : int
        This iteration, from 1, and the most that the tile will take. A run that has settled ends sooner, and in
        its last iteration both are equal. Channels that are restored one after the other are counted together.
    change : float
        Root-mean-square change since the last iteration, on the paper's scale of 0–255.
    settings
        The values in use, the automatic ones filled in, as attributes named like the options.
    region : tuple of slice
        Where the tile lies in the result.
    counts : tuple of int
        How `number` divides among channels that are restored one after the other. Otherwise it has one entry.
    image : ndarray
        The current estimate of ``result[region]``, in the result's units and dtype. Read-only.

    Examples
    --------
    >>> steps = []
    >>> clean = gsr.denoise(np.random.default_rng(0).normal(size=(32, 32)), iterations=3, callback=steps.append)
    >>> [step.number for step in steps]
    [1, 2, 3]
    """

    number: int
    total: int
    change: float
    settings: Settings
    region: tuple[slice, ...]
    counts: tuple[int, ...]
    _render: Callable[[], np.ndarray] = field(repr=False)

    @cached_property
    def image(self) -> np.ndarray:
        image = self._render()
        image.flags.writeable = False
        return image
