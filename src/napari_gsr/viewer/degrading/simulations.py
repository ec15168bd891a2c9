"""Known degradations, most from the paper. Pictures are (..., height, width), or RGB(A) if `rgb`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from ...files.measurements import Measurements
from ...restoration import sensing
from ...restoration.arrays import cast
from ...restoration.inputs.psfs import each_psf
from ...restoration.job import Job
from ...restoration.model.srgb import decoded, encoded
from ...restoration.model.stripes import BANDS, Ridge, Stripes
from ...restoration.settings import Settings
from ...solver.likelihoods.stripes import StripeBasis
from ...solver.operators.blur import convolved
from ..blur.named_blur import BlurSpec
from ..layers.metadata import ORIGIN, Origin

Degraded = tuple[np.ndarray, Origin]

# In pixels, and in cycles per pixel.
_STRIPE_SOFTNESS, _USUAL_FREQUENCY = 0.6, 0.05
_WORDS = "Natural images repeat themselves: every small patch has look-alikes nearby, which can stand in for it. "


def random_samples(picture: np.ndarray, rgb: bool, share: float, seed: int) -> Degraded:
    """Keeps this share of the pixels, and turns the others black."""
    missing = np.random.default_rng(seed).random(picture.shape[: picture.ndim - rgb]) >= share
    return _overwritten(picture, rgb, missing, 0)


def text(
    picture: np.ndarray, rgb: bool, size: int, colour: Any = None, lines: list[str] | None = None, bold: bool = False
) -> Degraded:
    """Burns in these lines, or fills the picture with text; in the picture's brightest value unless given a colour."""
    height, width = picture.shape[: picture.ndim - rgb][-2:]
    if lines is None:
        repeats = 3 * width // (size * len(_WORDS)) + 2
        lines = [(_WORDS * repeats)[17 * row % len(_WORDS) :] for row in range(height // (2 * size) + 1)]
    page, font = Image.new("1", (width, height)), ImageFont.load_default(size)
    for row, line in enumerate(lines):
        ImageDraw.Draw(page).text((size // 2, size // 2 + 2 * size * row), line, 1, font)
    letters = ndimage.binary_dilation(page, np.ones((2, 2))) if bold else np.array(page)
    missing = np.broadcast_to(letters, picture.shape[: picture.ndim - rgb])
    return _overwritten(picture, rgb, missing, np.nanmax(picture) if colour is None else colour)


def lost_planes(picture: np.ndarray, rgb: bool, axis: int, share: float, seed: int) -> Degraded:
    """Keeps this share of the planes along an axis, but at least one and never all, and turns the others black."""
    missing, count = np.zeros(picture.shape[: picture.ndim - rgb], bool), picture.shape[axis]
    lost = np.random.default_rng(seed).permutation(count)[np.clip(round(share * count), 1, count - 1) :]
    np.moveaxis(missing, axis, 0)[lost] = True
    return _overwritten(picture, rgb, missing, 0)


def blurred(planes: np.ndarray, psf: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Convolve with mirrored boundaries. `axes` are those along which the PSF acts."""
    last, planes = range(-psf.ndim, 0), np.moveaxis(planes, axes, range(-psf.ndim, 0))
    blocks = planes.reshape(-1, *(1, *planes.shape[-psf.ndim :])[-3:]).astype(np.float32)
    return np.moveaxis(convolved(blocks, psf).reshape(planes.shape), last, axes)


def blur_and_noise(
    picture: np.ndarray, rgb: bool, blur: BlurSpec | None, sigma: float, seed: int, axes: Sequence[int] = (-2, -1)
) -> Degraded:
    """The blur acts along `axes`, which count from the last, colours aside. A photograph's light is blurred."""

    def degrade(planes: np.ndarray) -> np.ndarray:
        if blur is not None and rgb and picture.dtype == np.uint8:
            planes = encoded(blurred(decoded(planes, 255), each_psf(blur.make())[0], axes), 255)
        elif blur is not None:
            planes = blurred(planes, each_psf(blur.make())[0], axes)
        return planes + np.random.default_rng(seed).normal(0, sigma, planes.shape)

    origin = Origin("denoise" if blur is None else "deblur", blur=blur, truth=picture)
    return _by_colour(degrade, picture, rgb), origin


def stripes(picture: np.ndarray, rgb: bool, percent: float, angle: float, length: float, seed: int) -> Degraded:
    """Shadows of mixed widths, the same in all colours and different in each plane."""
    profile = (
        np.exp(-((2 * np.pi * _STRIPE_SOFTNESS * BANDS) ** 2)) * BANDS**2 / (BANDS**2 + _USUAL_FREQUENCY**2) ** 1.5
    )
    ridge, shape = Ridge(angle, 0.0, length, tuple(profile)), picture.shape[: picture.ndim - rgb]
    basis = StripeBasis(Stripes((ridge,)).spectrum(shape[-2:]) / ridge.variance, shape[-2:])
    field = basis.drawn((1, prod(shape[:-2])), (None, None), np.random.default_rng(seed)).reshape(shape)
    shadows = np.exp(percent / 100 * field)
    return _by_colour(lambda planes: planes * (shadows / shadows.mean()), picture, rgb), Origin(
        "destripe", truth=picture
    )


def block_sensing(picture: np.ndarray, rgb: bool, ratio: float, block_size: int, seed: int) -> Degraded:
    values, matrix = sensing.sense(np.moveaxis(picture, -1, -3) if rgb else picture, ratio, block_size, seed)
    estimate, origin = from_measurements(Measurements(values, matrix, picture.shape, -1 if rgb else None))
    return estimate, replace(origin, truth=picture)


def from_measurements(measured: Measurements) -> Degraded:
    """The linear estimate, which is what a layer of measurements shows."""
    settings = Settings(channel_axis=measured.channel_axis, dtype="float32")
    job = Job("recover", measured.measurements, settings, matrix=measured.matrix, shape=measured.shape)
    estimate = np.empty(job.shape, job.dtype)
    for region in job.tiles():
        estimate[region] = job.unrestored(region)
    return estimate, Origin("recover", measured=measured)


def layer_data(degraded: Degraded, name: str, image: dict[str, Any], both: dict[str, Any]) -> list[tuple]:
    """Layer tuples for the picture and its mask, if any. `image` are keywords for the picture, `both` for both."""
    pixels, origin = degraded
    layers: list[tuple] = [(pixels, {"name": name, "metadata": {ORIGIN: origin}, **image, **both}, "image")]
    if origin.mask is not None:
        layers.append((origin.mask, {"name": f"{name} mask", "visible": False, **both}, "labels"))
    return layers


def _overwritten(picture: np.ndarray, rgb: bool, missing: np.ndarray, value: Any) -> Degraded:
    degraded = picture.copy()
    (degraded[..., :3] if rgb else degraded)[missing] = value
    return degraded, Origin("inpaint", mask=missing.astype(np.uint8), truth=picture)


def _by_colour(change: Callable[[np.ndarray], np.ndarray], picture: np.ndarray, rgb: bool) -> np.ndarray:
    """Applies a change to every plane but alpha, and keeps the picture's dtype."""
    result = picture.copy()
    planes = np.moveaxis(result[..., :3], -1, 0) if rgb else result
    planes[...] = cast(change(planes.astype(float)), picture.dtype)
    return result
