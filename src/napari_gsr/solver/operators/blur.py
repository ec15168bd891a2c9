"""Convolution of each plane with a point-spread function, as in ``scipy.ndimage.convolve``."""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np
from scipy import fft

from ..kernels import gradients
from ..threads import Result, Workers, slabs

# A data step ends once the energy of its preconditioned residual has fallen to this share.
_ENOUGH = 0.01


class _Band:
    """Some columns of the half spectra, with their share of the conjugate gradients for HᵀH + μ.

    `halfway` is an image that is transformed along its rows alone. `counts` says how often each column stands in the
    whole spectrum. The preconditioner is the periodic case in which all pixels have the `mean_weight`.
    """

    def __init__(
        self, halfway: np.ndarray, columns: slice, transfer: np.ndarray, counts: np.ndarray, mean_weight: float
    ) -> None:
        self._own, self._counts, self.transfer = halfway[..., columns], counts[columns], transfer[:, columns].copy()
        vectors = np.zeros((4, *self._own.shape), np.complex64)
        # The spectra of the last u, and of Hᵀ(y − Hu), which within a data step is the residual.
        self.solution, self.misfit, self._target, _ = vectors
        self._arguments = (
            halfway.reshape(-1, halfway.shape[-1]),
            columns.start,
            vectors.reshape(4, -1, vectors.shape[-1]),
            self.transfer,
            np.float32(mean_weight),
        )

    def spectrum(self) -> np.ndarray:
        """Transform the columns in place. Assigning costs nothing if SciPy has worked in place, as it does today."""
        self._own[...] = fft.fft(self._own, axis=-2, norm="ortho", overwrite_x=True)
        return self._own

    def correlated(self) -> np.ndarray:
        return self.spectrum() * self.transfer.conj()

    def put(self, spectrum: np.ndarray) -> None:
        self._own[...] = spectrum
        self._own[...] = fft.ifft(self._own, axis=-2, norm="ortho", overwrite_x=True)

    def solve_evenly(self, mu: float) -> None:
        """The whole data step of a plain periodic blur, whose `solution` stays zero."""
        self.put((self.misfit + mu * self.spectrum()) * (1 / (np.square(np.abs(self.transfer)) + mu)))

    def begin(self, mu: float) -> float:
        """Aim at the target in `halfway`. Returns the residual's size."""
        self.spectrum()
        return self._inner_product(gradients.begin, mu)

    def turn(self, mu: float, inertia: float) -> float:
        """Put the next direction, blurred, into `halfway`, and return its squared length."""
        length = self._inner_product(gradients.turn, mu, inertia)
        self.put(self._own)
        return length

    def advance(self, mu: float, distance: float) -> float:
        """Go along the direction, whose weighted blur is in `halfway`. Returns the residual's size."""
        self.spectrum()
        return self._inner_product(gradients.advance, mu, distance)

    def end(self, mu: float) -> None:
        self._target -= self.solution
        self._target.view(np.float32)[...] *= mu
        self.misfit -= self._target
        self.put(self.solution)

    def _inner_product(self, operation: Callable[..., None], *factors: float) -> float:
        sums = np.zeros(len(self._counts), np.float32)
        operation(*self._arguments, *map(np.float32, factors), sums)
        return float((sums * self._counts).sum())


def _spread(psf: np.ndarray) -> float:
    """Its standard deviation along the direction in which it is widest."""
    covariance = np.cov(np.indices(psf.shape).reshape(2, -1), aweights=np.abs(psf).ravel(), ddof=0)
    return float(np.linalg.eigvalsh(covariance)[-1].clip(0) ** 0.5)


class Blur:
    """H convolves, then scales each pixel by the root of its weight; a weight of zero leaves a pixel out.

    With an open boundary the unknown image is larger than the observed one by the PSF's reach, so that nothing is
    assumed about what lies beyond the frame. Unless H is a plain periodic blur, a data step is up to `steps` steps of
    conjugate gradients. Threads share the work, by turns in slabs of rows and in bands of columns.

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
        self._workers, self._steps, self._has_begun = workers, steps, False
        # The frame's edges converge last, the later the wider the PSF, and are only a small part of the residual.
        self._fewest_steps = int(_spread(psf))
        self._margins = [(0, 0) if periodic else ((size - 1) // 2, size // 2) for size in psf.shape]
        sizes = list(zip(image.shape[2:], self._margins, strict=True))
        rows, columns = (slice(before, before + size) for size, (before, _) in sizes)
        self.frame: tuple[slice, ...] = slice(0, image.shape[1]), rows, columns
        height, width = (size + sum(margins) for size, margins in sizes)
        self.shape: tuple[int, ...] = *image.shape[:2], height, width
        grid = [size if periodic else fft.next_fast_len(size, real=True) for size in (height, width)]

        # Shifted, so that the frame of a blurred image starts at the grid's corner.
        wrapped = np.zeros(grid, np.float32)
        places = [
            (np.arange(size) - size // 2 - before) % period
            for size, (before, _), period in zip(psf.shape, self._margins, grid, strict=True)
        ]
        np.add.at(wrapped, np.ix_(*places), psf)
        transfer, self._width = fft.rfft2(wrapped), grid[1]
        self._halfway = np.zeros((*image.shape[:2], *transfer.shape), np.complex64)
        counts = np.where(2 * np.arange(transfer.shape[1]) % grid[1], 2.0, 1.0)
        self._bands = [
            _Band(self._halfway, band, transfer, counts, float(weights.mean()))
            for band in slabs(transfer.shape[1], image.size)
        ]

        self._filled = image
        self.floor = (
            floor if floor is None or not floor.ndim else np.pad(floor, [(0, 0), (0, 0), *self._margins], "edge")
        )
        self._clipped = clipped if clipped is not None and clipped.any() else None
        self._roots, self._weights = np.sqrt(weights, dtype=np.float32), weights.astype(np.float32)
        self.observed = self._roots * self._filled
        self._is_even = periodic and bool((weights == 1).all()) and self._clipped is None
        if self._is_even:
            self._measure_misfit()

    def forward(self, image: np.ndarray) -> np.ndarray:
        self._put(image)
        self._in_bands(lambda band: band.put(band.spectrum() * band.transfer))
        return self._taken(self.observed.shape) * self._roots

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        self._put(self._roots * data)
        self._in_bands(lambda band: band.put(band.correlated()))
        return self._taken(self.shape)

    def first_guess(self) -> np.ndarray:
        return np.pad(self._filled, [(0, 0), (0, 0), *self._margins], "edge")

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        if self._is_even:
            self._put(target)
            self._in_bands(lambda band: band.solve_evenly(mu))
            return self._taken(self.shape)
        if not self._has_begun:
            self._put(target)
            self._in_bands(lambda band: np.copyto(band.solution, band.spectrum()))
        if not self._has_begun or self._clipped is not None:
            self._measure_misfit()
        # Successive data steps differ little, so a few more steps from the last solution are enough.
        self._conjugate_gradients(target, mu, self._steps if self._has_begun else 2 * self._steps)
        self._has_begun = True
        return self._taken(self.shape)

    def _conjugate_gradients(self, target: np.ndarray, mu: float, steps: int) -> None:
        self._put(target)
        size, previous = sum(self._in_bands(partial(_Band.begin, mu=mu))), np.inf
        # The first data step starts from afar. Around clipped pixels the weights keep changing.
        enough = _ENOUGH * size * (self._has_begun and self._clipped is None)
        for taken in range(1, steps + 1):
            length = sum(self._in_bands(partial(_Band.turn, mu=mu, inertia=size / previous)))
            curvature = mu * length + sum(self._in_rows(self._weigh))
            if not (size > 0 and curvature > 0):
                break
            size, previous = sum(self._in_bands(partial(_Band.advance, mu=mu, distance=size / curvature))), size
            if size < enough and taken >= self._fewest_steps:
                break
        self._in_bands(lambda band: band.end(mu))

    def _weigh(self, rows: slice) -> float:
        blurred = self._rows(rows, self.observed.shape[3])
        weighted = blurred * self._weights[:, :, rows]
        self._put_rows(rows, weighted)
        return float(np.einsum("czij,czij->j", blurred, weighted).sum(dtype=float))

    def _measure_misfit(self) -> None:
        """Anew from the solution, and with the clipped pixels left out that it already explains."""

        def weigh_shortfall(rows: slice) -> None:
            short = self._filled[:, :, rows] - self._rows(rows, self.observed.shape[3])
            if self._clipped is not None:
                explained = self._clipped[:, :, rows] & (short < 0)
                self._weights[:, :, rows] = np.where(explained, 0, self._roots[:, :, rows] ** 2)
            self._put_rows(rows, short * self._weights[:, :, rows])

        self._in_bands(lambda band: band.put(band.solution * band.transfer))
        self._in_rows(weigh_shortfall)
        self._in_bands(lambda band: np.copyto(band.misfit, band.correlated()))

    def _in_bands(self, work: Callable[[_Band], Result]) -> list[Result]:
        return self._workers.each(work, self._bands)

    def _in_rows(self, work: Callable[[slice], Result], shape: tuple[int, ...] = ()) -> list[Result]:
        """Work on the rows of the observation, or of an image of another shape. Those below become zero."""
        shape = shape or self.observed.shape
        self._halfway[:, :, shape[2] :] = 0
        return self._workers.each(work, slabs(shape[2], prod(shape)))

    def _rows(self, rows: slice, width: int) -> np.ndarray:
        return fft.irfft(self._halfway[:, :, rows], self._width, norm="ortho")[..., :width]

    def _put_rows(self, rows: slice, values: np.ndarray) -> None:
        self._halfway[:, :, rows] = fft.rfft(values, self._width, norm="ortho")

    def _put(self, image: np.ndarray) -> None:
        self._in_rows(lambda rows: self._put_rows(rows, image[:, :, rows]), image.shape)

    def _taken(self, shape: tuple[int, ...]) -> np.ndarray:
        image = np.empty(shape, np.float32)
        self._in_rows(lambda rows: np.copyto(image[:, :, rows], self._rows(rows, shape[3])), shape)
        return image
