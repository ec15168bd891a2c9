"""The model of an image that is blurred within each plane."""

from dataclasses import replace
from math import hypot

import numpy as np

from ... import fitted
from ...model.blur import NO_BLUR, BlurModel, centre_and_spread
from ...model.imaging import Bounds, ImagingModel
from ...model.noise import Noise
from ...model.units import Units
from ...observation import Observation
from ...regularisation import for_noisy_data, passed_power, white_equivalent
from ...settings import Settings
from ..options import ModelOptions
from ..oversampling import fine_noise
from .detail import lam_factor, typical_slope
from .psf_fit import check_psf
from .sample import MILD_BLUR, BlurSample
from .search import find_blur
from .spectrum import Spectrum


def with_blur(
    model: ImagingModel, windows: list[Observation], given: BlurModel | None, options: ModelOptions
) -> ImagingModel:
    """The model with its blur, the bounds on its values, and the noise that an inexact PSF adds."""
    sample = BlurSample(windows, model, given.psf if given else None)
    spectrum, noise = sample.spectrum, model.noise
    if spectrum is None:
        blur = replace(given or BlurModel(NO_BLUR, "no blur"), has_spectrum=False)
    elif given:
        blur = check_psf(given, spectrum, sample.greys, options.keep_given_psf)
        if options.may_be_dim and _is_dim(spectrum, given.psf, sample.noise, noise):
            # Noise hides most of the spectrum, so only a clear contradiction counts.
            blur = replace(blur if blur.better_fit else given, is_dim=True)
    else:
        found = find_blur(spectrum, sample.greys, options.blur_kind)
        is_dim = options.may_be_dim and _is_dim(spectrum, found.psf, sample.noise, noise)
        blur = BlurModel(found.psf, found.description, is_dim=is_dim)

    has_background = spectrum is not None and spectrum.is_bright_on_dark
    floor = 0.0 if (noise.gain or has_background) and sample.is_never_negative else -np.inf
    model = replace(model, blur=blur, bounds=Bounds(floor, model.bounds.ceiling, has_background))
    if blur.is_dim:
        is_plane = model.plane_change is None
        return replace(model, fine_noise=fine_noise(windows, model, bool(options.noise)) if is_plane else None)

    if not options.is_noise_complete:
        slope, width = typical_slope(sample.planes), min(centre_and_spread(blur.psf)[1], 1)
        values, blocks = fitted.Deblurring, (sample.block_noise * sample.channels) ** 0.5
        misfit = hypot(values.psf_error * width * slope, blocks * width**2) * model.intensities.span
        edge_error = values.error_at_edges if given and blur.psf is given.psf else values.found_error_at_edges
        blur = replace(blur, misfit=min(misfit, 1e300), edge_error=edge_error * width, steep_slope=values.steep * slope)
        noise = Noise() if blur.psf is NO_BLUR else noise

    mu = for_noisy_data(
        Settings(),
        Units(model.intensities, white_equivalent(noise, blur, sample.channels)).sigma,
        passed_power(blur.psf),
    )[1]
    factor = lam_factor(sample.planes, blur.psf, mu, sample.noise)
    if not options.is_noise_complete and spectrum is not None:
        factor *= 1 + fitted.Deblurring.lam_rise_for_points * spectrum.pointlike
    return replace(model, blur=replace(blur, lam_factor=factor), noise=noise)


def _is_dim(spectrum: Spectrum, psf: np.ndarray, variance: float, noise: Noise) -> bool:
    """With few photons, groups would complete what a wide PSF has removed as straight edges and facets."""
    has_few_photons = bool(noise.gain) and variance > fitted.DimDeblurring.few_photons**2
    return has_few_photons or spectrum.is_dim(MILD_BLUR if psf is NO_BLUR else psf)
