"""The blur's part of the model."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

NO_BLUR = np.ones((1, 1))


class Repair(Enum):
    """What was done to a given PSF, to undo a common accident in saving one."""

    MOVED_FROM_CORNER = auto()
    OFFSET_REMOVED = auto()
    CENTRED = auto()


@dataclass(frozen=True)
class LostDetail:
    """On a scale of 0–1, the `power` of what blur and noise hide, and the squared `slopes` of the rest."""

    power: float
    slopes: float


@dataclass(frozen=True)
class BlurModel:
    """The PSF to deblur with, where it came from, and how far it can be relied on."""

    psf: np.ndarray
    description: str = ""
    """Of a PSF that was estimated, in a user's words."""
    repairs: tuple[Repair, ...] = ()
    is_as_given: bool = False
    better_fit: str = ""
    """If the image contradicts the given PSF, what fits it instead."""
    replacement: str = ""
    """What was used in its place, which errs on the narrow side."""
    is_unexplained: bool = False
    """Whether even that fits the image's spectrum poorly."""
    has_spectrum: bool = True
    """False if the image is too small to show its blur."""
    misfit: float = 0.0
    """In the image's units, the standard deviation of what an inexact PSF leaves unexplained."""
    edge_error: float = 0.0
    """In pixels, how far off the PSF is where the image's slope, on a scale of 0–1, exceeds `steep_slope`."""
    steep_slope: float = 0.0
    lam_factor: float = 1.0
    """How much higher λ has to be than for a detailed photograph."""
    is_dim: bool = False
    """Whether noise hides the detail that the blur has weakened most."""
    is_counted: bool = False
    """Whether its planes are deblurred as counts, and not by least squares."""
    lost: LostDetail | None = None
    pointlike: float = 0.0
    """From 0 to 1, how far the scene is one of points, whose spectrum does not show that a PSF is too wide."""


def centre_and_spread(kernel: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre of mass from the middle pixel, and the root-mean-square distance from it along an axis."""
    weights, centre, variance = kernel.clip(0) / kernel.clip(0).sum(), [], 0.0
    for axis, size in enumerate(kernel.shape):
        places, profile = np.arange(size) - size // 2, np.moveaxis(weights, axis, 0).reshape(size, -1).sum(axis=1)
        centre.append(places @ profile)
        variance += (places - centre[-1]) ** 2 @ profile
    return np.array(centre), (variance / kernel.ndim) ** 0.5


def trimmed(kernel: np.ndarray) -> np.ndarray:
    """Without the border that holds nothing, and scaled to sum to one."""
    for axis in range(kernel.ndim):
        sums = np.abs(np.moveaxis(kernel, axis, 0)).reshape(kernel.shape[axis], -1).sum(axis=1)
        cut = 0
        while len(sums) - 2 * cut > 2 and sums[cut] + sums[-1 - cut] < 1e-6 * kernel.sum():
            cut += 1
        kernel = kernel.take(np.arange(cut, len(sums) - cut), axis)
    return kernel / kernel.sum()


def in_focus(psf: np.ndarray) -> np.ndarray:
    """The sharpest plane of a 3-D PSF, scaled to sum to one."""
    plane = psf[np.argmax(np.square(psf).sum(axis=(1, 2)))]
    return plane / plane.sum()
