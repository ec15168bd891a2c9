"""Passing a batch's progress to the GUI thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qtpy.QtCore import QTimer

from ...batch.reporting import Advance, Reporter
from ...notes import labelled
from ..running.iterations import Stop

_POLL_MS = 150


class WatchedReporter(Reporter):
    """Until it is closed, `show` gets the label of the file in hand and the share done."""

    def __init__(self, show: Callable[[str, float], None]) -> None:
        self._warnings: list[tuple[str, bool]] = []
        self._stop: Stop = lambda: False
        self._state: tuple[str, float] | None = None
        self._timer = QTimer()
        self._timer.timeout.connect(lambda: show(*state) if (state := self._state) else None)
        self._timer.start(_POLL_MS)

    def stopped_by(self, stop: Stop) -> "WatchedReporter":
        self._stop = stop
        return self

    def close(self) -> None:
        self._timer.stop()

    def warn(self, text: str, file: str = "", image: str = "") -> None:
        self._warnings.append((labelled(image, text) if image else text, bool(file)))

    def take_warnings(self) -> list[tuple[str, bool]]:
        """Those since the last call, each with whether it is about a file rather than the whole folder."""
        taken, self._warnings = self._warnings, []
        return taken

    def cancelled(self) -> bool:
        return self._stop()

    @contextmanager
    def progress(self, label: str, total: int, done: int) -> Iterator[Advance]:
        lock, count = threading.Lock(), float(done)

        def advance(amount: float) -> None:
            nonlocal count
            with lock:
                count += amount
                self._state = label, min(count / total, 1)

        advance(0)
        try:
            yield advance
        finally:
            self._state = None
