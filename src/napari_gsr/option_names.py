"""How a message names an option: the command has a flag for it, and the dock a control."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_spelling: ContextVar[Callable[[str], str]] = ContextVar("spelling", default=str)


def option(name: str) -> str:
    """The option with this Python name, as the user knows it."""
    return _spelling.get()(name)


@contextmanager
def options_spelled(spelling: Callable[[str], str]) -> Iterator[None]:
    """Within the block, and on this thread, messages name options this way."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
