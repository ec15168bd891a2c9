"""The value of ``--psf``."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .. import psf
from ..files.images import read_image
from ..files.limits import check_fits
from ..files.variables import read_variable, split_variable
from ..restoration.arrays import read
from .flags import numbers

_GENERATORS: dict[str, tuple[Callable[..., np.ndarray], str, tuple[int, ...]]] = {
    "gaussian": (psf.gaussian, "SIGMA", (1,)),
    "uniform": (psf.uniform, "SIZE", (1,)),
    "disk": (psf.disk, "RADIUS", (1,)),
    "motion": (psf.motion, "LENGTH,ANGLE", (1, 2)),
    "airy": (psf.airy, "WAVELENGTH,NA,PIXEL", (3,)),
}
FORMS = ", ".join(f"{name}:{values}" for name, (_, values, _) in _GENERATORS.items()) + " or bead:FILE"


def parsed_psf(text: str) -> tuple[np.ndarray, tuple[Path, ...]]:
    """The PSF, and the file that it came from, if any."""
    word, _, rest = text.partition(":")
    if word.lower() in _GENERATORS:
        generator, values, counts = _GENERATORS[word.lower()]
        return generator(*numbers(rest, counts, f"--psf {word.lower()}:{values}")), ()
    bead = word.lower() == "bead"
    source = rest if bead else text
    path = split_variable(source)[0]
    if not source or not path.exists():
        raise FileNotFoundError(f"--psf {text} names no file. Expected a file, or {FORMS}.")
    values_read = read_variable(source, ("psf", "kernel")) if path.suffix.lower() in (".mat", ".npz") else _grey(path)
    return psf.from_bead(values_read) if bead else values_read, (path,)


def _grey(path: Path) -> np.ndarray:
    image = read_image(path).squeezed().ending_in("s")
    check_fits(path, image.data.shape, float)
    values = read(image.data, (slice(None),))
    return values[..., : 3 if image.size("s") > 2 else 1].mean(axis=-1) if "s" in image.names else values
