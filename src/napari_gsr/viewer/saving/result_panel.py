"""Save result."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox
from napari.layers import Image

from ..layers.appearance import is_see_through
from ..layers.file_axes import inherited_metadata, metadata_to_save
from ..layers.geometry import finest, placement, same_grid
from ..layers.metadata import INPUT, MARK, RECORD, ROLE
from ..running.iterations import Stop
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.notice import Notice
from ..widgets.progress import WatchedReporter
from ..wording import listed
from .layer_files import save_layers
from .layer_images import with_metadata

_FORMATS = {"OME-TIFF": ".ome.tif", "TIFF": ".tif", "OME-Zarr": ".ome.zarr", "PNG": ".png"}
_SAVE, _BUTTON_WIDTH = "Save…", 84


class ResultPanel(Column):
    def __init__(self, context: DockContext) -> None:
        self._context, self._lineage, self._layers = context, context.results.lineage, context.viewer.layers
        tooltip = (
            "Saves the selected or the latest result, or the error map on show, with its pixel size, axes and settings."
        )
        self._button = context.button("save_result", _SAVE, tooltip, self._pressed)
        self._with_mask = CheckBox(name="save_mask", text="with mask", tooltip="Saves the result's mask beside it.")
        note = Notice()
        note.native.setObjectName("aside")
        note.say("Save… keeps the pixel size and settings. By default, napari's Ctrl+S does not.")
        super().__init__([row(None, note, self._with_mask, self._button)])
        self._button.min_width = _BUTTON_WIDTH
        self._worker = context.worker(self._failed)
        self._folder: Path | None = None
        self._reporter: WatchedReporter | None = None
        for signal in (context.results_changed, context.roles.changed):
            signal.connect(self._offer_mask)
        self._later = context.debounced(self._offer_mask)
        self._layers.events.removed.connect(self._removed)
        context.closing.connect(self._end)
        self._offer_mask()

    def _chosen(self) -> list[Image]:
        """The error maps on show, the selected layers, or the latest results. One brings its run's other channels."""
        lineage, session = self._lineage, self._context.session
        if maps := [each for each in self._layers if each.metadata.get(ROLE) == "error"]:
            return [layer for layer in maps if same_grid(layer, maps[0])]
        images = [each for each in self._layers if isinstance(each, Image) and ROLE not in each.metadata]
        chosen = [layer for layer in images if layer in self._layers.selection]
        if not any(RECORD in layer.metadata for layer in chosen):
            latest = [lineage.latest_result(source) or source for source in session.sources()]
            chosen = latest if any(RECORD in layer.metadata for layer in latest) else []
        if len(chosen) == 1 and lineage.is_result(chosen[0]):
            channels = [layer for layer in lineage.derivations[chosen[0]].together if same_grid(layer, chosen[0])]
            chosen = channels if not chosen[0].rgb and any(map(is_see_through, channels)) else chosen
        return [layer for layer in images if layer in chosen]

    def _mask(self, layers: list[Image]) -> tuple | None:
        """The mask of the latest step that used one, as it was during that run."""
        for step in (step for layer in layers for step in self._lineage.steps(layer)):
            if step.request is not None and step.request.inputs.mask is not None:
                inputs = step.request.inputs
                keywords = placement(step.source, step.window) | {"metadata": inherited_metadata(step.source)}
                return inputs.selected_mask(), keywords, "labels"
        return None

    def _offer_mask(self) -> None:
        layers = self._chosen()
        self.visible = (bool(layers) and not self._context.running) or self._worker.busy
        self._with_mask.visible = self._with_mask.enabled = self._mask(layers) is not None

    def _removed(self) -> None:
        self._later.start()

    def _pressed(self) -> None:
        if self._worker.busy:
            self._end()
            self._context.status.say("Saving was cancelled.")
            return
        layers = self._chosen()
        if not layers or self._context.running:
            remedy = "Wait for the run, or press Stop, keep." if self._context.running else "Press Run first."
            raise ValueError(f"There is no result to save yet. {remedy}")
        if path := dialogs.image_path(self, "Save result", self._suggestion(layers), _FORMATS):
            self._folder = path.parent
            self._save(path, layers)

    def _suggestion(self, layers: list[Image]) -> Path:
        first = layers[0]
        shared = [word for word in first.name.split() if all(word in each.name.split() for each in layers)]
        if len(layers) > 1 and any(each.metadata.get(RECORD, {}).get("stopped") for each in layers):
            # The part of a layer's name that says so is not shared.
            shared.append("(stopped)")
        name = "".join("_" if letter in '<>:"/\\|?*' else letter for letter in " ".join(shared)) or "result"
        photograph = first.rgb and first.ndim == 2 and finest(first).dtype == np.uint8 and not first.multiscale
        folder = self._folder or Path(first.metadata.get(INPUT, "")).parent
        return folder / f"{name}{MARK}{'.png' if photograph else '.ome.tif'}"

    def _save(self, path: Path, layers: list[Image]) -> None:
        data = [with_metadata(layer.as_layer_data_tuple(), metadata_to_save(layer)) for layer in layers]
        mask = self._with_mask.value and self._mask(layers)
        status, names = self._context.status, listed([layer.name for layer in layers])
        reporter = self._reporter = WatchedReporter(lambda label, share: status.say(f"Saving {label}: {share:.0%}"))

        def work(stop: Stop) -> Iterator[list[Path]]:
            yield save_layers(path, data, mask or None, reporter.stopped_by(stop))

        def saved(paths: Any) -> None:
            self._end()
            beside = f", and the mask as {paths[1].name}" if mask else ""
            status.say(f"Saved {names} as {path}{beside}.")

        self._button.text = "Stop saving"
        status.say(f"Saving {path.name}…")
        self._worker.start(work, saved)

    def _end(self) -> None:
        self._worker.cancel()
        if self._reporter is not None:
            self._reporter.close()
        self._button.text = _SAVE

    def _failed(self, error: Exception) -> None:
        self._end()
        self._context.status.report(error)
