"""Hiding layers temporarily: a source under its result, and whatever obscures a comparison."""

from typing import Any
from weakref import WeakSet

from napari.layers import Image
from psygnal import Signal

from ..layers.appearance import is_see_through
from ..layers.geometry import current_plane, finest
from ..layers.lineage import Lineage
from ..layers.metadata import ROLE
from ..layers.slices import overlap, whole
from ..state.session import Session


class Visibility:
    """Recomputes after each change which layers to hide. A click on a layer's eye icon overrides it.

    A mask is made transparent instead of hidden, since napari cannot paint on a hidden layer.
    """

    before_changed = Signal(bool)

    def __init__(self, session: Session, lineage: Lineage, hidden: WeakSet[Image]) -> None:
        self._session, self._lineage, self._layers = session, lineage, session.viewer.layers
        self._hidden = hidden
        self._shown_by_user: set[Image] = set()
        self._opacities: dict[Any, float] = {}
        self._alone: list[Image] = []
        self._before = self._painting = self._updating = False
        dims = session.viewer.dims.events
        for event in (self._layers.events.removed, dims.point, dims.order, dims.ndisplay):
            event.connect(self.update, position="last")
        session.events.source.connect(self.show_after)

    def watch(self, *layers: Image) -> None:
        for layer in layers:
            layer.events.visible.connect(self._visibility_toggled)
            layer.events.blending.connect(self.update)
            layer.events.opacity.connect(self.update)
        self._shown_by_user.clear()
        self.update()

    @property
    def is_touching_up(self) -> bool:
        return self._painting and not self._before

    def is_shown(self, layer: Image) -> bool:
        """Whether the layer is visible, or hidden only temporarily by this class."""
        return layer.visible or layer in self._hidden

    def set_shown(self, layer: Image, shown: bool) -> None:
        if shown != self.is_shown(layer):
            (self._hidden.add if shown else self._hidden.discard)(layer)
            self.update(dropped=None if shown else layer)

    def show_before(self) -> None:
        """Hide the results and the mask, leaving the sources."""
        if not self._before:
            self._switch(True)

    def show_for_painting(self, over_results: bool) -> None:
        """Keep the mask on show: over the results, or else with them hidden."""
        if over_results and not self._before:
            self._switch(False, painting=True)
        elif self._before or any(layer.visible for layer in self._over_sources()):
            self._switch(True, painting=True)

    def show_after(self) -> None:
        self._switch(False)

    def show_alone(self, layers: list[Image]) -> None:
        """Show only these layers of those made from their sources. With none, the others are shown again."""
        earlier, self._alone = self._alone, layers
        self._shown_by_user.clear()
        for layer in {*earlier, *layers}:
            self.set_shown(layer, layer in layers)
        if layers:
            self.show_after()
        self.update()

    def release(self) -> None:
        """When the dock closes, restore the masks' opacity. Sources under their results stay hidden."""
        self.show_alone([])
        self.show_after()
        self._make_transparent(set())
        self._updating = True

    def update(self, _: Any = None, dropped: Image | None = None) -> None:
        if self._updating:
            return
        self._updating = True
        try:
            with self._session.ignoring_redraws():
                if dropped is not None and dropped.visible:
                    dropped.visible = False
                images, masks = self._layers_to_hide()
                self._hide(images - self._shown_by_user)
                self._make_transparent(masks)
        finally:
            self._updating = False

    def _switch(self, before: bool, painting: bool = False) -> None:
        if (before, painting) != (self._before, self._painting):
            self._before, self._painting = before, painting
            self._shown_by_user.clear()
            self.update()
            self.before_changed.emit(before)

    def _over_sources(self) -> list[Image]:
        return [layer for source in self._session.sources() for layer in self._lineage.descendants(source)]

    def _under_results(self) -> set[Any]:
        """Other layers that lie between a source and its result, and would show in place of the source."""
        layers, found = list(self._layers), set()
        for source in self._session.sources():
            results = [each for each in self._lineage.descendants(source) if not is_see_through(each)]
            if results:
                found |= set(layers[layers.index(source) + 1 : layers.index(results[-1])])
        return found - {*self._session.sources(), self._session.mask}

    def _layers_to_hide(self) -> tuple[set[Image], set[Any]]:
        lineage, images, masks = self._lineage, set(), set()
        if self._before:
            images |= set(self._over_sources())
            if not self._painting:
                masks |= {self._session.mask, *(lineage.derivations[layer].mask for layer in images)}
            images |= self._under_results()
        for layer in lineage.derivations.keys() & self._alone:
            images |= set(lineage.descendants(lineage.derivations[layer].source)) - {layer}
        for layer in list(self._layers)[::-1]:
            if (
                layer in lineage.derivations
                and layer not in images
                and self.is_shown(layer)
                and self._replaces_source(layer)
            ):
                family = [each for each in lineage.family(layer) if ROLE not in each.metadata or each is layer]
                images |= set(family[: family.index(layer)])
                masks |= {step.mask for step in lineage.steps(layer)}
        return images, masks - {self._session.mask} if self._painting else masks

    def _replaces_source(self, layer: Image) -> bool:
        """Whether to hide the layer's source: it would show through, and the layer covers all of it in view."""
        derivation, viewer = self._lineage.derivations[layer], self._session.viewer
        # Volumes in one place show through each other whatever their blending, and a preview lies inside its source.
        in_3d, role = viewer.dims.ndisplay == 3 and layer.ndim > 2, layer.metadata.get(ROLE)
        if layer not in self._layers or role or not (in_3d or is_see_through(layer)):
            return in_3d and role in ("preview", "removed", "error") and layer in self._layers
        needed = whole(finest(derivation.source).shape)
        if viewer.dims.ndisplay == 2 and derivation.source in self._layers:
            needed = current_plane(derivation.source, viewer, self._session.selection(derivation.source))
        return len(needed) == len(derivation.window) and overlap(needed, derivation.window) == needed

    def _hide(self, layers: set[Image]) -> None:
        shown, hidden = set(self._hidden) - layers, {layer for layer in layers if self.is_shown(layer)}
        self._hidden -= shown
        self._hidden |= hidden
        for layer in shown | hidden:
            if layer in self._layers and layer.visible != (layer in shown):
                layer.visible = layer in shown

    def _make_transparent(self, masks: set[Any]) -> None:
        for mask in self._opacities.keys() - masks:
            opacity = self._opacities.pop(mask)
            mask.opacity = mask.opacity or opacity
        for mask in masks - self._opacities.keys():
            if mask in self._layers:
                self._opacities[mask], mask.opacity = mask.opacity, 0.0

    def _visibility_toggled(self, event: Any) -> None:
        if not self._updating:
            self._hidden.discard(event.source)
            (self._shown_by_user.add if event.source.visible else self._shown_by_user.discard)(event.source)
            self.update()
