"""The layer on which the user drags a region or a line."""

from typing import Any

from napari.layers import Shapes
from psygnal import Signal

from ..layers.appearance import OUTLINE
from ..layers.geometry import placement
from ..layers.metadata import ROLE
from ..running.result_layers import Results
from ..state.session import Session


class Drawing:
    """The `layer` is there from `begin` to `end`, unless the user deletes it."""

    begun = Signal(description="The mouse is down on a new shape.")
    drawn = Signal()

    def __init__(self, session: Session, results: Results) -> None:
        self._session, self._results = session, results
        self.layer: Shapes | None = None

    def begin(self, name: str, mode: str) -> None:
        self._session.selection()
        if self._session.viewer.dims.ndisplay == 3:
            raise ValueError("Nothing can be drawn in the 3-D view. Switch to 2-D first.")
        self.end()
        source = self._session.source
        layer = self.layer = Shapes(ndim=source.ndim, name=name, metadata={ROLE: "region"}, **placement(source))
        layer.current_face_color, layer.current_edge_color = "transparent", OUTLINE["line_color"]
        layer.events.data.connect(self._edited)
        self._results.insert(layer)
        self._session.viewer.layers.selection.active = layer
        layer.mode = mode

    def put_down(self) -> None:
        """Leave the shape on show, and give the mouse and the selection back to the image."""
        if self.layer is not None and self.layer in (layers := self._session.viewer.layers):
            self.layer.selected_data, self.layer.mode = set(), "pan_zoom"
            layers.selection = self._session.sources()

    def clear(self) -> None:
        if self.layer is not None:
            self.layer.data = []

    def end(self) -> None:
        layer, self.layer = self.layer, None
        self._results.remove(layer)

    def _edited(self, event: Any) -> None:
        if event.action == "adding":
            self.begun.emit()
        elif event.action == "added":
            self.drawn.emit()
