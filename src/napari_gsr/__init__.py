"""Image restoration by group-based sparse representation. The names in ``__all__`` are the public ones."""

from importlib.metadata import version

from . import metrics, psf
from ._api import deblur, denoise, inpaint, recover, sense
from .files.recipe import Recipe
from .restoration.noise import PoissonGaussian
from .restoration.record import Iteration
from .restoration.settings import Options

__version__ = version("napari-gsr")
__all__ = [
    "Iteration",
    "Options",
    "PoissonGaussian",
    "Recipe",
    "deblur",
    "denoise",
    "inpaint",
    "metrics",
    "psf",
    "recover",
    "sense",
]
