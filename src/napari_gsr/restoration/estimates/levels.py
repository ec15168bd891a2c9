"""An image's black, white and noise."""

import numpy as np

from ..noise import as_model, rescaled
from ..observation import Observation
from ..settings import Settings
from ..units import Levels
from .noise import estimate_noise

_MOST_VALUES = 2**17


def estimate_levels(sample: list[Observation], settings: Settings, needs_noise: bool) -> Levels:
    """What the settings give is taken from them."""
    values = np.concatenate([window.values[window.known] for window in sample])
    values = values[:: len(values) // _MOST_VALUES | 1].astype(float) if len(values) else np.zeros(1)
    low, high = np.quantile(values, [0.005, 0.995], method="nearest").tolist()
    if low == high:
        low, high = float(values.min()), float(values.max())
    span = max(min(high - low, 1e308) or abs(low) or 1.0, 1e-300)
    with np.errstate(over="ignore"):
        typical = low + span * float(np.mean(np.clip((values - low) / span, 0, 1)))
    if settings.noise is None and needs_noise:
        planes = [plane for window in sample for plane in window.unit_planes(low, span)]
        noise = rescaled(estimate_noise(planes), span, low)
    else:
        noise = as_model(settings.noise or 0.0)
    if settings.data_range is not None:
        # The published method does not centre its groups, so it depends on where zero is.
        low, span = 0.0 if settings.preset == "paper" else low, settings.data_range
    return Levels(low, span, typical, noise)
