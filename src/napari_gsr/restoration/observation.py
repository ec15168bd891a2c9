"""A piece of the user's data, in memory."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..solver.interpolation import from_neighbours
from .layout import Box
from .model.imaging import Intensities
from .model.srgb import decoded
from .model.units import Units

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def luma(channels: np.ndarray) -> np.ndarray:
    """The BT.601 brightness of three channels, as one channel."""
    return np.einsum("c,c...->...", _LUMA, channels)[None]


@dataclass(frozen=True)
class Observation:
    """A box of the image. The arrays have the shape (channels, planes, height, width).

    `known` pixels can be relied on. `kept` pixels come back as they were, whether known or, as in a margin, not.
    """

    box: Box
    values: np.ndarray
    known: np.ndarray
    kept: np.ndarray
    no_data: float | None = field(default=None, kw_only=True)
    ceiling: float = field(default=np.inf, kw_only=True)
    """Screening sets this, and the `levels`: what the noise's σ is multiplied by, unless that is even."""
    levels: np.ndarray | None = field(default=None, kw_only=True)

    @classmethod
    def of_plane(cls, plane: np.ndarray) -> Self:
        known = np.isfinite(plane)[None, None]
        return cls(Box(0, plane.shape[0], 0, plane.shape[1]), plane[None, None], known, np.zeros_like(known))

    def channels(self, chosen: slice) -> Self:
        return replace(self, values=self.values[chosen], known=self.known[chosen], kept=self.kept[chosen])

    def visible(self, chosen: slice, has_alpha: bool) -> Self:
        """These channels, without the pixels that a fourth channel makes fully transparent."""
        return self.channels(chosen).without(self.values[3] == 0) if has_alpha else self.channels(chosen)

    def crop(self, box: Box) -> "Observation":
        place = (slice(None), *box.inside(self.box))
        levels = None if self.levels is None else np.broadcast_to(self.levels, self.known.shape[1:])[place[1:]]
        return replace(
            self, box=box, values=self.values[place], known=self.known[place], kept=self.kept[place], levels=levels
        )

    def without(self, invalid: np.ndarray) -> Self:
        """With these pixels no longer known. Those that were known come back as they are."""
        if not invalid.any():
            return self
        return replace(self, known=self.known & ~invalid, kept=self.kept | (self.known & invalid))

    def luminance(self) -> Self:
        known, invalid = np.asarray(self.known.all(axis=0))[None], (self.kept & ~self.known).any(axis=0, keepdims=True)
        return replace(self, values=luma(self.values), known=known, kept=invalid)

    def as_pixels(self) -> "Observation":
        """As an unrestored picture, which it is unless it holds measurements."""
        return self

    def filled(self) -> np.ndarray:
        """A picture with no gaps, made without the solver."""
        return from_neighbours(self.values, self.known, 0)

    def in_units(self, units: Units) -> Self:
        return replace(self, values=units.to_solver(self.values, self.known))

    def in_light(self, white: float) -> Self:
        """Of sRGB values."""
        return replace(self, values=decoded(self.values, white), ceiling=float(decoded(self.ceiling, white)))

    def saturated(self) -> np.ndarray:
        """The pixels that were at least as bright as they say."""
        return self.known & (self.values >= self.ceiling)

    def missing(self) -> np.ndarray:
        """The pixels at which any channel is to be filled in."""
        return np.logical_not((self.known | self.kept).all(axis=0))

    def normalised(self, scale: Intensities) -> np.ndarray:
        """The channels scaled to about 0–1, with NaN where nothing is known."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(
                self.known, np.clip((self.values.astype(float) - scale.low) / scale.span, -1e6, 1e6), np.nan
            )


def nothing_known(where: str) -> str:
    return (
        f"No pixel of {where} is known: all are masked, NaN or infinite. Expected some known pixels to restore from; "
        "the mask must be nonzero where pixels are missing and zero elsewhere."
    )
