"""Point-spread functions for `deblur`. Each is a float64 array that sums to one, centred on its middle pixel."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .resolving.axes import with_axes
from .restoration.job import Job
from .restoration.model.blur import NO_BLUR, centre_and_spread
from .restoration.psfs.beads import from_bead
from .restoration.psfs.objectives import confocal, light_sheet, widefield
from .restoration.psfs.optics import airy
from .restoration.psfs.shapes import disk, gaussian, motion, uniform
from .restoration.settings import Settings, Spec

__all__ = [
    "airy",
    "confocal",
    "disk",
    "estimate",
    "from_bead",
    "gaussian",
    "light_sheet",
    "motion",
    "uniform",
    "widefield",
]

Kind = Literal["auto", "gaussian", "disk", "motion", "shake"]
_KIND = Spec(str, "kind", "", choices=get_args(Kind))


def estimate(image: ArrayLike, *, kind: Kind = "auto", channel_axis: int | None = None) -> np.ndarray:
    """The blur of an image, found from a bounded sample of it. This is the PSF that `deblur` uses when given none.

    Parameters
    ----------
    image : array, shape (..., H, W)
        All its planes are taken to have the same blur. NaN and a masked array's masked values do not count.
    kind : {"auto", "gaussian", "disk", "motion", "shake"}
        The shape to look for. "auto" takes the one that explains the image best.
    channel_axis : int, optional
        The axis of colours or channels. Of channels that differ in blur, the narrowest is returned.

    Returns
    -------
    ndarray, shape (h, w)
        A single pixel, or a very narrow Gaussian, for a sharp picture.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> blurred = ndimage.gaussian_filter(data.camera(), 2)
    >>> peak = gsr.psf.estimate(blurred, kind="gaussian").max()
    >>> round(float(2 * np.pi * peak) ** -0.5)  # its sigma
    2
    """
    kind = _KIND.checked("kind", kind)
    job = Job("deblur", image, Settings(**with_axes({"channel_axis": channel_axis}, image)), blur_kind=kind)
    found = [NO_BLUR.copy() if each.psf is NO_BLUR else each.psf for each in job.blurs()]
    return min(found, key=lambda psf: centre_and_spread(psf)[1] or np.inf)
