"""How far light spreads from plane to plane."""

import numpy as np
from scipy import fft

from ....solver.filters import windowed_spectra

_RINGS, _FIRST_RING, _CLEAR_SIGNAL = 16, 2, 3


class AxialCorrelation:
    """The correlation of neighbouring planes in their finest clear detail. A specimen can only add to the PSF's.

    The blocks have no gaps. `measured` is NaN if they show no detail.
    """

    def __init__(self, blocks: list[np.ndarray]) -> None:
        power, shared = np.sum([_by_ring(windowed_spectra(block), block.shape[2]) for block in blocks], axis=0)
        noise = power[-2:].mean()
        self._rings = np.flatnonzero(power[_FIRST_RING:] > _CLEAR_SIGNAL * noise)[-3:] + _FIRST_RING
        self.measured = (
            float(np.mean(shared[self._rings] / (power[self._rings] - noise))) if len(self._rings) else np.nan
        )

    def of(self, psf: np.ndarray) -> float:
        """What a specimen of scattered points would show through this PSF."""
        padded = np.pad(psf, [(1, 1), *((0, max(4 * _RINGS - size, 0)) for size in psf.shape[1:])])
        power, shared = _by_ring(fft.rfft2(padded), padded.shape[2])
        return float(np.mean(shared[self._rings] / np.maximum(power[self._rings], 1e-30)))


def _by_ring(spectra: np.ndarray, width: int) -> np.ndarray:
    """The mean power of planes this wide, and what each shares with the next, in rings of frequency."""
    radii = np.hypot(fft.fftfreq(spectra.shape[1])[:, None], fft.rfftfreq(width))
    rings = np.minimum(2 * _RINGS * radii, _RINGS + 1).astype(int).ravel()
    own = np.abs(spectra) ** 2
    both = (own[1:] + own[:-1]).mean(axis=0) / 2, (spectra[1:] * spectra[:-1].conj()).real.mean(axis=0)
    counts = np.maximum(np.bincount(rings, minlength=_RINGS + 2), 1)
    return np.array([np.bincount(rings, each.ravel(), _RINGS + 2) / counts for each in both])
