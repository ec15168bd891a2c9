"""Measures of how close an image is to a reference."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ._phase_congruency import phase_congruency
from .restoration.arrays import real_array
from .restoration.layout import Layout
from .restoration.observation import luma
from .restoration.settings import SPECS

__all__ = ["fsim", "isnr", "psnr"]

_SCHARR = np.outer([3, 10, 3], [1, 0, -1]) / 16


def psnr(reference: ArrayLike, image: ArrayLike, data_range: float | None = None) -> float:
    """Peak signal-to-noise ratio in dB; infinite for equal images.

    `data_range` is the span from black to white. Left out, it is that of the reference's dtype if that is an integer
    of up to 16 bits, and otherwise that of the reference's values.
    """
    span = _span(reference, data_range)
    truth, other = _alike(reference=reference, image=image)
    return _decibels(1.0, np.mean(np.square((other - truth) / span)))


def isnr(reference: ArrayLike, degraded: ArrayLike, restored: ArrayLike) -> float:
    """Improvement in signal-to-noise ratio in dB: how much closer `restored` is to `reference` than `degraded` was."""
    truth, before, after = _alike(reference=reference, degraded=degraded, restored=restored)
    scale = np.abs(before - truth).max() or 1.0
    return _decibels(np.mean(np.square((before - truth) / scale)), np.mean(np.square((after - truth) / scale)))


def fsim(
    reference: ArrayLike, image: ArrayLike, data_range: float | None = None, *, channel_axis: int | None = None
) -> float:
    """Feature similarity, from 0 to 1 for equal images. `data_range` is as in `psnr`.

    RGB and RGBA are compared by their luminance. Other channels and the planes of a stack are averaged.

    References
    ----------
    L. Zhang, L. Zhang, X. Mou and D. Zhang, "FSIM: a feature similarity index for image quality assessment",
    IEEE TIP 20(8), 2011.
    """
    span = _span(reference, data_range)
    images = _alike(reference=reference, image=image)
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


def _decibels(power: float, error: float) -> float:
    with np.errstate(divide="ignore"):
        return 0.0 if power == error else float(10 * (np.log10(power) - np.log10(error)))


def _alike(**images: ArrayLike) -> list[np.ndarray]:
    arrays = {name: np.asarray(real_array(image, name), float) for name, image in images.items()}
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"Expected images of one shape, but got {shapes}.")
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise ValueError(f"The {name} holds NaN or infinity; expected finite values.")
    return list(arrays.values())


def _span(reference: ArrayLike, data_range: float | None) -> float:
    if data_range is not None:
        return SPECS["data_range"].checked("data_range", data_range)
    values = np.asarray(real_array(reference, "reference"))
    if values.dtype.kind in "iu" and values.itemsize <= 2:
        return 2.0 ** (8 * values.itemsize) - 1
    return float(values.max()) - float(values.min()) or 1.0
