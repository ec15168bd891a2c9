"""Noise that was white until an enlargement or JPEG cut off its finest frequencies.

It is still white at a coarser scale. So is many a texture, but that falls off gradually, and has no JPEG grid.
"""

from functools import cache

import numpy as np

from ....solver.filters import resampled
from ... import fitted
from ...model.noise import Noise, variance
from ...model.noise_spectrum import components, grain_spectrum
from ...observation import Observation
from .blocks import FEWEST_BLOCKS, RADII, FlatPower, cut
from .grain import block_spectrum, noise_level
from .jpeg import quantisation_noise

# A little beyond the usual enlargements, since interpolation weakens the last frequencies that it keeps.
_REDUCTIONS, _FOR_JPEG = (1.8, 2.4, 3.4), 2.0
_MIDDLE, _FINEST = (RADII > 3) & (RADII < 5), RADII > 6
_MOST_WINDOWS, _MOST_BLOCKS = 12, 3000


def low_passed_noise(windows: list[Observation], found: Noise) -> Noise | None:
    """Such noise, if it is clearly more than what has been `found`. The windows span about 0–1."""
    values, channels = fitted.LowPassedNoise, len(windows[0].values)
    whole = [each for each in windows if each.known.mean() > 0.9][:_MOST_WINDOWS]
    planes = [each.filled()[:, 0].sum(axis=0) / channels**0.5 for each in whole]

    @cache
    def reduced(factor: float) -> FlatPower | None:
        small = [resampled(each, tuple(max(round(size / factor), 1) for size in each.shape)) for each in planes]
        blocks = cut([*map(Observation.of_plane, small)], [0] * len(small), _MOST_BLOCKS)
        return blocks.flat() if len(blocks) >= 4 * FEWEST_BLOCKS else None

    def white_level(factor: float, most_fall: float) -> float:
        if (
            (flat := reduced(factor)) is None
            or not 0.6 < _fall(flat) < most_fall
            or flat.growth.min() > values.most_growth
        ):
            return 0.0
        level, purity = noise_level(flat, block_spectrum(()))
        share, grain = components(found, channels)[0]
        power = share * grain_spectrum(grain, np.array([0.3 / factor]), np.array([0.3 / factor])).item()
        is_more = level > values.clear_excess * power * float(
            variance(found, np.array(np.mean(planes[0]) / channels**0.5))
        )
        return level if purity > values.least_purity and is_more else 0.0

    if not planes or (finest := reduced(1)) is None or _fall(finest) < values.least_fall:
        return None
    if quantisation_noise(planes) and (level := white_level(_FOR_JPEG, values.most_fall_in_jpeg)):
        return Noise(sigma=level**0.5)
    for factor in _REDUCTIONS:
        level, beyond = white_level(factor, values.most_fall), reduced(max(factor / 2, 1))
        is_cut_off = beyond and beyond.power[_FINEST].mean() < values.cut_off * level
        if is_cut_off or (level and 1.4 < _repeats(planes[0]) <= factor):
            width = round(values.width_per_reduction * factor, 2)
            return Noise(sigma=values.sigma_share * level**0.5 / factor, grain=((1, width, width),))
    return None


def _fall(flat: FlatPower) -> float:
    return float(flat.power[_MIDDLE].mean() / flat.power[_FINEST].mean())


def _repeats(plane: np.ndarray) -> float:
    """How many times each row and each column comes, as after an enlargement without interpolation."""
    return min(len(each) / (1 + np.count_nonzero(np.diff(each, axis=0).any(axis=1))) for each in (plane, plane.T))
