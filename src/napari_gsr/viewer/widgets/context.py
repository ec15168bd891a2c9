"""What the panels of one dock share."""

from collections.abc import Callable
from functools import partial
from inspect import unwrap
from typing import Any

from magicgui.widgets import Container, PushButton
from napari.components import ViewerModel
from psygnal import Signal
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QMainWindow, QOpenGLWidget, QWidget

from ..choosing.automatic_choice import Roles
from ..comparing.scores import Scores
from ..layers.lineage import Lineage
from ..running.iterations import WindowIterate
from ..running.result_layers import Results
from ..state.memory import Memory
from ..state.session import Session
from ..tuning.estimates import Estimates
from .background import Worker
from .choices import LayerChoice
from .file_lookups import FileLookups
from .layout import wheel_only_scrolls
from .notice import Notice
from .style import style_sheet

_DEBOUNCE_MS = 60


class DockContext:
    """Holds the session, the status line and the background workers, which end when the dock closes."""

    closing = Signal()
    run_begun = Signal()
    run_ended = Signal()
    results_changed = Signal()
    status_outdated = Signal(description="What the status says is no longer true.")
    stepped = Signal(WindowIterate)
    scored = Signal(Scores)
    estimated = Signal(Estimates)
    previewed = Signal(description="A preview has settled, or has gone.")

    def __init__(self, viewer: Any, remembers: bool) -> None:
        """A dock that `remembers` takes up where the viewer's last one left off, and follows degraded images."""
        # napari may hand over a proxy, whose layers would not be identical to those in its events.
        self.viewer = unwrap(viewer)
        self.session = Session(self.viewer)
        memory = self.memory = Memory.of(self.viewer) if remembers else Memory(Lineage(self.viewer.layers))
        self.roles = Roles(self.session, memory.lineage, memory.masks, follow_degraded=remembers)
        self.results = Results(self.session, memory.lineage, memory.hidden)
        self.running = False
        self.status = Notice(name="status")
        self._workers: list[Worker] = []
        self._timers: list[QTimer] = []
        self.file_lookups = FileLookups(self.session, self.worker, self.attempt)

    def attach(self, dock: Container) -> None:
        """Choose the image. All work ends when napari closes this widget, by taking it from its parent."""
        self.dock = dock
        self.viewer.events.theme.connect(self._restyle)
        self._restyle()
        self._guard = CanvasGuard(self.viewer, dock.native)
        wheel_only_scrolls(dock.native)
        dock.native_parent_changed.connect(self._parent_changed)
        dock.native.destroyed.connect(self._abandon)
        self.roles.choose_source()
        self.memory.restore(self.session)

    def _restyle(self) -> None:
        self.dock.native.setStyleSheet(style_sheet(self.viewer.theme))

    def _abandon(self, *_: Any) -> None:
        for worker in self._workers:
            worker.abandon()

    def _parent_changed(self, parent: Any) -> None:
        if parent is not None:
            return
        self.closing.emit()
        self.memory.keep(self.session)
        self.viewer.events.theme.disconnect(self._restyle)
        self.file_lookups.close()
        self.results.visibility.release()
        for timer in self._timers:
            timer.stop()
        for worker in self._workers:
            worker.cancel()

    def worker(self, failed: Callable[[Exception], None] | None = None, redraw_interval: float = 0.0) -> Worker:
        self._workers.append(Worker(failed or self.status.report, redraw_interval))
        return self._workers[-1]

    def debounced(self, action: Callable[[], None]) -> QTimer:
        """A timer that does the action shortly after the last of a burst of calls to its `start`."""
        timer = QTimer(self.status.native)
        timer.setSingleShot(True)
        timer.setInterval(_DEBOUNCE_MS)
        timer.timeout.connect(lambda: self.attempt(action))
        self._timers.append(timer)
        return timer

    def button(self, name: str, text: str, tooltip: str, action: Callable[[], None]) -> PushButton:
        button = PushButton(name=name, text=text, tooltip=tooltip)
        button.changed.connect(lambda: self.attempt(action))
        return button

    def after_lookups(self, action: Callable[[], None]) -> Callable[[], None]:
        """For a button whose action depends on the image's axes, which may still be being read from its file."""
        return partial(self.file_lookups.when_ready, action)

    def attempt(self, action: Callable[[], None]) -> None:
        """Errors are shown in the dock, which stays usable."""
        try:
            action()
        except Exception as error:
            self.status.report(error)

    def bind(self, control: Any, name: str) -> Any:
        """Keep a control and a field of the session equal."""

        def show() -> None:
            if isinstance(control, LayerChoice):
                control.reset_choices()
            control.value = getattr(self.session, name)

        show()
        control.changed.connect(lambda value: setattr(self.session, name, value))
        self.session.events[name].connect(show)
        return control


class CanvasGuard:
    """Makes the canvas's OpenGL context current whenever a layer is removed.

    napari 0.9 frees the layer's OpenGL objects in whichever context is current. After a dock has repainted, that is
    Qt's own, in which the same numbers stand for other objects, and a later frame ends in a segmentation fault.
    """

    def __init__(self, viewer: ViewerModel, dock: QWidget) -> None:
        self._dock = dock
        self._canvas: QOpenGLWidget | None = None
        events = viewer.layers.events
        # Found early, since a dock that is closing removes its layers after it has left the window.
        events.inserted.connect(self._find_canvas)
        events.removing.connect(self._make_current)
        # When several layers go at once, their objects are freed only after the last of these.
        events.removed.connect(self._make_current, position="last")

    def _find_canvas(self) -> None:
        widget: QWidget | None = self._dock
        while self._canvas is None and widget is not None:
            if isinstance(widget, QMainWindow) and (middle := widget.centralWidget()) is not None:
                self._canvas = middle.findChild(QOpenGLWidget)
            widget = widget.parentWidget()

    def _make_current(self) -> None:
        self._find_canvas()
        if self._canvas is not None:
            self._canvas.makeCurrent()
