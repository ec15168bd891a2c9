"""The degradations H. Each acts on float32 images of shape (channels, planes, height, width)."""

from typing import Protocol

import numpy as np


class Operator(Protocol):
    """A linear operator H of norm at most one, and its observation y."""

    shape: tuple[int, ...]
    """Of the unknown image."""
    observed: np.ndarray
    frame: tuple[slice, ...]
    """The part of the unknown image that the user sees."""
    floor: np.ndarray | np.float32 | None
    """What the unknown image is known to be at least."""
    is_linear: bool
    """Whether `forward` acts on the unknown image itself, as a gradient step needs."""

    def forward(self, image: np.ndarray) -> np.ndarray:
        """Hx."""

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        """Hᵀy."""

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        """The u that minimises ‖Hu − y‖² + μ‖u − target‖² (Eq. 28)."""

    def first_guess(self) -> np.ndarray:
        """Where the iteration starts."""
