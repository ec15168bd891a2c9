"""Restore as I paint."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from napari.layers import Image, Labels

from ...files.methods import as_stopped, with_iterations
from ..layers.metadata import RECORD
from ..running.iterations import WindowIterate
from ..state.request import LayerRequest
from ..widgets.context import DockContext
from .retouching import Retouching, Stroke


class LivePainting(CheckBox):
    """While ticked, a result follows the mask. Unticked, that result stays as it is."""

    def __init__(self, context: DockContext, activate_brush: Callable[[], None]) -> None:
        super().__init__(
            name="live_paint",
            text="Restore as I paint",
            tooltip="Each stroke is filled in as you lift the brush. Erasing or undoing it brings the original back.",
        )
        self._context, self._session, self._activate_brush = context, context.session, activate_brush
        self._retouching: Retouching | None = None
        self._layer: Image | None = None
        self._stroke: Stroke | None = None
        self._warnings: list[str] = []
        self._update_stroke_later = context.debounced(self._follow_mask)
        self._worker, self._later = context.worker(), context.debounced(self._update_result)
        self.changed.connect(lambda ticked: context.attempt(self._begin if ticked else self._end))
        context.session.changed.connect(self._changed)
        context.closing.connect(self._untick)
        for signal in (context.closing, context.run_begun):
            signal.connect(self._drop_stroke)
        context.viewer.layers.events.removed.connect(self._removed)
        for signal in (context.run_begun, context.session.events.task, context.session.events.source):
            signal.connect(self._untick)

    def _untick(self) -> None:
        self.value = False

    def _begin(self) -> None:
        try:
            self._retouching = Retouching(self._session.request())
            if self._session.mask is None or hasattr(self._session.mask, "brush_size"):
                self._activate_brush()
        except ValueError:
            self._untick()
            raise
        self._later.start()

    def _end(self) -> None:
        if self._layer is not None and (self._worker.busy or self._later.isActive()):
            self._record_iterations()
            self._layer.metadata[RECORD] = as_stopped(self._layer.metadata[RECORD])
        self._worker.cancel()
        self._later.stop()
        self._retouching = self._layer = None
        self._update_stroke_later.start()

    def _follow_mask(self) -> None:
        """Add or remove the stroke layer. This runs from a timer, since it is unsafe inside napari's removal event."""
        mask = self._session.mask if self.value else None
        if self._stroke is not None and self._stroke.mask is mask and self._stroke.layer in self._session.viewer.layers:
            return
        self._drop_stroke()
        if isinstance(mask, Labels) and not mask.multiscale:
            self._stroke = Stroke(self._session, self._context.results)

    def _drop_stroke(self) -> None:
        stroke, self._stroke = self._stroke, None
        if stroke is not None:
            stroke.end()

    def _changed(self) -> None:
        if self.value:
            self._worker.cancel()
            self._later.start()

    def _removed(self, event: Any) -> None:
        if event.value is self._layer:
            self._untick()

    def _update_result(self) -> None:
        self._follow_mask()
        request, retouching = self._session.request(), self._retouching
        if retouching is None or not retouching.matches(request):
            retouching, self._layer = Retouching(request), None
            self._retouching = retouching
        self._worker.start(
            lambda stop: retouching.updates(request, stop), self._receive, self._redraw, self._update_finished
        )

    def _receive(self, update: LayerRequest | WindowIterate | list[str]) -> None:
        if isinstance(update, WindowIterate):
            self._context.stepped.emit(update)
            return
        if isinstance(update, list):
            self._warnings = update
            return
        session, results, retouching = self._session, self._context.results, self._retouching
        assert retouching is not None and retouching.target is not None
        if self._layer is None:
            self._layer = results.add_result(session.source, update, session.mask, retouching.target.levels(), {})
            self._context.roles.choose_images([self._layer])
        self._layer.metadata[RECORD], results.lineage.derivations[self._layer].request = update.record(), update
        results.visibility.show_after()
        self._context.results_changed.emit()

    def _record_iterations(self) -> None:
        assert self._layer is not None and self._retouching is not None
        record = self._layer.metadata[RECORD]
        self._layer.metadata[RECORD] = with_iterations(record, self._retouching.counts())

    def _update_finished(self) -> None:
        self._record_iterations()
        self._redraw()
        text = "Up to date. Paint over what should go; erase or undo to bring it back."
        self._context.status.say(text, warnings=self._warnings)

    def _redraw(self) -> None:
        self._context.results.redraw(self._layer)
