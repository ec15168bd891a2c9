"""The model of one recording."""

from dataclasses import dataclass, replace

import numpy as np

from ...solver.operators import Identity, Operator
from ...solver.operators.blur import mirrored_blur
from ...solver.operators.sensing import Sensor
from .blur import BlurModel
from .noise import Noise, rescaled, stronger, variance
from .srgb import decoded, slope
from .stripes import Stripes


@dataclass(frozen=True)
class Exposures:
    """Plane z recorded `gains[z]` times its share of the light above `black`. A blank plane has a gain of zero.

    `flicker` is the standard deviation of the gains' random part.
    """

    gains: tuple[float, ...]
    black: float
    flicker: float = 0.0


@dataclass(frozen=True)
class Intensities:
    """An image's black level, the span from there to white, and its mean."""

    low: float
    span: float
    mean: float


@dataclass(frozen=True)
class Bounds:
    """The scene is nowhere darker than `floor`, and the sensor saturates at `ceiling`.

    A scene that `has_background` is bright objects on a dark field, and is nowhere darker than that field either.
    """

    floor: float = -np.inf
    ceiling: float = np.inf
    has_background: bool = False
    is_dark_on_bright: bool = False


@dataclass(frozen=True)
class ImagingModel:
    """How a set of channels that are restored together was recorded, in the image's own units.

    A part that was not estimated keeps its default, which says that there is no such effect.
    """

    channels: slice
    """Alpha is in no set."""
    intensities: Intensities
    noise: Noise
    has_alpha: bool = False
    """Whether pixels whose fourth channel is zero are invalid."""
    may_have_margins: bool = False
    """Whether constant areas, such as stitching leaves, are invalid."""
    may_have_outliers: bool = False
    """Whether dead lines, and pixels that the blur could not have given, are."""
    bounds: Bounds = Bounds()
    fine_noise: float | None = None
    """If the image is oversampled, so that its finest scales hold only noise: their strength over that of `noise`."""
    plane_change: float | None = None
    """For planes that are restored together, how much each differs from the next; 1 is like a shift of 3 pixels."""
    blur: BlurModel | None = None
    stripes: Stripes | None = None
    sensing: Sensor | None = None
    exposures: Exposures | None = None
    """Of one z-stack. Each in a series has its own."""
    has_wedges: bool = False
    """Whether a z-stack has empty margins, as deskewing leaves."""
    is_blank: bool = False
    """Whether the sample holds one value throughout, as an unused channel does."""
    stored: "ImagingModel | None" = None
    """If this is the model of a photograph's light, that of its sRGB values, which have this `white`."""
    white: float = 1.0

    @property
    def of_values(self) -> "ImagingModel":
        """The model in the image's own units."""
        return self.stored or self

    def in_light(self, white: float) -> "ImagingModel":
        """The curve makes the noise grow with the light, much as that of photons does."""
        scale = self.intensities
        values = np.array([scale.low, scale.mean, scale.low + scale.span])
        (low, mean, high), slopes = decoded(values, white).tolist(), slope(values, white)
        dark, typical, _ = (variance(self.noise, values) * slopes**2).tolist()
        gain = max(typical - dark, 0) / (mean - low) if mean > low else 0.0
        noise = replace(rescaled(self.noise, float(slopes[1])), sigma=dark**0.5, gain=gain, offset=low, speckle=0.0)
        bounds = replace(self.bounds, ceiling=float(decoded(self.bounds.ceiling, white)))
        intensities = Intensities(low, high - low, mean)
        return replace(self, intensities=intensities, noise=noise, bounds=bounds, stored=self, white=white)

    def operator(self, shape: tuple[int, ...]) -> Operator:
        """H, for a block of this shape that is mirrored at its edges."""
        if self.sensing:
            return self.sensing.operator(shape)
        return mirrored_blur(self.blur.psf, shape) if self.blur else Identity(shape)

    @property
    def halo(self) -> int:
        """In pixels: a tile's pixels depend on data within H's reach, and those on pixels as far again."""
        return int(2 * self.operator((1, 1, 1, 1)).reach[0]) + 1

    def with_noise_times(self, factor: float) -> "ImagingModel":
        stored = self.stored and self.stored.with_noise_times(factor)
        return self if factor == 1 else replace(self, noise=stronger(self.noise, factor), stored=stored)
