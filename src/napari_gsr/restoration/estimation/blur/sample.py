"""The sample, prepared for estimating a blur."""

import numpy as np
from scipy import fft, ndimage, special

from ....solver.interpolation import interpolate
from ... import fitted
from ...model.imaging import ImagingModel
from ...model.noise_spectrum import components
from ...model.units import WHITE, Units
from ...observation import Observation
from ...regularisation import passed_power
from ...screening.stop_band import StopBand
from ..noise.jpeg import quantisation_noise
from .spectrum import SMALLEST_WINDOW, Spectrum

_JPEG_PLANES = 2
# Where there is no PSF, this one stands in for telling outliers and noise from detail.
MILD_BLUR = np.outer(*[special.binom(6, np.arange(7)) / 64] * 2)
# The share of the excess that is left once dirt is gone, and the most that noise's mean square is over its median.
_MOSTLY_DIRT, _ONLY_NOISE = 0.6, 3.0
_STOPPED = 1e-5
_FLANK, _MOST_PLANES = 5, 37


class BlurSample:
    """The windows on a scale of 0–1, without outliers or clipping. `spectrum` is None if they are too small for one.

    `blocks` are the mean of the channels, `planes` each channel's planes, and `greys` the planes with no gaps.
    """

    def __init__(self, sample: list[Observation], model: ImagingModel, psf: np.ndarray | None) -> None:
        scale = model.intensities
        blocks = [window.normalised(scale) for window in sample]
        self.channels, self.noise = len(blocks[0]), (Units(scale, model.noise).sigma / WHITE) ** 2
        self.blocks = [block.mean(axis=0) for block in blocks]
        windows = [window for block in blocks for window in block.swapaxes(0, 1)]
        windows = windows[:: len(windows) // _MOST_PLANES + 1]
        self.planes = [plane for window in windows for plane in window]
        values = np.concatenate([window.values[window.known] for window in sample])
        self.is_never_negative = bool((values >= 0).all())

        greys = [window.mean(axis=0) for window in windows]
        greys = [grey for grey in greys if min(grey.shape) >= SMALLEST_WINDOW and np.isfinite(grey).any()]
        # Texture hides the jumps between JPEG's blocks, but not its rounding.
        per_jump, per_rounding = fitted.Deblurring.jpeg_harm
        jumps = per_jump * model.noise.jpeg / scale.span
        self.block_noise = (jumps or per_rounding * quantisation_noise(greys[:_JPEG_PLANES])) ** 2
        gaps = [
            np.isnan(grey) | _near_clipping(grey, (model.bounds.ceiling - scale.low) / scale.span) for grey in greys
        ]
        self.greys = [_repaired(*each, MILD_BLUR if psf is None else psf) for each in zip(greys, gaps, strict=True)]
        level, grain = components(model.noise, self.channels)[0]
        noise = level * self.noise / self.channels
        is_stopped = psf is not None and psf.ndim == 2 and _passed_at_finest(psf) < _STOPPED
        self.spectrum = Spectrum(self.greys, gaps, noise, grain, self.block_noise, is_stopped) if greys else None


def _passed_at_finest(psf: np.ndarray) -> float:
    passed = passed_power(psf)
    return float(np.median(passed[np.hypot(*np.meshgrid(*map(fft.fftfreq, passed.shape), indexing="ij")) > 0.4]))


def _near_clipping(grey: np.ndarray, top: float) -> np.ndarray:
    """A clipped spot has a flat top and steep sides, which would be taken for defocus."""
    clipped = grey >= top - 1e-9
    if not clipped.any():
        return clipped
    plateaus = ndimage.minimum_filter(clipped, 2)
    near = clipped | ndimage.maximum_filter(plateaus, 2 * _FLANK + 1)
    return near if near.mean() < 0.7 else clipped


def _repaired(grey: np.ndarray, unknown: np.ndarray, psf: np.ndarray) -> np.ndarray:
    """A plane with no gaps or outliers, either of which would look like detail that the PSF cannot pass."""
    band = StopBand(psf, grey.shape)
    image = interpolate(grey.astype(np.float32), ~unknown)
    if not band.exists:
        return image
    excess = band.excess(image)
    wrong, clean, left = band.outliers(image, band.deviations(excess) + 1e-4)
    # If much is left after the repair, the picture is sharp, and the outliers were its finest details.
    if np.mean(left**2) < max(_MOSTLY_DIRT * np.mean(excess**2), _ONLY_NOISE * np.median(left**2)):
        image, unknown = clean, unknown | wrong
    return band.filled(image, unknown)
