"""Checking a given PSF against the image's power spectrum."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ... import fitted
from ...model.blur import NO_BLUR, BlurModel, centre_and_spread
from .search import find_blur
from .spectrum import Spectrum

_NEARBY = (0.9, 1.1, 2, np.exp(0.1j), np.exp(-0.1j))


def check_psf(given: BlurModel, spectrum: Spectrum, planes: list[np.ndarray], keep: bool, is_dim: bool) -> BlurModel:
    """One that the image contradicts gives way to the blur that fits. With `keep` it stays, and that is only noted."""
    cost, unblurred = spectrum.costs([given.psf, NO_BLUR])
    if (
        cost < fitted.PsfCheck.cost_over_no_blur * unblurred
        and cost < fitted.PsfCheck.cost_over_nearby * spectrum.costs(_nearby(given.psf)).min()
    ):
        return given
    best = find_blur(spectrum, planes, "shape")
    width, best_width = (centre_and_spread(psf)[1] for psf in (given.psf, best.psf))
    values, excess = fitted.PsfCheck, cost / max(best.cost, 1e-9) - 1
    # Frequencies that hold only noise fit any PSF alike, and dilute the excess.
    least = values.excess * min(spectrum.signal_share() / values.usual_signal, 1)
    # In a dim picture it is mostly chance. And to undo no blur at all takes a sure reason.
    least = values.sure_excess if is_dim or best.psf is NO_BLUR else least
    if excess <= least or width < values.harmless_width * best_width:
        return given
    as_points = spectrum.costs([given.psf, *_nearby(given.psf)], as_points=True)
    # However crowded, points keep some skew, which a fine texture lacks.
    if spectrum.skew > fitted.Scenes.skew_of_crowds and as_points[0] <= min(best.cost, values.misfit * as_points.min()):
        return given
    given = replace(
        given, better_fit=best.fit_description or best.description, is_unexplained=best.cost > values.poor_fit
    )
    return given if keep else replace(given, psf=best.psf, replacement=best.description, is_as_given=False)


def _nearby(psf: np.ndarray) -> list[np.ndarray]:
    """The PSF a little scaled, a little turned, and halved: a streak has all the spectral zeros of one half as long."""
    padded = np.pad(psf, max(psf.shape) // 10 + 1)
    middle = np.array(padded.shape) // 2
    matrices = (np.array([[each.real, -each.imag], [each.imag, each.real]]) for each in _NEARBY)
    return [ndimage.affine_transform(padded, matrix, middle - matrix @ middle, order=3) for matrix in matrices]
