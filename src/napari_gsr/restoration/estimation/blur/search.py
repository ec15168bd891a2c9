"""Finding an image's blur from the image alone."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ... import fitted
from ...model.blur import NO_BLUR, centre_and_spread, trimmed
from ...psfs.shapes import disk, gaussian, motion
from .families import best_disk, best_gaussian, best_streak
from .shake import find_shake, gradients, made_periodic, roughness, transfer
from .spectrum import Spectrum

# A narrower Gaussian hardly reaches the next pixel.
_NARROWEST = 0.5
_SHAKE_SIZE, _SHAKE_PICTURE, _SMALLEST_SHAKE_PICTURE = 33, 320, 96


@dataclass(frozen=True)
class BlurCandidate:
    """A blur that the image may have. `cost` is that of its fit, with a penalty for any shape but a Gaussian.

    Where `psf` has been made narrower than the best fit, `fit_description` describes that fit.
    """

    psf: np.ndarray
    cost: float
    description: str
    fit_description: str = ""


def find_blur(spectrum: Spectrum, planes: list[np.ndarray], kind: str) -> BlurCandidate:
    """Of grey planes that span about 0–1 and have no gaps. The kind "shape" is any but shake."""
    picture = _busiest_part(planes)
    if kind == "shake":
        return _shake(spectrum, picture)
    if kind not in ("auto", "shape"):
        return (
            _gaussian(spectrum, picture) if kind == "gaussian" else {"disk": _disk, "motion": _streak}[kind](spectrum)
        )
    baseline = _gaussian(spectrum, picture)
    if spectrum.is_mostly_noise(fitted.BlindSearch.least_signal):
        return baseline

    def penalised_cost(other: BlurCandidate) -> float:
        """Masts or a fence can mimic a streak's spectrum, but undoing a blur that is not there leaves ringing."""
        return (
            other.cost * _ringing(picture, other.psf, baseline.psf) ** 2 if other.cost < baseline.cost else other.cost
        )

    others = [(penalised_cost(each), each) for each in (_disk(spectrum), _streak(spectrum))]
    cost, best = min([(baseline.cost, baseline), *others], key=lambda pair: pair[0])
    # The search for shake needs edges. It takes the shape of spots and filaments for the blur's.
    has_edges = min(picture.shape) >= _SMALLEST_SHAKE_PICTURE and not spectrum.is_bright_on_dark
    if kind == "auto" and has_edges and cost > fitted.BlindSearch.clear_win * baseline.cost:
        shake = _shake(spectrum, picture)
        return (
            shake
            if centre_and_spread(shake.psf)[1] > fitted.BlindSearch.slightest_shake and penalised_cost(shake) < cost
            else best
        )
    return best


def _gaussian(spectrum: Spectrum, picture: np.ndarray) -> BlurCandidate:
    best, cost = best_gaussian(spectrum)
    if best < fitted.BlindSearch.fitted_sigmas[0] or spectrum.is_mostly_noise(fitted.BlindSearch.least_signal):
        return BlurCandidate(NO_BLUR, cost, "no blur", "no blur, or a sigma under 0.6 px")
    values = fitted.BlindSearch
    sigma = best * float(np.interp(best, values.fitted_sigmas, values.undone_shares))
    sigma = round(max(sigma * (1 - values.narrowing_for_points * spectrum.pointlike), min(sigma, _NARROWEST)), 2)
    # A grating has no high frequencies either, but is not blurred.
    while (
        sigma > 1
        and _slopes(picture, gaussian(sigma))[0] > fitted.BlindSearch.most_growth * _slopes(picture, NO_BLUR)[0]
    ):
        sigma = round(0.8 * sigma, 2)
    words = "a Gaussian blur of sigma {:g} px"
    return BlurCandidate(gaussian(sigma), cost, words.format(sigma), words.format(round(best, 1)))


def _disk(spectrum: Spectrum) -> BlurCandidate:
    radius, cost = best_disk(spectrum)
    radius = round(radius, 2)
    return BlurCandidate(
        disk(radius), fitted.BlindSearch.disk_penalty * cost, f"defocus, a disk of radius {radius:g} px"
    )


def _streak(spectrum: Spectrum) -> BlurCandidate:
    length, angle, cost = best_streak(spectrum)
    length, angle = round(length, 1), round(angle, 1) + 0.0
    penalty = (
        fitted.BlindSearch.short_streak_penalty
        if length < fitted.BlindSearch.short_streak
        else fitted.BlindSearch.streak_penalty
    )
    return BlurCandidate(motion(length, angle), penalty * cost, f"motion, a streak of {length:g} px at {angle:g}°")


def _shake(spectrum: Spectrum, picture: np.ndarray) -> BlurCandidate:
    psf = trimmed(find_shake(picture, max(min(_SHAKE_SIZE, min(picture.shape) // 5 | 1), 5)))
    return BlurCandidate(
        psf, fitted.BlindSearch.shake_penalty * spectrum.costs([psf])[0], f"camera shake, {max(psf.shape)} px across"
    )


def _busiest_part(planes: list[np.ndarray]) -> np.ndarray:
    """The part with the most edges."""
    parts = []
    for plane in planes:
        tops, lefts = (np.unique(np.linspace(0, max(size - _SHAKE_PICTURE, 0), 4).astype(int)) for size in plane.shape)
        parts += [plane[top : top + _SHAKE_PICTURE, left : left + _SHAKE_PICTURE] for top in tops for left in lefts]
    return max(parts, key=lambda each: np.abs(np.diff(np.diff(each[::4, ::4]), axis=0)).sum())


def _ringing(picture: np.ndarray, psf: np.ndarray, gaussian_psf: np.ndarray) -> float:
    """One, or more if a linear filter for this blur spreads or raises the slopes more than one for the Gaussian."""
    (mean, spread), (_, gaussian_spread), (plain_mean, plain_spread) = (
        _slopes(picture, each) for each in (psf, gaussian_psf, NO_BLUR)
    )
    return max(spread / max(gaussian_spread, plain_spread) / fitted.BlindSearch.most_spreading, 1) * max(
        mean / plain_mean / fitted.BlindSearch.most_growth, 1
    )


def _slopes(picture: np.ndarray, psf: np.ndarray) -> tuple[float, float]:
    """Once a linear filter has undone the blur: their mean, and that over their root mean square."""
    wrapped = made_periodic(picture, max(psf.shape) + 8)
    passed = transfer(psf, wrapped.shape)
    inverse = passed.conj() / (np.abs(passed) ** 2 + fitted.BlindSearch.smoothness * roughness(wrapped.shape))
    sharp = ndimage.gaussian_filter(fft.irfft2(fft.rfft2(wrapped) * inverse, wrapped.shape), 0.8)
    slopes = (
        np.hypot(*gradients(sharp))[tuple(slice(size // 16, size - size // 16 - 1) for size in picture.shape)] + 1e-12
    )
    return float(slopes.mean()), float(slopes.mean() / np.mean(slopes**2) ** 0.5)
