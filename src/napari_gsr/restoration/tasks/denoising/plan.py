"""Denoising: a few group steps, each followed by adding back part of the residual."""

from dataclasses import replace
from functools import partial

import numpy as np

from ....solver.kernels.shrinkage import Rule
from ....solver.threads import Workers
from ... import fitted
from ...block import Block
from ...layout import Box
from ...model.imaging import ImagingModel
from ...model.noise import Noise
from ...model.noise_spectrum import is_white
from ...model.units import Units, even_noise_units
from ...observation import Observation
from ...regularisation import LEAST_SIGMA, for_noisy_data, lam_for
from ...settings import Settings
from ...tile import Tile
from ..masking import Levelled, Whitening, noise_to_remove, pixel_likelihood, strongest
from ..plan import Plan, Problem
from ..presets import PRESETS, ResolvedSettings, StackSearch, resolve, stack_search
from ..schedule import Prior, schedule, stage, with_sparse_start
from .faint import faint_structure
from .few_photons import bin_size, binned_problem
from .multiscale import multiscale_problem
from .transients import lost_change

# IST with this μ feeds a sixth of the residual back after each group step.
_MU = 6.0
# Above its usual value the threshold rises by this power of what λ and μ ask for. Below, it stays, and the second
# power is the share of the removed noise that is not put back.
_RISE, _FALL = 0.5, 0.3


def plan_denoising(model: ImagingModel, given: Settings, margin: int = 0) -> Plan:
    """`margin` widens a tile's halo."""
    noise, search = noise_to_remove(model), stack_search(model)
    uses_default_denoiser = not given.is_published and given.penalty == "l0" and given.method != "sbi"
    binning = bin_size(noise, model.intensities) if uses_default_denoiser else 0
    units = (Units if binning else even_noise_units)(model.intensities, noise)
    fine_noise = model.fine_noise if uses_default_denoiser and not binning else None
    channels = 1 if given.colour == "luminance" else model.channels.stop - model.channels.start
    usual_sigma = units.sigma * strongest(noise, channels)
    usual_threshold = fitted.Denoising.level_per_sigma * max(usual_sigma, LEAST_SIGMA)
    if given.is_published:
        settings = resolve(given, "denoise", search, *for_noisy_data(given, units.sigma, np.ones(1)))
    else:
        sigma = units.sigma / (binning or (2 if fine_noise else 1))
        # With white noise in several channels, a patch has enough values at a smaller size.
        is_joint = channels > 1 and is_white(noise) and not fine_noise
        patch_size = search.patch_size or (6 if sigma < 35 else 7 if sigma < 50 else 8) - 2 * is_joint
        settings = resolve(given, "denoise", search, lam_for(usual_threshold, _MU), _MU, patch_size, "ist")

    def plain_problem(data: Observation, workers: Workers) -> Problem:
        whitening = Whitening() if given.is_published else Whitening.of(noise, data.values.shape)
        return Problem(pixel_likelihood(data, settings), _prior(settings, settings.threshold, data.box, whitening))

    def default_problem(data: Observation, workers: Workers) -> Problem:
        # The threshold lies among the noise's own singular values, where a small step down would let them all through.
        ratio = settings.threshold / usual_threshold
        # μ acts through the threshold alone. A longer step would bring back the noise that the higher one removes.
        prior_for = partial(_prior, replace(settings, mu=_MU))
        threshold, sigma = usual_threshold * max(ratio, 1) ** _RISE, usual_sigma * max(ratio, 1) ** _RISE
        if binning:
            return binned_problem(data, units, binning, ratio**_RISE, prior_for(threshold, data.box))
        whitening = Whitening.of(noise, data.values.shape)
        likelihood = pixel_likelihood(data, settings, whitening)
        if fine_noise:
            prior = prior_for(fine_noise * threshold, data.box)
            problem = multiscale_problem(likelihood.first_guess(), prior, workers, fine_noise * sigma)
        else:
            # Deep patches and coarse grain lose more by a light start, and reduced pictures have little time to save.
            is_light = data.box.depth == 1 and is_white(noise)
            problem = Problem(likelihood, prior_for(threshold, data.box, whitening, is_light))

        def to_result(estimate: np.ndarray) -> np.ndarray:
            estimate = problem.to_result(estimate)
            if data.box.depth > 2:
                estimate = estimate + lost_change(estimate, (data.values - estimate) * data.known, data.box, sigma)
            estimate = estimate + faint_structure((data.values - estimate) * data.known, whitening, sigma)
            return estimate + (1 - min(ratio, 1) ** _FALL) * (data.values - estimate) * data.known

        return replace(problem, to_result=to_result)

    def problem(block: Block) -> Problem:
        levelled = Levelled(block.data, block.observed.levels)
        inner = (default_problem if uses_default_denoiser else plain_problem)(levelled.data, block.tile.workers)
        to_user = block.to_user if binning else block.to_user_with_local_means
        return replace(inner, to_result=lambda x: to_user(levelled.undone(inner.to_result(x))))

    def read(tile: Tile) -> Observation | None:
        reach = settings.reach[0] * (binning or (2 if fine_noise else 1))
        observed = tile.with_halo(model, (reach + margin, settings.reach[1]))
        return without_fixed_pattern(observed, model, tile.workers) if observed and noise.fixed_pattern else observed

    return Plan(settings, units, read, problem)


def without_grain(
    data: Observation, filled: np.ndarray, noise: Noise, sigma: float, settings: ResolvedSettings, workers: Workers
) -> np.ndarray:
    """Data whose holes have been `filled`, denoised with the noise's spectrum. Split Bregman iteration has none."""
    whitening, threshold = Whitening.of(noise, filled.shape), fitted.Denoising.level_per_sigma * max(sigma, LEAST_SIGMA)
    own = resolve(Settings(), "denoise", StackSearch(), 1, _MU, 7, "ist")
    likelihood = pixel_likelihood(data, settings, whitening, np.where(data.known, data.values, filled))
    estimate = Problem(likelihood, _prior(own, threshold, data.box, whitening)).solved(workers)[0]
    return estimate + faint_structure((data.values - estimate) * data.known, whitening, sigma)


def without_fixed_pattern(observed: Observation, model: ImagingModel, workers: Workers) -> Observation:
    """What denoising takes out of every plane alike. The scene moves, so what it loses differs from plane to plane."""
    linear = Units(model.intensities, model.noise)
    data, pattern = observed.in_units(linear), model.noise.fixed_pattern * linear.factor
    settings, offsets = resolve(Settings(preset="fast"), "denoise", StackSearch(), 1, _MU, 6, "ist"), np.float32(0)
    # Wiener's estimate: the mean over few planes is partly the other noise.
    counts = data.known.sum(axis=1, keepdims=True) + (linear.sigma / max(pattern, LEAST_SIGMA)) ** 2
    # With most of the pattern gone, a second, weaker denoising leaves less of the scene in the residual.
    for sigma in (float(np.hypot(pattern, linear.sigma)), linear.sigma):
        planes = pixel_likelihood(replace(data, values=(data.values - offsets) * data.known), settings)
        prior = _prior(settings, fitted.Denoising.level_per_sigma * max(sigma, LEAST_SIGMA), data.box)
        residuals = ((data.values - Problem(planes, prior).solved(workers)[0]) * data.known).sum(axis=1, keepdims=True)
        offsets = (residuals / np.maximum(counts, 1)).astype(np.float32)
    return replace(
        observed,
        values=np.where(observed.known, observed.values - offsets.astype(float) / linear.factor, observed.values),
    )


def _prior(
    settings: ResolvedSettings, threshold: float, box: Box, whitening: Whitening | None = None, light: bool = False
) -> Prior:
    # Fewer passes must each take more off. The rough Lanczos stop is part of the shrinkage here: thresholds lie
    # among the noise's own singular values, of which it finds only the strongest.
    usual, passes = PRESETS["denoise"]["balanced"].iterations, settings.iterations
    start, end = (
        threshold * fitted.Denoising.first_level * (usual / passes) ** fitted.Denoising.start_exponent,
        threshold * max(usual / passes**2, 1),
    )
    whole = stage(settings, start, end, passes).shrinking(rule=Rule.EASED, taper=fitted.Stages.taper)
    prior = schedule(with_sparse_start(whole, settings) if light else [whole], box, settings, settle=False)
    return replace(prior, whitening=whitening.gains if whitening else None)
