"""Which PSF to deblur with: the one that the image shows, or the user's as far as the image bears it out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...estimates.spectrum import Spectrum
from .given_psf import centre_and_spread, trimmed

NO_BLUR = np.ones((1, 1))
# A PSF needs no rival if it explains the spectrum clearly better than plain softness, and as well as any nearby.
_CLEAR_LEAD, _NEARBY_LEAD = 0.8, 1.03
_NEARBY = (0.9, 1.1, 2, np.exp(0.1j), np.exp(-0.1j))
# Ratios of the given PSF's cost to its rival's. Exact PSFs stay under 1.1 on photographs and micrographs.
FIRST_DOUBT, PLAIN_DOUBT, _NO_TRUST = 1.12, 1.3, 1.6
# A PSF this much narrower than the blur only does too little.
_HARMLESS_WIDTH = 0.55
# The error, in pixels, that is added for each doubling of the width beyond the one that fits.
_ERROR_PER_DOUBLING = 0.5


@dataclass(frozen=True)
class Found:
    """A blur that the image shows. `cost` is its fit's, with a charge for being less ordinary than a Gaussian.

    `fitted_words` are for the blur that fits best, where `psf` is a more cautious one.
    """

    psf: np.ndarray
    cost: float
    words: str
    fitted_words: str = ""


BlurFinder = Callable[[Spectrum, list[np.ndarray], str], Found]
"""From a spectrum, the planes that it was taken from, and the kind to look for: "shape" is any but shake."""


@dataclass(frozen=True)
class Verdict:
    """`error` is how many pixels further off than usual the PSF is taken to be."""

    psf: np.ndarray
    words: str = ""
    error: float = 0.0
    caveat: str | None = None


def judge(given: np.ndarray, spectrum: Spectrum, planes: list[np.ndarray], find: BlurFinder, insist: bool) -> Verdict:
    """With `insist`, the PSF stays as given whatever the image says."""
    own, plain = spectrum.costs([given, NO_BLUR])
    if own < _CLEAR_LEAD * plain and own < _NEARBY_LEAD * spectrum.costs(_nearby(given)).min():
        return Verdict(given)
    rival = find(spectrum, planes, "shape")
    width, fitting = (centre_and_spread(psf)[1] for psf in (given, rival.psf))
    ratio = own / max(rival.cost, 1e-9)
    if ratio <= FIRST_DOUBT or width < _HARMLESS_WIDTH * fitting:
        return Verdict(given)
    caveat = None
    if ratio > PLAIN_DOUBT:
        outcome = "Expect ripples" if insist else "It was deblurred more gently, and mainly with the blur that fits"
        caveat = f"The image contradicts this PSF; what fits it is {rival.fitted_words or rival.words}. {outcome}."
    if insist:
        return Verdict(given, caveat=caveat)
    doubt = min(np.log(ratio / FIRST_DOUBT) / np.log(_NO_TRUST / FIRST_DOUBT), 1)
    excess = np.clip(np.log2(max(width, 0.3) / max(fitting, 0.3)), 0, 1)
    error = doubt * _ERROR_PER_DOUBLING * excess * min(fitting, 1)
    return Verdict(_blend(given, rival.psf, doubt), error=error, caveat=caveat)


def _nearby(psf: np.ndarray) -> list[np.ndarray]:
    """The PSF a little scaled, a little turned, and halved: a streak has the dark bands of one half as long."""
    padded = np.pad(psf, max(psf.shape) // 10 + 1)
    middle = np.array(padded.shape) // 2
    matrices = (np.array([[each.real, -each.imag], [each.imag, each.real]]) for each in _NEARBY)
    return [ndimage.affine_transform(padded, matrix, middle - matrix @ middle, order=3) for matrix in matrices]


def _blend(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    if share == 1:
        return second
    shape = np.maximum(first.shape, second.shape) | 1
    blended = np.zeros(shape)
    for weight, psf in ((1 - share, first), (share, second)):
        starts = shape // 2 - np.array(psf.shape) // 2
        blended[tuple(map(slice, starts, starts + psf.shape))] += weight * psf
    return trimmed(blended)
