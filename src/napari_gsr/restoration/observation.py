"""A piece of the user's data, in memory."""

from dataclasses import dataclass, replace

import numpy as np

from .layout import Box

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def luma(channels: np.ndarray) -> np.ndarray:
    """The BT.601 brightness of three channels, as one channel."""
    return np.einsum("c,c...->...", _LUMA, channels)[None]


@dataclass(frozen=True)
class Observation:
    """A box of one plane. `values` has the channels first, and is pixels or, for sensing, blocks of coefficients."""

    box: Box
    values: np.ndarray
    known: np.ndarray

    def channels(self, chosen: slice) -> "Observation":
        return replace(self, values=self.values[chosen], known=self.known[chosen])

    def crop(self, box: Box) -> "Observation":
        rows, columns = box.inside(self.box)
        return Observation(box, self.values[:, rows, columns], self.known[:, rows, columns])

    def luminance(self) -> "Observation":
        return replace(self, values=luma(self.values), known=~self.missing()[None])

    def missing(self) -> np.ndarray:
        """The pixels at which any channel is unknown."""
        return np.logical_not(self.known.all(axis=0))

    def unit_planes(self, low: float, span: float) -> np.ndarray:
        """The channels scaled to about 0–1, with NaN where nothing is known."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.known, np.clip((self.values.astype(float) - low) / span, -1e6, 1e6), np.nan)


def nothing_known(where: str) -> str:
    return (
        f"No pixel of {where} is known: all are masked, NaN or infinite. Expected some known pixels to restore from; "
        "the mask must be nonzero where pixels are missing and zero elsewhere."
    )
