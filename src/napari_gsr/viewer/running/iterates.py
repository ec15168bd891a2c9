"""The iterates that the latest run has kept as layers."""

from typing import Any

import numpy as np
from napari.layers import Image
from psygnal import Signal

from ...files.methods import with_iterations
from ..layers.appearance import blend
from ..layers.calibration import voxel_entry
from ..layers.geometry import current_plane
from ..layers.metadata import RECORD
from ..layers.slices import overlap
from ..state.session import Session
from .iterations import WindowIterate
from .result_layers import Results


class Iterates:
    """`layers` are in the order in which they were made: each source's in turn."""

    changed = Signal()

    def __init__(self, session: Session, results: Results) -> None:
        self._session, self._results = session, results
        self.layers = [layer for layer in results.lineage.derivations if "iteration" in layer.metadata.get(RECORD, ())]
        session.viewer.layers.events.removed.connect(self._removed)

    def keep(self, step: WindowIterate, result: Image) -> None:
        derivation = self._results.lineage.derivations[result]
        assert derivation.request is not None
        selection = derivation.request.inputs.selection
        # Only a whole plane takes the result's blending. A tile must be opaque, since its source stays visible.
        whole_plane = all(step.window[axis] == derivation.window[axis] for axis in selection.picture)
        layer = self._results.add(
            derivation.source,
            step.window,
            [step.pixels.copy()],
            result,
            name=f"iteration {step.number}" + f" of {derivation.source.name}" * bool(self._session.others),
            metadata={RECORD: with_iterations(result.metadata[RECORD], [step.counts]) | {"iteration": step.number}}
            | voxel_entry(result.metadata),
            **(blend(result) if whole_plane else {}),
        )
        own = self._results.lineage.derivations[layer]
        own.mask, own.fitted_limits, layer.contrast_limits = (
            derivation.mask,
            derivation.fitted_limits,
            result.contrast_limits,
        )
        # Hidden only now, since napari draws no thumbnail of a layer that was never on show.
        self._results.visibility.set_shown(layer, False)
        self.layers.append(layer)
        self.changed.emit()

    def by_source(self) -> list[list[Image]]:
        found: dict[Image, list[Image]] = {}
        for layer in self.layers:
            if derivation := self._results.lineage.derivations.get(layer):
                found.setdefault(derivation.source, []).append(layer)
        return list(found.values())

    def show(self, index: int) -> list[Image]:
        """Show each source's iterate at this index, or its result if the index is past its last."""
        layers = [each[index] for each in self.by_source() if index < len(each)]
        if layers:
            self._go_to_plane(layers[0])
        self._results.visibility.show_alone(layers)
        return layers

    def clear(self) -> None:
        """Remove the iterates' layers, except one that has become the image to restore."""
        layers, self.layers = self.layers, []
        self._results.visibility.show_alone([])
        self._results.remove(*(layer for layer in layers if layer not in self._session.sources()))
        self.changed.emit()

    def _go_to_plane(self, layer: Image) -> None:
        derivation, viewer = self._results.lineage.derivations[layer], self._session.viewer
        if derivation.source in viewer.layers:
            plane = current_plane(derivation.source, viewer, self._session.selection(derivation.source))
            if not overlap(plane, derivation.window):
                viewer.dims.set_point(range(-layer.ndim, 0), layer.data_to_world(np.zeros(layer.ndim)))

    def _removed(self, event: Any) -> None:
        if event.value in self.layers:
            self.layers.remove(event.value)
            self.changed.emit()
