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
    """A box of the image. `values` has the channels, the planes, and then pixels or blocks of sensing's coefficients.

    `kept` pixels, such as a margin or no-data, are not known, yet come back as they were.
    """

    box: Box
    values: np.ndarray
    known: np.ndarray
    kept: np.ndarray

    @classmethod
    def of(cls, box: Box, values: np.ndarray, known: np.ndarray) -> "Observation":
        return cls(box, values, known, np.broadcast_to(False, known.shape))

    def channels(self, chosen: slice) -> "Observation":
        return Observation(self.box, self.values[chosen], self.known[chosen], self.kept[chosen])

    def crop(self, box: Box) -> "Observation":
        place = (slice(None), *box.inside(self.box))
        return Observation(box, self.values[place], self.known[place], self.kept[place])

    def keeping(self, pixels: np.ndarray) -> "Observation":
        """With those of these pixels that were known set aside, to come back as they are."""
        if not pixels.any():
            return self
        return replace(self, known=self.known & ~pixels, kept=self.kept | (self.known & pixels))

    def luminance(self) -> "Observation":
        return Observation(
            self.box,
            luma(self.values),
            np.all(self.known, axis=0, keepdims=True),
            np.any(self.kept, axis=0, keepdims=True),
        )

    def missing(self) -> np.ndarray:
        """The pixels at which any channel is to be filled in."""
        return np.logical_not((self.known | self.kept).all(axis=0))

    def unit_planes(self, low: float, span: float) -> np.ndarray:
        """The channels scaled to about 0–1, with NaN where nothing is known."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.known, np.clip((self.values.astype(float) - low) / span, -1e6, 1e6), np.nan)


def nothing_known(where: str) -> str:
    return (
        f"No pixel of {where} is known: all are masked, NaN or infinite. Expected some known pixels to restore from; "
        "the mask must be nonzero where pixels are missing and zero elsewhere."
    )
