"""What to estimate, and what the user has given instead."""

from dataclasses import dataclass
from enum import Flag, auto
from typing import NamedTuple

from ..model.blur import BlurModel
from ..model.noise import Noise, PoissonGaussian
from ..model.stripes import StripeKind
from ..settings import BASELINE, Colour, Encoding, Settings


class Part(Flag):
    """The parts of the model that only some tasks use."""

    NONE = 0
    INVALID_PIXELS = auto()
    NOISE = auto()
    NOISE_PATTERNS = auto()
    """Impulses, ripples, line offsets, JPEG's blocks and a mosaic."""
    OVERSAMPLING = auto()
    BLUR = auto()
    STRIPES = auto()


class GivenStripes(NamedTuple):
    angle: float | None
    length: float | None
    spread: float | None
    width: float | None
    kind: StripeKind | None


@dataclass(frozen=True)
class ModelOptions:
    """All the settings that estimation sees. While they stay the same, so does the model."""

    parts: Part
    noise: float | PoissonGaussian | Noise | None
    data_range: float | None
    colour: Colour
    encoding: Encoding
    axes: tuple[int | None, int | None]
    black_is_zero: bool
    keep_given_psf: bool
    is_plain: bool
    """Whether the method is a published one."""
    is_exact: bool
    """Whether the image is a simulation, whose PSF has no error. No real blur wraps around the edges."""
    is_3d_blur: bool
    finds_exposures: bool
    """Only a PSF with depth says that the planes are along z. Frames in time keep their own brightness."""
    stripes: GivenStripes
    blur_kind: str
    """The shape of blur to look for."""

    @classmethod
    def of(
        cls, settings: Settings, parts: Part, psfs: list[BlurModel], along_z: bool = False, blur_kind: str = "auto"
    ) -> "ModelOptions":
        # The published methods take the values as they are.
        if is_plain := settings.is_published or settings.method == BASELINE:
            parts &= ~(Part.INVALID_PIXELS | Part.OVERSAMPLING | Part.NOISE_PATTERNS)
        is_3d = psfs[0].psf.ndim == 3 if psfs else along_z and settings.stack_axis is not None
        return cls(
            parts,
            None if Part.STRIPES in parts else settings.noise,
            settings.data_range,
            "separate" if len(psfs) > 1 else settings.colour,
            settings.encoding if Part.BLUR in parts and (settings.encoding != "auto" or not is_plain) else "linear",
            (settings.channel_axis, settings.stack_axis),
            # The published method does not centre its groups, so its result depends on where zero is.
            black_is_zero=settings.is_published and settings.data_range is not None,
            keep_given_psf=bool(psfs) and settings.has_manual_strength,
            is_plain=is_plain,
            is_exact=settings.boundary == "periodic" or (settings.is_published and settings.noise is not None),
            is_3d_blur=Part.BLUR in parts and is_3d,
            finds_exposures=Part.INVALID_PIXELS in parts and is_3d and bool(psfs) and len(psfs[0].psf) > 1,
            stripes=GivenStripes(
                settings.angle, settings.length, settings.spread, settings.stripe_width, settings.stripe_kind
            ),
            blur_kind=blur_kind,
        )

    @property
    def estimates_noise(self) -> bool:
        return Part.NOISE in self.parts and self.noise is None
