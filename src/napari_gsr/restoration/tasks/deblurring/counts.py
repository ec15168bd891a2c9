"""Deblurring as photon counts. The steps multiply, so light gathers into spots without rings around them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil, log

import numpy as np
from scipy import ndimage

from ....solver.iteration import alternate, iterate, unregularised
from ....solver.kernels.shrinkage import Rule
from ....solver.likelihoods.haze import Steps, first_guess
from ....solver.likelihoods.poisson import LEAST_LIGHT, MOMENTUM, ExpectationMaximisation, Poisson
from ....solver.operators import Operator
from ....solver.operators.plane_blur import PlaneBlur
from ....solver.operators.volume_blur import MARGINS, VolumeBlur
from ... import fitted
from ...block import Block, ToResult
from ...model.blur import centre_and_spread
from ...model.imaging import ImagingModel, Intensities
from ...model.noise import Noise
from ...model.units import PhotonUnits, Units
from ...observation import Observation
from ...regularisation import for_given_lam, lam_for, white_equivalent
from ...settings import Settings
from ...tile import DEEPEST_PSF_HALO, WIDEST_PSF_HALO, Tile
from ..denoising.plan import plan_denoising
from ..plan import Plan, Problem, solved
from ..presets import ResolvedSettings, StackSearch, resolve, stack_search
from ..schedule import Prior, Stage, schedule, stage, with_light_start

_SEARCH = StackSearch(planes=3, stride=2, radius=3)
_PICTURE = (-2, -1)


def plan_counted_planes(model: ImagingModel, given: Settings) -> Plan:
    """The counts are denoised first. A plane has too few of them under its PSF for the groups to do both at once."""
    assert model.blur
    psf, values = model.blur.psf, fitted.CountedPlanes
    units = PhotonUnits(model.intensities, _white_noise(model), model.intensities.low)
    usual = resolve(
        replace(given, lam=None, mu=None),
        "sharpen",
        stack_search(model),
        lam_for(values.level * units.sigma, values.mu),
        values.mu,
        6,
        "ist",
    )
    settings = replace(usual, given=given, lam=given.lam or usual.lam, mu=given.mu or usual.mu)
    width = 2 * round(max(values.least_reach, values.reach_per_spread * centre_and_spread(psf)[1])) + 1
    margin = max(model.halo, width)
    denoising = _denoising(model, given, settings.threshold / usual.threshold, margin)
    # The steps that a frequency takes grow as its gain falls, and with more light weaker ones stand above the noise.
    light = units.photons / np.square(psf).sum()
    first = round(np.clip(values.steps_per_log * log(max(light / values.least_light, 1)), 0, values.most_first_steps))

    def problem(block: Block) -> Problem:
        is_luminance, tile = given.colour == "luminance", block.tile
        if model.noise.sigma or model.noise.gain or model.noise.speckle or model.noise.jpeg:
            clean = replace(block.observed, values=solved(denoising, tile, is_luminance, block.observed)[0])
            counts = Block(tile, clean, units, is_luminance).data.filled()
        else:
            counts = block.data.filled()
        blur = PlaneBlur(psf, counts.shape, _wraps(block, given, psf), tile.workers)
        least = np.float32(values.headroom * units.deviation)
        black = _black(counts, blur, width) - least
        counts = np.maximum(counts - _blurred(black, blur) + least, 0)
        em = ExpectationMaximisation(blur, counts, block.data.known, block.saturated(), MOMENTUM)
        em.from_beyond = np.broadcast_to(least, counts.shape)
        em.start_from(np.pad(counts, blur.margins, "edge") + LEAST_LIGHT)
        for _ in range(first):
            em.step()
        falling = stage(settings, values.first_level * settings.threshold, settings.threshold, settings.iterations)
        return _problem(em, units, [falling.shrinking(rule=Rule.EASED)], block, settings, model, partial(np.add, black))

    read = (
        denoising.read
        if given.boundary == "open"
        else _reading(model, given, settings.reach[0] + margin, settings.reach[1])
    )
    return Plan(settings, units, read, problem)


def plan_counted_volumes(model: ImagingModel, given: Settings) -> Plan:
    assert model.blur
    psf, values = model.blur.psf, fitted.CountedVolumes
    units = PhotonUnits(model.intensities, _white_noise(model), model.bounds.floor)
    mu = float(
        np.clip(
            values.widefield_mu * (np.square(psf).sum() / values.widefield_squares) ** values.mu_exponent,
            *values.mu_range,
        )
    )
    threshold = units.sigma * values.widefield_level * (mu / values.widefield_mu) ** values.level_exponent
    settings = resolve(given, "deconvolve", _SEARCH, *for_given_lam(given, lam_for(threshold, mu), mu))
    # The wider the PSF, the more slowly expectation-maximisation converges.
    slowness = (values.widefield_mu / mu) ** 0.5
    # Detail with a gain g takes about 1/g² steps, and stands above the noise if g² exceeds about 1/photons.
    plain, boosted = np.minimum(slowness * units.photons / np.array(values.photons_per_step), values.most_steps)
    steps = Steps(ceil(values.binned_steps * slowness), int(plain), int(boosted), values.boost, values.overshoot)
    # The darkest counts of the whole stack lie about three standard deviations under its background.
    darkest = max(float(units.to_solver(np.array([model.intensities.low]), np.ones(1, bool))[0]), 1)
    dark = darkest + 3 * darkest**0.5 if model.bounds.has_background and not given.is_published else -np.inf

    def problem(block: Block) -> Problem:
        blur = VolumeBlur(psf, block.data.values.shape, MARGINS, _wraps(block, given, psf), block.tile.workers)
        em = ExpectationMaximisation(blur, block.data.filled(), block.data.known, block.saturated(), MOMENTUM)
        background = first_guess(em, blur, steps, dark)
        frame = np.zeros(blur.shape[1:], bool)
        frame[blur.frame] = True
        constant = replace(stage(settings, settings.threshold, settings.threshold, settings.iterations), wanted=frame)
        return _problem(em, units, with_light_start([constant], settings), block, settings, model, background.without_moats)

    rows, planes = _psf_halo(psf)
    return Plan(settings, units, _reading(model, given, settings.reach[0] + rows, settings.reach[1] + planes), problem)


def plan_richardson_lucy(model: ImagingModel, given: Settings) -> Plan:
    """The data step alone, as published: from an even field, with no momentum, on values that count from zero."""
    assert model.blur
    psf, scale = model.blur.psf, model.intensities
    low = min(scale.low, 0.0)
    units = Units(Intensities(low, min(scale.low - low + scale.span, 1e300), scale.mean), Noise())
    settings = resolve(given, "richardson-lucy", StackSearch(), 1.0, 1.0)

    def problem(block: Block) -> Problem:
        counts, wraps, workers = np.maximum(block.data.filled(), 0), _wraps(block, given, psf), block.tile.workers
        blur = (
            PlaneBlur(psf, counts.shape, wraps, workers)
            if psf.ndim == 2
            else VolumeBlur(psf, counts.shape, MARGINS, wraps, workers)
        )
        em = ExpectationMaximisation(blur, counts, block.data.known)
        em.start_from(counts.mean(axis=(1, 2, 3), keepdims=True) + LEAST_LIGHT)
        likelihood = Poisson(em, 1.0, 1)
        prior = Prior([], block.box, settings)
        return Problem(
            likelihood, prior, lambda unknown: block.to_user(likelihood.light(unknown)), solver=unregularised
        )

    rows, planes = _psf_halo(psf) if psf.ndim == 3 else (model.halo, 0)
    return Plan(settings, units, _reading(model, given, 2 * rows, planes), problem)


def _problem(
    em: ExpectationMaximisation,
    units: PhotonUnits,
    stages: list[Stage],
    block: Block,
    settings: ResolvedSettings,
    model: ImagingModel,
    to_scene: ToResult,
) -> Problem:
    likelihood = Poisson(em, units.sigma, settings.preset.data_steps)
    # In flat parts the mean of similar patches is itself noise, which would grow into a worm-like pattern.
    prior = schedule([each.shrinking(flatten_mean=True) for each in stages], block.box, settings, settle=False)
    solver = alternate if settings.method == "ist" else iterate

    def to_result(unknown: np.ndarray) -> np.ndarray:
        return np.maximum(block.to_user(to_scene(likelihood.light(unknown))), model.bounds.floor)

    return Problem(likelihood, prior, to_result, solver=solver)


def _denoising(model: ImagingModel, given: Settings, ratio: float, margin: int) -> Plan:
    """With this many times its usual threshold."""
    own = replace(given, lam=None, mu=None, iterations=None, method=None, penalty="l0")
    usual = plan_denoising(model, own, margin)
    lam = float(np.clip(usual.settings.lam * ratio**2, 1e-6, 1e6))
    return usual if ratio == 1 else plan_denoising(model, replace(own, lam=lam), margin)


def _black(counts: np.ndarray, blur: PlaneBlur, width: int) -> np.ndarray:
    """A smooth level under the scene. Where blurring once more raises the darkest counts, the blur has done so too."""

    def darkest(image: np.ndarray) -> np.ndarray:
        least = ndimage.minimum_filter(ndimage.uniform_filter(image, 3, axes=_PICTURE), width, axes=_PICTURE)
        return ndimage.uniform_filter(least, width, axes=_PICTURE)

    level = darkest(counts)
    return level - fitted.CountedPlanes.depth * np.maximum(darkest(_blurred(counts, blur)) - level, 0)


def _blurred(image: np.ndarray, blur: Operator) -> np.ndarray:
    return blur.forward(np.pad(image, blur.margins, "edge"))


def _white_noise(model: ImagingModel) -> Noise:
    assert model.blur
    return white_equivalent(model.noise, model.blur, model.channels.stop - model.channels.start)


def _psf_halo(psf: np.ndarray) -> tuple[int, int]:
    return min(max(psf.shape[1:]) // 2, WIDEST_PSF_HALO), min(len(psf) // 2, DEEPEST_PSF_HALO)


def _reading(model: ImagingModel, given: Settings, rows: int, planes: int) -> Callable[[Tile], Observation | None]:
    return lambda tile: tile.with_halo(model, (rows, planes), given.boundary == "periodic", grid=2)


def _wraps(block: Block, given: Settings, psf: np.ndarray) -> bool:
    return given.boundary == "periodic" and (block.spans_frame if psf.ndim == 2 else block.box == block.tile.frame)
