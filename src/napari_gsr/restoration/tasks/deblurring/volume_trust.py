"""Which PSF to deconvolve a stack with. A wrong voxel size stretches a PSF, so mending one means shrinking it."""

import numpy as np
from scipy import ndimage

from ...estimates.axial import AxialCorrelation
from ...estimates.spectrum import Spectrum
from .given_psf import trimmed
from .trust import FIRST_DOUBT, PLAIN_DOUBT, BlurFinder, Verdict

_SHRINKINGS = np.geomspace(1, 0.25, 13)
# Neighbouring planes may differ this many times as much as the PSF allows before it is doubted, and then named.
_AXIAL_DOUBT, _PLAIN_SHRINKING = 1.5, 0.8
# The specimen's own extent passes for blur, so only this share of the measured depth is undone. Beyond the sigma, in
# planes, the stack is a still scene and not a blurred one.
_AXIAL_SHARE, _STILL, _THINNEST = 0.75, 8, 0.4
# Fine detail comes from this many planes and pixels around the middle of a PSF.
_CORE = (6, 31, 31)
_OPTICS = "A PSF from the optics or from beads would do better: it also removes the haze."


def judge_volume(given: np.ndarray, spectrum: Spectrum, axial: AxialCorrelation, insist: bool) -> Verdict:
    core = given[
        tuple(
            slice(max(size // 2 - half, 0), size // 2 + half + 1) for size, half in zip(given.shape, _CORE, strict=True)
        )
    ]
    costs = spectrum.costs([_shrunk(core, 1, each) for each in _SHRINKINGS])
    across = float(_SHRINKINGS[np.argmax(costs <= FIRST_DOUBT * costs.min())])
    narrower, along = _shrunk(core, 1, across), 1.0
    if not np.isnan(axial.measured):
        enough = (
            each
            for each in _SHRINKINGS
            if 1 - axial.measured <= _AXIAL_DOUBT * (1 - axial.of(_shrunk(narrower, each, 1)))
        )
        along = float(next(enough, _SHRINKINGS[-1]))
    if across == along == 1:
        return Verdict(given)
    caveat = None
    if costs[0] > PLAIN_DOUBT * costs.min() or along < _PLAIN_SHRINKING:
        outcome = "Expect artefacts" if insist else "It was narrowed to that"
        caveat = (
            f"The stack contradicts this PSF; what fits it is at most {across:.2g} times as wide and {along:.2g} times "
            f"as deep. {outcome}. Check the voxel size, the wavelength and the NA."
        )
    return Verdict(given if insist else _shrunk(given, along, across), caveat=caveat)


def find_volume_blur(
    spectrum: Spectrum, planes: list[np.ndarray], axial: AxialCorrelation, find: BlurFinder
) -> Verdict:
    """A Gaussian with depth."""
    found = find(spectrum, planes, "gaussian")
    measured = 0 if np.isnan(axial.measured) else axial.measured
    sigma = (-4 * np.log(np.clip(measured, 1e-3, 1 - 1e-6))) ** -0.5
    sigma = round(_AXIAL_SHARE * sigma, 2) if _THINNEST < sigma < _STILL else 0
    profile = np.exp(-0.5 * (np.arange(-int(4 * sigma), int(4 * sigma) + 1) / (sigma or 1)) ** 2)
    words = (
        f"{found.words} in the planes, and " + (f"a sigma of {sigma:g} planes" if sigma else "none") + " across them"
    )
    return Verdict(
        profile[:, None, None] / profile.sum() * found.psf,
        words,
        caveat=f"The stack's blur was guessed: {words}. {_OPTICS}",
    )


def _shrunk(psf: np.ndarray, along: float, across: float) -> np.ndarray:
    if along == across == 1:
        return psf
    factors, middle = np.array([along, across, across]), np.array(psf.shape) // 2
    smooth = ndimage.gaussian_filter(psf, 0.25 * np.sqrt(factors**-2 - 1), mode="constant")
    return trimmed(ndimage.affine_transform(smooth, np.diag(1 / factors), middle - middle / factors, order=1))
