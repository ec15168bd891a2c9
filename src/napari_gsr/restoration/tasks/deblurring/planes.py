"""Deblurring with a PSF that acts within each plane."""

from dataclasses import replace

import numpy as np

from ....solver.likelihoods.gaussian import Gaussian
from ....solver.operators.plane_blur import PlaneBlur
from ... import fitted
from ...model.imaging import ImagingModel
from ...model.units import Units
from ...regularisation import for_noisy_data, passed_power, white_equivalent
from ...settings import Settings
from ...tile import Block
from ..denoising.plan import plan_denoising
from ..levelling import noise_levels
from ..plan import Plan, Problem
from ..presets import resolve, stack_search
from ..schedule import narrowing, schedule, with_light_start
from .data_term import plain_data, screened_data
from .dim import plan_dim_deblurring
from .evidence import with_empty_background
from .volumes import plan_deconvolution


def plan_deblurring(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, has_noise = model.blur.psf, model.noise.sigma or model.noise.gain
    is_sharp = psf.size == 1 and not given.is_published and given.lam is None
    if is_sharp and has_noise:
        return plan_denoising(model, given)
    if psf.ndim == 3:
        return plan_deconvolution(model, given)
    if model.blur.is_dim:
        return plan_dim_deblurring(model, given)
    noise = white_equivalent(model.noise, model.blur, model.channels.stop - model.channels.start)
    units, is_periodic = Units(model.intensities, noise), given.boundary == "periodic"
    lam, mu = for_noisy_data(given, units.sigma, passed_power(psf), model.blur.lam_factor)
    settings = resolve(given, "deblur", stack_search(model), lam, mu, 8 if units.sigma > 15 else 6)

    def problem(block: Block) -> Problem:
        if given.is_published:
            # The published method weights all pixels alike, unless it is given a noise model.
            data = plain_data(block.data, units, weighted=given.noise is not None)
        else:
            data = screened_data(block.data, units, model, noise_levels(block, model))
        wraps = is_periodic and block.box.shape == block.tile.frame.shape and block.box.top == 0
        blur = PlaneBlur(psf, data.image.shape, wraps, block.tile.workers)
        start = np.pad(data.image, blur.margins, "edge")
        floor = np.pad(data.floor, blur.margins, "edge") if data.floor is not None and data.floor.ndim else data.floor
        likelihood = Gaussian(blur, data.image, data.weights, start, settings.preset.data_steps, data.clipped, floor)
        # In flat parts the mean of similar patches is itself noise, which would grow into a worm-like pattern.
        stages = [
            replace(stage, fixed_mu=False).shrinking(flatten_mean=True)
            for stage in narrowing(settings, fitted.Deblurring.first_level * settings.threshold)
        ]
        stages = with_light_start(stages, settings)

        def to_result(estimate: np.ndarray) -> np.ndarray:
            if is_sharp:
                return block.to_user(np.where(block.data.known, block.data.values, estimate))
            if model.bounds.has_background and not given.is_published:
                estimate = with_empty_background(estimate, data, psf, units.sigma)
            return block.to_user(estimate)

        return Problem(likelihood, schedule(stages, block.box, settings), to_result)

    halo = settings.reach[0] + model.halo, settings.reach[1]
    return Plan(settings, units, lambda tile: tile.with_halo(model, halo, is_periodic), problem)
