"""Showing a result's expected error."""

from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any

from napari.layers import Image

from ..layers.appearance import is_see_through
from ..layers.geometry import same_grid
from ..running.iterations import Stop
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.progress import WatchedReporter
from ..wording import listed
from .error_maps import ErrorLayers, results_to_map


class ErrorView:
    """Its `layers` are there from `begin` to `end`. The last maps are kept, so that looking again takes no time."""

    def __init__(self, context: DockContext, leave: Callable[[], None]) -> None:
        self._context, self._results, self._worker = context, context.results, context.worker(self._failed)
        self._leave = leave
        self.layers: list[Image] = []
        self._maps: list[ErrorLayers] = []
        self._reporter: WatchedReporter | None = None
        context.viewer.layers.events.removed.connect(self._removed, position="last")

    def begin(self) -> None:
        chosen = results_to_map(self._context.session, self._results)
        if not chosen or self._context.running:
            remedy = "Wait for the run." if self._context.running else "Press Run first."
            raise ValueError(f"There is no finished result to map yet. {remedy}")
        if [each.result for each in self._maps if each.is_ready] == chosen:
            self._show()
            return
        maps = [ErrorLayers(result, self._results) for result in chosen]
        for each in maps:
            if each.needs_store(len(maps)):
                title = f"The error map of “{each.result.name}” is too large for memory: choose a zarr store"
                if (store := dialogs.save_path(self._context.status, title, "zarr")) is None:
                    raise ValueError("This map is too large for memory. Press Error again and choose a zarr store.")
                each.store = store
        self._start(maps)

    def end(self) -> None:
        self._stop_work()
        layers, self.layers = self.layers, []
        self._results.remove(*layers)

    def _start(self, maps: list[ErrorLayers]) -> None:
        reporter = self._reporter = WatchedReporter(self._show_progress)

        def work(stop: Stop) -> Iterator[None]:
            for number, each in enumerate(maps, 1):
                each.compute(reporter.stopped_by(stop), f"Error map{f' {number} of {len(maps)}' * (len(maps) > 1)}")
            yield None

        self._maps, self._began = maps, monotonic()
        self._context.status.say_aside("Starting the error map…")
        self._worker.start(work, lambda _: self._show())

    def _show_progress(self, label: str, share: float) -> None:
        """A small image is one step, so the clock shows that the work goes on."""
        seconds = monotonic() - self._began
        self._context.status.say_aside(f"{label}: {share:.0%} after {seconds:.0f} s. Choose After to cancel.")

    def _show(self) -> None:
        self._stop_work()
        first = self._maps[0].result
        together = self._results.lineage.derivations[first].together
        # The channels of one picture add up their colours, as they do in the picture.
        channels = [each for each in together if same_grid(each, first)] if any(map(is_see_through, together)) else []
        shown: list[Image] = []
        for each in self._maps:
            layers = each.add_layers(len(channels) > 1 and each.result in channels)
            self.layers += layers
            shown += layers * (each.result is first or each.result in channels)
        for layer in shown:
            layer.blending = "translucent_no_depth" if layer is shown[0] else "additive"
            self._results.visibility.set_shown(layer, True)
        lines = ["This is each pixel's expected error, in the image's units: brighter is less certain. Save… saves it."]
        if hidden := [layer.name for layer in self.layers if layer not in shown]:
            lines.append(f"In the layer list, hidden: {listed(hidden)}.")
        lines += [f"Stored in {each.store}." for each in self._maps if each.store]
        self._context.status.say_aside(" ".join(lines))

    def _removed(self, event: Any) -> None:
        if any(each.result is event.value for each in self._maps):
            self._maps = []
            self._stop_work()
            self._context.debounced(self._leave).start()

    def _stop_work(self) -> None:
        self._worker.cancel()
        if self._reporter is not None:
            self._reporter.close()

    def _failed(self, error: Exception) -> None:
        self._leave()
        self._context.status.report(error)
