"""The frequencies that a PSF all but stops. What an image holds there is noise or dirt, and not the scene."""

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from ...solver.interpolation import interpolate
from ..model.blur import in_focus
from .outliers import lines_through, neighbourhood

# A PSF stops the frequencies at which it passes less power than this.
_STOPPED = 1e-3
_NOISE_MARGIN, _LEAK_MARGIN, _ROUNDS = 6, 2.5, 3
# A line has many pixels to show that it is no leak, and so needs less from each.
_LEAK_OF_LINES, _LEAK_OF_LINES_IN_DEPTH = 0.1, 0.5
_BLOCK, _FILLING_STEPS = 16, 12
_NORMAL_QUARTILE = 0.3186


class StopBand:
    """For images of one shape, whose last two axes are the picture. A narrow PSF stops nothing."""

    def __init__(self, psf: np.ndarray, shape: tuple[int, ...]) -> None:
        # A PSF with depth stops what its sharpest plane does, but only roughly.
        self._line_share = _LEAK_OF_LINES if psf.ndim == 2 else _LEAK_OF_LINES_IN_DEPTH
        psf = psf if psf.ndim == 2 else in_focus(psf)
        margin, picture = min(max(psf.shape), 16), shape[-2:]
        self._grid = [fft.next_fast_len(max(size + 2 * margin, *psf.shape), real=True) for size in picture]
        transfer = fft.rfft2(psf.astype(np.float32), self._grid)
        self._filter = _STOPPED / (np.abs(transfer) ** 2 + _STOPPED)
        # Nothing of a constant may come through, or a filled gap would be pulled towards zero.
        self._filter = np.maximum(self._filter - self._filter[0, 0], 0) + np.float32(1e-12)
        response = fft.irfft2(self._filter, self._grid)
        self._filter /= response[0, 0]
        # What comes through of white noise, and of a point's image, where a lone pixel comes through whole.
        self._noise = float(np.linalg.norm(response) / response[0, 0])
        self._leak = float(_LEAK_MARGIN * np.abs(fft.irfft2(self._filter * transfer, self._grid)).max() / psf.max())
        self.exists = self._leak < 1
        self._padding = [(0, 0)] * (len(shape) - 2)
        self._padding += [(margin, wide - size - margin) for wide, size in zip(self._grid, picture, strict=True)]
        self._inside = (..., *(slice(margin, margin + size) for size in picture))

    def excess(self, image: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft2(np.pad(image, self._padding, "symmetric"))
        return fft.irfft2(spectrum * self._filter, self._grid)[self._inside]

    def outliers(self, image: np.ndarray, deviation: np.ndarray | float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pixels that neither noise of this deviation nor a scene explains, the image repaired, and its excess."""
        found = np.zeros(image.shape, bool)
        if not self.exists:
            return found, image, np.zeros_like(image)
        least = np.broadcast_to(_NOISE_MARGIN * self._noise * deviation, image.shape)
        for remaining in range(_ROUNDS, -1, -1):
            excess = self.excess(image)
            places = np.nonzero(np.abs(excess) > least)
            low, middle, high = neighbourhood(image, places, [0, 12, 24])
            # The filter's own side lobes fall on pixels that are in line with their neighbours.
            apart = (image[places] - middle) / excess[places] > 0.5
            beyond, leak = np.abs(excess[places]) - least[places], self._leak * (high - low)
            points, lines = np.zeros((2, *image.shape), bool)
            points[places], lines[places] = apart & (beyond > leak), apart & (beyond > self._line_share * leak)
            wrong = (points | lines_through(lines)) & ~found
            if not (remaining and wrong.any()):
                break
            found |= wrong
            image = interpolate(image, ~found)
        return found, image, excess

    def deviations(self, excess: np.ndarray) -> np.ndarray:
        """The white noise that would give this excess around each pixel, from quartiles, which outliers hardly move."""
        sizes = np.pad(np.abs(excess), [(0, -size % _BLOCK) for size in excess.shape], "symmetric")
        quartiles = np.quantile(sizes.reshape(len(sizes) // _BLOCK, _BLOCK, -1, _BLOCK), 0.25, axis=(1, 3))
        quartiles = np.maximum(quartiles, np.median(quartiles)).repeat(_BLOCK, 0).repeat(_BLOCK, 1)
        return quartiles[: len(excess), : excess.shape[1]] / _NORMAL_QUARTILE / self._noise

    def filled(self, image: np.ndarray, unknown: np.ndarray) -> np.ndarray:
        """With the unknown pixels moved to where they put the least into this band."""
        if not (self.exists and unknown.any()):
            return image

        def placed(values: np.ndarray) -> np.ndarray:
            whole = np.zeros_like(image)
            whole[unknown] = values
            return whole

        system = LinearOperator(
            (unknown.sum(),) * 2, lambda moves: self.excess(placed(moves))[unknown], dtype=image.dtype
        )
        return image + placed(cg(system, -self.excess(image)[unknown], atol=1e-8, maxiter=_FILLING_STEPS)[0])
