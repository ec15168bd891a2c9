"""A result's error map: computing it for the settings that made the result, and laying it over the image."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image

from ...batch.reporting import Reporter
from ...files.recipe import ERROR_MAP
from ...restoration.arrays import Array, read
from ...restoration.layout import Region
from ...restoration.running.side_by_side import solve_here
from ..layers.calibration import voxel_entry
from ..layers.metadata import INPUT, RECORD, ROLE
from ..layers.slices import OnDemand
from ..running.destinations import InMemory, InStore, needs_store
from ..running.result_layers import Results
from ..state.session import Session

_COLOURS = ("red", "green", "blue")
_WHITE_QUANTILE, _SAMPLED = 0.999, 2**18


def results_to_map(session: Session, results: Results) -> list[Image]:
    """The selected results, or else the latest, with the other channels of their runs."""
    lineage, layers = results.lineage, session.viewer.layers
    chosen = [layer for layer in layers.selection if lineage.is_result(layer)]
    if not chosen:
        latest = [lineage.latest_result(source) or source for source in session.sources()]
        chosen = [layer for layer in latest if lineage.is_result(layer)]
    wanted = {each for layer in chosen for each in (layer, *lineage.derivations[layer].together)}
    return [layer for layer in layers if layer in wanted]


class ErrorLayers:
    """Of one result. `compute` is for a worker, and uses no layer. With a `store`, the pixels go there."""

    def __init__(self, result: Image, results: Results) -> None:
        self.result, self._results, self._derivation = result, results, results.lineage.derivations[result]
        record = result.metadata.get(RECORD, {})
        if record.get("stopped"):
            raise ValueError(f"“{result.name}” was stopped early, and a map is of a finished result. Press Run first.")
        assert self._derivation.request is not None
        self._request, self._record = self._derivation.request, record | ERROR_MAP
        self.store: Path | None = None
        self._white = 0.0
        self._levels: list[Array] = []

    @property
    def is_ready(self) -> bool:
        """Whether it has been computed, and the result has not been painted on since."""
        return bool(self._levels) and self._request is self._derivation.request

    def needs_store(self, count: int) -> bool:
        return needs_store(self._request.with_options(dtype="float32"), count)

    def compute(self, reporter: Reporter, label: str) -> None:
        inputs, job = self._request.inputs, self._request.prepare()[1].for_error()
        target = InMemory(inputs, job) if self.store is None else InStore(inputs, job, self.store, self._record)

        def store(region: Region, errors: np.ndarray) -> None:
            target.write(inputs.selection.window_of(region), inputs.selection.to_layer(errors))
            # Inpainting may leave an error in only a few pixels.
            if (sizes := errors[errors > 0]).size:
                sample = sizes[:: sizes.size // _SAMPLED | 1]
                self._white = max(self._white, float(np.quantile(sample, _WHITE_QUANTILE)))

        with reporter.progress(label, job.tile_count(), 0) as advance:
            solve_here(job, list(job.tiles()), store, advance, reporter.cancelled)
        if isinstance(target, InStore):
            target.finish(self._record)
        self._levels = target.levels()

    def add_layers(self, is_channel: bool) -> list[Image]:
        """Hidden. A channel's map keeps its colour. An RGB layer can have no colour bar, so it gives three channels."""
        source, name = self._derivation.source, f"{self.result.name} error"
        parts = [(name, self._levels, source.colormap if is_channel else "inferno")]
        if source.rgb:
            parts = [
                (f"{name} {word}", [_colour(each, at) for each in self._levels], word)
                for at, word in enumerate(_COLOURS)
            ]
        metadata = {ROLE: "error", RECORD: self._record} | voxel_entry(self.result.metadata)
        metadata |= {INPUT: self.result.metadata[INPUT]} if INPUT in self.result.metadata else {}
        style: dict[str, Any] = {"contrast_limits": (0, self._white or 1), "gamma": 1.0}
        style |= {"metadata": metadata, "rgb": False, "visible": False}
        window = self._derivation.window
        layers = [
            self._results.add(source, window, levels, name=title, colormap=colormap, **style)
            for title, levels, colormap in parts
        ]
        for layer in layers:
            layer.colorbar.visible = True
        return layers


def _colour(level: Array, at: int) -> Array:
    if isinstance(level, np.ndarray):
        return level[..., at]
    return OnDemand(level.shape[:-1], level.dtype, lambda window: read(level, (*window, slice(at, at + 1)))[..., 0])
