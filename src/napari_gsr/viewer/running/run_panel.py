"""Starting, following and ending a run."""

from typing import Any

from magicgui.widgets import ProgressBar
from napari.layers import Image

from ...restoration.settings import Spec
from ..layers.metadata import RECORD
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.number import Number
from .destinations import needs_store
from .result_layers import VERBS
from .run import Pace, Progress, Run

_KEEP = Spec(
    int, "Keep every", "Every this many iterations, a hidden layer is kept. 0 keeps none; auto, about four.", 0, 1e4
)
_NOTHING_MASKED = "Nothing is masked. Press Paint mask and paint over what should go, or choose a mask layer."
_ANY_EDGE, _BAR_STEPS = 2**62, 1000


class RunPanel(Column):
    """`keep_row` is for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session, self._results = context, context.session, context.results
        self._start = context.button("run", "Run", "Restores the image into a new layer.", self._begin)
        self._start.native.setStyleSheet("QPushButton { font-weight: bold; }")
        self._pause = context.button(
            "pause", "Pause", "Holds the picture as it is until you resume.", self._toggle_pause
        )
        self._stop = context.button(
            "stop", "Stop, keep", "Ends the run and keeps the picture as it is.", self._end_early
        )
        self._cancel = context.button("cancel", "Cancel", "Ends the run and removes its layers.", self._discard)
        self._bar = ProgressBar(name="progress", min=0, max=_BAR_STEPS)
        self._keep = Number("keep_every", _KEEP)
        self._keep.rejected.connect(context.status.report)
        self.keep_row = row(_KEEP.label, self._keep, wide=True)
        super().__init__([self._bar, row(None, self._start, self._pause, self._stop, self._cancel)])
        self._worker = context.worker(self._failed)
        self._idle()
        context.closing.connect(self._discard)
        context.viewer.layers.events.removed.connect(self._removed)
        for signal in (context.session.looked_elsewhere, context.session.changed):
            signal.connect(self._refocus)

    def _idle(self) -> None:
        self._worker.cancel()
        self._run: Run | None = None
        self._layer: Image | None = None
        self._source: Any = None
        self._kept: list[Image] = []
        self._paused, self._pace, self._bar.value = False, Pace(), 0
        self._show_buttons()

    def _show_buttons(self) -> None:
        running = self._run is not None
        self._start.enabled, self._cancel.enabled = not running, running
        self._pause.enabled = self._stop.enabled = self._run is not None and not self._run.stopping
        self._pause.text = "Resume" if self._paused else "Pause"

    def _begin(self) -> None:
        if self._run is not None:
            return
        request, source, store = self._session.request(), self._session.source, None
        if needs_store(request):
            store = dialogs.save_path(self, "The result is too large for memory: choose a zarr store", "zarr")
            if store is None:
                raise ValueError("This result is too large for memory. Press Run again and choose a zarr store.")
        self._context.run_begun.emit()
        self._results.show_after()
        self._source = source
        self._run = Run(request, self._session.in_view(_ANY_EDGE), self._keep.value, store)
        self._show_buttons()
        self._context.status.say("Starting…")
        self._worker.start(self._run.updates, self._receive, self._redraw, self._finished)

    def _refocus(self) -> None:
        if self._run is not None and self._session.source is self._source in self._context.viewer.layers:
            self._run.focus = self._session.in_view(_ANY_EDGE)

    def _receive(self, progress: Progress) -> None:
        run, step = self._run, progress.step
        assert run is not None
        if self._layer is None and (run.solved_any or run.target.blank):
            name, window = f"{self._source.name} {VERBS[run.request.inputs.task]}", run.request.inputs.selection.window
            metadata = {RECORD: run.record}
            self._layer = self._results.add(self._source, window, run.target.levels(), name=name, metadata=metadata)
        if step is not None:
            self._context.stepped.emit(step)
        if step is not None and progress.keep and self._layer is not None:
            keywords = {"name": f"{self._layer.name}, iteration {step.number}", "visible": False}
            metadata = {RECORD: run.record | {"iteration": step.number}}
            pixels = [step.pixels.copy()]
            self._kept.append(
                self._results.add(self._source, step.window, pixels, self._layer, metadata=metadata, **keywords)
            )
        self._progress = progress

    def _redraw(self) -> None:
        progress, step = self._progress, self._progress.step
        if self._layer is not None:
            self._results.redraw(self._layer)
        self._bar.value = round(progress.fraction * _BAR_STEPS)
        parts = [
            f"Tile {progress.tile} of {progress.tiles}" * (progress.tiles > 1),
            f"Iteration {step.number} of {step.total}" if step else "",
            "Paused" if self._paused else self._pace.left(progress.fraction),
        ]
        self._context.status.say("  ·  ".join(filter(None, parts)))

    def _toggle_pause(self) -> None:
        self._paused, self._pace = not self._paused, Pace()
        self._worker.pause(self._paused)
        self._show_buttons()
        self._context.status.say("Paused." if self._paused else "Resuming…")

    def _end_early(self) -> None:
        if self._run is not None:
            self._run.stopping = True
            self._worker.pause(False)
            self._show_buttons()

    def _finished(self) -> None:
        run, layer = self._run, self._layer
        assert run is not None
        if layer is None or not run.solved_any:
            self._discard()
            self._context.status.say(
                _NOTHING_MASKED if run.complete else "Stopped before the first iterate.", run.complete
            )
            return
        self._redraw()
        selection = self._context.viewer.layers.selection
        if selection.active is self._source:
            selection.active = layer
        self._idle()
        if not run.complete:
            layer.metadata[RECORD]["stopped"] = True
        if run.scores:
            self._context.scored.emit(run.scores)
        self._bar.value = _BAR_STEPS * run.complete
        stored = f", stored in {run.store}" if run.store else ""
        caveat = f" {run.caveat}" if run.caveat else ""
        self._context.status.say(f"{'Done' if run.complete else 'Stopped'}: “{layer.name}”{stored}.{caveat}")

    def _failed(self, error: Exception) -> None:
        self._discard()
        self._context.status.report(error)

    def _discard(self) -> None:
        if self._run is not None:
            layers = [self._layer, *self._kept]
            self._idle()
            self._results.remove(*layers)
            self._context.status.say("Cancelled.")

    def _removed(self, event: Any) -> None:
        """No layer is removed from here: this may be the viewer clearing its list as it closes."""
        if self._run is not None and event.value is (self._layer or self._source):
            self._idle()
            self._context.status.say(f"Cancelled, since “{event.value.name}” was deleted.")
