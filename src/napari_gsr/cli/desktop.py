"""What a window needs. Without it Qt would abort the process, with no word of a remedy."""

import os
import sys
from importlib.util import find_spec

SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
QT_BINDINGS = ("PyQt6", "PySide6", "PyQt5")


def check_desktop() -> None:
    if sys.platform == "linux" and not any(map(os.environ.get, SCREEN_VARIABLES)):
        raise OSError(
            "napari needs a screen, and DISPLAY is not set. Run this on a desktop or through ssh -X. "
            "The other commands need no screen."
        )
    if not any(map(find_spec, QT_BINDINGS)):
        raise ImportError("napari needs a Qt binding, and none is installed. Run: pip install PyQt6")
