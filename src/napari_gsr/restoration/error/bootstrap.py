"""The error map of one block."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...solver.filters import smoothed
from .. import fitted
from ..layout import Box
from ..model.blur import LostDetail
from ..model.imaging import ImagingModel
from ..observation import Observation
from ..tasks.masking import noise_to_remove
from .holes import variance_in_holes
from .simulation import recorded

RUNS = 2
Restore = Callable[[Observation], tuple[np.ndarray, int]]
"""Gives a result, and how many iterations it took."""


def expected_error(
    observed: Observation, result: np.ndarray, restore: Restore, model: ImagingModel, frame: Box
) -> np.ndarray:
    """The root of each pixel's expected squared error. `result` and what `restore` gives are in the image's units."""
    scale, box, noise = model.intensities, observed.box, noise_to_remove(model)

    def on_unit_scale(values: np.ndarray) -> np.ndarray:
        return replace(observed, values=values, known=np.array(True)).normalised(scale).astype(np.float32)

    def restored(data: Observation) -> np.ndarray:
        return on_unit_scale(restore(data)[0])

    estimate, is_pixels = on_unit_scale(result), not (model.blur or model.sensing or model.stripes)
    has_holes, has_noise = (
        is_pixels and bool(observed.missing().any()),
        bool(noise.sigma or noise.gain or noise.speckle),
    )
    variances = np.zeros_like(estimate)
    runs = RUNS - has_holes if has_noise else RUNS * (not is_pixels)
    for run in range(runs):
        random = np.random.default_rng([run, *np.abs([box.front, box.top, box.left])])
        scene = _with_residual(estimate, observed, model) if is_pixels else _with_detail(estimate, model, random)
        again = restored(recorded(scene, observed, model, noise, frame, random))
        variances += smoothed(np.square(again - scene), fitted.ErrorMap.smoothing) / runs
    if model.blur and model.blur.lost:
        variances = fitted.ErrorMap.of_simulated * variances + _hidden(estimate, model.blur.lost)
    if model.stripes:
        variances *= fitted.ErrorMap.for_stripes**2
    if has_holes:
        variances += variance_in_holes(observed, estimate, restored, RUNS - runs)
    with np.errstate(over="ignore"):
        return np.sqrt(np.maximum(variances, 0), dtype=float) * scale.span


def _hidden(estimate: np.ndarray, lost: LostDetail) -> np.ndarray:
    """The variance of what left no trace. The scene's spectrum says how much that is, and the result's slopes where."""
    values = fitted.ErrorMap
    steps = [ndimage.correlate1d(estimate, [-0.5, 0, 0.5], axis) for axis in (-2, -1)]
    slopes = np.abs(smoothed(np.square(steps).sum(axis=0), values.smoothing))
    # In a tile that is nearly empty, the scene's own slopes set the scale.
    usual = max(slopes.mean(), values.least_slopes * lost.slopes, 1e-20)
    even = values.even_share * min(np.median(slopes) / usual, 1) ** 0.5
    return values.of_hidden * lost.power * (even + (1 - even) * slopes / usual)


def _with_residual(estimate: np.ndarray, observed: Observation, model: ImagingModel) -> np.ndarray:
    """The result is smoother than the truth, and what it lacks is among what was removed."""
    residual = np.nan_to_num(observed.normalised(model.intensities) - estimate).astype(np.float32)
    values = fitted.ErrorMap
    share, coarse_share = values.residual_shares
    # Detail is lost where there is detail. Elsewhere the residual is only noise.
    detail = np.abs(smoothed(np.square(estimate - smoothed(estimate, values.lost_width)), values.activity_width))
    weights = np.sqrt(
        detail / (detail + values.least_detail * np.abs(smoothed(residual**2, values.activity_width)) + 1e-12)
    )
    return estimate + weights * (share * residual + coarse_share * smoothed(residual, 3))


def _with_detail(estimate: np.ndarray, model: ImagingModel, random: np.random.Generator) -> np.ndarray:
    """The detail that was lost is unknown, but is strongest where the finest that was kept is."""
    values = fitted.ErrorMap
    power = smoothed(np.square(estimate - smoothed(estimate, values.lost_width)), values.smoothing)
    # Some lies everywhere, under the noise.
    power = np.maximum(power, 0) + values.even_detail * np.median(power)
    field = random.standard_normal(estimate.shape, np.float32)
    field = field * values.white_detail + smoothed(field, 2)
    # A single pixel has no spread.
    scene = estimate + values.lost_detail * np.sqrt(np.abs(power)) * field / (field.std() or 1)
    return np.maximum(scene, (model.bounds.floor - model.intensities.low) / model.intensities.span)
