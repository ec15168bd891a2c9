"""The ways to name a PSF. Some are slow to make, so a `Blur` only describes one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import psf
from ...psf.description import description_of
from ...restoration.arrays import Array
from ...restoration.settings import Spec


@dataclass(frozen=True)
class Generator:
    """A function of `psf`, and for each of its arguments the range on offer and the value to begin with."""

    label: str
    make: Callable[..., np.ndarray]
    parameters: dict[str, tuple[Spec, float]]


_TOO_MUCH = "Too little leaves blur; too much gives a softer picture, and a warning."

GENERATORS = {
    "gaussian": Generator(
        "Gaussian",
        psf.gaussian,
        {"sigma": (Spec(float, "Sigma, px", f"Width of the blur in pixels. {_TOO_MUCH}", 0.2, 32), 1.6)},
    ),
    "motion": Generator(
        "Motion",
        psf.motion,
        {
            "length": (Spec(float, "Length, px", f"Length of the streak in pixels. {_TOO_MUCH}", 1, 256), 15.0),
            "angle": (
                Spec(float, "Angle, °", "Direction of the streak in degrees. If wrong, edges double.", -90, 90),
                0.0,
            ),
        },
    ),
    "disk": Generator(
        "Disk (out of focus)",
        psf.disk,
        {"radius": (Spec(float, "Radius, px", f"Radius of the disk in pixels. {_TOO_MUCH}", 0.5, 64), 3.0)},
    ),
    "uniform": Generator(
        "Uniform square",
        psf.uniform,
        {"size": (Spec(int, "Size, px", f"Edge of the square in pixels. {_TOO_MUCH}", 1, 64), 9)},
    ),
    "airy": Generator(
        "Airy (microscope)",
        psf.airy,
        {
            "wavelength": (Spec(float, "Light, nm", "Emitted wavelength. Longer sharpens more.", 200, 2000), 520.0),
            "na": (Spec(float, "NA", "The objective's numerical aperture. Lower sharpens more.", 0.02, 1.7), 1.4),
            "pixel_size": (Spec(float, "Pixel, nm", "Pixel size at the sample. Smaller sharpens more.", 5, 2e4), 65.0),
        },
    ),
}


@dataclass(frozen=True, eq=False)
class Blur:
    """`kind` names a generator, which takes `arguments`; or `pixels` are a "bead" image, or the PSF itself.

    With the kind "found", the blur is found from the image.
    """

    kind: str
    arguments: tuple[float, ...] = ()
    pixels: Array = None

    @classmethod
    def of(cls, pixels: np.ndarray | None) -> "Blur":
        """By its generator, if one made it and its sliders can show it."""
        description = description_of(pixels)
        if description is not None and description.kind in GENERATORS:
            given, offered = description.arguments, GENERATORS[description.kind].parameters
            if given.keys() == offered.keys() and all(
                spec.minimum <= given[name] <= spec.maximum for name, (spec, _) in offered.items()
            ):
                return cls(description.kind, tuple(given[name] for name in offered))
        return cls("found") if pixels is None else cls("stored", pixels=pixels)

    def make(self) -> Array:
        if self.kind == "found":
            return None
        if self.kind in GENERATORS:
            return GENERATORS[self.kind].make(*self.arguments)
        if self.pixels is None:
            raise ValueError("Choose the layer that holds the PSF, or another kind of blur.")
        return psf.from_bead(self.pixels) if self.kind == "bead" else self.pixels
