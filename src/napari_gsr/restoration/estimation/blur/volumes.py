"""The model of a stack that is blurred in three dimensions.

The usual fault in a 3-D PSF is a wrong voxel size, which stretches it. So one that does not fit is shrunk.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ....solver.filters import windowed_spectra
from ....solver.interpolation import from_neighbours
from ... import fitted
from ...model.blur import NO_BLUR, BlurModel, trimmed
from ...model.imaging import Bounds, ImagingModel
from ...observation import Observation
from ..options import ModelOptions
from .sample import BlurSample
from .search import BlurCandidate, find_blur
from .spectrum import Spectrum

_SHRINKINGS = np.geomspace(1, 0.25, 13)
# The specimen's own extent looks like blur, so only this share of the measured depth is undone. Beyond the sigma, in
# planes, the stack is a still scene and not a blurred one.
_AXIAL_SHARE, _STILL, _THINNEST = 0.75, 8, 0.4
# Fine detail comes from this many planes and pixels around the middle of a PSF.
_CORE = (6, 31, 31)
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


def with_3d_blur(
    model: ImagingModel, windows: list[Observation], given: BlurModel | None, options: ModelOptions
) -> ImagingModel:
    """The model with its blur and the bounds on its values."""
    sample = BlurSample(windows, model, given.psf if given else None)
    if sample.spectrum is None:
        blur = replace(given or BlurModel(NO_BLUR[None], "no blur"), has_spectrum=False)
    else:
        axial = AxialCorrelation(
            [from_neighbours(each.astype(np.float32), np.isfinite(each), 0) for each in sample.blocks]
        )
        if given:
            blur = _check_3d_psf(given, sample.spectrum, axial, options.keep_given_psf)
        else:
            blur = _gaussian_with_depth(find_blur(sample.spectrum, sample.greys, "gaussian"), axial)
    # Bright objects on a dark field leave the mean below the middle of the span. Dark ones in a bright field do not.
    has_background = model.intensities.mean < model.intensities.low + model.intensities.span / 2
    bounds = Bounds(0.0 if sample.is_never_negative else -np.inf, model.bounds.ceiling, has_background)
    return replace(model, blur=blur, bounds=bounds)


def _check_3d_psf(given: BlurModel, spectrum: Spectrum, axial: AxialCorrelation, keep: bool) -> BlurModel:
    middle = (size // 2 for size in given.psf.shape)
    core = given.psf[tuple(slice(max(at - half, 0), at + half + 1) for at, half in zip(middle, _CORE, strict=True))]
    narrowed = [_shrunk(core, 1, each) for each in _SHRINKINGS]
    costs = np.minimum(spectrum.costs(narrowed), spectrum.costs(narrowed, as_points=True))
    across = float(_SHRINKINGS[np.argmax(costs <= fitted.PsfCheck.misfit * costs.min())])
    narrower, along = _shrunk(core, 1, across), 1.0
    if not np.isnan(axial.measured):
        enough = (
            each
            for each in _SHRINKINGS
            if 1 - axial.measured <= fitted.PsfCheck.axial_misfit * (1 - axial.of(_shrunk(narrower, each, 1)))
        )
        along = float(next(enough, _SHRINKINGS[-1]))
    if costs[0] <= (1 + fitted.PsfCheck.sure_excess) * costs.min() and along > fitted.PsfCheck.clear_shrinking:
        return given
    sizes = [f"{share:.2g} times as {size}" for share, size in ((across, "wide"), (along, "deep")) if share < 1]
    given = replace(given, better_fit=f"at most {' and '.join(sizes)}")
    return given if keep else replace(given, psf=_shrunk(given.psf, along, across), is_as_given=False)


def _gaussian_with_depth(in_plane: BlurCandidate, axial: AxialCorrelation) -> BlurModel:
    measured = 0 if np.isnan(axial.measured) else axial.measured
    # Through a Gaussian of this sigma, neighbouring planes correlate by exp(−1 / 4σ²).
    sigma = (-4 * np.log(np.clip(measured, 1e-3, 1 - 1e-6))) ** -0.5
    sigma = round(_AXIAL_SHARE * sigma, 2) if _THINNEST < sigma < _STILL else 0
    profile = np.exp(-0.5 * (np.arange(-int(4 * sigma), int(4 * sigma) + 1) / (sigma or 1)) ** 2)
    along = f"a sigma of {sigma:g} planes" if sigma else "none"
    psf = profile[:, None, None] / profile.sum() * in_plane.psf
    return BlurModel(psf, f"{in_plane.description} in the planes, and {along} across them")


def _shrunk(psf: np.ndarray, along: float, across: float) -> np.ndarray:
    if along == across == 1:
        return psf
    factors, middle = np.array([along, across, across]), np.array(psf.shape) // 2
    smooth = ndimage.gaussian_filter(psf, 0.25 * np.sqrt(factors**-2 - 1), mode="constant")
    return trimmed(ndimage.affine_transform(smooth, np.diag(1 / factors), middle - middle / factors, order=1))


def _by_ring(spectra: np.ndarray, width: int) -> np.ndarray:
    """The mean power of planes this wide, and what each shares with the next, in rings of frequency."""
    radii = np.hypot(fft.fftfreq(spectra.shape[1])[:, None], fft.rfftfreq(width))
    rings = np.minimum(2 * _RINGS * radii, _RINGS + 1).astype(int).ravel()
    own = np.abs(spectra) ** 2
    both = (own[1:] + own[:-1]).mean(axis=0) / 2, (spectra[1:] * spectra[:-1].conj()).real.mean(axis=0)
    counts = np.maximum(np.bincount(rings, minlength=_RINGS + 2), 1)
    return np.array([np.bincount(rings, each.ravel(), _RINGS + 2) / counts for each in both])
