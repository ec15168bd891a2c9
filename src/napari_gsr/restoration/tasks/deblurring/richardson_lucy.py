"""The data step alone, as a baseline. As published, it starts from an even field, and has no momentum."""

import numpy as np

from ....solver.iteration import unregularised
from ....solver.likelihoods.poisson import LEAST_LIGHT, ExpectationMaximisation, Poisson
from ...block import Block
from ...model.imaging import ImagingModel, Intensities
from ...model.noise import Noise
from ...model.units import Units
from ...settings import BASELINE, Settings
from ..plan import Plan, Problem
from ..presets import StackSearch, resolve
from ..schedule import Prior
from .counts import blur_of, reading


def plan_richardson_lucy(model: ImagingModel, given: Settings) -> Plan:
    """Values count from zero, or from the darkest if those are negative."""
    assert model.blur
    psf, scale = model.blur.psf, model.intensities
    black = min(scale.low, 0.0)
    units = Units(Intensities(black, min(scale.low - black + scale.span, 1e300), scale.mean), Noise())
    settings = resolve(given, BASELINE, StackSearch(), 1.0, 1.0)

    def problem(block: Block) -> Problem:
        counts = np.maximum(block.data.filled(), 0)
        em = ExpectationMaximisation(blur_of(block, psf, given), counts, block.data.known)
        em.start_from(counts.mean(axis=(1, 2, 3), keepdims=True) + LEAST_LIGHT)
        likelihood, prior = Poisson(em, 1.0, 1), Prior([], block.box, settings)
        return Problem(likelihood, prior, lambda u: block.to_user(likelihood.light(u)), solver=unregularised)

    # A plane's edge reaches further with each step, though ever more weakly.
    return Plan(settings, units, reading(model, given, 2 * model.halo * (psf.ndim == 2), 0), problem)
