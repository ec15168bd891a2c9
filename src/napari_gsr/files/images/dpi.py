"""Telling a screen's or a printer's dots per inch from a pixel size. Programs write them for any picture at all."""

from dataclasses import replace
from math import isclose

from ...description.image import Axis, Image
from ...description.units import converted, pixels_per

# The finest that a printer claims. Programs that write centimetres are mostly microscopes', so the limit is lower.
_MOST_DPI = {"inch": 9600, "centimeter": 1200}
_USUAL_DPI = (72, 96, 150, 300, 600, 1200, 2400)
# 72 dpi is also written as 28.34 or 28.35 dots per centimetre.
_ROUNDING = 3e-4


def is_usual_dpi(dots: float) -> bool:
    return any(isclose(dots, usual, rel_tol=_ROUNDING) for usual in _USUAL_DPI)


def may_be_dpi(axis: Axis) -> bool:
    """Whether a bare resolution, in inches or centimetres, is coarse enough for a screen or a printer."""
    return round(pixels_per("inch", axis) or 0) <= _MOST_DPI[axis.unit or "inch"]


def with_dpi_apart(image: Image) -> Image:
    """With such a resolution as `dpi`, and not as the axes' spacing. Any true size in inches is then in µm."""
    across, down = (_dpi(image.axis(name)) for name in "xy")
    if not (across and down):
        return replace(image, axes=tuple(map(_metric, image.axes)))
    # ImageJ gives z the unit of x.
    axes = [Axis(axis.name) if axis.name in ("y", "x") or axis.unit in _MOST_DPI else axis for axis in image.axes]
    return replace(image, axes=tuple(axes), dpi=(across, down))


def dots_per_inch(image: Image) -> tuple[float, ...]:
    """Across and down, for a format's own resolution: the pixel size, or else the dpi, or else zeros."""
    return tuple(
        pixels_per("inch", image.axis(name)) or dots for name, dots in zip("xy", image.dpi or (0, 0), strict=True)
    )


def _dpi(axis: Axis) -> float | None:
    """Converters turn the usual ones into other units: 72 dpi becomes 352.78 µm."""
    dots = pixels_per("inch", axis)
    return dots if dots and (is_usual_dpi(dots) or (axis.unit == "inch" and may_be_dpi(axis))) else None


def _metric(axis: Axis) -> Axis:
    if axis.unit != "inch":
        return axis
    spacing, origin = (converted(length, "inch", "micrometer") for length in (axis.spacing, axis.origin))
    return replace(axis, spacing=spacing, unit="micrometer", origin=origin or 0.0)
