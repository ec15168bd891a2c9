"""The layers that the dock adds to the viewer."""

from typing import Any

import numpy as np
from napari.layers import Image, Layer
from psygnal import Signal

from ...restoration.arrays import Array
from ..comparing.difference import Difference
from ..layers.appearance import look
from ..layers.geometry import finest, placement
from ..layers.metadata import ROLE
from ..layers.slices import Window, overlap, size_of
from ..state.session import Session

VERBS = {"inpaint": "inpainted", "deblur": "deblurred", "denoise": "denoised", "recover": "recovered"}
_LARGEST_DIFFERENCE, _DIFFERENCE_EDGE = 2**25, 2048


class Results:
    """Makes layers that overlay their source, and remembers which window of which source each one shows."""

    before_changed = Signal(bool)

    def __init__(self, session: Session) -> None:
        self._session, self._layers = session, session.viewer.layers
        self._made: dict[Image, tuple[Image, Window]] = {}
        self._hidden: list[Image] | None = None
        self._layers.events.removed.connect(self._forget)
        session.stroke_begun.connect(self.uncover)
        session.events.source.connect(self.show_after)

    def add(self, source: Image, window: Window, levels: list[Array], below: Any = None, **keywords: Any) -> Image:
        """Add pixels over a window of the source, looking like it. The user's selection of layers stays."""
        layer = Image(
            levels if len(levels) > 1 else levels[0],
            **{"rgb": source.rgb, "multiscale": len(levels) > 1, "cache": False, **look(source), **keywords},
            **placement(source, window),
        )
        if "contrast_limits" not in keywords:
            layer.contrast_limits_range = source.contrast_limits_range
        self._made[layer] = source, window
        self.insert(layer, below)
        return layer

    def insert(self, layer: Layer, below: Any = None) -> None:
        selected = list(self._layers.selection)
        # napari selects a new layer. Nobody is told, since that is undone at once and could end a brush stroke.
        with self._session.quietly(), self._layers.selection.events.blocker_all():
            self._layers.insert(self._layers.index(below) if below in self._layers else len(self._layers), layer)
            self._layers.selection = selected

    def open(self, layer_data: tuple) -> None:
        """Add a layer from a tuple of data, keywords and kind, as a reader gives it."""
        self._layers.append(Layer.create(*layer_data))

    def move(self, layer: Image, window: Window) -> None:
        """Lay a layer over another window of its source, wherever the source now is."""
        source = self._made[layer][0]
        self._made[layer] = source, window
        with self._session.quietly():
            for name, value in placement(source, window).items():
                if not np.array_equal(placement(layer)[name], value):
                    setattr(layer, name, value)

    def redraw(self, layer: Image, pixels: Array = None) -> None:
        """Show new pixels, or those that a worker has written into the layer's own array."""
        with self._session.quietly():
            if layer.multiscale:
                # New data would send it back to its coarsest level.
                layer.refresh(extent=False)
            else:
                layer.data = layer.data if pixels is None else pixels

    def remove(self, *layers: Any) -> None:
        if present := [layer for layer in layers if layer in self._layers]:
            if self._layers.selection & set(present) and self._session.source in self._layers:
                # napari would select a neighbour, which might be taken for the image.
                self._layers.selection.active = self._session.source
            # Otherwise napari would collect garbage after each.
            with self._session.quietly(), self._layers.batched_update():
                for layer in present:
                    self._layers.remove(layer)

    def show_before(self) -> None:
        """Hide what lies over the source."""
        if self._hidden is None:
            self._hidden = [layer for layer in self._over_source() if layer.visible]
            for layer in self._hidden:
                layer.visible = False
            self.before_changed.emit(True)

    def uncover(self) -> None:
        """Make way for painting, if any result is in the way."""
        if any(layer.visible for layer in self._over_source()):
            self.show_before()

    def show_after(self) -> None:
        if self._hidden is not None:
            hidden, self._hidden = self._hidden, None
            for layer in hidden:
                layer.visible = layer in self._layers
            self.before_changed.emit(False)

    def hide(self, layer: Image) -> None:
        """Hide a layer so that `show_after` does not bring it back."""
        if layer.visible:
            layer.visible = False
        self._hidden = self._hidden and [each for each in self._hidden if each is not layer]

    def reveal(self, layer: Image) -> None:
        """Show a layer above the source's other results, or have `show_after` do so."""
        above = self._layers.index(self._over_source()[-1])
        if (index := self._layers.index(layer)) < above:
            self._layers.move(index, above + 1)
        if self._hidden is not None:
            self._hidden = [*{*self._hidden, layer}]
        elif not layer.visible:
            layer.visible = True

    def lowest(self) -> Image | None:
        return next(iter(self._over_source()), None)

    def latest(self) -> tuple[Image, Difference]:
        """The topmost result on show, and how to find what it lacks of the source: all of that, or the part in view."""
        shown = [layer for layer in self._over_source() if layer.visible or layer in (self._hidden or ())]
        shown = [layer for layer in shown if layer.metadata.get(ROLE) != "removed"]
        if not shown:
            raise ValueError("There is no result of this image to compare it with. Press Run, or tick Preview.")
        result = shown[-1]
        source, covered = self._made[result]
        window = covered
        if size_of(covered) > _LARGEST_DIFFERENCE:
            window = overlap(covered, self._session.in_view(_DIFFERENCE_EDGE)) or ()
            if not window:
                raise ValueError(f"“{result.name}” is not in view. Go to the plane that it shows.")
        return result, Difference(finest(source), finest(result), window, covered, source.rgb)

    def _over_source(self) -> list[Image]:
        return [layer for layer in self._layers if layer in self._made and self._made[layer][0] is self._session.source]

    def _forget(self, event: Any) -> None:
        self._made.pop(event.value, None)
