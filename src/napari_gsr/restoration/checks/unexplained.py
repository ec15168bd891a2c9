"""Whether a deblurred result, blurred again, leaves a spot of the data unexplained."""

import numpy as np
from scipy import ndimage

from ...notes import Note
from ...solver.binning import binned
from ...solver.filters import smoothed
from ...solver.operators import Operator
from .. import fitted
from ..model.imaging import ImagingModel
from ..model.noise import variance
from ..model.units import Units
from ..observation import Observation
from ..regularisation import white_equivalent
from ..screening.screen import typical_variance
from .wording import warning

_PICTURE = (-2, -1)
# In bins of 2 × 2 pixels: a spot, its surroundings, and those over which the residual's own spread is taken.
_SPOT, _AROUND, _SPREAD = 2, 5, 15


def spot_warnings(observed: Observation, result: np.ndarray, blur: Operator, model: ImagingModel) -> list[Note]:
    """`result` has the shape and the units of `observed`."""
    if (
        not model.blur
        or model.blur.psf.size == 1
        or model.blur.better_fit
        or model.noise.mosaic
        or min(result.shape[2:]) < 2 * _SPREAD
    ):
        return []
    return [warning("unexplained")] * bool(highest_spot(observed, result, blur, model) > fitted.ResultCheck.spot_score)


def highest_spot(observed: Observation, result: np.ndarray, blur: Operator, model: ImagingModel) -> float:
    """In standard deviations of the noise, or of the residual around it, where an inexact PSF makes that larger."""
    assert model.blur
    units = Units(model.intensities, white_equivalent(model.noise, model.blur, len(result)))
    expected = blur.forward(np.pad(units.to_solver(result, np.ones(result.shape, bool)), blur.margins, "edge"))
    counted = observed.known & ~observed.saturated()
    residual = binned((units.to_solver(observed.values, counted) - expected) * counted) / 2
    level = binned(expected) / 4
    noise = np.maximum(variance(units.noise, level), typical_variance(units) / 4)
    residual /= np.sqrt(noise + np.square(fitted.ResultCheck.spot_share * level))
    spots = (_SPOT * (ndimage.uniform_filter(residual, _SPOT, axes=_PICTURE) - smoothed(residual, _AROUND))).mean(
        axis=0
    )
    if model.blur.psf.ndim == 3:
        spots = 3**0.5 * ndimage.uniform_filter1d(spots, 3, axis=0)
    # The mean size is less moved by the spot itself than the mean square is.
    spread = (np.pi / 2) ** 0.5 * ndimage.uniform_filter(np.abs(spots), _SPREAD, axes=_PICTURE)
    # The sides and the end planes have light from beyond them.
    ends = int(model.blur.psf.ndim == 3 and len(spots) > 2)
    inside = np.s_[ends : len(spots) - ends, _AROUND:-_AROUND, _AROUND:-_AROUND]
    return float((np.abs(spots) / np.maximum(spread, 1))[inside].max())
