"""What a sample of a blurred image says about how to deblur all of it."""

from dataclasses import dataclass, field, replace
from math import hypot

import numpy as np
from scipy import fft, ndimage, special

from ....solver.interpolation import interpolate
from ...estimates.artefacts import block_noise, offset_filters
from ...estimates.detail import caution, typical_slope
from ...estimates.outliers import ceiling
from ...estimates.spectrum import SMALLEST_WINDOW, Spectrum
from ...estimates.stop_band import StopBand
from ...noise import PoissonGaussian, stronger
from ...observation import Observation
from ...settings import Settings
from ...units import WHITE, Levels, Units
from .. import presets
from .given_psf import centre_and_spread
from .trust import NO_BLUR, BlurFinder, Verdict, judge

# A real PSF is never exact, and its misfit acts as noise in proportion to the image's slopes. These are how many pixels
# it is taken to be off, fitted to really shaken photographs: throughout, and at edges far steeper than is typical.
_PSF_ERROR, _ERROR_AT_EDGES, _FOUND_ERROR_AT_EDGES, _STEEP = 0.22, 0.2, 0.6, 5
# Spots lie at many depths, so no one PSF is right for all of them, and λ is this much higher.
_WARINESS_OF_POINTS = 0.6
# JPEG's error is not white, and does as much harm as this many times its variance would.
_BLOCK_HARM = 4.0
_NARROW = 0.6
# With no PSF, outliers in the sample are those that this mild blur could not have given.
_PROBE = np.outer(*[special.binom(6, np.arange(7)) / 64] * 2)
# The share of the excess that is left once dirt is gone, and the most that noise's mean square is over its median.
_MOSTLY_DIRT, _ONLY_NOISE = 0.6, 3.0
_FLANK, _MOST_PLANES = 5, 37
TOO_SMALL = f"No blur can be found in a picture under {SMALLEST_WINDOW} pixels across. Give a PSF."
_SHARP = "No blur was found, so the picture is left as it was. To sharpen it anyway, give a PSF and λ."


@dataclass(frozen=True)
class Findings:
    """The PSF to use, `words` for it if it was found, and what else the image calls for.

    `caution` multiplies the automatic λ and μ. The PSF is `edge_error` pixels off where the slope, on a scale of 0–1,
    is beyond `steep`. `ceiling` and `floor` are in the user's units.
    """

    psf: np.ndarray
    words: str = ""
    is_as_given: bool = False
    caution: float = 1.0
    edge_error: float = 0.0
    steep: float = 0.0
    offsets: dict[int, np.ndarray] = field(default_factory=dict)
    ceiling: float = np.inf
    floor: float = -np.inf
    has_background: bool = False


Examination = tuple[Levels, Findings, str | None]
"""The levels with any misfit added to their noise, the findings, and what the user should be told."""


def insists(given: Settings) -> bool:
    """Whether the user has taken charge of the strength, and so gets the PSF as given too."""
    return given.preset == "paper" or given.lam is not None or given.noise is not None


def passed_power(psf: np.ndarray) -> np.ndarray:
    return np.abs(fft.fft2(psf, [max(64, size) for size in psf.shape])) ** 2


class Evidence:
    """A sample on the scale of 0–1, cleared of what would mislead. `spectrum` is None if it is too small for one."""

    def __init__(self, sample: list[Observation], levels: Levels, psf: np.ndarray | None) -> None:
        blocks = [window.unit_planes(levels.low, levels.span) for window in sample]
        self.channels, self.noise = len(blocks[0]), (Units(levels).sigma / WHITE) ** 2
        self.blocks = [block.mean(axis=0) for block in blocks]
        windows = [window for block in blocks for window in block.swapaxes(0, 1)]
        windows = windows[:: len(windows) // _MOST_PLANES + 1]
        self.planes = [plane for window in windows for plane in window]
        values = np.concatenate([window.values[window.known] for window in sample])
        self.ceiling = ceiling(values) if len(values) else np.inf
        self.is_never_negative = bool((values >= 0).all())

        greys = [window.mean(axis=0) for window in windows]
        greys = [grey for grey in greys if min(grey.shape) >= SMALLEST_WINDOW and np.isfinite(grey).any()]
        self.block_noise = _BLOCK_HARM * block_noise(greys)
        gaps = [np.isnan(grey) | _near_clipping(grey, (self.ceiling - levels.low) / levels.span) for grey in greys]
        self.greys = [_mended(*each, _PROBE if psf is None else psf) for each in zip(greys, gaps, strict=True)]
        self.spectrum = Spectrum(self.greys, gaps, self.noise / self.channels, self.block_noise) if greys else None

    def offsets(self, psf: np.ndarray) -> dict[int, np.ndarray]:
        return offset_filters(self.spectrum, psf, max(self.noise, self.spectrum.floor)) if self.spectrum else {}


def examine(
    sample: list[Observation], levels: Levels, psf: np.ndarray | None, find_blur: BlurFinder, given: Settings
) -> Examination:
    evidence = Evidence(sample, levels, psf)
    verdict = _verdict(psf, evidence.spectrum, evidence.greys, find_blur, insists(given))
    findings = Findings(verdict.psf, verdict.words, offsets=evidence.offsets(verdict.psf), ceiling=evidence.ceiling)
    if given.noise is None:
        slope, width = typical_slope(evidence.planes), centre_and_spread(verdict.psf)[1]
        levels = replace(levels, noise=_with_misfit(levels, evidence, verdict.psf, slope, verdict.error))
        edge_error = _ERROR_AT_EDGES if verdict.psf is psf else _FOUND_ERROR_AT_EDGES
        findings = replace(findings, edge_error=edge_error * min(width, 1), steep=_STEEP * slope)
        if verdict.psf is NO_BLUR:
            levels = replace(levels, noise=PoissonGaussian(0))
    mu = presets.fit_to_noise(Settings(), Units(levels).sigma, passed_power(verdict.psf))[1]
    has_background = evidence.spectrum is not None and evidence.spectrum.is_bright_on_dark
    floor = 0.0 if (levels.noise.gain or has_background) and evidence.is_never_negative else -np.inf
    wariness = caution(evidence.planes, verdict.psf, mu, evidence.noise)
    if given.noise is None and evidence.spectrum is not None:
        wariness *= 1 + _WARINESS_OF_POINTS * evidence.spectrum.pointlike
    return levels, replace(findings, caution=wariness, floor=floor, has_background=has_background), verdict.caveat


def _with_misfit(levels: Levels, evidence: Evidence, psf: np.ndarray, slope: float, error: float) -> PoissonGaussian:
    width = centre_and_spread(psf)[1]
    noise, share = levels.noise, min(width, 1)
    if evidence.spectrum is not None and evidence.noise and width < 2 * _NARROW:
        # Grain may be texture, and a narrow PSF would hardly amplify it.
        most = evidence.spectrum.white_noise(psf) * evidence.channels * (1 + (width / _NARROW) ** 4)
        noise = stronger(noise, min(most / evidence.noise, 1) ** 0.5)
    misfit = hypot((_PSF_ERROR * share + error) * slope, (evidence.block_noise * evidence.channels) ** 0.5 * share**2)
    return replace(noise, sigma=min(hypot(noise.sigma, misfit * levels.span), 1e300))


def _near_clipping(grey: np.ndarray, top: float) -> np.ndarray:
    """A clipped spot has a flat top, and its flanks alone would pass for defocus."""
    clipped = grey >= top - 1e-9
    if not clipped.any():
        return clipped
    plateaus = ndimage.minimum_filter(clipped, 2)
    near = clipped | ndimage.maximum_filter(plateaus, 2 * _FLANK + 1)
    return near if near.mean() < 0.7 else clipped


def _mended(grey: np.ndarray, unknown: np.ndarray, psf: np.ndarray) -> np.ndarray:
    """A plane with no gaps or outliers, whose kinks would all pass for detail that the PSF cannot give."""
    band = StopBand(psf, grey.shape)
    image = interpolate(grey.astype(np.float32), ~unknown)
    if not band.exists:
        return image
    excess = band.excess(image)
    wrong, clean, left = band.outliers(image, band.deviations(excess) + 1e-4)
    # In a sharp picture much more would be left: there, these are its finest details.
    if np.mean(left**2) < max(_MOSTLY_DIRT * np.mean(excess**2), _ONLY_NOISE * np.median(left**2)):
        image, unknown = clean, unknown | wrong
    return band.filled(image, unknown)


def _verdict(
    psf: np.ndarray | None, spectrum: Spectrum | None, greys: list[np.ndarray], find_blur: BlurFinder, insist: bool
) -> Verdict:
    if psf is not None:
        return Verdict(psf) if spectrum is None else judge(psf, spectrum, greys, find_blur, insist)
    if spectrum is None:
        return Verdict(NO_BLUR, "no blur", caveat=TOO_SMALL)
    found = find_blur(spectrum, greys, "auto")
    return Verdict(found.psf, found.words, caveat=_SHARP if found.psf is NO_BLUR and not insist else None)
