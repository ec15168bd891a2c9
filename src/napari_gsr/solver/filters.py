"""Filters and spectra of planes. The cosine transform takes a picture to be mirrored at its edges."""

import numpy as np
from scipy import fft, ndimage

_PICTURE = (-2, -1)


def cosine_frequencies(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Down and across, in cycles per pixel."""
    return np.arange(shape[-2]) / (2 * shape[-2]), np.arange(shape[-1]) / (2 * shape[-1])


def filtered(image: np.ndarray, gains: np.ndarray | None) -> np.ndarray:
    """`gains` has one plane for all channels, or one for their mean and one for their differences from it."""
    if gains is None:
        return image
    spectrum = fft.dctn(image, axes=_PICTURE)
    mean = spectrum.mean(axis=0) * (gains[0] - gains[1]) if len(gains) > 1 else 0
    spectrum *= gains[-1]
    spectrum += mean
    return fft.idctn(spectrum, axes=_PICTURE, overwrite_x=True)


def resampled(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """With the frequencies that this shape holds. White noise keeps its strength; the picture does not."""
    return fft.idctn(fft.dctn(image, norm="ortho", axes=_PICTURE), s=shape, norm="ortho", axes=_PICTURE)


def hann(size: int) -> np.ndarray:
    """Hann's taper, without the zeros at its ends."""
    return np.hanning(size + 2)[1:-1].astype(np.float32)


def windowed_spectra(planes: np.ndarray) -> np.ndarray:
    """The `rfft2` of each plane, less its mean and tapered. White noise has its variance as the power."""
    taper = np.outer(*map(hann, planes.shape[-2:]))
    means = np.einsum("...ij,ij->...", planes, taper / taper.sum())[..., None, None]
    return fft.rfft2((planes - means) * (taper / np.linalg.norm(taper)))


def periodograms(planes: np.ndarray) -> np.ndarray:
    spectra = windowed_spectra(planes)
    return spectra.real**2 + spectra.imag**2


def smoothed(image: np.ndarray, width: int) -> np.ndarray:
    """Each plane through a box filter twice, which is near a Gaussian of sigma 0.4 × width."""
    return ndimage.uniform_filter(ndimage.uniform_filter(image, width, axes=(-2, -1)), width, axes=(-2, -1))


def noise_gain(width: int) -> float:
    """The standard deviation that `smoothed` leaves of white noise whose own is one."""
    return (2 * width**2 + 1) / (3 * width**3)
