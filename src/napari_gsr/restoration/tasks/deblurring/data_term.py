"""What a piece of a blurred image is fitted to: how much each pixel counts, and what bounds the result."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ....solver.interpolation import from_neighbours
from ... import fitted
from ...estimation.background import background
from ...model.imaging import ImagingModel
from ...model.noise import variance
from ...model.units import WHITE, Units
from ...observation import Observation
from ...regularisation import LEAST_SIGMA
from ...screening.outliers import dead_lines
from ...screening.stop_band import StopBand

_PICTURE = (-2, -1)


@dataclass(frozen=True)
class DataTerm:
    """In the solver's units. `image` has its gaps filled, and `clipped` pixels were at least as bright as it says."""

    image: np.ndarray
    weights: np.ndarray
    clipped: np.ndarray | None = None
    floor: np.ndarray | None = None


def plain_data(data: Observation, units: Units, weighted: bool) -> DataTerm:
    image = data.filled()
    return DataTerm(image, _weights(data.known, _variances(image, units) if weighted else _typical(units), units))


def usable_pixels(
    data: Observation, units: Units, psf: np.ndarray, levels: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | float]:
    """The image with its gaps and outliers filled, which pixels are neither, and the noise's variance."""
    image, known = _without_dead_lines(data)
    variances = _variances(image, units) * (1 if levels is None else levels**2)
    # One photon's variance is added, so that a few photons in the dark are no outlier.
    wrong, image, _ = StopBand(psf, image.shape).outliers(image, np.sqrt(variances + units.gain**2))
    return image, known & ~wrong, variances


def screened_data(data: Observation, units: Units, model: ImagingModel, levels: np.ndarray | None) -> DataTerm:
    """`levels` multiply the noise's σ."""
    assert model.blur
    image, known, variances = usable_pixels(data, units, model.blur.psf, levels)
    lowest, highest = units.to_solver(np.array([model.bounds.floor, model.bounds.ceiling]), np.ones(2, bool))
    floor = np.maximum(background(image, np.sqrt(variances), WHITE), lowest) if model.bounds.has_background else lowest
    # A PSF's error shows most at steep edges, so they count for less.
    if model.blur.edge_error:
        smooth = ndimage.uniform_filter(image, 3, axes=_PICTURE)
        squares = sum(ndimage.correlate1d(smooth, [-0.5, 0, 0.5], axis) ** 2 for axis in _PICTURE)
        slopes = np.sqrt(np.abs(ndimage.uniform_filter(squares, 5, axes=_PICTURE)))
        misfit = (model.blur.edge_error * np.maximum(slopes - WHITE * model.blur.steep_slope, 0)) ** 2
        variances = variances + np.minimum(misfit, fitted.Deblurring.largest_misfit * variances)
    return DataTerm(image, _weights(known, variances, units), known & (data.values == highest), floor)


def screened_counts(data: Observation, units: Units, model: ImagingModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A volume's photons with the gaps filled, which of them count, and which are clipped."""
    assert model.blur
    counts, known = _without_dead_lines(data)
    deviations = np.sqrt(np.maximum(ndimage.uniform_filter(counts, 5, axes=_PICTURE), 0) + 1)
    wrong, counts, _ = StopBand(model.blur.psf, counts.shape).outliers(counts, deviations)
    clipped = data.values == units.to_solver(np.array([model.bounds.ceiling]), np.ones(1, bool))
    return counts, known & ~wrong, clipped


def _without_dead_lines(data: Observation) -> tuple[np.ndarray, np.ndarray]:
    known = data.known & ~dead_lines(data.values)
    return from_neighbours(data.values, known, 0), known


def _typical(units: Units) -> float:
    return max(units.sigma**2, units.gain, LEAST_SIGMA**2)


def _variances(image: np.ndarray, units: Units) -> np.ndarray | float:
    if units.is_even:
        return _typical(units)
    # The wider mean keeps a chance dip in the noise from raising a weight, which would darken the result.
    brightness = np.maximum(*(ndimage.uniform_filter(image, width, axes=_PICTURE) for width in (5, 15)))
    return np.maximum(variance(units.noise, brightness), _typical(units) / fitted.Deblurring.greatest_weight)


def _weights(known: np.ndarray, variances: np.ndarray | float, units: Units) -> np.ndarray:
    return (known * (_typical(units) / variances)).astype(np.float32)
