"""Deconvolution in three dimensions."""

from dataclasses import replace
from math import ceil

import numpy as np

from ....solver.likelihoods.poisson import Poisson, Steps
from ....solver.operators.volume_blur import MARGINS, VolumeBlur
from ... import fitted
from ...block import Block
from ...model.imaging import ImagingModel
from ...model.units import PhotonUnits
from ...regularisation import for_given_lam, lam_for, white_equivalent
from ...settings import Settings
from ...tile import DEEPEST_PSF_HALO, WIDEST_PSF_HALO
from ..plan import Plan, Problem
from ..presets import StackSearch, resolve
from ..schedule import schedule, stage, with_light_start

_SEARCH = StackSearch(planes=3, stride=2, radius=3)


def plan_deconvolution(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, is_periodic = model.blur.psf, given.boundary == "periodic"
    noise = white_equivalent(model.noise, model.blur, model.channels.stop - model.channels.start)
    units = PhotonUnits(model.intensities, noise, model.bounds.floor == 0)
    mu = float(
        np.clip(
            fitted.Deconvolution.widefield_mu
            * (np.square(psf).sum() / fitted.Deconvolution.widefield_squares) ** fitted.Deconvolution.mu_exponent,
            *fitted.Deconvolution.mu_range,
        )
    )
    threshold = (
        units.sigma
        * fitted.Deconvolution.widefield_level
        * (mu / fitted.Deconvolution.widefield_mu) ** fitted.Deconvolution.level_exponent
    )
    settings = resolve(given, "deconvolve", _SEARCH, *for_given_lam(given, lam_for(threshold, mu), mu))
    # The wider the PSF, the more slowly expectation-maximisation converges.
    slowness = (fitted.Deconvolution.widefield_mu / mu) ** 0.5
    # Detail with a gain g takes about 1/g² steps, and stands above the noise if g² exceeds about 1/photons.
    first = min(slowness * units.photons / fitted.Deconvolution.photons_per_step, fitted.Deconvolution.most_first_steps)
    steps = Steps(ceil(fitted.Deconvolution.binned_steps * slowness), int(first), settings.preset.data_steps)
    # The darkest counts of the whole stack lie about three standard deviations under its background.
    darkest = max(float(units.to_solver(np.array([model.intensities.low]), np.ones(1, bool))[0]), 1)
    dark = darkest + 3 * darkest**0.5 if model.bounds.has_background and not given.is_published else None

    def problem(block: Block) -> Problem:
        wraps = is_periodic and block.box == block.tile.frame
        counts, known, clipped = block.data.filled(), block.data.known, block.observed.saturated()
        blur = VolumeBlur(psf, counts.shape, MARGINS, wraps, block.tile.workers)
        likelihood = Poisson(blur, counts, known, clipped, units.sigma, steps, dark)
        frame = np.zeros(blur.shape[1:], bool)
        frame[blur.frame] = True
        constant = stage(settings, settings.threshold, settings.threshold, settings.iterations)
        stages = with_light_start([replace(constant, wanted=frame).shrinking(flatten_mean=True)], settings)
        return Problem(likelihood, schedule(stages, block.box, settings, settle=False), block.to_user)

    depth, *widths = (size // 2 for size in psf.shape)
    halo = settings.reach[0] + min(max(widths), WIDEST_PSF_HALO), settings.reach[1] + min(depth, DEEPEST_PSF_HALO)
    return Plan(settings, units, lambda tile: tile.with_halo(model, halo, is_periodic, grid=2), problem)
