"""Missing pixels. With none missing, this is denoising."""

import numpy as np

from ..interpolation import Fill, interpolate


class Mask:
    """H keeps the known pixels and zeroes the rest. `fill` makes the first guess."""

    floor: np.ndarray | np.float32 | None = None
    is_linear = True

    def __init__(self, image: np.ndarray, known: np.ndarray, fill: Fill = interpolate) -> None:
        self._known, self._fill = known, fill
        self.observed = np.where(known, image, np.float32(0))
        self.shape, self.frame = image.shape, tuple(slice(0, size) for size in image.shape[1:])

    def forward(self, image: np.ndarray) -> np.ndarray:
        return image * self._known

    adjoint = forward

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        return target + self.forward(self.observed - target) / (1 + mu)

    def first_guess(self) -> np.ndarray:
        return self._fill(self.observed, self._known)
