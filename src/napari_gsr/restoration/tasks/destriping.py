"""Destriping: group steps estimate the scene, and data steps find the stripes in what they leave."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...solver.filters import smoothed
from ...solver.interpolation import from_neighbours
from ...solver.iteration import alternate
from ...solver.kernels.shrinkage import Rule
from ...solver.likelihoods.stripes import StripeBasis, Striped
from .. import fitted
from ..block import Block
from ..estimation.stripes.edges import long_edges
from ..model.imaging import ImagingModel
from ..model.stripes import Stripes
from ..model.units import STRIPE_SIGMA, StripeUnits
from ..observation import Observation
from ..regularisation import lam_for
from ..settings import Settings
from ..tile import Tile
from .plan import Plan, Problem
from .presets import resolve, stack_search
from .schedule import schedule, stage

# Brightness is kept over about this many pixels, which is more than the widest stripe.
_BRIGHTNESS_WIDTH = 97
_PLANES_IN_HALO, _REFINED_HALO = 4, 48


def plan_destriping(model: ImagingModel, given: Settings) -> Plan:
    assert model.stripes
    stripes, values = model.stripes, fitted.Destriping
    units, (first, last) = StripeUnits(model.intensities, stripes), STRIPE_SIGMA * np.array(values.sigmas)
    usual_threshold, mu = fitted.Regularisation.level_per_sigma * last, 1 / last**2
    settings = resolve(_with_found(given, stripes), "destripe", stack_search(model), lam_for(usual_threshold, mu), mu)
    # λ sets the threshold, and with it how much of the picture may pass for stripes.
    strength = (settings.threshold / usual_threshold) ** 2
    rows, columns = stripes.reach

    def read(tile: Tile) -> Observation | None:
        if not stripes.ridges:
            return None
        box = tile.box.grown(0, _PLANES_IN_HALO)
        box = replace(
            box, top=box.top - rows, bottom=box.bottom + rows, left=box.left - columns, right=box.right + columns
        )
        observed = tile.read(box & tile.frame, model)
        # Masked pixels come back as they are. Saturated ones say nothing of the stripes, but may lose theirs.
        known = observed.known & ~observed.saturated()
        if not known.any():
            return None
        return tile.to_restore(replace(observed, known=known, kept=~observed.known))

    def problem(block: Block) -> Problem:
        data, image = block.data, block.data.filled()
        power = stripes.spectrum(data.box.shape) * (strength * units.per_stripe**2)
        trust = units.trust(block.observed.values, block.observed.known)
        trust = trust.min(axis=0, keepdims=True) if given.colour == "luminance" else trust
        likelihood = Striped(
            image,
            trust * ~long_edges(image / units.per_stripe, stripes.ridges),
            StripeBasis(power, data.box.shape),
            stripes.correlations,
            values.caution,
            values.least_variance * STRIPE_SIGMA**2,
            settings.preset.data_steps,
            block.tile.workers,
        )
        # The far halo only has to show where the stripes go on, for which the first guess is enough.
        wanted = np.zeros(image.shape[1:], bool)
        wanted[(block.tile.box.grown(_REFINED_HALO, _PLANES_IN_HALO) & data.box).inside(data.box)] = True
        falling = stage(settings, settings.threshold * first / last, settings.threshold, settings.iterations)
        stages = [replace(falling, fixed_mu=False, wanted=wanted).shrinking(rule=Rule.EASED)]
        prior = schedule(stages, data.box, settings, settle=False)
        return Problem(likelihood, prior, lambda estimate: _without(block, units, image - estimate), solver=alternate)

    return Plan(settings, units, read, problem)


def _with_found(given: Settings, stripes: Stripes) -> Settings:
    """For the user to read. Of stripes in several directions, the strongest."""
    if not stripes.ridges:
        return given
    ridge = stripes.ridges[0]
    width = given.stripe_width or ridge.widths[1]
    return replace(
        given, angle=ridge.angle, length=ridge.length, spread=ridge.spread, stripe_width=width, stripe_kind=stripes.kind
    )


def _without(block: Block, units: StripeUnits, stripes: np.ndarray) -> np.ndarray:
    """The recording less these stripes, with as much light as before in every neighbourhood."""
    observed, scale = block.observed, units.intensities
    known, saturated = observed.known, ~observed.known & ~observed.kept
    values = np.nan_to_num(replace(observed, known=known | saturated).normalised(scale))
    exposed, removed = units.removed(values, stripes)
    share = removed * known / (smoothed(exposed * known, _BRIGHTNESS_WIDTH) + 1e-6)
    change = exposed * smoothed(share, _BRIGHTNESS_WIDTH) - removed
    if saturated.any():
        around = from_neighbours((values + change).astype(np.float32), known, 0)
        for plane in np.ndindex(known.shape[:2]):
            here = saturated[plane]
            change[plane][here] = _where_saturated(here, change[plane][here], (around[plane] - values[plane])[here])
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(known | saturated, observed.values + change * scale.span, scale.low)


def _where_saturated(saturated: np.ndarray, least: np.ndarray, to_neighbours: np.ndarray) -> np.ndarray:
    """The change of each saturated pixel. Taking off the stripe gives only a lower bound, `least`.

    An area that a stripe saturated lies wholly in that bright stripe, and without it is level with its neighbours. It
    is filled from them. A highlight of the scene still stands out, by over half of what came off, and stays saturated.
    """
    areas, least = ndimage.label(saturated)[0][saturated], np.minimum(least, 0)
    is_level = np.bincount(areas, least - to_neighbours) < np.bincount(areas, -least / 2)
    is_streak = is_level & (np.bincount(areas, least == 0) == 0)
    return is_streak[areas] * np.clip(to_neighbours, least, 0)
