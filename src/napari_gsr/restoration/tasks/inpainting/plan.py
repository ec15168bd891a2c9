"""Inpainting: filling the holes, and given a noise level, denoising the known pixels as well."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np
from scipy import ndimage

from ....solver.group_step import Grouping
from ....solver.interpolation import triangulate
from ... import fitted
from ...block import Block
from ...layout import Box
from ...model.imaging import ImagingModel
from ...model.noise_spectrum import is_white
from ...model.units import even_noise_units
from ...observation import Observation
from ...regularisation import for_exact_data, for_noisy_data
from ...settings import Settings
from ...tile import Tile
from ..denoising.plan import without_grain
from ..masking import Levelled, noise_to_remove, pixel_likelihood, strongest
from ..plan import Plan, Problem
from ..presets import ResolvedSettings, resolve, stack_search
from ..schedule import Stage, more_local, narrowing, schedule, sparser, stage
from . import holes, texture

_WIDEST_HALO = 512
# Holes that need patches this large have few groups, and get their whole shape from them.
_DENSE_FROM = 32


def plan_inpainting(model: ImagingModel, given: Settings) -> Plan:
    noise, is_exact = noise_to_remove(model), not given.noise
    units, channels = even_noise_units(model.intensities, noise), model.channels.stop - model.channels.start
    sigma = units.sigma * strongest(noise, 1 if given.colour == "luminance" else channels)
    lam, mu = for_noisy_data(given, sigma, np.ones(1)) if sigma else for_exact_data(given, fitted.Inpainting.last_level)
    settings = resolve(given, "inpaint", stack_search(model), lam, mu)

    def problem(block: Block) -> Problem:
        levelled = Levelled(block.data, block.observed.levels)
        data, missing = levelled.data, block.data.missing()
        is_as_published = given.is_published and not settings.grouping.depth_radius
        start = triangulate(data.values, data.known) if is_as_published else None
        near = np.zeros_like(missing)
        near[(block.tile.box.grown(_thin_halo(settings), settings.reach[1]) & block.box).inside(block.box)] = True
        prior = schedule(_stages(settings, missing, near, everywhere=not is_exact), block.box, settings)

        def to_result(estimate: np.ndarray) -> np.ndarray:
            return block.to_user(estimate) if is_exact else block.to_user_with_local_means(levelled.undone(estimate))

        def finished(estimate: np.ndarray) -> np.ndarray:
            if not is_white(noise):
                estimate = without_grain(data, estimate, noise, sigma, settings, block.tile.workers)
            if given.texture:
                # With the known pixels denoised too, it is their result that the fill has to match.
                estimate = np.where(data.known, data.values, estimate) if is_exact else estimate.copy()
                texture.add_texture(
                    estimate, data, given.texture, _first_plane(block, model, given), block.tile.workers
                )
            return to_result(estimate)

        last = finished if given.texture or not is_white(noise) else None
        return Problem(pixel_likelihood(data, settings, start=start), prior, to_result, last)

    return Plan(settings, units, partial(_around_holes if is_exact else _whole_tile, model, settings), problem)


def _around_holes(model: ImagingModel, settings: ResolvedSettings, tile: Tile) -> Observation | None:
    """Only the holes change, so only their surroundings are solved."""
    if not (missing := tile.read(tile.box, model).missing()).any():
        return None
    observed, halo = _surroundings(model, settings, tile)
    if not settings.given.is_published:
        around = Box.around(missing, tile.box).grown(halo or _halo(observed, settings), settings.reach[1])
        observed = observed.crop(around & observed.box)
    return replace(observed, kept=observed.kept | observed.known)


def _whole_tile(model: ImagingModel, settings: ResolvedSettings, tile: Tile) -> Observation | None:
    return tile.to_restore(_surroundings(model, settings, tile)[0])


def _surroundings(model: ImagingModel, settings: ResolvedSettings, tile: Tile) -> tuple[Observation, int]:
    """The halo depends on a hole's width, which shows only once enough around it has been read.

    Also gives that halo, or 0 if the tile is the whole frame.
    """
    observed, halo, asked, (needed, planes) = tile.read(tile.box, model), 0, 0, settings.reach
    while needed > halo and observed.box != tile.frame:
        halo = needed
        observed = tile.read(tile.box.grown(halo, planes) & tile.frame, model)
        needed = min(asked := _halo(observed, settings), _WIDEST_HALO)
    return observed, asked


def _thin_halo(settings: ResolvedSettings) -> int:
    """All that a thin scratch needs."""
    return max(settings.reach[0], texture.REACH) if settings.given.texture else settings.reach[0]


def _halo(observed: Observation, settings: ResolvedSettings) -> int:
    extra = holes.extra_reach(_unseen(observed.missing(), settings.grouping))
    return max(settings.reach[0] + extra, _thin_halo(settings))


def _first_plane(block: Block, model: ImagingModel, given: Settings) -> np.ndarray | None:
    """The same place in the first plane, if this is a stack that goes plane by plane."""
    source = block.tile.source
    if prod(source.layout.stack_shape) == 1 or source.layout.frame.depth > 1 or given.colour == "luminance":
        return None
    first = source.read((0,) * len(source.layout.stack_shape), block.box).channels(model.channels)
    return first.in_units(block.units).filled()[:, 0]


def _unseen(missing: np.ndarray, grouping: Grouping) -> np.ndarray:
    """The missing pixels that no similar plane nearby shows either. A plane that is lost whole counts as no hole."""
    if not grouping.depth_radius:
        return missing
    if grouping.depth == 1:
        return missing & ~missing.all(axis=(1, 2), keepdims=True)
    return ndimage.minimum_filter1d(missing, 2 * grouping.depth_radius + 1, 0)


def _outline(settings: ResolvedSettings, scale: holes.Scale, wanted: np.ndarray) -> Stage:
    size, usual, is_dense = scale.patch_size, settings.grouping, scale.patch_size >= _DENSE_FROM
    window_size = min(usual.window_size * max(size, 20) // 20, 256)
    start, end = map(settings.at_least_threshold, (scale.start, scale.end))
    outline = replace(
        stage(settings, start, end, -(-settings.iterations // (4 if is_dense else 6))),
        grouping=replace(usual, patch_size=size, stride=size // 2, window_size=window_size),
        wanted=wanted,
    )
    # Smaller groups would blur the lines that these stages carry across the hole.
    return outline if is_dense else more_local(sparser(outline, settings), settings)


def _stages(settings: ResolvedSettings, missing: np.ndarray, near: np.ndarray, everywhere: bool) -> list[Stage]:
    """Wide holes get their outlines from large patches first.

    Only the outlines need the whole halo. The other stages keep `near` the tile.
    """
    fine = narrowing(settings, settings.at_least_threshold(fitted.Inpainting.first_level), fitted.Inpainting.last_level)
    fine = [replace(each, wanted=None if everywhere else missing & near) for each in fine]
    fine = [*(more_local(each, settings) for each in fine[:-1]), fine[-1]]
    outlines = [
        _outline(settings, scale, wanted)
        for scale, wanted in holes.scales(_unseen(missing, settings.grouping))
        if scale.patch_size > fine[0].grouping.patch_size
    ]
    weights = np.where(missing, np.float32(fitted.Inpainting.weight_in_holes), np.float32(1))
    return [
        replace(each, match_weights=weights).shrinking(weigh_by_rank=each.wanted is not None)
        for each in outlines + fine
    ]
