"""What the user reads: messages and progress, on standard error."""

import errno
import io
import logging
import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ..batch.reporting import Advance, Outcome, Reporter
from ..notes import Wording
from .wording import COMMAND

_SECONDS_BETWEEN_LINES = 15
# Libraries that log their own version of what our messages say.
_TALKATIVE = ("tifffile", "imagecodecs", "asyncio", "distributed")


def say(text: str) -> None:
    """One line, whatever characters a file's name has."""
    print("".join(letter if letter.isprintable() else " " for letter in text), file=sys.stderr, flush=True)


def explain(error: Exception, worded: Wording = COMMAND) -> str:
    if hasattr(error, "format_message"):
        return f"{error.format_message().rstrip('.')} (see --help)."
    if isinstance(error, MemoryError):
        return "Out of memory. Give a smaller --tile-size or fewer --threads, and run the command again."
    if isinstance(error, OSError) and _is_full_disk(error):
        return f"The disk is full ({error.strerror or error}). Make room, and run the same command again to resume."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return worded(error)
    return f"Unexpected {type(error).__name__}: {error}. Set NAPARI_GSR_TRACEBACK=1 for the details."


def _is_full_disk(error: OSError) -> bool:
    # NumPy reports a short write in words, without its cause.
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or " requested and " in str(error)


@contextmanager
def plain_messages() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has no λ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    levels = {logger: logger.level for logger in map(logging.getLogger, _TALKATIVE)}
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        for logger in levels:
            logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            for logger, level in levels.items():
                logger.setLevel(level)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {COMMAND(message)}")


def report_failures(outcomes: Iterable[Outcome], worded: Wording = COMMAND) -> None:
    """A line for each as it comes, and an error at the end that counts them."""
    failed, count = [], 0
    for outcome in outcomes:
        count += 1
        if outcome.error is not None:
            source, reason = f"{outcome.source} {outcome.part}".strip(), explain(outcome.error, worded)
            failed.append(outcome.name)
            say(f"Failed: {reason}" if reason.startswith(source) else f"Failed: {source}: {reason}")
    if failed:
        names = ", ".join(failed[:5]) + (", ..." if len(failed) > 5 else "")
        raise ValueError(f"{len(failed)} of {count} files failed: {names}")


class Terminal(Reporter):
    def __init__(self, quiet: bool, worded: Wording = COMMAND) -> None:
        self._quiet, self._worded = quiet, worded

    def tell(self, text: str) -> None:
        if not self._quiet:
            say(self._worded(text))

    def warn(self, text: str, file: str = "", image: str = "") -> None:
        label = f"{file} {image}".strip()
        say(": ".join(filter(None, ["Warning", label, self._worded(text)])))

    def progress(self, label: str, total: int, done: int) -> "ProgressMeter":
        return ProgressMeter(label, total, done, self._quiet)


class ProgressMeter:
    """Progress with the time left: a bar on a terminal, and an occasional line in a log. Any thread may advance it."""

    def __init__(self, label: str, total: int, done: int, quiet: bool) -> None:
        console = Console(stderr=True)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=console,
            transient=True,
            speed_estimate_period=3600,
            disable=quiet or not console.is_interactive,
        )
        self._task = self._bar.add_task(label, total=total, completed=done)
        self._logs, self._next_line, self._lock = not quiet and not console.is_interactive, 0.0, threading.Lock()

    def __enter__(self) -> Advance:
        self._bar.start()
        return self.advance

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def advance(self, tiles: float) -> None:
        with self._lock:
            self._bar.advance(self._task, tiles)
            task = self._bar.tasks[0]
            due = self._logs and time.monotonic() >= self._next_line
            if due and task.time_remaining is not None and not task.finished:
                self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
                say(f"{task.description}: {task.percentage:.0f}%, {timedelta(seconds=task.time_remaining)} left")
