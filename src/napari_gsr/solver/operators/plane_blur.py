"""A blur within each plane, by FFTs, and the fast path of its least squares."""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from scipy import fft

from ..kernels import gradients
from ..threads import Result, Workers, slabs
from . import Operator, Shape


class PlaneBlur(Operator):
    """Unless it is `periodic`, the image is larger than what is `seen` by the PSF's reach, where nothing is assumed.

    Threads share the work, by turns in slabs of rows and in bands of columns. In between, `halfway` holds the image,
    transformed along its rows alone.
    """

    def __init__(self, psf: np.ndarray, seen: Shape, periodic: bool, workers: Workers) -> None:
        margins = [(0, 0) if periodic else ((size - 1) // 2, size // 2) for size in psf.shape]
        sizes = list(zip(seen[2:], margins, strict=True))
        frame = slice(0, seen[1]), *(slice(before, before + size) for size, (before, _) in sizes)
        super().__init__((*seen[:2], *(size + sum(both) for size, both in sizes)), seen, frame)
        self.psf, self.is_periodic, self.workers, self.reach = psf, periodic, workers, (max(psf.shape) // 2, 0)
        grid = [size if periodic else fft.next_fast_len(size, real=True) for size in self.shape[2:]]

        # Shifted, so that the frame of a blurred image starts at the grid's corner.
        wrapped = np.zeros(grid, np.float32)
        places = [
            (np.arange(size) - size // 2 - before) % period
            for size, (before, _), period in zip(psf.shape, margins, grid, strict=True)
        ]
        np.add.at(wrapped, np.ix_(*places), psf)
        transfer, self.width = fft.rfft2(wrapped), grid[1]
        self.halfway = np.zeros((*seen[:2], *transfer.shape), np.complex64)
        self.bands = [_Band(self.halfway, each, transfer) for each in slabs(transfer.shape[1], prod(seen))]

    def forward(self, image: np.ndarray) -> np.ndarray:
        self.put(image)
        self.workers.each(lambda band: band.put(band.spectrum() * band.transfer), self.bands)
        return self.taken(self.seen)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        self.put(data)
        self.workers.each(lambda band: band.put(band.correlated()), self.bands)
        return self.taken(self.shape)

    def put(self, image: np.ndarray) -> None:
        self.in_rows(lambda rows: self.put_rows(rows, image[:, :, rows]), image.shape)

    def taken(self, shape: Shape) -> np.ndarray:
        image = np.empty(shape, np.float32)
        self.in_rows(lambda rows: np.copyto(image[:, :, rows], self.rows(rows, shape[3])), shape)
        return image

    def in_rows(self, work: Callable[[slice], Result], shape: Shape) -> list[Result]:
        """Work on the rows of an image of this shape. Those below become zero."""
        self.halfway[:, :, shape[2] :] = 0
        return self.workers.each(work, slabs(shape[2], prod(shape)))

    def rows(self, rows: slice, width: int) -> np.ndarray:
        return fft.irfft(self.halfway[:, :, rows], self.width, norm="ortho")[..., :width]

    def put_rows(self, rows: slice, values: np.ndarray) -> None:
        self.halfway[:, :, rows] = fft.rfft(values, self.width, norm="ortho")


class _Band:
    """Some columns of `halfway`."""

    def __init__(self, halfway: np.ndarray, columns: slice, transfer: np.ndarray) -> None:
        self.columns, self.values, self.transfer = columns, halfway[..., columns], transfer[:, columns].copy()

    def spectrum(self) -> np.ndarray:
        """Transform the columns in place. Assigning costs nothing if SciPy has worked in place, as it does today."""
        self.values[...] = fft.fft(self.values, axis=-2, norm="ortho", overwrite_x=True)
        return self.values

    def correlated(self) -> np.ndarray:
        return self.spectrum() * self.transfer.conj()

    def put(self, spectrum: np.ndarray) -> None:
        self.values[...] = spectrum
        self.values[...] = fft.ifft(self.values, axis=-2, norm="ortho", overwrite_x=True)


class SpectralEquations:
    """(HᵀWH + μ)u = HᵀWy + μ·target, with the vectors held as spectra and each operation fused with the FFTs.

    The preconditioner is the periodic case with the mean weight. Between data steps, the residual holds HᵀW(y − Hu).
    """

    def __init__(self, blur: PlaneBlur, weights: np.ndarray) -> None:
        self._blur, self._weights, self._mean_weight, self._mu = blur, weights, np.float32(weights.mean()), 0.0
        self.is_even = blur.is_periodic and bool((weights == 1).all())
        # The frame's edges converge last, the later the wider the PSF, and are only a small part of the residual.
        spread = np.cov(np.indices(blur.psf.shape).reshape(2, -1), aweights=np.abs(blur.psf).ravel(), ddof=0)
        self.fewest_steps = int(np.linalg.eigvalsh(spread)[-1].clip(0) ** 0.5)
        # How often each column stands in the whole spectrum.
        self._counts = np.where(2 * np.arange(blur.halfway.shape[-1]) % blur.width, 2.0, 1.0)
        # The solution, the residual, the target and the direction.
        self._vectors = {band: np.zeros((4, *band.values.shape), np.complex64) for band in blur.bands}

    def start_from(self, image: np.ndarray) -> None:
        self._blur.put(image)
        self._in_bands(lambda band, solution, *_: np.copyto(solution, band.spectrum()))

    def measure(self, shortfall: Callable[[Any, np.ndarray], np.ndarray]) -> None:
        """`shortfall` gives W(y − Hu) for an index and Hu there."""
        blur = self._blur
        self._in_bands(lambda band, solution, *_: band.put(solution * band.transfer))
        blur.in_rows(
            lambda rows: blur.put_rows(rows, shortfall(np.s_[:, :, rows], blur.rows(rows, blur.seen[3]))), blur.seen
        )
        self._in_bands(lambda band, _, residual, *__: np.copyto(residual, band.correlated()))

    def solved_evenly(self, target: np.ndarray, mu: float) -> np.ndarray:
        """Where the preconditioner is exact. The solution stays zero."""

        def solve(band: _Band, _: np.ndarray, residual: np.ndarray, *__: np.ndarray) -> None:
            band.put((residual + mu * band.spectrum()) * (1 / (np.square(np.abs(band.transfer)) + mu)))

        self._blur.put(target)
        self._in_bands(solve)
        return self._blur.taken(self._blur.shape)

    def begin(self, target: np.ndarray, mu: float) -> float:
        self._mu = mu
        self._blur.put(target)
        return self._fused(gradients.begin)

    def turn(self, inertia: float) -> float:
        length = self._fused(gradients.turn, inertia)
        return self._mu * length + sum(self._blur.in_rows(self._weigh, self._blur.seen))

    def advance(self, distance: float) -> float:
        return self._fused(gradients.advance, distance)

    def end(self) -> np.ndarray:
        def without_pull(band: _Band, solution: np.ndarray, residual: np.ndarray, target: np.ndarray, _: Any) -> None:
            target -= solution
            target.view(np.float32)[...] *= self._mu
            residual -= target
            band.put(solution)

        self._in_bands(without_pull)
        return self._blur.taken(self._blur.shape)

    def _weigh(self, rows: slice) -> float:
        blurred = self._blur.rows(rows, self._blur.seen[3])
        self._blur.put_rows(rows, weighted := blurred * self._weights[:, :, rows])
        return float(np.einsum("czij,czij->j", blurred, weighted).sum(dtype=float))

    def _fused(self, kernel: Callable[..., None], *factors: float) -> float:
        """The kernel's inner product. `turn` leaves an image in `halfway`, and the others take one from there."""
        lines, leaves_image = self._blur.halfway.reshape(-1, self._blur.halfway.shape[-1]), kernel is gradients.turn

        def in_band(band: _Band) -> float:
            sums = np.zeros(width := band.values.shape[-1], np.float32)
            vectors, numbers = self._vectors[band].reshape(4, -1, width), map(np.float32, (self._mu, *factors))
            if not leaves_image:
                band.spectrum()
            kernel(lines, band.columns.start, vectors, band.transfer, self._mean_weight, *numbers, sums)
            if leaves_image:
                band.put(band.values)
            return float((sums * self._counts[band.columns]).sum())

        return sum(self._blur.workers.each(in_band, self._blur.bands))

    def _in_bands(self, work: Callable[..., None]) -> None:
        self._blur.workers.each(lambda band: work(band, *self._vectors[band]), self._blur.bands)
