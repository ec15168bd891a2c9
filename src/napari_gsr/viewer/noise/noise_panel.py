"""The line that says what noise was found, and Measure…"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from napari.layers import Shapes
from qtpy.QtCore import Qt
from qtpy.QtGui import QCursor
from qtpy.QtWidgets import QMenu

from ...batch.noise import described, noise_in_file
from ...restoration.model.noise import Noise, as_model
from ..choosing.source_panel import is_picture
from ..layers.metadata import RECORD
from ..tuning.estimates import Estimates
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.drawing import Drawing
from ..widgets.layout import Column, row
from ..widgets.notice import Finding
from .samples import layer_sample, region_sample

_DRAG = "Drag a rectangle over background only, away from any object or edge. The larger, the better."
_MEASURING = "Measuring the noise…"
_ELSEWHERE = "It was measured in “{}”. If the camera or its settings differ, press Automatic."


class NoisePanel(Column):
    """`measure_noise` opens a menu of the places to measure in. `for_inpainting` is for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session = context, context.session
        self._line = Finding("noise_found", "The noise that will be removed, in the image's units.")
        tooltip = "Measures the noise in a blank region, or in dark or flat frames. That is more reliable."
        self._measure = context.button("measure_noise", "Measure…", tooltip, self.measure)
        self.for_inpainting = context.button(
            "measure_known_noise", "Measure the noise, to remove it too…", tooltip, self.measure
        )
        tooltip = "Goes back to estimating the noise from the image."
        self._automatic = context.button("automatic_noise", "Automatic", tooltip, self._forget)
        buttons = Column([self._measure, self._automatic])
        line = row(None, self._line, buttons)
        line.native.layout().setAlignment(buttons.native, Qt.AlignmentFlag.AlignTop)
        super().__init__([line])
        self._menu = QMenu(self.native)
        self._menu.setStyleSheet("QMenu { border: 1px solid gray; }")
        self._drawing, self._through_stack = Drawing(self._session, context.results), False
        self._worker, self._later = context.worker(self._failed), context.debounced(self._measure_drawn)
        self._subject: tuple[Any, ...] = ()
        # napari is still handling the mouse when it tells of a new shape.
        self._drawing.drawn.connect(lambda: self._later.start())
        self._drawing.begun.connect(self._interrupt)
        events = self._session.events
        for signal in (events.task, events.source, context.run_begun, context.closing):
            signal.connect(self._abandon)
        self._session.changed.connect(self._update)
        context.estimated.connect(self._show_used)
        self._update()

    def measure(self) -> None:
        self._context.file_lookups.when_ready(self._offer)

    def _show_used(self, found: Estimates) -> None:
        session, texts = self._session, found.noise
        if "noise" in session.given:
            # Each of several layers may have its own, and the estimate is of one alone.
            self._show_given(self._given() if session.others else texts or self._given())
        elif texts == ["none"] and not session.others:
            self._line.say("No noise was found.")
        elif texts:
            self._line.list(f"Noise found in “{session.source.name}”" if session.others else "Noise found", texts)
        elif session.task == "deblur":
            self._line.say("With no blur to undo, the noise stays.")

    def _show_given(self, texts: Sequence[str]) -> None:
        layers, root = self._session.noise_layers(), self._context.memory.lineage.root
        is_other = layers and root(self._session.source) not in map(root, layers)
        self._line.list("Noise given", texts, [_ELSEWHERE.format(layers[0].name)] if is_other else [])

    def _given(self) -> list[str]:
        noise = as_model(self._session.given["noise"])
        return described(noise.channels or [noise])

    def _update(self) -> None:
        session, given = self._session, self._session.given.get("noise")
        self.for_inpainting.visible = session.task == "inpaint"
        is_removed = session.task in ("denoise", "deblur") or (session.task == "inpaint" and given is not None)
        self.visible, self._automatic.visible = session.source is not None and is_removed, given is not None
        # Other settings leave the line alone, so that no slider below it moves while it is dragged.
        if (subject := (session.task, id(session.source), given)) != self._subject:
            self._subject = subject
            if given is None:
                self._line.say("Looking at the noise…")
            else:
                self._show_given(self._given())

    def _offer(self) -> None:
        self._menu.clear()
        for text, action in self._places():
            # In a menu, one ampersand would mark a shortcut.
            entry = self._menu.addAction(text.replace("&", "&&"))
            assert entry is not None
            entry.triggered.connect(lambda _, action=action: self._context.attempt(action))
        button = self._measure.native
        self._menu.popup(button.mapToGlobal(button.rect().bottomLeft()) if button.isVisible() else QCursor.pos())

    def _places(self) -> Iterator[tuple[str, Callable[[], None]]]:
        selection = self._session.selection()
        if any(selection.shape[axis] > 1 for axis in selection.stack_axes):
            yield "Draw a blank region on this plane", partial(self._draw, False)
            yield "Draw a region that is blank in every plane", partial(self._draw, True)
        else:
            yield "Draw a blank region", partial(self._draw, False)
        for layer in list(self._context.viewer.layers)[::-1]:
            if isinstance(layer, Shapes) and len(layer.data) and layer is not self._drawing.layer:
                yield f"Use the shape in “{layer.name}”", partial(self._in_shape, layer, False)
            elif is_picture(layer) and RECORD not in layer.metadata:
                yield f"Use all of “{layer.name}”, if it is blank", partial(self._in_layer, layer)
        yield "Use a file of dark or flat frames…", self._in_file

    def _draw(self, through_stack: bool) -> None:
        self._interrupt()
        self._through_stack = through_stack
        self._drawing.begin("blank region", "add_rectangle")
        self._context.status.say(_DRAG)

    def _measure_drawn(self) -> None:
        try:
            if self._drawing.layer is not None:
                self._in_shape(self._drawing.layer, self._through_stack)
        except ValueError as error:
            self._failed(error)

    def _in_shape(self, shapes: Shapes, through_stack: bool) -> None:
        session = self._session
        layers = session.sources()
        # Several layers are an image's channels, each with a noise of its own.
        if any(session.selection(each).channel_axis is not None for each in layers):
            layers = [session.source]
        samples = [region_sample(session, each, shapes, through_stack) for each in layers]

        def measure() -> Noise:
            found = tuple(each.measure() for each in samples)
            return Noise(channels=found) if len(found) > 1 else found[0]

        self._start(measure, partial(self._take, "the region", tuple(layers)))

    def _in_layer(self, layer: Any) -> None:
        def take(noise: Noise) -> None:
            # Frames that were opened last have become the image, but nobody restores a blank one.
            if any(each.gain is None or each.maps for each in noise.channels or [noise]):
                self._context.roles.release_source(layer)
            self._take(f"“{layer.name}”", (), noise)

        self._start(layer_sample(self._session, layer).measure, take)

    def _in_file(self) -> None:
        options = self._session.options()
        if path := dialogs.open_path(self, "Open dark or flat frames, or a blank picture"):
            measure = partial(noise_in_file, path, options.get("channel_axis"), options.get("colour", "auto"))
            self._start(measure, partial(self._take, f"“{path.name}”", ()))

    def _start(self, measure: Callable[[], Noise], take: Callable[[Noise], None]) -> None:
        self._context.status.say(_MEASURING)
        self._worker.start(lambda _: [measure()], take)

    def _take(self, place: str, layers: tuple[Any, ...], noise: Noise) -> None:
        self._session.give_noise(noise, layers)
        if layers:  # The rectangle stays until the next run, to show where the noise was measured.
            self._drawing.put_down()
        else:
            self._drawing.end()
        self._context.status.say(f"Measured the noise in {place}. Press Run, or tick Preview.")

    def _failed(self, error: Exception) -> None:
        self._drawing.clear()
        self._context.status.report(error)

    def _interrupt(self) -> None:
        self._later.stop()
        self._worker.cancel()

    def _abandon(self) -> None:
        self._interrupt()
        self._drawing.end()
        if self._context.status.said in (_DRAG, _MEASURING):
            self._context.status_outdated.emit()

    def _forget(self) -> None:
        self._abandon()
        self._session.give("noise", None)
        self._context.status_outdated.emit()
