"""The live preview, and the region that it and the sweep show."""

from collections.abc import Iterator, Sequence
from typing import Any

from magicgui.widgets import CheckBox
from napari.layers import Image, Shapes

from ...restoration.settings import Spec
from ..layers.appearance import OUTLINE, blend
from ..layers.geometry import placement, same_grid
from ..layers.metadata import ROLE
from ..layers.slices import Window, shape_of
from ..running.iterations import Stop, WindowIterate, preview
from ..state import view_region
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.number import Number
from .sweep_panel import SweepWindow

_SIZE = Spec(int, "Preview, px", "The largest width of the preview, in pixels. Smaller is quicker.", 16, 1024)
_NOTHING_HERE = "Nothing is masked in the preview region. Paint there, or look elsewhere."
_NO_CHANGE = "Preview: nothing changes here."
# Without a graphics card, drawing every iterate would double the time that a preview takes to settle.
_REDRAW_SECONDS = 0.2
# How many planes of a stack are previewed, by the number of displayed dimensions.
_PLANES = {2: 8, 3: 24}


class PreviewPanel(Column):
    """Holds the tick box. `size_row` and `buttons` are for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session, self._results = context, context.session, context.results
        self._toggle = CheckBox(
            name="preview",
            text="Preview",
            tooltip="Shows what Run will give in the middle of the view, and follows every change you make.",
        )
        self._draw = context.button(
            "draw_region",
            "Draw a region to preview",
            "Drag a rectangle to limit the preview, the sweep and the mask helpers to it.",
            self._toggle_region,
        )
        self._size, self._sweep = Number("preview_size", _SIZE, 192), SweepWindow(context)
        self.size_row = row(_SIZE.label, self._size)
        sweep = context.button(
            "sweep",
            "Sweep settings side by side…",
            "Tries several settings side by side, to pick from.",
            self._open_sweep,
        )
        self.buttons = [sweep, self._draw]
        super().__init__([self._toggle])
        self._layers: dict[Image, Image] = {}
        self._window: Window | None = None
        self._latest: dict[Image, WindowIterate] = {}
        self._warnings: list[str] = []
        self._said: str | None = None
        self._worker, self._later = context.worker(redraw_interval=_REDRAW_SECONDS), context.debounced(self._begin)
        self._size.rejected.connect(context.status.report)
        self._toggle.changed.connect(self._toggled)
        for signal in (context.session.changed, context.session.events.others, self._size.changed):
            signal.connect(self._restart)
        context.session.view_moved.connect(self._view_moved)
        context.session.events.region.connect(self._label_region_button)
        context.viewer.layers.events.removed.connect(self._removed)
        for signal in (context.closing, context.run_begun):
            signal.connect(self._untick)

    @property
    def sweep_window(self) -> SweepWindow:
        return self._sweep

    def _open_sweep(self) -> None:
        self._sweep.open_over(self._context.dock)

    def _untick(self) -> None:
        self._toggle.value = False

    def _toggled(self, ticked: bool) -> None:
        self._restart()
        if not ticked:
            self._discard_layers()
            self._context.previewed.emit()

    def _of_interest(self) -> Window:
        return view_region.of_interest(self._session, self._size.value, _PLANES[self._context.viewer.dims.ndisplay])

    def _view_moved(self) -> None:
        if self._toggle.value and self._of_interest() != self._window:
            self._restart()

    def _restart(self) -> None:
        self._worker.cancel()
        self._later.stop()
        self._window, self._latest = None, {}
        for layer in self._layers.values():
            self._results.visibility.set_shown(layer, False)
        if self._context.status.said == self._said:
            self._context.status_outdated.emit()
        if self._toggle.value:
            self._later.start()

    def _begin(self) -> None:
        session, window = self._session, self._of_interest()
        # The other channels are previewed too, since they cover the same pixels.
        sources = [each for each in session.sources() if same_grid(each, session.source)]
        if [(each, each.ndim) for each in sources] != [(each, layer.ndim) for each, layer in self._layers.items()]:
            self._discard_layers()
        requests = {source: session.request(source) for source in sources}
        self._window, self._warnings = window, []
        self._results.visibility.show_after()

        def work(stop: Stop) -> Iterator[tuple[Image, WindowIterate | list[str]]]:
            for source, request in requests.items():
                yield from ((source, update) for update in preview(request, window, stop))

        self._worker.start(work, self._receive, self._redraw, self._finished)

    def _receive(self, update: tuple[Image, WindowIterate | list[str]]) -> None:
        source, step = update
        if isinstance(step, WindowIterate):
            self._latest[source] = step
            self._context.stepped.emit(step)
        else:
            self._warnings = list(dict.fromkeys(self._warnings + step))

    def _redraw(self) -> None:
        for source, step in self._latest.items():
            layer = self._layers.get(source)
            if layer and not step.deconvolved_in_3d and self._results.lineage.derivations[layer].fitted_limits:
                self._discard_layers()
                layer = None
            if layer is None:
                layer = self._add_layer(source, step)
            elif layer.data is not step.pixels:
                self._results.redraw(layer, step.pixels)
            if not layer.visible:
                self._results.move(layer, step.window)
                self._results.reveal(layer)
            self._results.fit_contrast(layer, step)
            self._say(f"Preview: iteration {step.number} of {step.total}")

    def _finished(self) -> None:
        if self._latest and self._window:
            sizes = [str(shape_of(self._window)[axis]) for axis in self._session.selection().block_axes[::-1]]
            self._say(f"Preview of {' × '.join(sizes)} pixels. Press Run for the whole image.", self._warnings)
        else:
            self._say(_NOTHING_HERE if self._session.task == "inpaint" else _NO_CHANGE, self._warnings)
        self._context.previewed.emit()

    def _say(self, text: str, warnings: Sequence[str] = ()) -> None:
        self._said = text
        self._context.status.say(text, warnings=warnings)

    def _add_layer(self, source: Image, step: WindowIterate) -> Image:
        # The lowest hides what is under it, and the others blend with it as their sources do.
        keywords = {
            "name": f"{source.name} preview",
            "metadata": {ROLE: "preview"},
            **(blend(source) if self._layers else {}),
        }
        layer = self._layers[source] = self._results.add(source, step.window, [step.pixels], **keywords)
        layer.bounding_box.update(OUTLINE)
        return layer

    def _discard_layers(self) -> None:
        layers, self._layers = self._layers, {}
        self._results.remove(*layers.values())

    def _removed(self, event: Any) -> None:
        if event.value in self._layers.values():
            self._layers = {source: layer for source, layer in self._layers.items() if layer is not event.value}
            # The viewer may be clearing its list, and would remove the other layers itself.
            self._context.debounced(self._untick).start() if self._layers else self._untick()

    def _toggle_region(self) -> None:
        session = self._session
        if session.region is not None:
            self._results.remove(session.region)
            return
        session.selection()
        source = session.source
        region = Shapes(ndim=source.ndim, name="region", metadata={ROLE: "region"}, **placement(source))
        region.current_face_color, region.current_edge_color = "transparent", OUTLINE["line_color"]
        self._results.insert(region)
        self._context.viewer.layers.selection.active = session.region = region
        region.mode = "add_rectangle"
        self._context.status.say("Drag a rectangle over the part that matters. Drag another to replace it.")

    def _label_region_button(self) -> None:
        self._draw.text = "Draw a region to preview" if self._session.region is None else "Clear the region"
