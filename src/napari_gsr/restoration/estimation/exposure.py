"""Blank planes and flicker in a z-stack.

The optics keep a specimen's brightness from changing quickly along z, and it changes differently from place to place.
What all places share, and what is abrupt, comes from the exposure.
"""

import warnings

import numpy as np
from scipy import ndimage

from .. import fitted
from ..model.imaging import Exposures, ImagingModel
from ..observation import Observation

_CELL, _FEWEST_PLANES, _FEWEST_CELLS = 12, 8, 9
_ORDER, _MOSTLY_EMPTY = 3, 0.7
# A widefield PSF has about as much light in each plane. It is taken for one if it has this share so many planes away.
_HAZE, _HAZE_PLANES = 0.5, 4


def find_exposures(windows: list[Observation], model: ImagingModel, psf: np.ndarray) -> Exposures | None:
    """From windows through the same planes; None if they were all exposed alike."""
    noise, scale = model.noise, model.intensities
    black = noise.offset - noise.sigma**2 / noise.gain if noise.gain else 0.0
    black = min(max(black, 0.0), scale.low)
    cells = (
        np.concatenate([_cells(each.normalised(scale)) for each in windows], axis=1) + (scale.low - black) / scale.span
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        is_blank = _blank(windows, cells, psf)
        gains, flicker = np.where(is_blank, 0.0, 1.0), 0.0
        if len(planes := np.flatnonzero(~is_blank)) >= _FEWEST_PLANES and cells.shape[1] >= _FEWEST_CELLS:
            is_widefield = _share_at(psf, _HAZE_PLANES) > _HAZE
            logs = np.log(np.where(cells > 0, cells, np.nan))[planes]
            jumps, flicker = _flicker(logs, planes, is_widefield)
            gains[planes] = np.exp(jumps) / np.exp(jumps).mean()
    return Exposures(tuple(gains.tolist()), black, flicker) if np.ptp(gains) else None


def _cells(values: np.ndarray) -> np.ndarray:
    """The means, with the shape (planes, cells)."""
    height, width = (size // _CELL for size in values.shape[2:])
    cells = values[..., : height * _CELL, : width * _CELL].reshape(*values.shape[:2], height, _CELL, width, _CELL)
    return cells.mean(axis=(0, 3, 5)).reshape(values.shape[1], -1)


def _blank(windows: list[Observation], cells: np.ndarray, psf: np.ndarray) -> np.ndarray:
    """Planes that are constant, or that have lost nearly all contrast at once, as behind a closed shutter."""
    is_blank = np.all([(each.values == each.values[..., :1, :1]).all(axis=(0, 2, 3)) for each in windows], axis=0)
    # With coarse steps along z, a plane between two layers of the specimen may really be empty.
    if cells.shape[1] >= _FEWEST_CELLS and _share_at(psf, 1) > _HAZE:
        contrasts = np.nan_to_num(np.nanstd(cells, axis=1), nan=np.nanmax(cells))
        around = np.minimum(ndimage.grey_closing(contrasts, 3, mode="mirror"), ndimage.median_filter(contrasts, 5))
        is_blank |= contrasts < fitted.Exposure.blank_contrast * around
    # A simulation or a thresholded stack fades into planes that hold nothing.
    empty = np.mean([(each.values == each.values.min()).mean(axis=(0, 2, 3)) for each in windows], axis=0)
    is_abrupt = (empty[ndimage.binary_dilation(is_blank) & ~is_blank] < _MOSTLY_EMPTY).all()
    return is_blank & is_abrupt & (is_blank.mean() < 0.25)


def _share_at(psf: np.ndarray, planes: int) -> float:
    """The light that reaches so many planes from the middle, over the most that any plane gets."""
    sums = psf.sum(axis=(1, 2))
    return float(sums[len(psf) // 2 + planes] / sums.max()) if len(psf) > 2 * planes else 0.0


def _flicker(logs: np.ndarray, planes: np.ndarray, is_widefield: bool) -> tuple[np.ndarray, float]:
    """The logarithm of each plane's gain, as what a smoothing spline leaves, and their standard deviation."""
    differences = np.eye(len(planes))
    for order in range(1, _ORDER + 1):
        differences = np.diff(differences, axis=0) * (order / (planes[order:] - planes[:-order]))[:, None]
    by_cell = np.diff(logs, _ORDER, axis=0)
    shared = np.nan_to_num(np.nanmedian(by_cell, axis=1))
    chance = np.nanmedian(np.abs(by_cell - shared[:, None])) / np.sqrt(logs.shape[1])
    profile = np.r_[0, np.cumsum(np.nan_to_num(np.nanmean(np.diff(logs, axis=0), axis=1)))]
    # In a confocal stack a thin layer gives a few abrupt planes too, whereas flicker touches all.
    size = np.sqrt(np.mean(shared**2)) if is_widefield else np.quantile(np.abs(shared), 0.3)
    if not size > fitted.Exposure.flicker_over_chance * chance:
        return np.zeros(len(planes)), 0.0
    # The spline's stiffness and the flicker's variance, by maximum likelihood.
    powers, vectors = np.linalg.eigh(differences @ differences.T)
    seen, scenes = vectors.T @ differences @ profile, np.geomspace(1e-6, 1e3, 60)[:, None]
    variances = np.mean(seen**2 / (scenes + powers), axis=1)
    best = np.argmin(np.log(variances + 1e-300) + np.log(scenes + powers).mean(axis=1))
    jumps = differences.T @ vectors @ (seen / (scenes[best] + powers))
    return (jumps, float(jumps.std())) if jumps.std() > fitted.Exposure.least_flicker else (np.zeros(len(planes)), 0.0)
