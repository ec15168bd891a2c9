"""The pixels that the noise is measured in: those in a drawn shape, or a layer's. A worker measures them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Shapes
from skimage.measure import grid_points_in_poly

from ... import measure_noise
from ...description.windows import without_no_data
from ...resolving.resolve import Asked
from ...restoration.arrays import Array, read_masked
from ...restoration.model.noise import Noise
from ...restoration.settings import Colour
from ..layers import geometry
from ..layers.calibration import axis_names
from ..layers.file_axes import no_data_of
from ..layers.slices import OnDemand, Window, central_crop, offset_by, shape_of, whole
from ..masking.shapes import outline_of
from ..state.selection import Selection
from ..state.session import Session, is_8_bit_rgb
from ..state.stack_axis import LayerAxes

# More pixels would make the measurement no surer.
_LARGEST_EDGE = 2048


@dataclass(frozen=True)
class RegionSample:
    """A `window` of a layer's `pixels`, and the shape's `outline` in the picture's rows and columns."""

    pixels: Array
    selection: Selection
    window: Window
    outline: np.ndarray
    colour: Colour

    def measure(self) -> Noise:
        shape, depth_axis = shape_of(self.window), self.selection.depth_axis
        is_block = depth_axis is not None and shape[depth_axis] > 1
        crop = replace(self.selection, shape=shape, depth_axis=depth_axis if is_block else None)
        # A map of the region's pixels would not suit the whole frame.
        return measure_noise(
            crop.arranged(self._inside()),
            blank=True,
            maps=False,
            channel_axis=crop.job_channel_axis,
            stack_axis=crop.job_stack_axis,
            colour=self._resolved_colour(),
        )

    def _inside(self) -> Array:
        """The window, masked outside the shape."""
        picture, shape = self.selection.picture, shape_of(self.window)
        rows, columns = (self.window[axis] for axis in picture)
        covered = grid_points_in_poly(shape_of((rows, columns)), self.outline - (rows.start, columns.start))
        others = [axis for axis in range(len(shape)) if axis not in picture]
        outside = np.broadcast_to(np.expand_dims(~covered, others), shape)

        def read(part: Window) -> np.ndarray:
            values = read_masked(self.pixels, offset_by(part, self.window))
            return np.ma.masked_array(values, np.ma.getmaskarray(values) | outside[part])

        return OnDemand(shape, self.pixels.dtype, read)

    def _resolved_colour(self) -> Colour:
        """A blank region cannot show whether the image is a photograph, so the whole image decides."""
        if self.colour != "auto" or (axis := self.selection.job_channel_axis) is None:
            return self.colour
        job = Asked("inpaint", {"channel_axis": axis}).job(self.selection.arranged(self.pixels))
        return job.resolved_settings()[0].colour


@dataclass(frozen=True)
class LayerSample:
    pixels: Array
    selection: Selection
    colour: Colour

    def measure(self) -> Noise:
        selection = self.selection
        return measure_noise(
            selection.arranged(self.pixels), channel_axis=selection.job_channel_axis, colour=self.colour
        )


def region_sample(session: Session, layer: Any, shapes: Shapes, through_stack: bool) -> RegionSample:
    """The selected shape, or else the last, on the image `layer`. Like a mask, one with fewer axes is on all planes."""
    if not len(shapes.data):
        raise ValueError(f"“{shapes.name}” holds no shape. Draw one over background only, and measure again.")
    index = max(shapes.selected_data, default=-1)
    if (kind := shapes.shape_type[index]) in ("line", "path"):
        raise ValueError(f"The shape in “{shapes.name}” is a line. Draw a rectangle, an ellipse or a polygon.")
    selection = replace(session.selection(layer), fixed=())
    points = outline_of(geometry.map_points(shapes, layer, session.viewer, shapes.data[index]), kind)
    # Otherwise rounding errors decide whether the pixels on the shape's edge are inside it.
    points = points.round(3)
    plane = list(whole(selection.shape))
    for axis in selection.stack_axes:
        if np.ptp(points[:, axis]) > 0.5:
            raise ValueError("The region does not lie in the image's planes. Display y and x, and draw it there.")
        if not through_stack and axis >= layer.ndim - shapes.ndim:
            at = min(max(round(points[0, axis]), 0), selection.shape[axis] - 1)
            plane[axis] = slice(at, at + 1)
    window = geometry.bounding_window(points, tuple(plane), replace(selection, displayed=None))
    if window is None:
        raise ValueError(f"The region holds no pixel of “{layer.name}”. Draw it over the image.")
    window, colour = central_crop(window, selection.picture, _LARGEST_EDGE), session.options(layer).get("colour")
    return RegionSample(_pixels(layer), selection, window, points[:, selection.picture], colour or "auto")


def layer_sample(session: Session, layer: Any) -> LayerSample:
    """All the planes of a layer."""
    pixels = _pixels(layer)
    shape = tuple(pixels.shape)
    axis = _channel_axis(session, layer, shape)
    is_colour = axis is not None and shape[axis] in (3, 4)
    usual: Colour = "rgb" if is_8_bit_rgb(layer) else "auto"
    colour = session.options().get("colour", usual) if is_colour else usual
    return LayerSample(pixels, Selection(shape, LayerAxes(layer, shape, axis).picture, axis, layer.rgb), colour)


def _pixels(layer: Any) -> Array:
    return without_no_data(geometry.finest(layer), no_data_of(layer))


def _channel_axis(session: Session, layer: Any, shape: tuple[int, ...]) -> int | None:
    """The layer's own, or else one without a name that is where the image has its channels, and as long."""
    if layer.rgb:
        return layer.ndim
    if "c" in (names := axis_names(layer)):
        return names.index("c")
    image = session.selection()
    if image.channel_axis is None:
        return None
    unnamed = [axis for axis in range(layer.ndim) if names[axis] == "q" and layer.ndim > 2]
    places = image.channel_axis - len(image.shape) + layer.ndim, image.channel_axis
    return next((axis for axis in places if axis in unnamed and shape[axis] == image.shape[image.channel_axis]), None)
