"""The kinds of PSF that are made from numbers, with the range on offer for each number."""

from dataclasses import dataclass

from ...resolving.microscopes import FROM_FILE, OPTICAL_NAMES
from ...restoration.settings import Spec

_TOO_MUCH = "Too little leaves blur; too much gives a softer picture, and a warning."


def _number(label: str, about: str, minimum: float, maximum: float) -> Spec:
    return Spec(float, label, about, minimum, maximum)


PARAMETERS: dict[str, tuple[Spec, float | None]] = {
    "sigma": (_number("Sigma, px", f"Width of the blur in pixels. {_TOO_MUCH}", 0.2, 32), 1.6),
    "sigma_z": (_number("Depth, planes", f"Sigma along z, in planes. {_TOO_MUCH}", 0.2, 32), 2.0),
    "length": (_number("Length, px", f"Length of the streak in pixels. {_TOO_MUCH}", 1, 256), 15.0),
    "angle": (_number("Angle, °", "Direction of the streak in degrees. If wrong, edges double.", -90, 90), 0.0),
    "radius": (_number("Radius, px", f"Radius of the disk in pixels. {_TOO_MUCH}", 0.5, 64), 3.0),
    "size": (Spec(int, "Size, px", f"Edge of the square in pixels. {_TOO_MUCH}", 1, 64), 9),
    "wavelength": (_number("Light, nm", "Emitted wavelength. Longer sharpens more.", 200, 2000), 520.0),
    "excitation": (_number("Laser, nm", "The exciting wavelength. Longer sharpens more.", 200, 2000), None),
    "na": (_number("NA", "The objective's numerical aperture. Lower sharpens more.", 0.02, 1.7), 1.4),
    "pixel_size": (_number("Pixel, nm", "Pixel size at the sample. Smaller sharpens more.", 5, 2e4), 65.0),
    "z_step": (_number("Z step, nm", "Distance between planes. Smaller sharpens more along z.", 5, 5e4), 250.0),
    "pinhole": (_number("Pinhole, AU", "Diameter in Airy units. Wider sharpens more.", 0.1, 20), None),
    "pinhole_spacing": (
        _number("Spacing, AU", "Between the disk's pinholes: 5 to 10 times their size.", 0.5, 200),
        None,
    ),
    # A usual sheet for a field of a few hundred micrometres.
    "thickness": (_number("Sheet, nm", "The sheet's thickness, at half its peak intensity.", 300, 1e5), 4000.0),
    "immersion_index": (_number("Immersion", "Refractive index: air 1, water 1.33, oil 1.515.", 1, 2), None),
    "sample_index": (_number("Sample", "Refractive index of the sample. It matters at some depth.", 1, 2), None),
    "depth": (_number("Depth, nm", "How far below the coverslip the specimen lies.", 0, 2e5), None),
}
"""With the value to begin with, or to assume where the image does not state it."""

MISMATCH = ("sample_index", "depth")
"""Seldom needed."""

OF_EACH_CHANNEL = ("wavelength", "excitation", "pinhole")
"""The other numbers of a microscope hold for all the channels of an image."""


@dataclass(frozen=True)
class Generator:
    label: str
    parameters: tuple[str, ...]


_OPTICS = tuple(name for name in PARAMETERS if name in OPTICAL_NAMES)
GENERATORS = {
    FROM_FILE: Generator("From the file's optics", _OPTICS),
    "gaussian": Generator("Gaussian", ("sigma",)),
    "motion": Generator("Motion", ("length", "angle")),
    "disk": Generator("Disk (out of focus)", ("radius",)),
    "uniform": Generator("Uniform square", ("size",)),
    "airy": Generator("Airy (microscope)", _OPTICS),
    "widefield": Generator("Widefield (3-D)", _OPTICS),
    "confocal": Generator("Confocal (3-D)", _OPTICS),
    "spinning_disk": Generator("Spinning disk (3-D)", _OPTICS),
    "light_sheet": Generator("Light sheet (3-D)", _OPTICS),
    "gaussian_3d": Generator("Gaussian (3-D)", ("sigma", "sigma_z")),
}
