"""Point-spread functions for `deblur`. Each is a 2-D float64 array that sums to one, centred on its middle pixel."""

from .beads import from_bead
from .estimation import estimate
from .optics import airy
from .shapes import disk, gaussian, motion, uniform

__all__ = ["airy", "disk", "estimate", "from_bead", "gaussian", "motion", "uniform"]
