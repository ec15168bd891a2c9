"""Recovering an image from measurements: of blocks, or through any operator."""

from dataclasses import replace

import numpy as np

from ...solver.kernels.shrinkage import Rule
from ...solver.likelihoods.gaussian import Gaussian
from .. import fitted
from ..block import Block
from ..model.imaging import ImagingModel
from ..model.noise import stronger
from ..model.units import Units
from ..regularisation import for_exact_data, for_noisy_data
from ..settings import Settings
from .plan import Plan, Problem
from .presets import resolve, stack_search
from .schedule import narrowing, schedule


def plan_recovery(model: ImagingModel, given: Settings) -> Plan:
    assert model.sensing
    units, strengths = Units(model.intensities, model.noise), model.sensing.strengths
    if sigma := Units(model.intensities, stronger(model.noise, 1 / strengths[0])).sigma:
        lam, mu = for_noisy_data(given, sigma, model.sensing.passed)
    else:
        lam, mu = for_exact_data(given, fitted.Recovery.last_level)
    settings = resolve(given, "recover", stack_search(model), lam, mu, 6 if sigma else 7)
    # Exact measurements are all worth the same, however weak the matrix is in their direction.
    gains = strengths / strengths[0] if sigma else np.ones_like(strengths)

    def problem(block: Block) -> Problem:
        data, start = block.data.values.astype(np.float32), block.data.filled().astype(np.float32)
        likelihood = Gaussian(
            model.operator(start.shape), data, np.square(gains, dtype=np.float32), start, settings.preset.data_steps
        )
        stages = narrowing(
            settings, settings.at_least_threshold(fitted.Recovery.first_level), fitted.Recovery.last_level
        )
        if sigma:
            # As in deblurring, once the first stage has filled in what the operator does not see.
            stages[1:] = [replace(stage, fixed_mu=False) for stage in stages[1:]]
        eased = [stage.shrinking(rule=Rule.EASED, flatten_mean=sigma > 0) for stage in stages]
        return Problem(likelihood, schedule(eased, block.box, settings), block.to_user)

    return Plan(settings, units, lambda tile: tile.with_halo(model, settings.reach), problem)
