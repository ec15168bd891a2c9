"""From a sample to the model of its stripes."""

from dataclasses import replace

import numpy as np

from ....solver.filters import smoothed
from ... import fitted
from ...model.imaging import Intensities
from ...model.stripes import BANDS, Ridge, Stripes
from ...model.units import stripe_scale
from ...observation import Observation
from ..options import GivenStripes
from .directions import APART, SEGMENT, between, find_directions, refined_direction
from .edges import steepest_stripe
from .gradients import Gradients, in_segments
from .ridges import fit_ridge, is_like_scene
from .shading import find_black

SMALLEST_PICTURE = 3 * SEGMENT
_MOST_PIXELS, _LIT_WIDTH = 2**20, 15
# The share of the strongest direction's variance under which another is left alone.
_NEGLIGIBLE = 0.01


def find_stripes(windows: list[Observation], scale: Intensities, ceiling: float, given: GivenStripes) -> Stripes:
    """The windows are all of one shape. What is `given` is taken instead of an estimate."""
    blocks = np.array([each.without(each.values >= ceiling).normalised(scale) for each in windows], np.float32)
    planes = blocks.reshape(-1, *blocks.shape[-2:])
    planes = planes[np.linspace(0, len(planes) - 1, min(len(planes), -(-_MOST_PIXELS // planes[0].size))).astype(int)]
    if min(planes.shape[1:]) < SMALLEST_PICTURE:
        return Stripes()
    search = fitted.StripeSearch
    found = _directions(planes, given.angle)
    if not found:
        return Stripes()
    black = None
    if given.kind != "offsets":
        level = find_black(planes, max(found, key=found.__getitem__), -scale.low / scale.span, given.kind is None)
        black = None if level is None else scale.low + level * scale.span
    additive, trust = stripe_scale(planes, scale, black)
    gradients, ridges = Gradients.of(additive, trust, *search.for_power), []
    for angle, is_sure in found.items():
        others = [other for other in found if other != angle]
        ridge = _up_to(fit_ridge(gradients, angle, others, given.length, given.spread), given.width)
        if ridge.variance > 0 and (is_sure or not is_like_scene(ridge)):
            ridges.append(replace(ridge, steepest=steepest_stripe(ridge, additive, trust)))
    ridges = [ridge for ridge in ridges if ridge.variance > _NEGLIGIBLE * max(each.variance for each in ridges)]
    if not ridges:
        return Stripes()
    ridges.sort(key=lambda ridge: -ridge.variance)
    is_ambiguous = not found[ridges[0].angle]
    return Stripes(tuple(ridges), black, _correlations(blocks, scale, black, ridges[0].angle), is_ambiguous)


def _directions(planes: np.ndarray, angle: float | None) -> dict[float, bool]:
    """Shadows show only where there is light, so the brighter part is searched by itself as well."""
    smooth = smoothed(np.nan_to_num(planes), _LIT_WIDTH)
    found: dict[float, bool] = {}
    for part in (np.ones(planes.shape, bool), smooth > smooth.mean()):
        votes = Gradients.of(planes, part.astype(np.float32), *fitted.StripeSearch.for_direction)
        if not votes.weights.any():
            continue
        if angle is not None:
            return {refined_direction(votes, angle): True}
        for new, is_sure in find_directions(votes).items():
            known = next((each for each in found if between(each, new) < APART), new)
            found[known] = found.get(known, False) or is_sure
    return found


def _up_to(ridge: Ridge, width: float | None) -> Ridge:
    """With stripes up to this width as strong as the strongest, and none wider."""
    if width is None:
        return ridge
    is_kept = 0.5 / width <= BANDS * 2**0.25
    profile = np.array(ridge.profile) * is_kept
    profile[: np.argmax(profile)] = profile.max()
    return replace(ridge, profile=tuple((profile * is_kept).tolist()))


def _correlations(
    blocks: np.ndarray, scale: Intensities, black: float | None, angle: float
) -> tuple[float | None, float | None]:
    """Of the stripes, between neighbouring channels and planes. `blocks` are (windows, channels, planes, h, w)."""
    if blocks.shape[1:3] == (1, 1):
        return None, None
    planes = blocks.reshape(-1, *blocks.shape[-2:])
    gradients = Gradients.of(*stripe_scale(planes, scale, black), *fitted.StripeSearch.for_sharing)
    steps = in_segments(gradients.across(angle), angle, SEGMENT)
    steps = steps.reshape(*blocks.shape[:3], *steps.shape[1:])
    # What changes from one segment to the next is the scene.
    scene = np.diff(steps)
    found: list[float | None] = []
    for axis in (1, 2):
        if blocks.shape[axis] == 1:
            found.append(None)
            continue
        stripes, scenes = np.moveaxis(steps, axis, 0), np.moveaxis(scene, axis, 0)
        shared = np.mean(stripes[1:, ..., 2:] * stripes[:-1, ..., :-2] + stripes[:-1, ..., 2:] * stripes[1:, ..., :-2])
        of_stripes = float(shared / 2 / max(np.mean(stripes[..., 2:] * stripes[..., :-2]), 1e-30))
        of_scene = float(np.mean(scenes[1:] * scenes[:-1]) / max(np.mean(scenes**2), 1e-30))
        limits = fitted.StripeSearch
        is_shared = max(of_stripes, of_scene) > limits.least_shared
        found.append(min(max(of_stripes, 0), limits.most_shared) if is_shared else None)
    return found[0], found[1]
