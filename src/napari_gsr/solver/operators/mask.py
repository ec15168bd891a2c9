"""Missing pixels. With none missing, this is denoising."""

import numpy as np

from ..interpolation import interpolate, triangulate


class Mask:
    """H keeps the known pixels and zeroes the rest. `published` chooses the paper's first guess."""

    floor: np.ndarray | None = None

    def __init__(self, image: np.ndarray, known: np.ndarray, published: bool = False) -> None:
        self._known, self._fill = known, triangulate if published else interpolate
        self.observed = np.where(known, image, np.float32(0))
        self.shape = len(image), image.shape[1], image.shape[2]
        self.frame = slice(0, image.shape[1]), slice(0, image.shape[2])

    def forward(self, image: np.ndarray) -> np.ndarray:
        return image * self._known

    adjoint = forward

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        return target + self.forward(self.observed - target) / (1 + mu)

    def first_guess(self) -> np.ndarray:
        return self._fill(self.observed, self._known)
