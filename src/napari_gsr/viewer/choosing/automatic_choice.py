"""Choosing the image, mask and reference for the user as layers come and go."""

from typing import Any
from weakref import WeakKeyDictionary

from napari.layers import Image, Labels

from ..layers.geometry import finest
from ..layers.metadata import ORIGIN, RECORD, ROLE
from ..masking.layer_masks import looks_binary
from ..state.session import Session


class Roles:
    """The image follows the active layer, unless that is a result or serves the image in some way."""

    def __init__(self, session: Session, follow_degraded: bool) -> None:
        self._follow_degraded = follow_degraded
        self._session, self._layers = session, session.viewer.layers
        self._earlier_source: Any = None
        self._guessed_mask: Any = None
        self._masks: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        session.events.source.connect(self._source_changed)
        session.events.task.connect(self._guess_mask)
        session.events.mask.connect(self.serves)
        session.events.reference.connect(self.serves)
        self._layers.selection.events.active.connect(self._follow_active)
        self._layers.events.inserted.connect(self._inserted)
        self._layers.events.removed.connect(self._removed)

    def choose_source(self) -> None:
        """The active image if it suits, else the topmost that does, else any."""
        images = [layer for layer in [self._layers.selection.active, *self._top_first()] if isinstance(layer, Image)]
        images = [layer for layer in images if layer in self._layers and ROLE not in layer.metadata]
        self._session.source = next(filter(self._suits, images), images[0] if images else None)

    def serves(self, layer: Any) -> None:
        """A layer that became the image only by being added has now got another role, so go back to the one before."""
        if layer is not None and layer is self._session.source and self._earlier_source in self._layers:
            session, roles = self._session, (self._session.mask, self._session.reference)
            session.source = self._earlier_source
            if layer is roles[0]:
                session.mask = layer
            if layer is roles[1]:
                session.reference = layer

    def _top_first(self) -> list[Any]:
        # A slice of the layer list would be a new layer list, connected to every event of every layer.
        return list(self._layers)[::-1]

    def _suits(self, layer: Any) -> bool:
        session = self._session
        if not isinstance(layer, Image) or ROLE in layer.metadata or RECORD in layer.metadata:
            return False
        serving = layer is session.mask or layer is session.reference or finest(layer) is session.blur.pixels
        return not serving and (self._follow_degraded if ORIGIN in layer.metadata else not looks_binary(layer))

    def _follow_active(self, event: Any) -> None:
        # Removing a layer makes its neighbour active while the list is between states.
        if self._suits(event.value) and event.value in self._layers:
            self._session.source = event.value

    def _inserted(self, event: Any) -> None:
        if self._session.source is None:
            self.choose_source()
        elif isinstance(event.value, Labels):
            self._guess_mask()

    def _removed(self, event: Any) -> None:
        session = self._session
        for role in ("mask", "reference", "region"):
            if getattr(session, role) is event.value:
                setattr(session, role, None)
        if session.source is event.value:
            self.choose_source()

    def _source_changed(self, source: Any, earlier: Any) -> None:
        session, self._earlier_source = self._session, earlier
        if earlier is not None and session.mask is not source:
            self._masks[earlier] = session.mask
        remembered = source and self._masks.get(source)
        session.mask = remembered if remembered in self._layers else None
        origin = source and source.metadata.get(ORIGIN)
        if origin:
            session.task, session.reference = origin.task, self._showing(origin.truth)
            session.blur = origin.blur or session.blur
        elif session.reference is not source:
            session.reference = None
        self._guess_mask()

    def _guess_mask(self) -> None:
        """Inpainting takes labels that fit. A guess is not carried to deblurring, where a mask is the exception."""
        session, source = self._session, self._session.source
        if session.task != "inpaint":
            if session.mask is self._guessed_mask:
                session.mask = None
        elif source is not None and session.mask is None:
            known = self._showing(getattr(source.metadata.get(ORIGIN), "mask", None))
            session.mask = self._guessed_mask = known or next(filter(self._fits, self._top_first()), None)

    def _fits(self, layer: Any) -> bool:
        source = self._session.source
        if not isinstance(layer, Labels) or any(layer is mask for mask in self._masks.values()):
            return False
        return finest(layer).shape == finest(source).shape[: source.ndim][-layer.ndim :] and looks_binary(layer)

    def _showing(self, data: Any) -> Any:
        return next(
            (layer for layer in self._layers if isinstance(layer, Image | Labels) and finest(layer) is data), None
        )
