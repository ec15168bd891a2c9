"""The model of an image that is blurred within each plane."""

from dataclasses import replace
from math import hypot

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ....solver.filters import periodograms
from ... import fitted
from ...model.blur import NO_BLUR, BlurModel, LostDetail, centre_and_spread
from ...model.imaging import Bounds, ImagingModel
from ...model.noise import Noise
from ...model.units import Units
from ...observation import Observation
from ...regularisation import for_noisy_data, passed_power, white_equivalent
from ...settings import Settings
from ..options import ModelOptions
from ..oversampling import fine_noise
from .psf_fit import check_psf
from .sample import MILD_BLUR, BlurSample
from .search import find_blur
from .spectrum import Spectrum

_EDGE = 64
_FEWEST_FREQUENCIES = 40
# The model's variance errs on the low side, by up to this factor.
_NOISE_MARGIN = 1.25


def with_blur(
    model: ImagingModel, windows: list[Observation], given: BlurModel | None, options: ModelOptions
) -> ImagingModel:
    """The model with its blur, the bounds on its values, and the noise that an inexact PSF adds."""
    sample = BlurSample(windows, model, given.psf if given else None)
    spectrum, noise = sample.spectrum, model.noise
    if spectrum is None or (given and model.is_blank):
        blur = replace(given or BlurModel(NO_BLUR, "no blur"), has_spectrum=False)
    elif given:
        is_dim = _is_dim(spectrum, given.psf, sample.noise, noise)
        blur = replace(check_psf(given, spectrum, sample.greys, options.keep_given_psf, is_dim), is_dim=is_dim)
    else:
        found = find_blur(spectrum, sample.greys, options.blur_kind)
        is_dim = not options.is_plain and _is_dim(spectrum, found.psf, sample.noise, noise)
        blur = BlurModel(found.psf, found.description, is_dim=is_dim)

    has_background = spectrum is not None and spectrum.is_bright_on_dark
    is_dark = spectrum is not None and spectrum.skew < 0
    floor = 0.0 if (noise.gain or has_background) and sample.is_never_negative else -np.inf
    if spectrum is not None and blur.psf.size > 1:
        blur = replace(blur, lost=LostDetail(*spectrum.wiener_powers(blur.psf)))
    # Least squares would take what a denoiser has made up for exact.
    is_denoised = spectrum is not None and spectrum.is_denoised and not blur.better_fit
    is_counted = blur.is_dim or (blur.psf.size > 1 and (has_background or is_denoised))
    blur = replace(blur, is_counted=is_counted and not (options.is_plain or options.is_exact))
    model = replace(model, blur=blur, bounds=Bounds(floor, model.bounds.ceiling, has_background, is_dark))
    if blur.is_counted and model.plane_change is None:
        model = replace(model, fine_noise=fine_noise(windows, model, bool(options.noise)))

    if not options.is_exact:
        slope, width = typical_slope(sample.planes), min(centre_and_spread(blur.psf)[1], 1)
        values, blocks = fitted.Deblurring, (sample.block_noise * sample.channels) ** 0.5
        misfit = hypot(values.psf_error * width * slope, blocks * width**2) * model.intensities.span
        edge_error = values.error_at_edges if given and blur.psf is given.psf else values.found_error_at_edges
        blur = replace(blur, misfit=min(misfit, 1e300), edge_error=edge_error * width, steep_slope=values.steep * slope)
        noise = Noise() if blur.psf is NO_BLUR and not blur.is_dim else noise
        blur = replace(blur, pointlike=spectrum.pointlike if spectrum else 0.0)
    if not blur.is_counted:
        sigma = Units(model.intensities, white_equivalent(noise, blur, sample.channels)).sigma
        mu = for_noisy_data(Settings(), sigma, passed_power(blur.psf))[1]
        blur = replace(blur, lam_factor=lam_factor(sample.planes, blur.psf, mu, sample.noise))
    return replace(model, blur=blur, noise=noise)


def _is_dim(spectrum: Spectrum, psf: np.ndarray, variance: float, noise: Noise) -> bool:
    """With few photons, groups would complete what a wide PSF has removed as straight edges and facets."""
    has_few_photons = bool(noise.gain) and variance > fitted.CountedPlanes.few_photons**2
    return has_few_photons or spectrum.is_dim(MILD_BLUR if psf is NO_BLUR else psf)


def typical_slope(planes: list[np.ndarray]) -> float:
    """The mean change from pixel to pixel, taken between 4 × 4 averages so that noise hardly counts.

    The planes span about 0–1, and are NaN where unknown.
    """
    steps = []
    for plane in planes:
        height, width = (size // 4 for size in plane.shape)
        coarse = plane[: 4 * height, : 4 * width].reshape(height, 4, width, 4).mean(axis=(1, 3))
        steps.append(np.hypot(np.diff(coarse, axis=0)[:, 1:], np.diff(coarse, axis=1)[1:]).ravel() / 4)
    known = np.concatenate(steps)
    known = np.minimum(known[np.isfinite(known)], 0.25)
    return float(known.mean()) if len(known) else 0.0


def lam_factor(planes: list[np.ndarray], psf: np.ndarray, mu: float, noise_variance: float) -> float:
    """From 1 to 4: how much higher λ should be than for a detailed photograph.

    Detail is recovered from the frequencies that the blur nearly removes. If the image has no power there beyond its
    noise, as with many micrographs, all that could be recovered is noise, which would show as a worm-like pattern.
    """
    cut = [
        sliding_window_view(plane, (_EDGE, _EDGE))[:: _EDGE // 2, :: _EDGE // 2].reshape(-1, _EDGE, _EDGE)
        for plane in planes
        if min(plane.shape) >= _EDGE
    ]
    windows = np.concatenate([np.empty((0, _EDGE, _EDGE)), *cut], dtype=np.float32)
    windows = windows[np.isfinite(windows).all(axis=(1, 2))]
    finer = -(-max(psf.shape) // _EDGE)
    passed = np.abs(fft.rfft2(psf, (finer * _EDGE, finer * _EDGE))[::finer, ::finer]) ** 2
    # A window's spectrum leaks into the next frequencies, so the narrow zeros of a box hold more than noise.
    lost = ndimage.maximum_filter(passed, 3, mode=("wrap", "mirror")) < 0.03 * mu
    faint = (0.03 * mu <= passed) & (passed < 0.3 * mu)
    if not len(windows) or faint.sum() < _FEWEST_FREQUENCIES:
        return 1.0
    power = periodograms(windows)
    if lost.sum() >= _FEWEST_FREQUENCIES:
        # Where the blur passes nothing, each window shows its own noise, whatever its brightness.
        noise = power[:, lost].mean(axis=1)
        noise *= min(1.0, _NOISE_MARGIN * noise_variance / (noise.mean() + 1e-30))
    else:
        noise = noise_variance
    # The cap keeps a few bright objects from dominating the whole image.
    excess = np.mean(np.minimum(power[:, faint].mean(axis=1) / (noise + 1e-30) - 1, 2.5))
    return float(
        np.clip((fitted.Deblurring.usual_detail / (max(excess, 0) + 0.03)) ** fitted.Deblurring.detail_exponent, 1, 4)
    )
