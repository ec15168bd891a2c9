"""Text for the user."""

import re
from collections.abc import Sequence
from typing import Any

from magicgui.widgets import Label
from napari.utils.notifications import show_error
from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy

from ..wording import explained, in_dock_words
from .style import set_tone

_FEWEST_LINES, _MOST_LINES = 1, 10
# A label breaks lines only between words, so a long file name gets zero-width spaces.
_LONG_WORD, _BREAK = re.compile(r"([^\s/]{32})(?=[^\s/])"), "\u200b"


def notify_later(text: str) -> None:
    """As one of napari's notifications, once the window is idle again."""
    QTimer.singleShot(0, lambda: show_error(text))


class Notice(Label):
    """Wrapping text that is never read as markup, since it may hold the names of the user's layers and files."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.said, self.is_error = "", False
        self.warnings: Sequence[str] = ()
        self._before_aside: tuple[str, bool, Sequence[str]] | None = None
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        policy = self.native.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        policy.setVerticalPolicy(QSizePolicy.Policy.Minimum)
        self.native.setSizePolicy(policy)

    def get_value(self) -> str:
        return super().get_value().replace(_BREAK, "")

    def set_value(self, value: Any) -> None:
        super().set_value(_LONG_WORD.sub(rf"\1{_BREAK}", str(value)))

    def say(self, text: str, is_error: bool = False, warnings: Sequence[str] = ()) -> None:
        """`warnings` are what the user should know about a result. They and the text may be notes."""
        set_tone(self.native, "error" if is_error else "caution" if warnings else "", "bar")
        self.value = "\n".join([in_dock_words(text), *(f"⚠ {in_dock_words(warning)}" for warning in warnings)])
        self.said, self.is_error, self.warnings, self._before_aside = text, is_error, warnings, None
        # A label does not tell of a new text by itself.
        self.changed.emit(self.value)

    def say_aside(self, text: str) -> None:
        """Until `end_aside`, which brings back what was said before. Its warnings stay on show."""
        earlier = self._before_aside or (self.said, self.is_error, self.warnings)
        self.say(text, warnings=earlier[2])
        self._before_aside = earlier

    def end_aside(self) -> None:
        if self._before_aside:
            self.say(*self._before_aside)

    def report(self, error: Exception) -> None:
        self.say(explained(error), is_error=True)


class Finding(Notice):
    """What was found in the image, before any run."""

    def __init__(self, name: str, tooltip: str) -> None:
        super().__init__(name=name, tooltip=tooltip)
        # Otherwise it asks for the height of a narrower text, and the settings scroll although they fit.
        policy = self.native.sizePolicy()
        policy.setVerticalPolicy(QSizePolicy.Policy.Preferred)
        self.native.setSizePolicy(policy)

    def list(self, heading: str, channels: Sequence[str], warnings: Sequence[str] = ()) -> None:
        text = f"{heading}: {channels[0]}" if len(channels) == 1 else "\n".join([f"{heading}:", *channels])
        self.say(text, warnings=warnings)


class NoticeArea(QScrollArea):
    """Holds a notice. It grows with the text, to a limit beyond which it scrolls."""

    def __init__(self, notice: Notice) -> None:
        super().__init__()
        self._label = notice.native
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop)
        policy = self._label.sizePolicy()
        policy.setVerticalPolicy(QSizePolicy.Policy.Preferred)
        self._label.setSizePolicy(policy)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWidget(self._label)
        notice.changed.connect(self._fit)
        notice.changed.connect(lambda: self.ensureVisible(0, 0))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        # At the width that a scroll bar leaves, or one that has appeared would never go.
        width = self.width() - self.verticalScrollBar().sizeHint().width()  # type: ignore[union-attr]
        line, needed = self._label.fontMetrics().lineSpacing(), self._label.heightForWidth(width)
        self.setFixedHeight(min(max(needed, _FEWEST_LINES * line), _MOST_LINES * line) + 4)
