"""Controls that fill the mask."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from magicgui.widgets import Label, Widget

from ...restoration.arrays import read
from ...restoration.settings import Spec
from ..layers import geometry
from ..layers.appearance import look, rendered
from ..layers.slices import overlap, shape_of, whole
from ..state.selection import Selection
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.number import Number
from ..widgets.style import pixmap
from . import finders
from .finders import SURROUNDINGS, colour_near_click, thin_marks

_TOLERANCE = Spec(
    float, "Tolerance", "In percent of the contrast range. Higher masks more colours. Set it before you click.", 0, 100
)
_GROWTH = Spec(int, "Pixels", "How far the mask spreads. Use 1 or 2 if a ghost of the text remains.", 1, 256)
_LOW = Spec(float, "From", "The lowest value to mask.", -1e300, 1e300)
_HIGH = Spec(float, "To", "The highest value to mask.", -1e300, 1e300)
_WIDTH = Spec(int, "Width", "Of the widest scratch, in pixels. Wider also takes more of the picture's detail.", 1, 32)
_CONTRAST = Spec(float, "Contrast", "How many times stronger than the texture a mark is. Lower finds more.", 1, 100)
_SWATCH = 20


class FinderPanel(Column):
    """`find` adds to the mask what a finder finds in the image or, if told so, in the mask."""

    def __init__(self, context: DockContext, find: Callable[[finders.Finder, bool], None]) -> None:
        self._context, self._session, self._find, self._worker = context, context.session, find, context.worker()
        self._tolerance = Number("tolerance", _TOLERANCE, 10.0)
        self._low, self._high = Number("range_low", _LOW, 250.0), Number("range_high", _HIGH, 255.0)
        growth = Number("grow_by", _GROWTH, 1)
        width, contrast = Number("scratch_width", _WIDTH, 5), Number("scratch_contrast", _CONTRAST, 3.5)

        def marks(shade: str) -> Widget:
            return context.button(
                f"mask_{shade}_marks",
                shade.capitalize(),
                f"Masks thin scratches, cracks and dust that are {shade}er than their surroundings.",
                lambda: find(thin_marks(width.value, contrast.value, shade == "light"), False),
            )

        self._swatch = Label(name="picked_colour", tooltip="The colour that was masked last.")
        self._swatch.native.setFixedSize(_SWATCH, _SWATCH)
        for number in (self._tolerance, self._low, self._high, growth, width, contrast):
            number.rejected.connect(context.status.report)
        colour = context.button("pick_colour", "Click a colour", "Masks all pixels like the one you click.", self._pick)
        in_range = context.button(
            "mask_range",
            "Add",
            "Masks all pixels whose brightness is in this range.",
            lambda: find(finders.in_range(self._low.value, self._high.value), False),
        )
        outliers = context.button(
            "mask_hot_pixels",
            "Hot and dead",
            "Masks single pixels far brighter or darker than all their neighbours.",
            lambda: find(finders.hot_and_dead, False),
        )
        clipped = context.button(
            "mask_saturated",
            "Saturated",
            "Masks the pixels that are stuck at the highest value.",
            lambda: find(finders.saturated, False),
        )
        grow = context.button("grow", "Grow", "Widens the mask.", lambda: find(finders.near(growth.value), True))
        super().__init__(
            [
                row("Within %", self._tolerance, self._swatch, colour),
                row("Range", self._low, self._high, in_range),
                row("Scratches", marks("light"), marks("dark")),
                row("Width, px", width, Label(value="Contrast"), contrast),
                row("Defects", outliers, clipped),
                row("By, px", growth, grow),
            ]
        )
        context.session.events.source.connect(self._source_changed)
        context.closing.connect(self._stop_picking)

    def _source_changed(self, source: Any) -> None:
        self._stop_picking()
        self._swatch.native.clear()
        if source is not None:
            low, high = source.contrast_limits
            self._low.value, self._high.value = float(f"{high - (high - low) / 50:.4g}"), float(high)

    def _pick(self) -> None:
        self._session.selection()
        viewer = self._context.viewer
        if viewer.layers.selection.active is not None:
            # Otherwise the click would also paint or draw.
            viewer.layers.selection.active.mode = "pan_zoom"
        self._stop_picking()
        viewer.mouse_drag_callbacks.append(self._pressed)
        self._context.status.say("Click a letter or bar in the colour to mask, or just beside it.")

    def _stop_picking(self) -> None:
        if self._pressed in self._context.viewer.mouse_drag_callbacks:
            self._context.viewer.mouse_drag_callbacks.remove(self._pressed)

    def _pressed(self, viewer: Any, event: Any) -> Iterator[None]:
        position, start = event.position, np.array(event.pos)
        yield
        while event.type == "mouse_move":
            yield
        # A drag only pans the view; a click picks the colour.
        if np.abs(event.pos - start).max() <= 3:
            self._context.attempt(lambda: self._take_colour(position))

    def _take_colour(self, position: tuple[float, ...]) -> None:
        source = self._session.source
        pixel = geometry.pixel_at(source, self._context.viewer, position)
        if pixel is None:
            raise ValueError(f"That is outside “{source.name}”. Click a pixel of it.")
        self._stop_picking()
        data, tolerance = geometry.finest(source), self._tolerance.value / 100 * np.ptp(source.contrast_limits)
        shown, around = self._session.selection().shown, list(pixel)
        for axis in shown:
            around[axis] = slice(pixel[axis].start - SURROUNDINGS, pixel[axis].stop + SURROUNDINGS)
        window = overlap(tuple(around), whole(data.shape[: source.ndim])) or pixel
        row_at, column_at = (pixel[axis].start - window[axis].start for axis in shown)

        def work(_: Any) -> Iterator[np.ndarray]:
            patch = read(data, window).reshape(*(shape_of(window)[axis] for axis in shown), -1)
            yield colour_near_click(patch[..., :3], (row_at, column_at), tolerance)

        def receive(colour: np.ndarray) -> None:
            one_pixel = Selection((1, 1, len(colour)), (0, 1), 2, source.rgb)
            self._swatch.native.setPixmap(pixmap(rendered(colour[None, None], one_pixel, look(source)), _SWATCH))
            self._find(finders.like(colour, tolerance), False)

        self._worker.start(work, receive)
