"""Buttons that carry out what a warning or an error advises."""

from collections.abc import Callable

from ...notes import Note, Remedy
from .context import DockContext
from .layout import Column


class RemedyButtons(Column):
    """Each remedy has a label and an action, and is offered while a note in the status has it."""

    def __init__(self, context: DockContext, remedies: dict[Remedy, tuple[str, Callable[[], None]]]) -> None:
        self._buttons = {
            remedy: context.button(f"remedy_{remedy.name.lower()}", label, "Does what the message advises.", action)
            for remedy, (label, action) in remedies.items()
        }
        super().__init__(list(self._buttons.values()), layout="horizontal")
        self._status = context.status
        context.status.changed.connect(self._offer)
        self._offer()

    def _offer(self) -> None:
        advised = {each.remedy for each in (self._status.said, *self._status.warnings) if isinstance(each, Note)}
        for remedy, button in self._buttons.items():
            button.visible = remedy in advised
        self.visible = not advised.isdisjoint(self._buttons)
