"""Choosing the image, mask and reference for the user as layers come and go."""

import re
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image, Labels, Shapes
from psygnal import Signal
from scipy import ndimage

from ..layers.channels import sibling_channels
from ..layers.geometry import finest
from ..layers.lineage import Lineage
from ..layers.metadata import CHANNEL, ORIGIN, RECORD, ROLE
from ..masking.layer_masks import looks_binary
from ..state.session import Session

_NAMED = re.compile(r"(?<![a-z])(beads?|psfs?)(?![a-z])", re.IGNORECASE)
_MOST_PIXELS, _WIDEST_SPOT = 2**23, 32


class Roles:
    """Chooses the images to restore from the selected layers, skipping masks, references and PSFs.

    A selected result means its source if the task is the one that made it, so that Run repeats that step.
    """

    changed = Signal(description="Other layers are pointed at, or they stand for others.")
    channels_arrived = Signal(description="napari has opened a file's channels, and selected only the last.")

    def __init__(
        self, session: Session, lineage: Lineage, masks: WeakKeyDictionary[Any, Any], follow_degraded: bool
    ) -> None:
        self._masks, self._follow_degraded = masks, follow_degraded
        self._session, self._lineage, self._layers = session, lineage, session.viewer.layers
        self._chosen: list[Any] = []
        self._selected = self._selected_images()
        self._keep_results = self._deriving = self._selecting = False
        self._earlier_source: Any = None
        self._guessed_mask: Any = None
        self._arriving: Any = None
        session.events.source.connect(self._source_changed)
        session.events.task.connect(self._derive_sources)
        session.events.task.connect(self._guess_mask)
        session.events.mask.connect(self.release_source)
        session.events.reference.connect(self.release_source)
        self._layers.selection.events.changed.connect(self._follow_selection)
        self._layers.events.inserted.connect(self._inserted)
        self._layers.events.removed.connect(self._removed)

    def choose_source(self) -> None:
        """Choose the selected images that can be restored, else the topmost such image, else any image."""
        images = [layer for layer in self._top_first() if isinstance(layer, Image) and ROLE not in layer.metadata]
        candidates = sorted(filter(self._can_be_source, images), key=looks_like_bead)
        selected = [layer for layer in candidates if layer in self._layers.selection and not looks_like_bead(layer)]
        if selected == images[:1] and selected:
            selected = self._with_its_channels(selected[0])
        self.choose_images(selected or (candidates or images)[:1])

    def select_chosen(self) -> None:
        self._select(layers := [layer for layer in self._chosen if layer in self._layers])
        self._selected = [layer for layer in self._top_first() if layer in layers]

    def choose_images(self, layers: list[Any], keep_results: bool = False) -> None:
        """Make these the images to restore. Results of the present task mean their sources, unless `keep_results`."""
        self._chosen, self._keep_results = layers, keep_results
        self._derive_sources()

    def select(self, layers: list[Any]) -> None:
        """Choose new results as the images, and select them too unless the user is painting or drawing."""
        active = self._layers.selection.active
        in_hand = isinstance(active, Labels | Shapes) and active.mode not in ("pan_zoom", "transform")
        if not (in_hand and (active is self._session.mask or ROLE not in getattr(active, "metadata", ()))):
            self._select(layers)
        self.choose_images(layers)

    def results(self) -> list[Any]:
        """For each image that has results, the chosen result, or else the latest."""
        lineage = self._lineage
        chosen = {lineage.derivations[layer].source: layer for layer in self._chosen if lineage.is_result(layer)}
        return [found for each in self._session.sources() if (found := chosen.get(each) or lineage.latest_result(each))]

    def continue_from_results(self) -> None:
        self._select(results := self.results())
        self.choose_images(results, keep_results=True)

    def release_source(self, layer: Any) -> None:
        """Go back to the previous image if this one has just become a mask, a reference or a PSF.

        napari selects a new layer, so it may have become the image only by being added.
        """
        if layer is not None and layer is self._session.source and self._earlier_source in self._layers:
            session, roles = self._session, (self._session.mask, self._session.reference)
            session.source = self._earlier_source
            if layer is roles[0]:
                session.mask = layer
            if layer is roles[1]:
                session.reference = layer

    def _select(self, layers: list[Any]) -> None:
        """Select layers without reacting to it, since napari selects them one at a time."""
        self._selecting = True
        try:
            self._layers.selection = layers
        finally:
            self._selecting = False

    def _top_first(self) -> list[Any]:
        # A slice of the layer list would be a new layer list, connected to every event of every layer.
        return list(self._layers)[::-1]

    def _can_be_source(self, layer: Any) -> bool:
        session = self._session
        if not isinstance(layer, Image) or ROLE in layer.metadata or "iteration" in layer.metadata.get(RECORD, ()):
            return False
        if layer is session.mask or layer is session.reference or finest(layer) is session.blur.pixels:
            return False
        if ORIGIN in layer.metadata:
            return self._follow_degraded
        return RECORD in layer.metadata or not looks_binary(layer)

    def _selected_images(self) -> list[Any]:
        # Filter the layer list, since napari selects a neighbour midway through removing a layer.
        return [layer for layer in self._top_first() if layer in self._layers.selection and self._can_be_source(layer)]

    def _follow_selection(self) -> None:
        layers = self._selected_images()
        # Ignore changes of the selection that involve no image, such as selecting a mask.
        if layers == self._selected:
            return
        self._selected, source = layers, self._session.source
        others = [layer for layer in layers if RECORD in layer.metadata or not looks_like_bead(layer)]
        if len(others) < len(layers) and source is not None and not looks_like_bead(source):
            layers = others
        if layers == [self._arriving]:
            # The layer that napari selects is the one named under Image.
            self.choose_images(layers)
            layers, self._arriving = self._with_its_channels(self._arriving), None
        if layers and not self._selecting:
            self.choose_images(layers)

    def _with_its_channels(self, layer: Any) -> list[Any]:
        """A dropped file means all its channels, as one from Open… does."""
        if layer.source.reader_plugin != "napari-gsr" or CHANNEL not in layer.metadata:
            return [layer]
        self.channels_arrived.emit()
        # The same file may have been opened before.
        return sibling_channels(layer, self._layers)[::-1][: layer.metadata[CHANNEL][0] + 1]

    def _source_for(self, layer: Any) -> Any:
        derivation = self._lineage.derivations.get(layer)
        if (
            self._keep_results
            or derivation is None
            or derivation.request is None
            or derivation.source not in self._layers
        ):
            return layer
        return derivation.source if derivation.request.inputs.task == self._session.task else layer

    def _derive_sources(self) -> None:
        session = self._session
        sources = list(dict.fromkeys(map(self._source_for, self._chosen))) or [None]
        root = self._lineage.root(session.source)
        first = next((layer for layer in sources if self._lineage.root(layer) is root), sources[0])
        deriving, self._deriving = self._deriving, True
        try:
            session.others = tuple(layer for layer in sources if layer is not first)
            session.source = first
        finally:
            self._deriving = deriving
        self.changed.emit()

    def _inserted(self, event: Any) -> None:
        self._arriving = event.value if CHANNEL in event.value.metadata else None
        if self._session.source is None:
            self.choose_source()
        elif isinstance(event.value, Labels):
            self._guess_mask()

    def _removed(self, event: Any) -> None:
        session = self._session
        for role in ("mask", "reference", "region"):
            if getattr(session, role) is event.value:
                setattr(session, role, None)
        # Deleting a result must not change which image is restored.
        left = [layer for layer in self._chosen if layer is not event.value]
        if left := left or [layer for layer in session.sources() if layer is not event.value]:
            self.choose_images(left, self._keep_results or left != self._chosen)
        else:
            self.choose_source()

    def _source_changed(self, source: Any, earlier: Any) -> None:
        session, self._earlier_source = self._session, earlier
        if not self._deriving:
            self.choose_images([] if source is None else [source], keep_results=True)
        if earlier is not None and session.mask is not source:
            self._masks[earlier] = session.mask
        remembered = source and self._masks.get(source)
        session.mask = remembered if remembered in self._layers else None
        # Layers with the same root show the same specimen, so they keep the reference.
        related = source is not None and self._lineage.root(source) is self._lineage.root(earlier)
        origin = source and source.metadata.get(ORIGIN)
        left = earlier and earlier.metadata.get(ORIGIN)
        if not related and (origin or getattr(left, "along", None)):
            # A degraded image sets the stack axis itself, which must not carry over to the next image.
            session.along = origin.along if origin else None
        if origin and not related:
            session.task, session.reference = origin.task, self._layer_with(origin.truth)
            if origin.blur is not None:
                session.take_blur(origin.blur)
        elif session.reference not in (None, source):
            same_shape = related and finest(source).shape == finest(session.reference).shape
            session.reference = session.reference if same_shape else None
        self._guess_mask()

    def _guess_mask(self) -> None:
        """For inpainting, choose labels of the image's shape as the mask. Other tasks drop that guess."""
        session, source = self._session, self._session.source
        if session.task != "inpaint":
            if session.mask is self._guessed_mask:
                session.mask = None
        elif source is not None and session.mask is None:
            known = self._layer_with(getattr(source.metadata.get(ORIGIN), "mask", None))
            session.mask = self._guessed_mask = known or next(filter(self._can_be_mask, self._top_first()), None)

    def _can_be_mask(self, layer: Any) -> bool:
        source = self._session.source
        if not isinstance(layer, Labels) or layer.metadata.get(ROLE) == "stroke":
            return False
        if any(layer is mask for mask in self._masks.values()):
            return False
        return finest(layer).shape == finest(source).shape[: source.ndim][-layer.ndim :] and looks_binary(layer)

    def _layer_with(self, data: Any) -> Any:
        return next(
            (layer for layer in self._layers if isinstance(layer, Image | Labels) and finest(layer) is data), None
        )


def looks_like_bead(layer: Image) -> bool:
    """Whether its name says so, or it holds one small spot on a dark background."""
    data = finest(layer)
    if _NAMED.search(layer.name):
        return True
    if layer.rgb or not isinstance(data, np.ndarray) or data.size > _MOST_PIXELS or data[..., 0, 0].ndim > 1:
        return False
    plane = np.nan_to_num(data.reshape(-1, *data.shape[-2:]).max(axis=0).astype(np.float32))
    # An opening takes out hot pixels.
    plane = ndimage.grey_opening(plane, 2)
    ground = np.quantile(plane[::2, ::2], 0.25)
    bright = plane > ground + (plane.max() - ground) / 4
    return bool(bright.any()) and all(
        np.ptp(places) < min(_WIDEST_SPOT, size / 2) for places, size in zip(bright.nonzero(), plane.shape, strict=True)
    )
