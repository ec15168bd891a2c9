"""Volumes as counts."""

from dataclasses import replace
from math import ceil

import numpy as np

from ....solver.likelihoods.haze import Steps, first_guess, with_local_means
from ....solver.likelihoods.poisson import MOMENTUM, ExpectationMaximisation
from ....solver.operators.volume_blur import VolumeBlur
from ... import fitted
from ...block import Block
from ...model.imaging import ImagingModel
from ...model.units import PhotonUnits
from ...regularisation import for_given_lam, lam_for
from ...settings import Settings
from ..plan import Plan, Problem
from ..presets import StackSearch, resolve
from ..schedule import stage, with_light_start
from .counts import blur_of, problem_of, reading, white_noise

_SEARCH = StackSearch(planes=3, stride=2, radius=3)


def plan_volumes(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, values = model.blur.psf, fitted.CountedVolumes
    units = PhotonUnits(model.intensities, white_noise(model), model.bounds.floor)
    sharpness = float(np.square(psf).sum()) / values.widefield_squares
    mu = float(np.clip(values.widefield_mu * sharpness**values.mu_exponent, *values.mu_range))
    threshold = units.sigma * values.widefield_level * (mu / values.widefield_mu) ** values.level_exponent
    settings = resolve(given, "deconvolve", _SEARCH, *for_given_lam(given, lam_for(threshold, mu), mu))
    # The wider the PSF, the more slowly expectation-maximisation converges.
    slowness = (values.widefield_mu / mu) ** 0.5
    # Detail with a gain g takes about 1/g² steps, and stands above the noise if g² exceeds about 1/photons.
    plain, boosted = np.minimum(slowness * units.photons / np.array(values.photons_per_step), values.most_steps)
    # The darkest counts of the whole stack lie about three standard deviations under its background.
    darkest = max(float(units.to_solver(np.array([model.intensities.low]), np.ones(1, bool))[0]), 1)
    dark = darkest + 3 * darkest**0.5 if model.bounds.has_background and not given.is_published else -np.inf
    steps = Steps(
        ceil(values.binned_steps * slowness), int(plain), int(boosted), values.boost, darkest, values.overshoot
    )
    has_few_counts = units.deviation**2 < values.few_counts

    def problem(block: Block) -> Problem:
        blur = blur_of(block, psf, given)
        assert isinstance(blur, VolumeBlur)
        em = ExpectationMaximisation(blur, block.data.filled(), block.data.known, block.saturated(), MOMENTUM)
        # A stack that is thin for its PSF has too few counts of each spot for a full boost.
        boost = max(steps.boost * min(2 * block.box.depth / len(psf), 1) ** 2, 1)
        background = first_guess(em, blur, steps._replace(boost=boost), dark)
        frame = np.zeros(blur.shape[1:], bool)
        frame[blur.frame] = True
        constant = replace(stage(settings, settings.threshold, settings.threshold, settings.iterations), wanted=frame)
        stages = with_light_start([constant], settings)

        def to_scene(light: np.ndarray) -> np.ndarray:
            return background.without_moats(with_local_means(em, light) if has_few_counts else light)

        return problem_of(em, block, stages, settings, to_scene, model.bounds.floor)

    return Plan(settings, units, reading(model, given, *settings.reach), problem)
