"""Checking a given PSF against the image's power spectrum, and moving it towards one that fits."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ... import fitted
from ...model.blur import NO_BLUR, BlurModel, centre_and_spread, trimmed
from .search import find_blur
from .spectrum import Spectrum

_NEARBY = (0.9, 1.1, 2, np.exp(0.1j), np.exp(-0.1j))


def check_psf(given: BlurModel, spectrum: Spectrum, planes: list[np.ndarray], keep: bool) -> BlurModel:
    """With `keep`, the PSF stays as given, and a misfit is only noted."""
    cost, unblurred = spectrum.costs([given.psf, NO_BLUR])
    if (
        cost < fitted.PsfCheck.cost_over_no_blur * unblurred
        and cost < fitted.PsfCheck.cost_over_nearby * spectrum.costs(_nearby(given.psf)).min()
    ):
        return given
    best = find_blur(spectrum, planes, "shape")
    width, best_width = (centre_and_spread(psf)[1] for psf in (given.psf, best.psf))
    values, misfit = fitted.PsfCheck, cost / max(best.cost, 1e-9)
    # Frequencies that hold only noise fit any PSF alike, so they dilute the misfit of a dim or sparse picture.
    undiluted = 1 + (misfit - 1) * max(values.usual_signal / spectrum.signal_share(), 1)
    if undiluted <= values.misfit_to_blend or width < values.harmless_width * best_width:
        return given
    if misfit > values.misfit_to_warn:
        given = replace(given, better_fit=best.fit_description or best.description)
    if keep:
        return given
    excess = np.log(undiluted / values.misfit_to_blend) / np.log(values.misfit_to_replace / values.misfit_to_blend)
    # The root, since too wide a PSF does far more harm than one that is too narrow.
    share = min(excess, 1) ** 0.5
    return replace(given, psf=_blend(given.psf, best.psf, share), is_as_given=False)


def _nearby(psf: np.ndarray) -> list[np.ndarray]:
    """The PSF a little scaled, a little turned, and halved: a streak has all the spectral zeros of one half as long."""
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
