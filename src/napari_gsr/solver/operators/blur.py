"""A blur in two or three dimensions, as by ``scipy.ndimage.convolve``, of a scene that is mirrored at its edges."""

import numpy as np

from ..threads import Workers
from . import Operator, Shape
from .plane_blur import PlaneBlur
from .volume_blur import VolumeBlur


def open_blur(psf: np.ndarray, seen: Shape, workers: Workers) -> Operator:
    """Of a scene that extends beyond the frame as far as the PSF reaches."""
    if psf.ndim == 2:
        return PlaneBlur(psf, seen, False, workers)
    return VolumeBlur(psf, seen, np.array(psf.shape) // 2, False, workers)


def mirrored_blur(psf: np.ndarray, shape: Shape, workers: Workers | None = None) -> Operator:
    blur = open_blur(psf, shape, workers or Workers())
    return blur @ Mirror(shape, blur)


def convolved(image: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return mirrored_blur(kernel, image.shape).forward(image)


class Mirror(Operator):
    """Continues the frame into the larger scene that another operator acts on."""

    def __init__(self, shape: Shape, outer: Operator) -> None:
        super().__init__(shape, outer.shape)
        self._inside, self._margins = outer.frame, outer.margins

    def forward(self, image: np.ndarray) -> np.ndarray:
        return np.pad(image, self._margins, "symmetric")

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        for axis, inside in enumerate(self._inside, 1):
            lines, sources = (
                data.swapaxes(0, axis),
                np.pad(np.arange(self.shape[axis]), self._margins[axis], "symmetric"),
            )
            folded = lines[inside].copy("K")
            for outside in np.r_[: inside.start, inside.stop : len(lines)]:
                folded[sources[outside]] += lines[outside]
            data = folded.swapaxes(0, axis)
        return np.ascontiguousarray(data)
