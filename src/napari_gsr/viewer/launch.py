"""``napari-gsr view``: napari with the dock open."""

from pathlib import Path

import napari
from napari.layers import Layer
from qtpy.QtCore import QTimer

from .opening import samples
from .opening.file_layers import layers_from


def launch(paths: list[Path]) -> None:
    """Open these files, or with none a picture to paint on, and return when the window is closed."""
    viewer = open_viewer(paths)  # noqa: F841 - napari holds its viewers only weakly
    napari.run()


def open_viewer(paths: list[Path]) -> napari.Viewer:
    # Read first, so that a bad file is refused before a window opens.
    layers = [layer for path in paths for layer in layers_from(path)] if paths else samples.text()
    viewer = napari.Viewer()
    dock = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    for layer in layers:
        viewer.add_layer(Layer.create(*layer))
    if not paths:
        dock.paint_mask.native.click()
        # One stroke then covers a line of the text.
        dock.mask.value.brush_size = 15
    # The canvas has its final size only once the dock has been laid out.
    QTimer.singleShot(0, viewer.reset_view)
    return viewer
