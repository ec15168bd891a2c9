"""Restore as I paint."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from napari.layers import Image

from ..layers.metadata import RECORD
from ..running.iterations import Step
from ..running.result_layers import VERBS
from ..widgets.context import DockContext
from .retouching import Retouching


class LivePainting(CheckBox):
    """While ticked, a result follows the mask. Unticked, that result stays as it is."""

    def __init__(self, context: DockContext, hand_over_brush: Callable[[], None]) -> None:
        super().__init__(
            name="live_paint",
            text="Restore as I paint",
            tooltip="Each stroke is filled in as you lift the brush. Erasing or undoing it brings the original back.",
        )
        self._context, self._session, self._hand_over_brush = context, context.session, hand_over_brush
        self._retouching: Retouching | None = None
        self._layer: Image | None = None
        self._worker, self._later = context.worker(), context.debounced(self._catch_up)
        self.changed.connect(lambda ticked: context.attempt(self._begin if ticked else self._end))
        context.session.changed.connect(self._changed)
        context.viewer.layers.events.removed.connect(self._removed)
        for signal in (context.closing, context.run_begun, context.session.events.task, context.session.events.source):
            signal.connect(self._untick)

    def _untick(self) -> None:
        self.value = False

    def _begin(self) -> None:
        try:
            self._retouching = Retouching(self._session.request())
            if self._session.mask is None or hasattr(self._session.mask, "brush_size"):
                self._hand_over_brush()
        except ValueError:
            self._untick()
            raise
        self._later.start()

    def _end(self) -> None:
        if self._layer is not None and (self._worker.busy or self._later.isActive()):
            self._layer.metadata[RECORD]["stopped"] = True
        self._worker.cancel()
        self._later.stop()
        self._retouching = self._layer = None

    def _changed(self) -> None:
        if self.value:
            self._worker.cancel()
            self._later.start()

    def _removed(self, event: Any) -> None:
        if event.value is self._layer:
            self._untick()

    def _catch_up(self) -> None:
        request, retouching = self._session.request(), self._retouching
        if retouching is None or not retouching.serves(request):
            retouching, self._layer = Retouching(request), None
            self._retouching = retouching
        self._worker.start(lambda stop: retouching.updates(request, stop), self._receive, self._redraw, self._caught_up)

    def _receive(self, update: dict[str, Any] | Step) -> None:
        if isinstance(update, Step):
            self._context.stepped.emit(update)
            return
        source, retouching = self._session.source, self._retouching
        assert retouching is not None and retouching.target is not None
        if self._layer is None:
            name, levels = f"{source.name} {VERBS['inpaint']}", retouching.target.levels()
            self._layer = self._context.results.add(
                source, retouching.selection.window, levels, name=name, metadata={RECORD: update}
            )
        self._layer.metadata[RECORD] = update
        self._context.results.show_after()

    def _caught_up(self) -> None:
        self._redraw()
        self._context.status.say("Up to date. Paint over what should go; erase or undo to bring it back.")

    def _redraw(self) -> None:
        self._context.results.redraw(self._layer)
