"""Starting, following and ending a run."""

from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any

from magicgui.widgets import ProgressBar
from napari.utils.notifications import show_info

from ...notes import Note, Remedy
from ...restoration.settings import Spec
from ..state import view_region
from ..state.request import LayerRequest
from ..tuning.estimates import Estimates
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.layout import Column, Popup, row
from ..widgets.number import Number
from .destinations import needs_store
from .iterates import Iterates
from .iterates_panel import IteratesPanel
from .run import Keep, Progress, Run
from .run_queue import QueuedRun, RunQueue
from .timing import Forecast, TimeEstimate

_KEEP = Spec(
    int,
    "Keep every",
    "Every this many iterations, a hidden layer is kept. 0 keeps none. Automatic keeps three.",
    0,
    1e4,
)
_NOTHING_MASKED = Note("Nothing is masked. {Remedy}.", remedy=Remedy.BRUSH)
_NOTHING_CHANGED = "Nothing was changed, so no layer was added."
_BAR_STEPS, _BAR_HEIGHT = 1000, 34
# More would push the user's own layers out of sight.
_KEPT_OF_ONE, _KEPT_OF_EACH = 3, 2


class RunPanel(Column):
    """`keep_row` and `iterates_row` are for the caller to place. A warning that `is_on_show` is not said again."""

    def __init__(self, context: DockContext, beside: Popup, is_on_show: Callable[[str], bool]) -> None:
        self._is_on_show = is_on_show
        self._context, self._session, self._results = context, context.session, context.results
        self._start = context.button("run", "Run", "Restores each selected image into a new layer.", self._begin)
        self._pause = context.button("pause", "Pause", "Pauses the run until you resume it.", self._toggle_pause)
        self._stop = context.button("stop", "Stop, keep", "Ends the run and keeps the result so far.", self._end_early)
        self._cancel = context.button("cancel", "Cancel", "Ends the run and removes its layers.", self._discard)
        self._bar = ProgressBar(name="progress", min=0, max=_BAR_STEPS)
        for each in (self._start, self._bar):
            each.native.setObjectName("run")
        for each in (self._start, self._bar, beside.button):
            each.native.setFixedHeight(_BAR_HEIGHT)
        self._start.native.setAutoDefault(True)
        self._forecast, self._work = Forecast(), 0.0
        self._keep = Number("keep_every", _KEEP)
        self._keep.rejected.connect(context.status.report)
        self._iterates = Iterates(context.session, context.results)
        self.keep_row, self.iterates_row = row(_KEEP.label, self._keep), IteratesPanel(context, self._iterates)
        self._while_running = row(None, self._pause, self._stop, self._cancel)
        top = row(None, self._start, self._bar, beside)
        for index in range(2):
            top.native.layout().setStretch(index, 1)
        super().__init__([top, self._while_running])
        self._worker = context.worker(self._failed)
        self._memory = context.memory
        self._idle()
        context.closing.connect(self._close, priority=1)
        context.estimated.connect(self._take_work)
        context.session.events.source.connect(self._forget_work)
        context.session.events.task.connect(self._forget_work)
        context.viewer.layers.events.removed.connect(self._removed)
        for signal in (context.session.view_moved, context.session.changed):
            signal.connect(self._refocus)

    def _idle(self) -> None:
        self._worker.cancel()
        self._queue: RunQueue | None = None
        self._paused = self._stopping = self._waiting = False
        self._time_estimate, self._bar.value = TimeEstimate(), 0
        self._show_buttons()
        self._context.run_ended.emit()

    def _show_buttons(self) -> None:
        running = self._context.running = self._queue is not None or self._waiting
        had_focus = any(each.native.hasFocus() for each in (self._start, self._pause, self._stop, self._cancel))
        self._start.enabled, self._cancel.enabled = not running, running
        self._pause.enabled = self._stop.enabled = self._queue is not None and not self._stopping
        self._pause.text = "Resume" if self._paused else "Pause"
        self._bar.visible = self._while_running.visible = running
        self._start.visible = not running
        if had_focus:
            (self._pause if running else self._start).native.setFocus()
        self._label_start()

    def take_speed(self, seconds_per_unit: float) -> None:
        self._forecast.rate = seconds_per_unit
        self._label_start()

    def _take_work(self, found: Estimates) -> None:
        self._work = found.work * len(self._session.sources())
        self._label_start()

    def _forget_work(self) -> None:
        self._work = 0.0
        self._label_start()

    def _label_start(self) -> None:
        time = self._forecast.text(self._session.task, self._work)
        self._start.text = f"Run  ({time})" if time else "Run"

    def _close(self) -> None:
        """Keep what was reached, as Stop does."""
        if self._waiting:
            self._idle()
        if self._queue is not None:
            self._end_early()
            self._worker.finish()
            show_info(self._context.status.value)

    def _begin(self) -> None:
        if self._queue is not None or self._waiting:
            return
        if self._context.file_lookups.pending:
            self._waiting = True
            self._show_buttons()
            self._context.status.say("Reading the image's axes from its file…")
            self._context.file_lookups.when_ready(self._end_waiting)
            return
        session, queue = self._session, self._memory.stopped
        session.selection()
        requests = {source: session.request(source) for source in session.sources()}
        if queue is None or not queue.matches_requests(requests, self._context.viewer.layers):
            queue = RunQueue([self._part(source, request, len(requests)) for source, request in requests.items()])
            self._iterates.clear()
        self._context.run_begun.emit()
        self._results.visibility.show_after()
        self._queue, self._earlier_layers, self._memory.stopped = queue, queue.layers(), None
        queue.set_stopping(False)
        self._refocus()
        self._show_buttons()
        self._context.status.say("Starting…")
        self._bar.native.setFormat("Starting…")
        self._timed = None if self._earlier_layers else (session.task, self._work, monotonic())
        self._worker.start(queue.updates, self._receive, self._redraw, self._finished)

    def _end_waiting(self) -> None:
        if self._waiting:
            self._idle()
            self._begin()

    def _part(self, source: Any, request: LayerRequest, count: int) -> QueuedRun:
        store: Path | None = None
        if needs_store(request, count):
            title = f"The result of “{source.name}” is too large for memory: choose a zarr store"
            if (store := dialogs.save_path(self, title, "zarr")) is None:
                raise ValueError("This result is too large for memory. Press Run again and choose a zarr store.")
        keep = Keep(self._keep.value, _KEPT_OF_ONE if count == 1 else _KEPT_OF_EACH)
        return QueuedRun(source, self._session.mask, Run(request, request.inputs.selection.window, keep, store))

    def _refocus(self) -> None:
        for part in self._queue.parts if self._queue else ():
            if part.source in self._context.viewer.layers:
                part.run.focus = view_region.in_view(self._session, layer=part.source)

    def _receive(self, update: tuple[QueuedRun, Progress]) -> None:
        part, progress = self._latest = update
        run, step = part.run, progress.step
        if part.layer is None and (run.solved_any or run.target.blank):
            part.layer = self._results.add_result(part.source, run.request, part.mask, run.target.levels(), run.record)
            self._context.results_changed.emit()
        if step is not None:
            self._context.stepped.emit(step)
        if step is not None and part.layer is not None:
            self._results.fit_contrast(part.layer, step)
        if step is not None and progress.keep and part.layer is not None:
            self._iterates.keep(step, part.layer)
        if progress.fraction == 1 and part.layer is not None:
            self._results.redraw(part.layer)

    def _redraw(self) -> None:
        (part, progress), queue = self._latest, self._queue
        assert queue is not None
        if part.layer is not None:
            self._results.redraw(part.layer)
        fraction, step = queue.fraction(part, progress), progress.step
        self._bar.value = round(fraction * _BAR_STEPS)
        parts = [
            f"Layer {queue.parts.index(part) + 1} of {len(queue.parts)}" * (len(queue.parts) > 1),
            f"{part.run.unit.capitalize()} {progress.tile} of {part.run.tile_count}" * (part.run.tile_count > 1),
            f"Iteration {step.number} of {step.total}" if step else "",
        ]
        self._bar.native.setFormat("Paused" if self._paused else self._time_estimate.left(fraction) or "Running…")
        self._context.status.say("  ·  ".join(filter(None, parts)))

    def _toggle_pause(self) -> None:
        self._paused, self._time_estimate = not self._paused, TimeEstimate()
        self._worker.pause(self._paused)
        self._timed = None
        self._bar.native.setFormat("Paused" * self._paused)
        self._show_buttons()
        self._context.status.say("Paused." if self._paused else "Resuming…")

    def _end_early(self) -> None:
        if self._queue is not None:
            self._stopping = True
            self._queue.set_stopping(True)
            self._worker.pause(False)
            self._show_buttons()

    def _finished(self) -> None:
        queue = self._queue
        assert queue is not None
        self._end_run([part for part in queue.parts if part.run.solved_any])
        if not queue.layers():
            self._explain_no_result(queue)
            return
        if self._timed and queue.complete:
            self._forecast.learn(*self._timed[:2], monotonic() - self._timed[2])
        if {part.source for part in queue.parts} == set(self._session.sources()):
            self._context.roles.select([part.layer or part.source for part in queue.parts])
        for part in queue.parts:
            if part.run.scores:
                self._context.scored.emit(part.run.scores)
        self._context.status.say(queue.summary(), warnings=queue.warnings(self._is_on_show))

    def _explain_no_result(self, queue: RunQueue) -> None:
        status = self._context.status
        if not queue.complete:
            status.say("Stopped before there was a result.")
        elif queue.parts[0].run.request.inputs.task == "inpaint":
            status.say(_NOTHING_MASKED, is_error=True)
        else:
            status.say(_NOTHING_CHANGED, warnings=queue.warnings(self._is_on_show))

    def _end_run(self, kept: list[QueuedRun]) -> None:
        """End the run, and remove the layers that it added for runs not in `kept`. Those from before a resume stay."""
        queue, unwanted = self._queue, []
        assert queue is not None
        self._idle()
        for part in queue.parts:
            if part.layer is not None and (part in kept or part.layer in self._earlier_layers):
                part.label()
                self._results.redraw(part.layer)
            elif part.layer is not None:
                unwanted.append(part.layer)
                part.layer = None
                part.run = part.run.restarted()
        if unwanted and not queue.layers():
            self._iterates.clear()
        self._results.remove(*unwanted)
        together = queue.layers()
        for layer in together:
            self._results.lineage.derivations[layer].together = together
        self._memory.stopped = queue if together and queue.can_be_finished else None
        self._context.results_changed.emit()

    def _failed(self, error: Exception) -> None:
        if self._queue is not None:
            self._end_run([part for part in self._queue.parts if part.run.complete])
        self._context.status.report(error)

    def _discard(self) -> None:
        if self._queue is not None or self._waiting:
            self._idle() if self._waiting else self._end_run([])
            self._context.status.say("Cancelled.")

    def _removed(self, event: Any) -> None:
        """Cancel if the run's layer is deleted. This removes no layers, since the viewer may be clearing its list."""
        if self._memory.stopped and event.value in self._memory.stopped.layers():
            self._memory.stopped = None
        queue = self._queue
        if queue is not None and any(event.value is (part.layer or part.source) for part in queue.parts):
            self._idle()
            for part in queue.parts:
                if part.layer in self._context.viewer.layers:
                    part.label()
            self._context.status.say(f"Cancelled, since “{event.value.name}” was deleted.")
