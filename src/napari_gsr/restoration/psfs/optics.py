"""Blurs worked out from the optics."""

import numpy as np
from scipy import special

from ..inputs.psfs import LARGEST_PSF
from .description import described
from .sampling import REACH, MixedUnitsError, checked, edge_for, normalised, radii


@described
def airy(wavelength: float, na: float, pixel_size: float, *, size: int | None = None) -> np.ndarray:
    """The Airy pattern of an ideal objective in focus, averaged over each pixel.

    Parameters
    ----------
    wavelength : float
        Of the emitted light, in any unit.
    na : float
        The objective's numerical aperture.
    pixel_size : float
        At the sample, in the unit of `wavelength`.
    size : int, optional
        The edge in pixels. By default the PSF reaches the sixth dark ring.

    Returns
    -------
    ndarray, shape (h, w)
        The PSF, which sums to one.

    Examples
    --------
    >>> gsr.psf.airy(520, 1.3, 100, size=15).shape
    (15, 15)
    """
    wavelength, pixel_size = (
        checked("wavelength", wavelength, 1e-12, 1e12),
        checked("pixel_size", pixel_size, 1e-12, 1e12),
    )
    frequency = 2 * np.pi * checked("na", na, 0.001, 2) * pixel_size / wavelength
    reach = special.jn_zeros(1, 6)[-1] / frequency
    if not 0.05 <= reach <= REACH:
        raise MixedUnitsError(
            f"wavelength {wavelength:g}, na {na:g} and pixel_size {pixel_size:g} give a pattern {2 * reach:.3g} pixels "
            f"wide; expected 0.1 to {LARGEST_PSF}. Give wavelength and pixel_size in the same unit."
        )
    size = edge_for(size, reach)
    phase = np.maximum(radii(size, min(int(4 * frequency) + 3, 2048 // size) | 1) * frequency, 1e-9)
    return normalised((special.j1(phase) / phase) ** 2)
