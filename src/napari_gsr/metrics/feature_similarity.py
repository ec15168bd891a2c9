"""FSIM."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from ..restoration.layout import Layout
from ..restoration.observation import luma
from .inputs import alike, span_of

_SCHARR = np.outer([3, 10, 3], [1, 0, -1]) / 16
_WAVELENGTHS = (6, 12, 24, 48)
_ORIENTATIONS = 4
_BANDWIDTH = np.log(0.55)
_ANGULAR_WIDTH = np.pi / _ORIENTATIONS / 1.2
# Noise energy is Rayleigh distributed. This is its mean plus two deviations, over Kovesi's empirical 1.7.
_NOISE_MARGIN = (np.sqrt(np.pi / 2) + 2 * np.sqrt(2 - np.pi / 2)) / 1.7


def fsim(
    reference: ArrayLike, image: ArrayLike, data_range: float | None = None, *, channel_axis: int | None = None
) -> float:
    """Feature similarity (FSIM), which compares edges and other structure.

    Parameters
    ----------
    reference, image : array, shape (..., H, W)
        The true image and the one to score, of the same shape and units. The planes of a stack are averaged.
    data_range : float, optional
        The span from black to white, as for `psnr`.
    channel_axis : int, optional
        The axis of colours or channels. RGB and RGBA are compared by their luminance, and other channels are averaged.

    Returns
    -------
    float
        From 0 to 1, for equal images.

    References
    ----------
    L. Zhang, L. Zhang, X. Mou and D. Zhang, "FSIM: a feature similarity index for image quality assessment",
    IEEE TIP 20(8), 2011.

    Examples
    --------
    >>> from skimage import data
    >>> round(gsr.metrics.fsim(data.camera(), data.camera()), 3)
    1.0
    """
    span = span_of(reference, data_range)
    images = alike(reference=reference, image=image)
    layout = Layout(images[0].shape, channel_axis)
    if channel_axis is not None:
        images = [np.moveaxis(each, channel_axis, 0) for each in images]
        images = [luma(each[:3]) if layout.channels in (3, 4) else each for each in images]
    first, second = (each.reshape(-1, *layout.frame.shape) / span * 255 for each in images)
    return float(np.mean([_plane_fsim(a, b) for a, b in zip(first, second, strict=True)]))


def _plane_fsim(*planes: np.ndarray) -> float:
    # The index is defined at a viewing scale of about 256 pixels across.
    step = max(1, int(min(planes[0].shape) / 256 + 0.5))
    small = [ndimage.uniform_filter(p, step, mode="constant", origin=step % 2 - 1)[::step, ::step] for p in planes]
    congruency = [phase_congruency(plane) for plane in small]
    gradient = [np.hypot(*(ndimage.convolve(p, k, mode="constant") for k in (_SCHARR, _SCHARR.T))) for p in small]
    similarity = _agreement(congruency[0], congruency[1], 0.85) * _agreement(gradient[0], gradient[1], 160)
    weights = np.maximum(congruency[0], congruency[1])
    return float(np.average(similarity, weights=weights if weights.any() else None))


def _agreement(first: np.ndarray, second: np.ndarray, stabiliser: float) -> np.ndarray:
    return (2 * first * second + stabiliser) / (first**2 + second**2 + stabiliser)


def phase_congruency(plane: np.ndarray) -> np.ndarray:
    """From 0 to 1: how well the scales agree in phase at each pixel, which marks edges and lines at any contrast.

    It is Kovesi's, with the filter bank that FSIM prescribes.
    """
    down, across = np.meshgrid(*(fft.fftfreq(n) * n / max(n - n % 2, 1) for n in plane.shape), indexing="ij")
    radius, angle = np.maximum(np.hypot(down, across), 1e-12), np.arctan2(-down, across)
    bands = np.stack([np.exp(-0.5 * (np.log(radius * length) / _BANDWIDTH) ** 2) for length in _WAVELENGTHS])
    bands /= 1 + (radius / 0.45) ** 30
    spectrum = fft.fft2(plane)
    energy, amplitude = np.zeros(plane.shape), np.zeros(plane.shape)
    for direction in np.arange(_ORIENTATIONS) * np.pi / _ORIENTATIONS:
        turn = (angle - direction + np.pi) % (2 * np.pi) - np.pi
        filters = bands * np.exp(-0.5 * (turn / _ANGULAR_WIDTH) ** 2)
        responses = fft.ifft2(spectrum * filters)
        together = responses.sum(axis=0)
        aligned = responses * together.conj() / (np.abs(together) + 1e-4)
        # The finest scale responds mostly to noise, so its median gives the noise's power.
        power = np.median(np.abs(responses[0]) ** 2) / np.log(2) / (np.sum(filters[0] ** 2) + 1e-300)
        noise = np.sqrt(power * plane.size * np.sum(fft.ifft2(filters.sum(axis=0)).real ** 2))
        energy += np.maximum((aligned.real - np.abs(aligned.imag)).sum(axis=0) - _NOISE_MARGIN * noise, 0)
        amplitude += np.abs(responses).sum(axis=0)
    return energy / (amplitude + 1e-12)
