"""The switch between the ways to look at a result."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from napari.layers import Image

from ..choosing.covering import bring_into_view
from ..layers.metadata import ROLE
from ..widgets.choices import Switch
from ..widgets.context import DockContext
from ..widgets.layout import Column
from .error_panel import ErrorView
from .wipe import Wipe

_HOLD_KEY = "H"
_VIEWS = {
    "before": f"The image as it was. Holding {_HOLD_KEY} shows it too.",
    "wipe": "Before and after, on the two sides of a line that you can drag. In 2-D only.",
    "after": "The result.",
    "removed": "The image minus the result. After denoising, structure in it means that detail was lost.",
    "error": "Each pixel's expected error. It takes about as long as three runs.",
}
_KEYS = {view: f"Shift-{view[0].upper()}" for view in _VIEWS}
_CAPTIONS = {
    "wipe": "Before is inside the orange frame, and after beside it. Drag the line between them.",
    "removed": "This is what was removed; mid-tone is unchanged.",
}
_NO_SPECIMEN = " The specimen should not show here."


class ComparePanel(Column):
    """On show while the image has a result or a preview. A view's layers go when it is left."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session, self._results = context, context.session, context.results
        choices = {view: (view.capitalize(), f"{text} Key: {_KEYS[view]}") for view, text in _VIEWS.items()}
        self._switch = Switch("view", choices)
        self._switch.value = "after"
        super().__init__([self._switch])
        self._wipe, self._errors = Wipe(self._session, self._results), ErrorView(context, self._show_after)
        self._worker, self._removed_layers = context.worker(self._failed), list[Image]()
        self._switch.changed.connect(self._enter)
        # The dock also goes back to After by itself, which must move no layer.
        self._switch.buttons["after"].changed.connect(lambda: bring_into_view(context.session, context.results.lineage))
        self._results.visibility.before_changed.connect(self._follow_visibility)
        session, dims, layers = self._session, context.viewer.dims.events, context.viewer.layers.events
        for signal in (context.closing, context.run_begun, session.stroke_begun, session.events.source):
            signal.connect(self._leave_overlays)
        for event in (dims.order, dims.ndisplay):
            event.connect(self._dimensions_changed)
        keep_in_view, self._offer_later = context.debounced(self._wipe.keep_in_view), context.debounced(self._offer)
        session.view_moved.connect(lambda: keep_in_view.start())
        layers.removed.connect(self._layer_removed)
        context.previewed.connect(self._renew_removed)
        for signal in (context.results_changed, context.roles.changed, context.previewed):
            signal.connect(self._offer)
        self._bind_keys()
        self._offer()

    def _bind_keys(self) -> None:
        viewer = self._context.viewer
        actions = {key: lambda _, view=view: self.choose(view) for view, key in _KEYS.items()}
        for key, action in (actions | {_HOLD_KEY: self._hold_before}).items():
            # A key that the user or another dock has bound stays theirs.
            with suppress(ValueError):
                viewer.bind_key(key, action)
                self._context.closing.connect(partial(_free_key, viewer, key))

    def choose(self, view: str) -> None:
        self._switch.value = view

    def _hold_before(self, viewer: Any) -> Iterator[None]:
        earlier = self._switch.value
        self.choose("after" if earlier == "before" else "before")
        yield
        self.choose(earlier)

    def _offer(self) -> None:
        self.visible = self._results.has_any()
        self._switch.buttons["wipe"].enabled = self._context.viewer.dims.ndisplay == 2
        if not self._results.has_any():
            self._show_after()

    def _show_after(self) -> None:
        self.choose("after")

    def _leave_overlays(self) -> None:
        if self._switch.value != "before":
            self._show_after()

    def _dimensions_changed(self) -> None:
        if self._switch.value == "wipe":
            self._show_after()
        self._offer()

    def _follow_visibility(self, is_before: bool) -> None:
        if is_before != (self._switch.value == "before"):
            self.choose("before" if is_before else "after")

    def _enter(self, view: str) -> None:
        status, visibility = self._context.status, self._results.visibility
        self._wipe.end()
        self._errors.end()
        self._drop_removed()
        status.end_aside()
        try:
            if view != "after":
                bring_into_view(self._context.session, self._context.results.lineage)
            visibility.show_before() if view == "before" else visibility.show_after()
            overlays = {"wipe": self._wipe.begin, "removed": self._compute_removed, "error": self._errors.begin}
            if view in overlays:
                overlays[view]()
            if view in _CAPTIONS:
                only_damage = view == "removed" and self._session.task in ("denoise", "destripe")
                status.say_aside(_CAPTIONS[view] + _NO_SPECIMEN * only_damage)
        except ValueError as error:
            self._failed(error)

    def _failed(self, error: Exception) -> None:
        self._show_after()
        self._context.status.report(error)

    def _layer_removed(self, event: Any) -> None:
        """The other layers go a moment later, since the viewer may be clearing its list right now."""
        wiped = [*self._wipe.layers, *self._wipe.layers.values()]
        if event.value in (*wiped, *self._removed_layers, *self._errors.layers):
            self._wipe.disconnect_mouse()
            self._context.debounced(self._show_after).start()
        self._offer_later.start()

    def _renew_removed(self) -> None:
        if self._switch.value == "removed" and self._results.has_any():
            self._context.attempt(self._compute_removed)

    def _compute_removed(self) -> None:
        shown = self._results.latest()
        differences = {source: self._results.difference(result) for source, result in shown.items()}

        def add(computed: list[tuple]) -> None:
            self._drop_removed()
            for (source, difference), (pixels, size) in zip(differences.items(), computed, strict=True):
                if source in self._context.viewer.layers:
                    style = {"contrast_limits": (-size, size), "gamma": 1.0, "metadata": {ROLE: "removed"}}
                    # Several channels keep their colours, and add up as they do in the picture.
                    if len(shown) == 1:
                        style["colormap"] = "gray"
                    elif self._removed_layers:
                        style["blending"] = "additive"
                    layer = self._results.add(
                        source, difference.window, [pixels], name=f"{shown[source].name} removed", **style
                    )
                    self._removed_layers.append(layer)

        self._worker.start(lambda _: [[each.compute() for each in differences.values()]], add)

    def _drop_removed(self) -> None:
        self._worker.cancel()
        layers, self._removed_layers = self._removed_layers, []
        self._results.remove(*layers)


def _free_key(viewer: Any, key: str) -> None:
    viewer.bind_key(key, None, overwrite=True)
