"""Point-spread functions for `deblur`. Each is a 2-D float64 array that sums to one, centred on its middle pixel."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, special

from .restoration.arrays import real_array
from .restoration.settings import Spec
from .restoration.tasks.deblurring import LARGEST_PSF

__all__ = ["airy", "disk", "from_bead", "gaussian", "motion", "uniform"]

_REACH = LARGEST_PSF // 2


def _number(name: str, value: float, low: float, high: float, kind: type = float) -> float:
    return Spec(kind, name, "", low, high).checked(name, value)


def _size(size: int | None, reach: float) -> int:
    return 2 * int(np.ceil(reach)) + 1 if size is None else int(_number("size", size, 1, LARGEST_PSF, int))


def _evenly(samples: int) -> np.ndarray:
    """The middles of equal parts of the range from −½ to ½."""
    return (np.arange(samples) + 0.5) / samples - 0.5


def _radii(size: int, samples: int = 1) -> np.ndarray:
    """Distances from the centre at samples × samples points of each pixel, with shape (size, samples) twice."""
    offsets = (np.arange(size) - size // 2)[:, None] + _evenly(samples)
    return np.hypot(offsets[:, :, None, None], offsets)


def _normalised(sampled: np.ndarray) -> np.ndarray:
    return sampled.sum(axis=(1, 3)) / sampled.sum()


def gaussian(sigma: float, *, size: int | None = None) -> np.ndarray:
    """A Gaussian of standard deviation `sigma` pixels, out to 4 sigma unless its edge `size` is given."""
    sigma = _number("sigma", sigma, 0.01, _REACH / 4)
    return _normalised(np.exp(-0.5 * (_radii(_size(size, 4 * sigma)) / sigma) ** 2))


def uniform(size: int) -> np.ndarray:
    """A square of `size` × `size` equal weights."""
    size = int(_number("size", size, 1, LARGEST_PSF, int))
    return np.full((size, size), 1 / size**2)


def disk(radius: float) -> np.ndarray:
    """Defocus: a disk of `radius` pixels. A pixel on its rim counts by how much of it is inside."""
    radius = _number("radius", radius, 0.1, _REACH)
    size = _size(None, radius - 0.5)
    return _normalised(_radii(size, max(1024 // size, 2) | 1) <= radius)


def motion(length: float, angle: float = 0.0) -> np.ndarray:
    """Steady movement over `length` pixels, at `angle` degrees anticlockwise from the horizontal as displayed."""
    length, turn = _number("length", length, 1, 2 * _REACH - 2), np.deg2rad(_number("angle", angle, -360, 360))
    # A streak one pixel wide, so that a slight tilt shades into the next row instead of stepping into it.
    along, across = np.meshgrid(length * _evenly(64 * int(length)), _evenly(16))
    path = np.stack([np.cos(turn) * across - np.sin(turn) * along, np.sin(turn) * across + np.cos(turn) * along])
    path = path.reshape(2, -1)
    reach = np.rint(np.abs(path).max(axis=1))
    edges = [np.arange(-half - 0.5, half + 1) for half in reach]
    return np.histogram2d(path[0], path[1], edges)[0] / along.size


def airy(wavelength: float, na: float, pixel_size: float, *, size: int | None = None) -> np.ndarray:
    """The in-focus pattern of an ideal lens of numerical aperture `na`, averaged over each pixel.

    `wavelength` and `pixel_size` (at the sample) are in the same unit. It reaches to the sixth dark ring unless its
    edge `size` is given.
    """
    wavelength, pixel_size = (
        _number("wavelength", wavelength, 1e-12, 1e12),
        _number("pixel_size", pixel_size, 1e-12, 1e12),
    )
    frequency = 2 * np.pi * _number("na", na, 0.001, 2) * pixel_size / wavelength
    reach = special.jn_zeros(1, 6)[-1] / frequency
    if not 0.05 <= reach <= _REACH:
        raise ValueError(
            f"wavelength {wavelength:g}, na {na:g} and pixel_size {pixel_size:g} give a pattern {2 * reach:.3g} pixels "
            f"wide; expected 0.1 to {LARGEST_PSF}. Give wavelength and pixel_size in the same unit."
        )
    size = _size(size, reach)
    phase = np.maximum(_radii(size, min(int(4 * frequency) + 3, 2048 // size) | 1) * frequency, 1e-9)
    return _normalised((special.j1(phase) / phase) ** 2)


def from_bead(image: ArrayLike, *, size: int | None = None) -> np.ndarray:
    """Prepare the image of a bead: background off, centred on the brightest bead, and cropped to where it fades.

    From a z-stack, with z first, the plane in best focus is taken. `size` fixes the edge of the result.
    """
    bead = np.asarray(real_array(image, "bead image"), float)
    if bead.ndim not in (2, 3) or not np.isfinite(bead).all():
        raise ValueError(f"The bead image has shape {bead.shape}; expected 2 axes, or 3 with z first, and no NaN.")
    planes = bead.reshape(-1, *bead.shape[-2:])
    # The median ignores hot pixels, and the mean after it finds the middle of the plateau that the median leaves.
    smooth = ndimage.uniform_filter(ndimage.median_filter(planes, 3, axes=(1, 2)), 3, axes=(1, 2))
    z, *peak = np.unravel_index(np.argmax(smooth - np.median(planes, axis=(1, 2), keepdims=True)), planes.shape)
    plane = planes[z]
    border = np.concatenate([plane[0], plane[-1], plane[:, 0], plane[:, -1]])
    plane = plane - np.median(border)
    noise = 1.4826 * np.median(np.abs(border - np.median(border)))
    if smooth[z][tuple(peak)] - np.median(border) <= 3 * noise:
        raise ValueError("No bead stands out from the background of this image; expected one bright spot on dark.")

    core = plane - min(plane[tuple(peak)], smooth[z][tuple(peak)] - np.median(border)) / 4
    labels = ndimage.label(core >= 0)[0]
    centre = np.array(ndimage.center_of_mass(core, labels, labels[tuple(peak)]))
    rows, columns = np.indices(plane.shape)
    rings = np.rint(np.hypot(rows - centre[0], columns - centre[1])).astype(int)
    profile = ndimage.median(plane, rings, np.arange(1, min(rings.max(), _REACH) + 1))
    faded = np.flatnonzero(np.asarray(profile) <= max(noise, 1e-3 * plane[tuple(peak)]))
    size = _size(size, faded[0] + 1 if len(faded) else len(profile))
    places = np.indices((size, size)) - size // 2 + centre[:, None, None]
    centred = np.maximum(ndimage.map_coordinates(plane, places, mode="grid-constant"), 0)
    return centred / centred.sum()
