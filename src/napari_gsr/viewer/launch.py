"""``napari-gsr view``: napari with the dock open."""

from pathlib import Path

import napari
from qtpy.QtCore import QTimer

from .opening import samples
from .opening.reader import add_file, opened
from .restore_dock import RestoreImage

# The Plugins menu knows its dock by this name, and opens a second one beside a dock of any other.
_AS_IN_THE_MENU = "Restore image (GSR image restoration)"
_LAYOUT_MS = 200


def launch(paths: list[Path]) -> None:
    """Open these files, or with none a picture to paint on, and return when the window is closed."""
    viewer = open_viewer(paths)  # noqa: F841 - napari holds its viewers only weakly
    napari.run()


def open_viewer(paths: list[Path]) -> napari.Viewer:
    # Read first, so that a bad file is refused before a window opens.
    files = [opened(path) for path in paths] or [samples.text()]
    viewer = napari.Viewer()
    dock = RestoreImage(viewer)
    viewer.window.add_dock_widget(dock, name=_AS_IN_THE_MENU)
    window = dock.native.window()
    # Without a window manager, maximising does nothing.
    window.setGeometry(window.screen().availableGeometry())
    window.showMaximized()
    for layers in files:
        add_file(viewer, layers)
    if not paths:
        dock.paint_mask.native.click()
        # One stroke then covers a line of the text.
        dock.mask.value.brush_size = 24
    # The canvas has its final size only once the dock has been laid out.
    QTimer.singleShot(_LAYOUT_MS, viewer.reset_view)
    return viewer
