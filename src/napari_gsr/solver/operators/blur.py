"""Convolution of each plane with a point-spread function, as in ``scipy.ndimage.convolve``."""

import numpy as np
from scipy import fft

from ..threads import Workers

# Waking threads costs more than they save on a smaller FFT.
_MOST_SERIAL_PIXELS = 400**2


class Blur:
    """H convolves, then scales each pixel by the root of its weight; a weight of zero leaves a pixel out.

    With an open boundary the unknown image is larger than the observed one by the PSF's reach, so that nothing is
    assumed about what lies beyond the frame. Unless H is a plain periodic blur, a data step is `steps` steps of
    conjugate gradients.

    `image` has no gaps. Its `clipped` pixels count only while the estimate is darker there. `floor` is a number, or has
    the image's shape.
    """

    floor: np.ndarray | np.float32 | None
    is_linear = True

    def __init__(
        self,
        image: np.ndarray,
        psf: np.ndarray,
        weights: np.ndarray,
        periodic: bool,
        workers: Workers,
        steps: int,
        clipped: np.ndarray | None = None,
        floor: np.ndarray | None = None,
    ) -> None:
        self._workers, self._steps = workers, steps
        self._margins = [(0, 0) if periodic else ((size - 1) // 2, size // 2) for size in psf.shape]
        sizes = list(zip(image.shape[2:], self._margins, strict=True))
        rows, columns = (slice(before, before + size) for size, (before, _) in sizes)
        self.frame: tuple[slice, ...] = slice(0, image.shape[1]), rows, columns
        height, width = (size + sum(margins) for size, margins in sizes)
        self.shape: tuple[int, ...] = *image.shape[:2], height, width
        self._grid = [size if periodic else fft.next_fast_len(size, real=True) for size in (height, width)]

        wrapped = np.zeros(self._grid)
        places = [(np.arange(size) - size // 2) % period for size, period in zip(psf.shape, self._grid, strict=True)]
        np.add.at(wrapped, np.ix_(*places), psf)
        self._transfer = fft.rfft2(wrapped).astype(np.complex64)
        self._power = np.square(np.abs(self._transfer))
        self._conjugate = self._transfer.conj()
        self._threads = workers.threads if image.shape[1] * height * width > _MOST_SERIAL_PIXELS else 1

        self._filled = image
        self.floor = (
            floor if floor is None or not floor.ndim else np.pad(floor, [(0, 0), (0, 0), *self._margins], "edge")
        )
        self._clipped = clipped if clipped is not None and clipped.any() else None
        self._roots = np.sqrt(weights, dtype=np.float32)
        self.observed = self._roots * self._filled
        self._diagonal = periodic and bool((weights == 1).all()) and self._clipped is None
        if not self._diagonal:
            self._weights, self._mean_weight = self._on_grid(weights), float(weights.mean())
        self._observed_spectrum = self._adjoint_spectrum(self._on_grid(self._roots * self.observed))
        # The spectra of the last u, and of Hᵀ(y − Hu).
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def forward(self, image: np.ndarray) -> np.ndarray:
        return self._periodic(self._spectrum(image) * self._transfer)[:, *self.frame] * self._roots

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return self._image(self._adjoint_spectrum(self._on_grid(self._roots * data)))

    def first_guess(self) -> np.ndarray:
        return np.pad(self._filled, [(0, 0), (0, 0), *self._margins], "edge")

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        spectrum = self._spectrum(target)
        if self._diagonal:
            return self._image((self._observed_spectrum + mu * spectrum) * (1 / (self._power + mu)))
        if self._clipped is not None:
            self._release_clipped(spectrum if self._last is None else self._last[0])
        # Successive data steps differ little, so a few more steps from the last solution are enough.
        steps = self._steps if self._last else 2 * self._steps
        solution, misfit = self._last or (spectrum.copy(), self._observed_spectrum - self._normal(spectrum))
        residual = misfit + mu * (spectrum - solution)
        self._conjugate_gradients(solution, residual, mu, steps)
        self._last = solution, residual - mu * (spectrum - solution)
        return self._image(solution)

    def _release_clipped(self, solution: np.ndarray) -> None:
        blurred = self._periodic(solution * self._transfer)
        short = self._on_grid(self._filled) - blurred
        self._weights = self._on_grid(np.where(self._clipped & (short[:, *self.frame] < 0), 0, self._roots**2))
        misfit = self._adjoint_spectrum(self._weights * short)
        self._last = solution.copy(), misfit

    def _conjugate_gradients(self, solution: np.ndarray, residual: np.ndarray, mu: float, steps: int) -> None:
        """Improve a solution for HᵀH + μ and its residual in place, preconditioned by the periodic, even case."""
        preconditioner = (1 / (self._power * self._mean_weight + mu)).repeat(2, axis=-1)
        # Real and imaginary parts side by side: NumPy would multiply by a real number as by a complex one.
        solution, residual = solution.view(np.float32), residual.view(np.float32)
        direction, previous = np.zeros_like(residual), 1.0
        for _ in range(steps):
            self._workers.check()
            descent = residual * preconditioner
            size = self._inner(residual, descent)
            direction *= size / previous
            direction += descent
            applied = self._normal(direction.view(np.complex64)).view(np.float32)
            applied += mu * direction
            curvature = self._inner(direction, applied)
            if not (size > 0 and curvature > 0):
                break
            solution += size / curvature * direction
            residual -= size / curvature * applied
            previous = size

    def _inner(self, first: np.ndarray, second: np.ndarray) -> float:
        """The images' inner product from their half spectra, in which all columns but the outer ones count twice."""
        columns = np.einsum("czij,czij->j", first, second).astype(float)
        return float(2 * columns.sum() - columns[:2].sum() - (self._grid[1] % 2 == 0) * columns[-2:].sum())

    def _normal(self, spectrum: np.ndarray) -> np.ndarray:
        """HᵀH, from spectrum to spectrum."""
        blurred = self._periodic(spectrum * self._transfer)
        blurred *= self._weights
        return self._adjoint_spectrum(blurred)

    def _adjoint_spectrum(self, weighted: np.ndarray) -> np.ndarray:
        spectrum = self._spectrum(weighted)
        spectrum *= self._conjugate
        return spectrum

    def _on_grid(self, data: np.ndarray) -> np.ndarray:
        placed = np.zeros((*data.shape[:2], *self._grid), np.float32)
        placed[:, *self.frame] = data
        return placed

    def _spectrum(self, image: np.ndarray) -> np.ndarray:
        return fft.rfft2(image, self._grid, norm="ortho", workers=self._threads)

    def _periodic(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfft2(spectrum, self._grid, norm="ortho", workers=self._threads)

    def _image(self, spectrum: np.ndarray) -> np.ndarray:
        return self._periodic(spectrum)[..., : self.shape[2], : self.shape[3]]
