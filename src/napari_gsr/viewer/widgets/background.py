"""Work off the GUI thread.

napari's workers share a pool with as few as two threads, lose a RuntimeError, and can be stopped only between yields.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer

from ...solver.threads import Cancelled
from ..running.iterations import Stop

THREAD_NAME = "gsr-dock"
_POLL_MS = 20
_DELIVERY_SECONDS, _LONGEST_REDRAW_INTERVAL = 0.03, 0.4


def _nothing() -> None:
    pass


class _WorkerThread(threading.Thread):
    def __init__(self, work: Callable[[Stop], Iterable[Any]], after: "_WorkerThread | None") -> None:
        super().__init__(name=THREAD_NAME)
        self.results: deque[Any] = deque()
        self.error: Exception | None = None
        self.cancelled, self.unpaused = False, threading.Event()
        self.unpaused.set()
        self._work, self._after = work, after

    def should_stop(self) -> bool:
        # Python waits for its threads before it exits.
        return self.cancelled or not threading.main_thread().is_alive()

    # napari would show NumPy's warnings as pop-ups. A result that is not finite is an error anyway.
    @np.errstate(all="ignore")
    def run(self) -> None:
        try:
            if self._after is not None:
                self._after.join()
            for result in () if self.should_stop() else self._work(self.should_stop):
                self.results.append(result)
                while not (self.should_stop() or self.unpaused.wait(0.05)):
                    pass
                if self.should_stop():
                    return
        except Cancelled:
            pass
        except Exception as error:
            logging.getLogger(__name__).debug("Background work failed", exc_info=True)
            self.error = error
        finally:
            del self._work, self._after


class Worker:
    """Runs one generator at a time and hands what it yields to the GUI thread. Nothing arrives from a cancelled one.

    `redraw_interval` is the least time in seconds between redraws, the last aside.
    """

    def __init__(self, failed: Callable[[Exception], None], redraw_interval: float = 0.0) -> None:
        self._failed, self._redraw_interval, self._next_redraw = failed, redraw_interval, 0.0
        self._thread: _WorkerThread | None = None
        self._timer = QTimer()
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return self._thread is not None and not self._thread.cancelled

    def start(
        self,
        work: Callable[[Stop], Iterable[Any]],
        receive: Callable[[Any], None],
        redraw: Callable[[], None] = _nothing,
        done: Callable[[], None] = _nothing,
    ) -> None:
        """`receive` gets each result, `redraw` follows those that came together, and `done` follows success."""
        self.cancel()
        self._handlers, self._next_redraw = (receive, redraw, done), 0.0
        self._thread = _WorkerThread(work, self._thread)
        self._thread.start()
        self._timer.start(_POLL_MS)

    def cancel(self) -> None:
        self._timer.stop()
        self.abandon()

    def abandon(self) -> None:
        """Cancel without touching Qt, which may be shutting down."""
        if self._thread is not None:
            self._thread.cancelled = True
            self._thread.results.clear()

    def finish(self) -> None:
        """Wait for work that has been asked to end, and deliver the rest of it."""
        if self._thread is not None:
            self._thread.join()
        while self.busy:
            self._deliver()

    def pause(self, paused: bool) -> None:
        """Takes effect at the generator's next yield."""
        if self._thread is not None:
            (self._thread.unpaused.clear if paused else self._thread.unpaused.set)()

    def _deliver(self) -> None:
        thread, (receive, redraw, done), began = self._thread, self._handlers, monotonic()
        if thread is None or thread.cancelled:
            self._timer.stop()
            return
        ended = not thread.is_alive()
        if began < self._next_redraw and not ended:
            return
        try:
            if thread.results:
                while thread.results and not thread.cancelled and monotonic() < began + _DELIVERY_SECONDS:
                    receive(thread.results.popleft())
                if not thread.cancelled:
                    began = monotonic()
                    redraw()
                    # Slow drawing is done less often, which leaves time for the user's input and for the solver.
                    self._next_redraw = began + min(
                        max(self._redraw_interval, 4 * (monotonic() - began)), _LONGEST_REDRAW_INTERVAL
                    )
            elif ended:
                self.cancel()
                self._failed(thread.error) if thread.error else done()
        except Exception as error:
            self.cancel()
            self._failed(error)
