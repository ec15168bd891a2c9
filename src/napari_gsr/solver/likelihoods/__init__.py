"""How the data y depend on Hx. A likelihood holds the operator, the data and their weights, and does the data step."""

from abc import ABC, abstractmethod

import numpy as np

from ..operators import Operator


class Likelihood(ABC):
    operator: Operator
    floor: np.ndarray | np.float32 | None = None
    """What the unknown image is known to be at least."""

    @abstractmethod
    def first_guess(self) -> np.ndarray:
        """Where the iteration starts."""

    @abstractmethod
    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        """The u that minimises the misfit of Hu plus μ/2·‖u − target‖² (Eq. 28)."""

    def small_step(self, image: np.ndarray, mu: float) -> np.ndarray:
        """That of iterative shrinkage: about 1/μ of the way to the data."""
        return self.data_step(image, mu)
