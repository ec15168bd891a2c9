"""The library's functions."""

from collections.abc import Sequence
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._option_docs import with_options
from .description.image import Image
from .resolving.axes import role_in, with_axes, with_stack_number
from .resolving.resolve import Asked, resolve
from .restoration import sensing
from .restoration.arrays import Array
from .restoration.estimation.measuring import measured_noise
from .restoration.model.noise import Noise, PoissonGaussian
from .restoration.model.stripes import StripeKind
from .restoration.running.whole import Callback, run
from .restoration.settings import (
    Boundary,
    Colour,
    Encoding,
    Method,
    Penalty,
    Preset,
    Task,
    check_options_of,
    settings_from,
)


class Options(TypedDict, total=False):
    """The keyword options of `inpaint`, `deblur`, `denoise`, `destripe` and `recover`. `help` on each lists them.

    With `return_error`, each returns a pair: the result, and each pixel's expected error in its units, as float32.
    """

    preset: Preset
    lam: float | None
    mu: float | None
    group_size: int | None
    window_size: int | None
    patch_size: int | None
    stride: int | None
    iterations: int | None
    penalty: Penalty
    method: Method | None
    noise: float | PoissonGaussian | Noise | None
    data_range: float | None
    channel_axis: int | None
    stack_axis: int | Literal["z", "t"] | None
    colour: Colour
    tile_size: int | None
    dtype: DTypeLike | None
    threads: int | None
    callback: Callback | None
    return_error: bool


@with_options
def inpaint(image: ArrayLike, mask: ArrayLike, *, texture: float = 0, **options: Unpack[Options]) -> Array:
    """Fill in missing pixels from similar patches nearby. The filled pixels are estimates, not measurements.

    Parameters
    ----------
    image : array, shape (..., H, W)
        With `channel_axis`, one more axis holds colours or channels. NaN and infinity count as missing.
    mask : array, shape (H, W) or one for each plane
        Nonzero where a pixel is missing. What lies under it is never used.
    texture : float
        From 0, the best estimate, to 1, which gives the fill the grain and fine structure of its surroundings. That
        detail is borrowed, not measured.
    **options
        The keywords that follow. Any that you leave out follows from the preset and the image.

    Returns
    -------
    array
        Of the image's shape, units and dtype; a dask array if the image is a dask or zarr array. Known pixels come
        back bit for bit unless `noise` is given.

    References
    ----------
    J. Zhang, D. Zhao and W. Gao, "Group-based sparse representation for image restoration", IEEE TIP 23(8), 2014.

    Examples
    --------
    >>> stripes = np.tile(np.uint8([40, 40, 200, 200]), (48, 12))
    >>> scratch = np.eye(48, dtype=bool)
    >>> bool(np.abs(gsr.inpaint(stripes * ~scratch, scratch) - stripes.astype(int)).max() <= 2)
    True
    """
    if mask is None:
        raise TypeError("inpaint needs a mask that is nonzero where pixels are missing, such as np.isnan(image).")
    return _run("inpaint", image, dict(options, texture=texture), mask=mask)


@with_options
def deblur(
    image: ArrayLike,
    psf: ArrayLike | Sequence[ArrayLike] | None = None,
    *,
    boundary: Boundary = "open",
    encoding: Encoding = "auto",
    mask: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Array:
    """Deblur an image or deconvolve a stack. If no point-spread function (PSF) is given, it is estimated.

    Parameters
    ----------
    image : array, shape (..., H, W)
        With `channel_axis`, one more axis holds colours or channels. NaN and infinity count as missing.
    psf : array, shape (h, w) or (z, h, w), or a list with one for each channel, optional
        The blur, with the image's pixel size, acting as in `scipy.ndimage.convolve`. It is scaled to sum to one. If
        the image contradicts it, you are warned, and the blur that fits is used unless you give `lam`.
        A PSF with three axes deconvolves along `stack_axis`, by default the last axis before y that is not channels.
        One that is estimated has three axes only with ``stack_axis="z"``.
    boundary : {"open", "periodic"}
        Whether what lies beyond the frame is unknown, or the image's far side as in the paper.
    encoding : {"auto", "srgb", "linear"}
        Whether the values are light through the sRGB curve, or the light itself, as counts are. "auto" takes an 8-bit
        colour photograph for sRGB. The result is encoded as the image is.
    mask : array, shape (H, W) or one for each plane, optional
        Nonzero at pixels to leave out of the fit. Hot pixels, margins and the like are found without it.
    **options
        The keywords that follow. Any that you leave out follows from the preset and the image.

    Returns
    -------
    array
        Of the image's shape and units; a dask array if the image is a dask or zarr array. See `dtype` for its type.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> truth, psf = data.camera()[100:196, 200:296].astype(float), gsr.psf.gaussian(1.5)
    >>> blurred = ndimage.convolve(truth, psf) + np.random.default_rng(0).normal(0, 1, truth.shape)
    >>> gsr.metrics.isnr(truth, blurred, gsr.deblur(blurred, psf)) > 3
    True
    """
    return _run("deblur", image, dict(options, boundary=boundary, encoding=encoding), psf=psf, mask=mask)


@with_options
def denoise(image: ArrayLike, **options: Unpack[Options]) -> Array:
    """Remove noise, keeping mean brightness. The noise is estimated from the image unless `noise` is given.

    Parameters
    ----------
    image : array, shape (..., H, W)
        With `channel_axis`, one more axis holds colours or channels. NaN and infinity count as missing.
    **options
        The keywords that follow. Any that you leave out follows from the preset and the image.

    Returns
    -------
    array
        Of the image's shape and units; a dask array if the image is a dask or zarr array. See `dtype` for its type.

    Examples
    --------
    >>> frame = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> clean = gsr.denoise(frame)
    >>> round(float(clean.mean())), bool(clean.std() < 2)
    (100, True)
    """
    return _run("denoise", image, dict(options))


@with_options
def destripe(
    image: ArrayLike,
    *,
    angle: float | None = None,
    length: float | None = None,
    spread: float | None = None,
    stripe_width: float | None = None,
    stripe_kind: StripeKind | None = None,
    mask: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Array:
    """Remove stripes, such as shadows, curtains, knife marks and scan lines. Noise and total brightness are kept.

    Any value that you leave out is estimated. An image with no stripes comes back unchanged, with a warning.

    Parameters
    ----------
    image : array, shape (..., H, W)
        With `channel_axis`, one more axis holds colours or channels. NaN and infinity stay as they are.
    angle : float, optional
        In degrees anticlockwise from the rows, to within 2°. Stripes in other directions then stay.
    length : float, optional
        How far a stripe runs, in pixels: the distance over which its correlation falls to 1/e.
    spread : float, optional
        The standard deviation of the angle in degrees, for stripes that fan out.
    stripe_width : float, optional
        The widest stripe to remove, in pixels.
    stripe_kind : {"shadows", "offsets"}, optional
        Whether the stripes multiply the light or add to it.
    mask : array, shape (H, W) or one for each plane, optional
        Nonzero at pixels to protect, such as a crack that runs along the stripes. They come back unchanged.
    **options
        The keywords that follow. A callback's `settings` hold the angle and the other values that were found.

    Returns
    -------
    array
        Of the image's shape and units; a dask array if the image is a dask or zarr array. See `dtype` for its type.

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> grain, offsets = random.normal(100, 2, (96, 96)), random.normal(0, 10, (96, 1))
    >>> round(float(gsr.destripe(grain + offsets).std()))
    2
    """
    given = {
        "angle": angle,
        "length": length,
        "spread": spread,
        "stripe_width": stripe_width,
        "stripe_kind": stripe_kind,
    }
    return _run("destripe", image, dict(options, **given), mask=mask)


def measure_noise(
    image: ArrayLike,
    *,
    blank: bool | None = None,
    maps: bool = True,
    channel_axis: int | None = None,
    stack_axis: int | None = None,
    colour: Colour = "auto",
) -> Noise:
    """Measure the noise of a picture, of a blank region, or of a stack of dark or flat frames.

    A blank region is the most reliable, since it has no texture that could be mistaken for noise.

    Parameters
    ----------
    image : array, shape (..., H, W)
        At least 16 × 16 pixels; 64 × 64 shows the noise's grain well.
    blank : bool, optional
        Whether it holds nothing but noise. By default this is detected. If True, structure in it is an error.
    maps : bool
        Whether eight or more blank frames also give each pixel's offset and gain. The noise then suits only images
        from the same region of the sensor.
    channel_axis, stack_axis : int, optional
        The axis of colours or channels, and that of planes which will be restored together.
    colour : {"auto", "rgb", "luminance", "separate"}
        How the channels will be restored, as for `denoise`.

    Returns
    -------
    Noise
        In the image's units, for the `noise` option of any task but `recover`.

    Examples
    --------
    >>> background = np.random.default_rng(0).normal(100, 12, (128, 128))
    >>> print(gsr.measure_noise(background))
    σ 12
    """
    if blank not in (None, True, False):
        raise TypeError(f"blank must be True, False or None, not {blank!r}.")
    options = {"channel_axis": channel_axis, "stack_axis": stack_axis, "colour": colour}
    settings = settings_from(with_axes(options, image))
    return measured_noise(image, settings, None if blank is None else bool(blank), maps)


@with_options
def recover(measurements: ArrayLike, matrix: Any, shape: Sequence[int], **options: Unpack[Options]) -> Array:
    """Recover an image from linear measurements, of the whole image or of each of its blocks.

    Parameters
    ----------
    measurements : array, shape (m,) or (..., blocks, m)
        A vector measures the whole image. It may be complex, and its noise is estimated unless `noise` is given.
        Otherwise a row for each block, blocks in row-major order. Those count as exact unless `noise` is given.
    matrix : LinearOperator, sparse matrix or array, shape (m, pixels) or (m, B²)
        Applied to the whole image or to each B × B block, flattened row-major. A `LinearOperator` needs its adjoint,
        `rmatvec`. The matrix of blocks is an array with independent rows.
    shape : sequence of int
        The image's shape. Blocks at the right and bottom may reach beyond it.
    **options
        The keywords that follow. Any that you leave out follows from the preset and the image.

    Returns
    -------
    array
        Floating point, of the given shape; a dask array if the measurements of blocks are a dask or zarr array.

    Examples
    --------
    >>> from skimage import data
    >>> truth = data.camera()[100:164, 200:264]
    >>> measurements, matrix = gsr.sense(truth, 0.3, block_size=16)
    >>> gsr.metrics.psnr(truth, gsr.recover(measurements, matrix, truth.shape)) > 27
    True
    """
    return _run("recover", measurements, dict(options), matrix=matrix, shape=shape)


def sense(image: ArrayLike, ratio: float, *, block_size: int = 32, seed: int = 0) -> tuple[Array, np.ndarray]:
    """Simulate block compressive sensing with a random matrix of orthonormal rows.

    Parameters
    ----------
    image : array, shape (..., H, W)
        Its last row and column are repeated to fill whole blocks.
    ratio : float
        Measurements per pixel, up to 1.
    block_size : int
        The edge B of a block.
    seed : int
        Chooses the matrix.

    Returns
    -------
    measurements : array, shape (..., blocks, m)
        A row for each block, in the image's units.
    matrix : ndarray, shape (m, B²)
        With m = `ratio` · B² rows.

    Examples
    --------
    >>> measurements, matrix = gsr.sense(np.ones((64, 96)), 0.25)
    >>> measurements.shape, matrix.shape
    ((6, 256), (256, 1024))
    """
    return sensing.sense(image, ratio, block_size, seed)


def _run(task: Task, data: Any, options: dict[str, Any], **inputs: Any) -> Array:
    callback, return_error = options.pop("callback", None), options.pop("return_error", False)
    check_options_of(task, options)
    if task == "recover":
        asked = Asked(task, with_stack_number(options, tuple(inputs["shape"])) if role_in(options) else options)
    else:
        asked = resolve(Asked(task, options, inputs.pop("psf", None)), Image(data, ()))
    return run(asked.job(data, **inputs), callback, return_error)
