"""Convolution with a point-spread function, as in ``scipy.ndimage.convolve``."""

import numpy as np
from scipy import fft

from ..interpolation import interpolate
from ..threads import Workers

_FIRST_STEPS, _LATER_STEPS = 12, 6


class Blur:
    """H convolves, then scales each pixel by the root of its weight; a weight of zero leaves a pixel out.

    With an open boundary the unknown image is larger than the observed one by the PSF's reach, so that nothing is
    assumed about what lies beyond the frame.
    """

    def __init__(
        self, image: np.ndarray, psf: np.ndarray, weights: np.ndarray, periodic: bool, workers: Workers
    ) -> None:
        self._workers = workers
        self._margins = [(0, 0) if periodic else ((size - 1) // 2, size // 2) for size in psf.shape]
        sizes = list(zip(image.shape[1:], self._margins, strict=True))
        rows, columns = (slice(before, before + size) for size, (before, _) in sizes)
        self.frame = rows, columns
        height, width = (size + sum(margins) for size, margins in sizes)
        self.shape = len(image), height, width
        self._grid = [size if periodic else fft.next_fast_len(size, real=True) for size in (height, width)]

        wrapped = np.zeros(self._grid)
        places = [(np.arange(size) - size // 2) % period for size, period in zip(psf.shape, self._grid, strict=True)]
        np.add.at(wrapped, np.ix_(*places), psf)
        self._transfer = fft.rfft2(wrapped).astype(np.complex64)
        self._power = np.square(np.abs(self._transfer))

        self._filled = interpolate(image, weights > 0)
        self._roots = np.sqrt(weights, dtype=np.float32)
        self.observed = self._roots * self._filled
        self._diagonal = periodic and bool((weights == 1).all())
        self._observed_spectrum = self._adjoint_spectrum(self.observed)
        self._solution: np.ndarray | None = None

    def forward(self, image: np.ndarray) -> np.ndarray:
        return self._forward_spectrum(self._spectrum(image))

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return self._image(self._adjoint_spectrum(data))

    def first_guess(self) -> np.ndarray:
        return np.pad(self._filled, [(0, 0), *self._margins], "edge")

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        spectrum = self._spectrum(target)
        right_side = self._observed_spectrum + mu * spectrum
        if self._diagonal:
            return self._image(right_side * (1 / (self._power + mu)))
        # Successive data steps differ little, so a few more steps from the last solution are enough.
        start, steps = (spectrum, _FIRST_STEPS) if self._solution is None else (self._solution, _LATER_STEPS)
        self._solution = self._conjugate_gradients(right_side, start, mu, steps)
        return self._image(self._solution)

    def _conjugate_gradients(self, right_side: np.ndarray, solution: np.ndarray, mu: float, steps: int) -> np.ndarray:
        """Approach (HᵀH + μ)⁻¹ right_side in Fourier space, preconditioned by the periodic, evenly weighted case."""

        def apply(spectrum: np.ndarray) -> np.ndarray:
            self._workers.check()
            result = self._adjoint_spectrum(self._forward_spectrum(spectrum))
            result += mu * spectrum
            return result

        preconditioner = 1 / (self._power * float(np.mean(np.square(self._roots))) + mu)
        residual = right_side - apply(solution)
        direction, previous = np.zeros_like(residual), 1.0
        for _ in range(steps):
            descent = residual * preconditioner
            size = self._inner(residual, descent)
            direction *= size / previous
            direction += descent
            applied = apply(direction)
            curvature = self._inner(direction, applied)
            if not (size > 0 and curvature > 0):
                break
            solution += size / curvature * direction
            residual -= size / curvature * applied
            previous = size
        return solution

    def _inner(self, first: np.ndarray, second: np.ndarray) -> float:
        """The images' inner product from their half spectra, in which all columns but the outer ones count twice."""
        columns = np.einsum("cij,cij->j", first.view(np.float32), second.view(np.float32)).astype(float)
        return float(2 * columns.sum() - columns[:2].sum() - (self._grid[1] % 2 == 0) * columns[-2:].sum())

    def _spectrum(self, image: np.ndarray) -> np.ndarray:
        return fft.rfft2(image, self._grid, norm="ortho", workers=self._workers.threads)

    def _image(self, spectrum: np.ndarray) -> np.ndarray:
        image = fft.irfft2(spectrum, self._grid, norm="ortho", workers=self._workers.threads)
        return image[:, : self.shape[1], : self.shape[2]]

    def _forward_spectrum(self, spectrum: np.ndarray) -> np.ndarray:
        return self._image(spectrum * self._transfer)[:, *self.frame] * self._roots

    def _adjoint_spectrum(self, data: np.ndarray) -> np.ndarray:
        placed = np.zeros((len(data), *self._grid), np.float32)
        np.multiply(data, self._roots, out=placed[:, *self.frame])
        spectrum = self._spectrum(placed)
        spectrum *= self._transfer.conj()
        return spectrum
