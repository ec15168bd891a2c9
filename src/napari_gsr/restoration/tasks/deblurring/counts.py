"""Deblurring as photon counts, in planes and volumes. The steps multiply, so light gathers into spots without rings."""

from collections.abc import Callable

import numpy as np

from ....solver.iteration import alternate, iterate
from ....solver.likelihoods.poisson import ExpectationMaximisation, Poisson
from ....solver.operators import Operator
from ....solver.operators.plane_blur import PlaneBlur
from ....solver.operators.volume_blur import MARGINS, VolumeBlur
from ...block import Block, ToResult
from ...model.imaging import ImagingModel
from ...model.noise import Noise
from ...model.units import PhotonUnits
from ...observation import Observation
from ...regularisation import white_equivalent
from ...settings import Settings
from ...tile import DEEPEST_PSF_HALO, WIDEST_PSF_HALO, Tile
from ..plan import Problem
from ..presets import ResolvedSettings
from ..schedule import Stage, schedule


def white_noise(model: ImagingModel) -> Noise:
    assert model.blur
    return white_equivalent(model.noise, model.blur, model.channels.stop - model.channels.start)


def reading(model: ImagingModel, given: Settings, rows: int, planes: int) -> Callable[[Tile], Observation | None]:
    """With a halo of so many rows and planes, beyond what the PSF needs."""
    assert model.blur
    if (psf := model.blur.psf).ndim == 3:
        rows, planes = (
            rows + min(max(psf.shape[1:]) // 2, WIDEST_PSF_HALO),
            planes + min(len(psf) // 2, DEEPEST_PSF_HALO),
        )
    else:
        rows += model.halo
    return lambda tile: tile.with_halo(model, (rows, planes), given.boundary == "periodic", grid=psf.ndim - 1)


def blur_of(block: Block, psf: np.ndarray, given: Settings) -> Operator:
    shape, workers, is_periodic = block.data.values.shape, block.tile.workers, given.boundary == "periodic"
    if psf.ndim == 2:
        return PlaneBlur(psf, shape, is_periodic and block.spans_frame, workers)
    return VolumeBlur(psf, shape, MARGINS, is_periodic and block.box == block.tile.frame, workers)


def problem_of(
    em: ExpectationMaximisation,
    block: Block,
    stages: list[Stage],
    settings: ResolvedSettings,
    to_scene: ToResult,
    floor: float,
) -> Problem:
    """From the first guess that `em` holds. `to_scene` turns its light into the block's counts."""
    assert isinstance(block.units, PhotonUnits)
    likelihood = Poisson(em, block.units.sigma, settings.preset.data_steps)
    # In flat parts the mean of similar patches is itself noise, which would grow into a worm-like pattern.
    prior = schedule([each.shrinking(flatten_mean=True) for each in stages], block.box, settings, settle=False)

    def to_result(unknown: np.ndarray) -> np.ndarray:
        return np.maximum(block.to_user(to_scene(likelihood.light(unknown))), floor)

    return Problem(likelihood, prior, to_result, solver=alternate if settings.method == "ist" else iterate)
