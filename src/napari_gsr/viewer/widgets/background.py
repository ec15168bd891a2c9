"""Work off the GUI thread.

napari's workers share a pool with as few as two threads, lose a RuntimeError, and can be stopped only between yields.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any

from qtpy.QtCore import QTimer

from ...files.option_names import options_spelled
from ...solver.threads import Cancelled
from ..running.iterations import Stop
from ..wording import control_for

THREAD_NAME = "gsr-dock"
_POLL_MS = 20
_TURN_SECONDS, _LONGEST_REST = 0.03, 0.4


def _nothing() -> None:
    pass


class _Errand(threading.Thread):
    def __init__(self, work: Callable[[Stop], Iterable[Any]], after: "_Errand | None") -> None:
        super().__init__(name=THREAD_NAME)
        self.results: deque[Any] = deque()
        self.error: Exception | None = None
        self.cancelled, self.awake = False, threading.Event()
        self.awake.set()
        self._work, self._after = work, after

    def unwanted(self) -> bool:
        # Python waits for its threads before it exits.
        return self.cancelled or not threading.main_thread().is_alive()

    @options_spelled(control_for)
    def run(self) -> None:
        try:
            if self._after is not None:
                self._after.join()
            for result in () if self.unwanted() else self._work(self.unwanted):
                self.results.append(result)
                while not (self.unwanted() or self.awake.wait(0.05)):
                    pass
                if self.unwanted():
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

    `rest` is the least time in seconds between redraws, the last aside.
    """

    def __init__(self, failed: Callable[[Exception], None], rest: float = 0.0) -> None:
        self._failed, self._rest, self._due = failed, rest, 0.0
        self._errand: _Errand | None = None
        self._timer = QTimer()
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return self._errand is not None and not self._errand.cancelled

    def start(
        self,
        work: Callable[[Stop], Iterable[Any]],
        receive: Callable[[Any], None],
        redraw: Callable[[], None] = _nothing,
        done: Callable[[], None] = _nothing,
    ) -> None:
        """`receive` gets each result, `redraw` follows those that came together, and `done` follows success."""
        self.cancel()
        self._handlers, self._due = (receive, redraw, done), 0.0
        self._errand = _Errand(work, self._errand)
        self._errand.start()
        self._timer.start(_POLL_MS)

    def cancel(self) -> None:
        self._timer.stop()
        self.abandon()

    def abandon(self) -> None:
        """Cancel without touching Qt, which may be shutting down."""
        if self._errand is not None:
            self._errand.cancelled = True
            self._errand.results.clear()

    def pause(self, paused: bool) -> None:
        """Takes effect at the generator's next yield."""
        if self._errand is not None:
            (self._errand.awake.clear if paused else self._errand.awake.set)()

    def _deliver(self) -> None:
        errand, (receive, redraw, done), began = self._errand, self._handlers, monotonic()
        if errand is None or errand.cancelled:
            self._timer.stop()
            return
        ended = not errand.is_alive()
        if began < self._due and not ended:
            return
        try:
            if errand.results:
                while errand.results and not errand.cancelled and monotonic() < began + _TURN_SECONDS:
                    receive(errand.results.popleft())
                if not errand.cancelled:
                    began = monotonic()
                    redraw()
                    # Slow drawing is done less often, which leaves time for the user's input and for the solver.
                    self._due = began + min(max(self._rest, 4 * (monotonic() - began)), _LONGEST_REST)
            elif ended:
                self.cancel()
                self._failed(errand.error) if errand.error else done()
        except Exception as error:
            self.cancel()
            self._failed(error)
