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
from .psf_fit import BlurFinder, check_psf
from .sample import MILD_BLUR, BlurSample


def with_blur(
    model: ImagingModel, windows: list[Observation], given: BlurModel | None, find: BlurFinder, options: ModelOptions
) -> ImagingModel:
    """The model with its blur, the bounds on its values, and the noise that an inexact PSF adds."""
    sample = BlurSample(windows, model, given.psf if given else None)
    spectrum, noise = sample.spectrum, model.noise
    if spectrum is None:
        blur = replace(given or BlurModel(NO_BLUR, "no blur"), has_spectrum=False)
    elif given and options.may_be_dim and spectrum.is_dim(given.psf):
        # Too wide a PSF would show as detail there, so the spectrum has nothing to say against this one.
        blur = replace(given, is_dim=True)
    elif given:
        blur = check_psf(given, spectrum, sample.greys, find, options.keep_given_psf)
    else:
        found = find(spectrum, sample.greys, "auto")
        is_dim = options.may_be_dim and spectrum.is_dim(MILD_BLUR if found.psf is NO_BLUR else found.psf)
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
