"""A photograph's values are its light through the sRGB curve (IEC 61966-2-1). A lens blurs the light."""

import numpy as np

_TOE, _TOE_SLOPE, _POWER, _SHIFT = 0.04045, 12.92, 2.4, 0.055
_WHITES = (1.0, 255.0, 4095.0, 65535.0)


def white_of(dtype: np.dtype, brightest: float) -> float:
    """The usual white that suits these values. It matters little to what is nearly a power."""
    return 255.0 if dtype.itemsize == 1 else next((each for each in _WHITES if brightest < 1.5 * each), brightest)


def decoded(values: np.ndarray | float, white: float) -> np.ndarray:
    """Light, on a scale with the same white."""
    with np.errstate(over="ignore", invalid="ignore"):
        shares = np.divide(values, white, dtype=float)
        curved = ((np.maximum(shares, _TOE) + _SHIFT) / (1 + _SHIFT)) ** _POWER
        return white * np.where(shares < _TOE, shares / _TOE_SLOPE, curved)


def encoded(light: np.ndarray, white: float) -> np.ndarray:
    shares = light / white
    curved = (1 + _SHIFT) * np.maximum(shares, _TOE / _TOE_SLOPE) ** (1 / _POWER) - _SHIFT
    return white * np.where(shares < _TOE / _TOE_SLOPE, shares * _TOE_SLOPE, curved)


def slope(values: np.ndarray | float, white: float) -> np.ndarray:
    """By how much the light changes with these values."""
    curved = _POWER / (1 + _SHIFT) * ((np.maximum(np.divide(values, white), 0) + _SHIFT) / (1 + _SHIFT)) ** (_POWER - 1)
    return np.maximum(curved, 1 / _TOE_SLOPE)
