"""Keeping the removal of a layer from crashing the viewer."""

from napari.components import ViewerModel
from qtpy.QtWidgets import QMainWindow, QOpenGLWidget, QWidget


class CanvasGuard:
    """Makes the canvas's OpenGL context current whenever a layer is removed.

    napari 0.9 frees the layer's OpenGL objects in whichever context is current. After a dock has repainted, that is
    Qt's own, in which the same numbers stand for other objects, and a later frame ends in a segmentation fault.
    """

    def __init__(self, viewer: ViewerModel, dock: QWidget) -> None:
        self._dock = dock
        self._canvas: QOpenGLWidget | None = None
        events = viewer.layers.events
        # Found early, since a dock that is closing removes its layers after it has left the window.
        events.inserted.connect(self._find_canvas)
        events.removing.connect(self._make_current)
        # When several layers go at once, their objects are freed only after the last of these.
        events.removed.connect(self._make_current, position="last")

    def _find_canvas(self) -> None:
        widget: QWidget | None = self._dock
        while self._canvas is None and widget is not None:
            if isinstance(widget, QMainWindow) and (middle := widget.centralWidget()) is not None:
                self._canvas = middle.findChild(QOpenGLWidget)
            widget = widget.parentWidget()

    def _make_current(self) -> None:
        self._find_canvas()
        if self._canvas is not None:
            self._canvas.makeCurrent()
