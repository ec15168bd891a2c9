"""Photon counts through a point-spread function with depth."""

from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage

from ..threads import Workers

_AXES = (-3, -2, -1)
# Unknown voxels on each side of an open frame. Far fewer than the PSF reaches, yet enough to stand for what lies there.
_MARGINS = (6, 12, 12)
_LEAST_SEEN, _LEAST_LIGHT = 1e-2, 1e-4
_BACKGROUND_QUANTILE = 0.02
_MOST_MOMENTUM, _LEAST_SHARE = 0.9, 0.2


class PhotonBlur:
    """The counts are Poisson around Hx. The unknown is u = `scale`·2√x, whose noise is even.

    `counts` has no gaps. Its `clipped` voxels count only while the estimate is darker there. The first guess and each
    data step are so many `steps` of accelerated expectation-maximisation, and so are never negative.
    """

    floor: np.ndarray | np.float32 | None = np.float32(0)
    is_linear = False

    def __init__(
        self,
        counts: np.ndarray,
        known: np.ndarray,
        clipped: np.ndarray,
        psf: np.ndarray,
        scale: float,
        periodic: bool,
        workers: Workers,
        steps: tuple[int, int],
    ) -> None:
        self.observed, self._known = counts, None if known.all() else known
        self._clipped = clipped if clipped.any() else None
        self._scale, self._workers, (self._first_steps, self._steps) = scale, workers, steps
        sizes, reaches = np.array(counts.shape[1:]), np.array(psf.shape) // 2
        margins = np.minimum(reaches, _MARGINS) * (not periodic)
        self._margins = [(0, 0), *((margin, margin) for margin in margins.tolist())]
        self.shape = len(counts), *(sizes + 2 * margins).tolist()
        self.frame = tuple(map(slice, margins.tolist(), (margins + sizes).tolist()))
        # Of a PSF that is larger than the block, only so much joins an unknown voxel to a seen one.
        used = reaches if periodic else np.minimum(reaches, sizes + margins - 1)
        self._grid = [
            int(n) if periodic else fft.next_fast_len(int(n), True) for n in sizes + margins + used * (not periodic)
        ]
        offsets = [np.arange(size) - size // 2 for size in psf.shape]
        kept = [np.abs(along) <= most for along, most in zip(offsets, used, strict=True)]
        places = [along[keep] % period for along, keep, period in zip(offsets, kept, self._grid, strict=True)]
        wrapped = np.zeros(self._grid, np.float32)
        np.add.at(wrapped, np.ix_(*places), psf[np.ix_(*kept)])
        self._transfer = fft.rfftn(wrapped, workers=workers.threads)
        self._conjugate = self._transfer.conj()
        self._seen = np.maximum(self.adjoint(np.ones_like(counts)), np.float32(_LEAST_SEEN))
        self._light = self._earlier = self._smoothed_counts()
        self._taken = 0
        # The background goes on beyond the margins, and its light would otherwise be put down to the frame's sides.
        background = np.quantile(
            self._light[:, *self.frame][..., ::3, ::3], _BACKGROUND_QUANTILE, axis=_AXES, keepdims=True
        )
        self._from_beyond = (background * (1 - self.forward(np.ones(self.shape, np.float32)))).astype(np.float32)

    def forward(self, light: np.ndarray) -> np.ndarray:
        """Hx, where it is known."""
        blurred = self._filtered(light, self._transfer, (slice(0, size) for size in self.shape[1:]), self.frame)
        return blurred if self._known is None else blurred * self._known

    def expected(self, light: np.ndarray) -> np.ndarray:
        return np.maximum(self.forward(light) + self._from_beyond, _LEAST_LIGHT)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        data = data if self._known is None else data * self._known
        return self._filtered(data, self._conjugate, self.frame, (slice(0, size) for size in self.shape[1:]))

    def first_guess(self) -> np.ndarray:
        return self._improved(None, 0.0, self._first_steps)

    def data_step(self, target: np.ndarray, mu: float) -> np.ndarray:
        return self._improved(target * np.float32(mu / 2 / self._scale), mu, self._steps)

    def _improved(self, pull: np.ndarray | None, mu: float, steps: int) -> np.ndarray:
        """Each step minimises seen·x − credit·log x + μ/2·(2√x − target)², whose √x is the root of a quadratic."""
        stiffness = self._seen + np.float32(2 * mu)
        for _ in range(steps):
            self._workers.check()
            momentum = np.float32(min(self._taken / (self._taken + 3), _MOST_MOMENTUM))
            ahead = self._light + momentum * (self._light - self._earlier)
            np.maximum(ahead, _LEAST_SHARE * self._light, out=ahead)
            excess = self.observed / self.expected(ahead) - 1
            if self._clipped is not None:
                np.maximum(excess, 0, out=excess, where=self._clipped)
            credit = self.adjoint(excess)
            credit += self._seen
            credit *= ahead
            np.maximum(credit, 0, out=credit)
            credit *= stiffness
            root = np.sqrt(credit, out=credit) if pull is None else pull + np.sqrt(credit + pull * pull, out=credit)
            root /= stiffness
            self._earlier, self._light = self._light, np.maximum(root * root, _LEAST_LIGHT)
            self._taken += 1
        return root * np.float32(2 * self._scale)

    def _smoothed_counts(self) -> np.ndarray:
        smooth = ndimage.uniform_filter(self.observed, 3, axes=_AXES)
        return np.pad(np.maximum(smooth, 0.05 * np.abs(smooth).mean() + _LEAST_LIGHT), self._margins, "edge")

    def _filtered(
        self, block: np.ndarray, transfer: np.ndarray, source: Iterable[slice], wanted: Iterable[slice]
    ) -> np.ndarray:
        """A block that lies at `source` on the grid, convolved. Axis by axis, so that empty lines cost nothing."""
        threads = self._workers.threads
        for axis, span, size in zip(_AXES[::-1], [*source][::-1], self._grid[::-1], strict=True):
            shape = list(block.shape)
            shape[axis] = size
            placed = np.zeros(shape, block.dtype)
            np.moveaxis(placed, axis, 0)[span] = np.moveaxis(block, axis, 0)
            block = (fft.rfft if axis == -1 else fft.fft)(placed, axis=axis, overwrite_x=True, workers=threads)
        block *= transfer
        for axis, span, size in zip(_AXES, wanted, self._grid, strict=True):
            block = (fft.irfft if axis == -1 else fft.ifft)(block, size, axis, overwrite_x=True, workers=threads)
            block = np.moveaxis(np.moveaxis(block, axis, 0)[span], 0, axis)
        return block
