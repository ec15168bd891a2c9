"""The noise model."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from math import hypot
from typing import Annotated, Any

import numpy as np
from pydantic import InstanceOf, StrictBool
from scipy import ndimage

from ..validation import THREE, Between, requiring, validate_fields
from .pixel_maps import PixelMaps

_Signed = Annotated[float, Between()]
_Size = Annotated[float, Between(0)]
_Factor = Annotated[float, Between(1e-3, 1e3)]
_GRID = requiring(lambda rows: len(set(map(len, rows))) <= 1 and all(rows), "have rows of one length")
Grain = Annotated[
    tuple[Annotated[tuple[Annotated[float, Between(0, 16)], ...], THREE], ...],
    requiring(lambda parts: sum(share for share, _, _ in parts) <= 1 + 1e-6, "have shares that add up to at most 1"),
]
"""For each part of the noise that is blurred: its share of the variance, and the Gaussian's sigma down and across."""


@dataclass(frozen=True)
class PoissonGaussian:
    """Noise whose variance at brightness x is ``gain * (x - offset) + sigma ** 2``, all in the image's units.

    Parameters
    ----------
    gain : float
        Counts per detected photon. Zero gives white Gaussian noise.
    sigma : float
        Standard deviation of the read noise.
    offset : float
        The value of a pixel that saw no light.

    Examples
    --------
    >>> frame = 100 + 2 * np.random.default_rng(0).poisson(50, (64, 64))
    >>> bool(gsr.denoise(frame, noise=gsr.PoissonGaussian(gain=2, offset=100)).std() < frame.std() / 4)
    True
    """

    gain: _Size
    sigma: _Size = 0.0
    offset: _Signed = 0.0

    def __post_init__(self) -> None:
        validate_fields(self, "The noise model's ")


@dataclass(frozen=True, kw_only=True, repr=False)
class Noise:
    """The noise of a recording, in the image's units. `measure_noise` gives one, and `str` describes it in a line.

    With s = x - offset, the variance at brightness x is ``sigma ** 2 + gain * s + (speckle * s) ** 2``. The other
    parts are absent by default.

    Parameters
    ----------
    sigma, offset : float
        The standard deviation at the brightness `offset` and below.
    gain : float or None
        Counts per detected photon. None says that only one brightness was seen, as in a blank region, and leaves it
        to each image to show how the noise grows.
    speckle : float
        Noise in proportion to the brightness, as a share of it.
    grain : sequence of (share, down, across)
        This share of the variance is blurred by a Gaussian with these sigmas in pixels. The rest is white.
    colour : float
        In a photograph, the noise in the differences between colours over that in the brightness.
    colour_grain : sequence of (share, down, across), optional
        The grain of those differences, if it is not that of the brightness.
    rows, columns : float
        The standard deviation of offsets that whole rows, or whole columns, share.
    ripples : sequence of (amplitude, down, across)
        Sine waves over the picture, with their cycles per pixel. Their phase is found in each plane.
    field : rows of floats
        Factors on the standard deviation, on a grid whose corners are those of the frame.
    varies_by_plane : bool
        Whether planes that are restored together differ in level, which is then measured in each.
    fixed_pattern : float
        The standard deviation of offsets that each pixel keeps throughout a series.
    maps : optional
        Each pixel's offset and gain, as `measure_noise` finds them in dark or flat frames.
    impulses : float
        The share of pixels that hold something other than the scene. If not zero, such pixels are replaced.
    stuck : sequence of float
        Values that many of them have.
    jpeg : float
        The standard deviation of the jumps between 8 × 8 blocks.
    mosaic : bool
        Whether this is a raw colour mosaic, whose noise is measured site by site. The other parts describe a site.
    channels : sequence of Noise
        One for each separate channel, in place of all the above.

    Examples
    --------
    >>> print(gsr.Noise(sigma=12, grain=[(1, 0, 1.4)], rows=5))
    σ 12, grain 1.4 px along the rows, row offsets 5
    """

    sigma: _Size = 0.0
    gain: _Size | None = 0.0
    offset: _Signed = 0.0
    speckle: Annotated[float, Between(0, 1e6)] = 0.0
    grain: Grain = ()
    colour: _Factor = 1.0
    colour_grain: Grain | None = None
    rows: _Size = 0.0
    columns: _Size = 0.0
    ripples: tuple[Annotated[tuple[_Signed, ...], THREE], ...] = ()
    field: Annotated[tuple[tuple[_Factor, ...], ...], _GRID] = ()
    varies_by_plane: StrictBool = False
    fixed_pattern: _Size = 0.0
    maps: InstanceOf[PixelMaps] | None = None
    impulses: Annotated[float, Between(0, 1)] = 0.0
    stuck: tuple[_Signed, ...] = ()
    jpeg: _Size = 0.0
    mosaic: StrictBool = False
    channels: "tuple[InstanceOf[Noise], ...]" = ()

    def __post_init__(self) -> None:
        validate_fields(self, "The noise model's ")

    def __repr__(self) -> str:
        return f"Noise({', '.join(f'{name}={value!r}' for name, value in present_parts(self).items())})"

    def __str__(self) -> str:
        if self.channels:
            return "; ".join(f"channel {n}: {each}" for n, each in enumerate(self.channels))
        return ", ".join(_phrases(self))


def present_parts(noise: Noise) -> dict[str, Any]:
    return {each.name: value for each in fields(noise) if (value := getattr(noise, each.name)) != each.default}


def as_model(noise: float | PoissonGaussian | Noise) -> Noise:
    if isinstance(noise, PoissonGaussian):
        return Noise(gain=noise.gain, sigma=noise.sigma, offset=noise.offset)
    return noise if isinstance(noise, Noise) else Noise(sigma=noise)


def simplest(noise: Noise) -> float | PoissonGaussian | Noise:
    """A number or a `PoissonGaussian`, if that says it all."""
    if noise.gain is None or not present_parts(noise).keys() <= {"sigma", "gain", "offset"}:
        return noise
    return PoissonGaussian(noise.gain, noise.sigma, noise.offset) if noise.gain else noise.sigma


def rescaled(noise: Noise, factor: float, shift: float = 0.0) -> Noise:
    """The noise of ``factor * image + shift``. A camera's maps stay in the image's own units."""
    sizes = ("sigma", "gain", "rows", "columns", "fixed_pattern", "jpeg")
    return replace(
        noise,
        **{name: _finite(value * factor) for name in sizes if (value := getattr(noise, name))},  # type: ignore[arg-type]
        offset=_finite(noise.offset * factor + shift),
        ripples=tuple((_finite(size * factor), down, across) for size, down, across in noise.ripples),
        stuck=tuple(float(f"{_finite(value * factor + shift):.12g}") for value in noise.stuck),
    )


def normalised(noise: Noise, low: float, span: float) -> Noise:
    """On the scale on which these are 0 and 1."""
    scaled = rescaled(rescaled(noise, 1, -low), 1 / span)
    names = ("sigma", "gain", "rows", "columns")
    sizes: dict[str, Any] = {name: min(size, 1e6) for name in names if (size := getattr(scaled, name))}
    return replace(scaled, offset=min(max(scaled.offset, -1e6), 1e6), **sizes)


def stronger(noise: Noise, factor: float) -> Noise:
    """With this many times the standard deviation at every brightness."""
    gain = noise.gain and _finite(noise.gain * factor**2)
    return replace(noise, gain=gain, sigma=_finite(noise.sigma * factor), speckle=noise.speckle * factor)


def variance(noise: Noise, brightness: np.ndarray) -> np.ndarray:
    signal = np.maximum(brightness - noise.offset, 0)
    return signal * ((noise.gain or 0.0) + noise.speckle**2 * signal) + noise.sigma**2


def field_level(noise: Noise, y: np.ndarray, x: np.ndarray, frame: tuple[int, int]) -> np.ndarray:
    """The factor on the standard deviation at these rows and columns."""
    if not noise.field:
        return np.ones(np.broadcast_shapes(y.shape, x.shape))
    logs = np.log(noise.field)
    places = np.broadcast_arrays(
        *(at * (nodes - 1) / max(size - 1, 1) for at, nodes, size in zip((y, x), logs.shape, frame, strict=True))
    )
    return np.exp(ndimage.map_coordinates(logs, places, order=1, mode="nearest"))


def _finite(value: float) -> float:
    return min(max(value, -1e300), 1e300)


def _phrases(noise: Noise) -> Iterator[str]:
    def short(value: float) -> str:
        return f"{float(f'{value:.2g}'):g}"

    yield f"σ {short(noise.sigma)}"
    if noise.gain or noise.speckle:
        rises = [f"gain {short(noise.gain)}"] if noise.gain else []
        rises += [f"speckle {noise.speckle:.0%}"] if noise.speckle else []
        yield f"grows with brightness ({', '.join(rises)})"
    for name, grain in (("grain", noise.grain), ("colour grain", noise.colour_grain)):
        if grain:
            _, down, across = max(grain)
            direction = " along the rows" * (across > 2 * down) + " along the columns" * (down > 2 * across)
            yield f"{name} {short(max(down, across))} px{direction}"
    if not 2 / 3 < noise.colour < 3 / 2:
        yield "mostly in the brightness" if noise.colour < 1 else "mostly in the colour"
    sizes = {"row offsets": noise.rows, "column offsets": noise.columns, "fixed pattern": noise.fixed_pattern}
    yield from (f"{name} {short(size)}" for name, size in sizes.items() if size)
    for size, down, across in noise.ripples:
        yield f"ripple {short(size)} every {short(1 / max(hypot(down, across), 1e-9))} px"
    flags = {
        "varies over the field": noise.field,
        "varies from plane to plane": noise.varies_by_plane,
        "a map of the camera's pixels": noise.maps,
        f"{short(100 * noise.impulses)}% bad pixels": noise.impulses,
        "JPEG blocks": noise.jpeg,
        "raw colour mosaic": noise.mosaic,
    }
    yield from (name for name, is_present in flags.items() if is_present)
