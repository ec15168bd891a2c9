"""Recovering an image from the measurements of compressive sensing."""

import numpy as np

from ...solver.kernels.shrinkage import Rule
from ...solver.likelihoods.gaussian import Gaussian
from .. import fitted
from ..block import Block
from ..model.imaging import ImagingModel
from ..model.units import Units
from ..regularisation import for_exact_data, for_noisy_data
from ..settings import Settings
from .plan import Plan, Problem
from .presets import resolve, stack_search
from .schedule import narrowing, schedule


def plan_recovery(model: ImagingModel, given: Settings) -> Plan:
    assert model.sensing
    units, projections = Units(model.intensities, model.noise), model.sensing
    (rows, length), strengths = projections.rows.shape, projections.strengths
    if sigma := units.sigma / strengths[0]:
        lam, mu = for_noisy_data(given, sigma, (np.arange(100) < 100 * (rows / length)).astype(float))
    else:
        lam, mu = for_exact_data(given, fitted.Recovery.last_level)
    settings = resolve(given, "recover", stack_search(model), lam, mu)
    # Exact measurements are all worth the same, however weak the matrix is in their direction.
    gains = strengths / strengths[0] if given.noise else np.ones_like(strengths)

    def problem(block: Block) -> Problem:
        data, start = block.data.values.astype(np.float32), block.data.filled().astype(np.float32)
        likelihood = Gaussian(model.operator(start.shape), data, np.square(gains, dtype=np.float32), start)
        stages = narrowing(
            settings, settings.at_least_threshold(fitted.Recovery.first_level), fitted.Recovery.last_level
        )
        eased = [stage.shrinking(rule=Rule.EASED) for stage in stages]
        return Problem(likelihood, schedule(eased, block.box, settings), block.to_user)

    return Plan(settings, units, lambda tile: tile.with_halo(model, settings.reach), problem)
