"""Deblurring by least squares, as published. Its steps reach the weakest frequencies at once."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ....solver.likelihoods.gaussian import Gaussian
from ....solver.operators.plane_blur import PlaneBlur
from ... import fitted
from ...block import Block
from ...model.blur import BlurModel
from ...model.imaging import ImagingModel
from ...model.units import WHITE, Units
from ...regularisation import for_noisy_data, passed_power
from ...screening.screen import typical_variance, variances
from ...settings import Settings
from ..plan import Plan, Problem
from ..presets import resolve, stack_search
from ..schedule import narrowing, schedule, with_light_start
from .counts import reading, white_noise

_PICTURE = (-2, -1)


def plan_least_squares(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf = model.blur.psf
    is_sharp = psf.size == 1 and not given.is_published and given.lam is None
    units, is_periodic = Units(model.intensities, white_noise(model)), given.boundary == "periodic"
    lam, mu = for_noisy_data(given, units.sigma, passed_power(psf), model.blur.lam_factor)
    settings = resolve(given, "deblur", stack_search(model), lam, mu, 8 if units.sigma > 15 else 6)

    def problem(block: Block) -> Problem:
        assert model.blur
        image, known = block.data.filled(), block.data.known
        blur = PlaneBlur(psf, image.shape, is_periodic and block.spans_frame, block.tile.workers)
        # The published method weights all pixels alike, unless it is given a noise model.
        is_weighted = not given.is_published or given.noise is not None
        spread = variances(image, units, block.observed.levels) if is_weighted else typical_variance(units)
        floor, clipped = None, None
        if not given.is_published:
            floor, clipped = units.to_solver(np.array([model.bounds.floor]), np.ones(1, bool)), block.saturated()
            spread = spread + _misfit_at_edges(image, spread, model.blur)
        weights, start = (
            (known * (typical_variance(units) / spread)).astype(np.float32),
            np.pad(image, blur.margins, "edge"),
        )
        likelihood = Gaussian(blur, image, weights, start, settings.preset.data_steps, clipped, floor)
        # In flat parts the mean of similar patches is itself noise, which would grow into a worm-like pattern.
        stages = [
            replace(stage, fixed_mu=False).shrinking(flatten_mean=True)
            for stage in narrowing(settings, fitted.Deblurring.first_level * settings.threshold)
        ]
        stages = with_light_start(stages, settings)

        def to_result(estimate: np.ndarray) -> np.ndarray:
            return block.to_user(np.where(known, image, estimate) if is_sharp else estimate)

        return Problem(likelihood, schedule(stages, block.box, settings), to_result)

    return Plan(settings, units, reading(model, given, *settings.reach), problem)


def _misfit_at_edges(image: np.ndarray, spread: np.ndarray | float, blur: BlurModel) -> np.ndarray | float:
    """As a variance. A PSF's error shows most at steep edges, so they count for less."""
    if not blur.edge_error:
        return 0.0
    smooth = ndimage.uniform_filter(image, 3, axes=_PICTURE)
    squares = sum(ndimage.correlate1d(smooth, [-0.5, 0, 0.5], axis) ** 2 for axis in _PICTURE)
    slopes = np.sqrt(np.abs(ndimage.uniform_filter(squares, 5, axes=_PICTURE)))
    misfit = (blur.edge_error * np.maximum(slopes - WHITE * blur.steep_slope, 0)) ** 2
    return np.minimum(misfit, fitted.Deblurring.largest_misfit * spread)
