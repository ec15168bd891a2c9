"""Planes as counts. They are denoised first: too few lie under a plane's PSF for the groups to do both at once."""

from dataclasses import replace
from math import log

import numpy as np
from scipy import ndimage

from ....solver.kernels.shrinkage import Rule
from ....solver.likelihoods.poisson import LEAST_LIGHT, MOMENTUM, ExpectationMaximisation
from ....solver.operators import Operator
from ... import fitted
from ...block import Block
from ...model.blur import centre_and_spread
from ...model.imaging import ImagingModel
from ...model.noise import Noise
from ...model.units import PhotonUnits, Units
from ...regularisation import lam_for
from ...settings import SPECS, Settings
from ..denoising.plan import plan_denoising
from ..plan import Plan, Problem, solved
from ..presets import resolve, stack_search
from ..schedule import stage
from .counts import blur_of, problem_of, white_noise

_PICTURE = (-2, -1)


def plan_planes(model: ImagingModel, given: Settings) -> Plan:
    """Dark objects in a bright field are counted by the light that they take away."""
    assert model.blur
    psf, values, units, noise = model.blur.psf, fitted.CountedPlanes, _units(model), model.noise
    sign, is_luminance = np.float32(-1 if model.bounds.is_dark_on_bright else 1), given.colour == "luminance"
    lam, automatic = lam_for(values.level * units.sigma, values.mu), replace(given, lam=None, mu=None)
    usual = resolve(automatic, "sharpen", stack_search(model), lam, values.mu, 6, "ist")
    # Through a narrow PSF each step brings back more of the noise that the groups have just removed.
    spread = centre_and_spread(psf)[1]
    preset = usual.preset._replace(data_steps=max(round(usual.preset.data_steps * min(spread / values.narrow, 1)), 1))
    settings = replace(usual, given=given, preset=preset, lam=given.lam or usual.lam, mu=given.mu or usual.mu)
    reach = round(max(values.least_reach, values.reach_per_spread * spread))
    denoising = _denoising(model, given, settings.threshold / usual.threshold, max(model.halo, 2 * reach))
    # The more light lies under the PSF, the weaker the frequencies that stand above the noise, and they take longer.
    light = units.photons / np.square(psf).sum()
    steps = min(values.steps_per_log * log(max(light / values.least_light, 1)), values.most_first_steps)
    # Points would narrow without end if the PSF were too wide.
    first_steps = round(steps * (1 - model.blur.pointlike))

    def problem(block: Block) -> Problem:
        clean, blur = block, blur_of(block, psf, given)
        if noise.sigma or noise.gain or noise.speckle or noise.jpeg:
            denoised = solved(denoising, block.tile, is_luminance, block.observed)[0]
            clean = Block(block.tile, replace(block.observed, values=denoised), units, is_luminance)
        # A pedestal keeps the darkest counts from outweighing the rest.
        counts, pedestal = sign * clean.data.filled(), np.float32(values.headroom * units.deviation)
        black = _black(counts, blur, 2 * reach + 1, pedestal) - pedestal
        counts = np.maximum(counts - _blurred(black, blur) + pedestal, 0)
        known, saturated = block.data.known, block.saturated()
        # Downwards, a saturated pixel is no lower bound. It is as near to the field as any.
        em = ExpectationMaximisation(blur, counts, known, saturated if sign > 0 else None, MOMENTUM)
        em.from_beyond = np.broadcast_to(pedestal, counts.shape)
        em.start_from(np.pad(counts, blur.margins, "edge") + LEAST_LIGHT)
        for _ in range(first_steps):
            em.step()
        falling = stage(settings, values.first_level * settings.threshold, settings.threshold, settings.iterations)
        stages = [falling.shrinking(rule=Rule.EASED)]
        return problem_of(em, block, stages, settings, lambda light: sign * (light + black), model.bounds.floor)

    return Plan(settings, units, denoising.read, problem)


def _units(model: ImagingModel) -> PhotonUnits:
    """With zero counts at the darkest pixels, or as far from the mean as the brightest are."""
    scale, noise = model.intensities, white_noise(model)
    if model.bounds.is_dark_on_bright:
        noise = Noise(sigma=min(Units(scale, noise).sigma / Units(scale, noise).factor, 1e300))
        scale = replace(scale, mean=scale.low + (scale.low + scale.span - scale.mean))
    return PhotonUnits(scale, noise, scale.low)


def _denoising(model: ImagingModel, given: Settings, ratio: float, margin: int) -> Plan:
    """With this many times its usual threshold."""
    own = replace(given, lam=None, mu=None, iterations=None, method=None, penalty="l0")
    usual = plan_denoising(model, own, margin)
    lam = float(np.clip(usual.settings.lam * ratio**2, SPECS["lam"].minimum, SPECS["lam"].maximum))
    return usual if ratio == 1 else plan_denoising(model, replace(own, lam=lam), margin)


def _black(counts: np.ndarray, blur: Operator, width: int, chance: np.float32) -> np.ndarray:
    """A smooth level under the scene. Where one more blur raises the darkest counts, the first has done so too.

    Up to a rise of `chance`, they were dark by noise.
    """

    def darkest(image: np.ndarray) -> np.ndarray:
        least = ndimage.minimum_filter(ndimage.uniform_filter(image, 3, axes=_PICTURE), width, axes=_PICTURE)
        return ndimage.uniform_filter(least, width, axes=_PICTURE)

    level = darkest(counts)
    beyond_chance = (rise := darkest(_blurred(counts, blur)) - level) - np.minimum(rise, chance)
    return level + rise - (1 + fitted.CountedPlanes.depth) * beyond_chance


def _blurred(image: np.ndarray, blur: Operator) -> np.ndarray:
    return blur.forward(np.pad(image, blur.margins, "edge"))
