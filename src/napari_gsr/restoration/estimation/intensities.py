"""An image's black and white levels."""

from dataclasses import replace

import numpy as np

from ..model.imaging import Intensities
from ..observation import Observation
from ..screening.outliers import dead_lines, margins, specks

_MOST_VALUES = 2**17


def known_values(sample: list[Observation]) -> np.ndarray:
    """A bounded share of them, as floats."""
    values = np.concatenate([window.values[window.known] for window in sample])
    return values[:: len(values) // _MOST_VALUES | 1].astype(float) if len(values) else np.zeros(1)


def estimate_intensities(values: np.ndarray) -> Intensities:
    """The darkest and the brightest half percent are left out of the span."""
    low, high = np.quantile(values, [0.005, 0.995], method="nearest").tolist()
    if low == high:
        low, high = float(values.min()), float(values.max())
    span = max(min(high - low, 1e308) or abs(low) or 1.0, 1e-300)
    with np.errstate(over="ignore"):
        return Intensities(low, span, low + span * float(np.mean(np.clip((values - low) / span, 0, 1))))


def without_margins(sample: list[Observation]) -> list[Observation]:
    """The sample without its margins and dead lines, unless there is little else."""
    span = estimate_intensities(known_values(sample)).span
    clean = [
        window.without(margins(window.values, span, window.no_data) | dead_lines(window.values)) for window in sample
    ]
    before, after = (sum(window.known.sum() for window in each) for each in (sample, clean))
    return clean if after > 0.02 * before else sample


def without_specks(sample: list[Observation], scale: Intensities) -> list[Observation]:
    return [replace(window, known=window.known & ~specks(window.normalised(scale))) for window in sample]
