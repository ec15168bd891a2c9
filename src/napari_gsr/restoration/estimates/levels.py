"""An image's black, white and noise."""

from dataclasses import replace

import numpy as np

from ..noise import PoissonGaussian, as_model, rescaled, variance
from ..observation import Observation
from ..settings import Settings
from ..units import Levels
from .noise import estimate_noise
from .outliers import dead_lines, margins, specks

_MOST_VALUES = 2**17


def estimate_levels(sample: list[Observation], settings: Settings, needs_noise: bool, coarse: bool) -> Levels:
    """What the settings give is taken from them. `coarse` is for `estimate_noise`."""
    values = _known_values(sample)
    low, span = _range(values)
    with np.errstate(over="ignore"):
        typical = low + span * float(np.mean(np.clip((values - low) / span, 0, 1)))
    if settings.noise is None and needs_noise:
        noise = rescaled(estimate_noise([window.unit_planes(low, span) for window in sample], coarse), span, low)
    else:
        noise = as_model(settings.noise or 0.0)
    if settings.data_range is not None:
        # The published method does not centre its groups, so it depends on where zero is.
        low, span = 0.0 if settings.preset == "paper" else low, settings.data_range
    return Levels(low, span, typical, noise)


def screened(sample: list[Observation]) -> list[Observation]:
    """The sample without its margins, dead lines and specks, unless there is little else."""
    low, span = _range(_known_values(sample))
    clean = [window.keeping(margins(window.values, span) | dead_lines(window.values)) for window in sample]
    clean = [replace(window, known=window.known & ~specks(window.unit_planes(low, span))) for window in clean]
    before, after = (sum(window.known.sum() for window in each) for each in (sample, clean))
    return clean if after > 0.02 * before else sample


def noise_ratio(sample: list[Observation], usual: PoissonGaussian, coarse: bool) -> float:
    """How many times as strong as the usual noise that of these windows is; NaN if they do not tell."""
    own = estimate_levels(sample, Settings(), True, coarse)
    brightness = np.quantile(_known_values(sample), [0.15, 0.5, 0.85])
    ours, theirs = (
        variance(rescaled(noise, 1 / own.span, -own.low / own.span), (brightness - own.low) / own.span)
        for noise in (own.noise, usual)
    )
    return float(np.exp(np.log(ours / theirs).mean() / 2)) if ours.all() and theirs.all() else np.nan


def _known_values(sample: list[Observation]) -> np.ndarray:
    values = np.concatenate([window.values[window.known] for window in sample])
    return values[:: len(values) // _MOST_VALUES | 1].astype(float) if len(values) else np.zeros(1)


def _range(values: np.ndarray) -> tuple[float, float]:
    low, high = np.quantile(values, [0.005, 0.995], method="nearest").tolist()
    if low == high:
        low, high = float(values.min()), float(values.max())
    return low, max(min(high - low, 1e308) or abs(low) or 1.0, 1e-300)
