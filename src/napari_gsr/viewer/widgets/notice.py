"""Text for the user."""

from typing import Any

from magicgui.widgets import Label
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy

_ERROR_STYLE = "QLabel { border-left: 3px solid #e5484d; border-radius: 0; padding-left: 4px; }"


class Notice(Label):
    """Wrapping text that is never read as markup, since it may hold the names of the user's layers and files."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.is_error = False
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        policy = self.native.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        policy.setVerticalPolicy(QSizePolicy.Policy.Minimum)
        self.native.setSizePolicy(policy)

    def say(self, text: str, is_error: bool = False) -> None:
        if is_error != self.is_error:
            self.native.setStyleSheet(_ERROR_STYLE if is_error else "")
        self.value, self.is_error = text, is_error

    def report(self, error: Exception) -> None:
        if isinstance(error, MemoryError):
            text = "There is not enough memory. Choose a smaller Tile under More settings, or restore one plane."
        elif isinstance(error, ValueError | TypeError | OSError):
            text = str(error)
        else:
            text = f"Something went wrong ({type(error).__name__}: {error})."
        self.say(text, is_error=True)
