"""The layers that the dock adds to the viewer."""

from typing import Any
from weakref import WeakSet

import numpy as np
from napari.layers import Image, Layer

from ...resolving.given_voxel import GivenVoxel
from ...restoration.arrays import Array, read
from ..comparing.visibility import Visibility
from ..layers.appearance import LOOK, blend, is_see_through, look
from ..layers.calibration import TypedVoxel, typed_voxel
from ..layers.file_axes import inherited_metadata, no_data_entry
from ..layers.geometry import finest, placement, same_grid
from ..layers.lineage import Lineage
from ..layers.metadata import FILE, INPUT, RECORD, ROLE, TYPED_VOXEL
from ..layers.slices import Window, overlap, relative_to, size_of
from ..state import view_region
from ..state.request import LayerInputs, LayerRequest
from ..state.session import Session
from ..state.stack_axis import LayerAxes
from .iterations import WindowIterate

_VERBS = {
    "inpaint": "inpainted",
    "deblur": "deblurred",
    "denoise": "denoised",
    "destripe": "destriped",
    "recover": "recovered",
}
_LARGEST_DIFFERENCE, _DIFFERENCE_EDGE = 2**25, 2048
_WHITE_QUANTILE, _SAMPLED = 0.999, 2**18
_ALWAYS_ON_TOP = ("wipe", "stroke", "removed", "error")
# These show something other than the picture, and have a look of their own.
_ABOUT_RESULTS = ("removed", "error")


class Difference:
    """Source minus result in a `window`, to be computed in a worker."""

    def __init__(self, source: Array, result: Array, window: Window, covered: Window, rgb: bool) -> None:
        self.window, self._source, self._result, self._covered, self._rgb = window, source, result, covered, rgb

    def compute(self) -> tuple[np.ndarray, float]:
        """The difference, and the 99th percentile of its magnitude, for the contrast limits."""
        before, after = read(self._source, self.window), read(self._result, relative_to(self.window, self._covered))
        with np.errstate(all="ignore"):
            removed = np.subtract(before, after, dtype=float).astype(np.float32)
        removed = np.nan_to_num(removed[..., :3] if self._rgb else removed, posinf=0, neginf=0)
        sizes = np.abs(removed[removed != 0])
        return removed, float(np.quantile(sizes, 0.99)) if sizes.size else 1.0


def result_name(source: Image, request: LayerRequest) -> str:
    return f"{source.name} {_VERBS[request.inputs.task]}"


def _typed_voxel(source: Image, inputs: LayerInputs) -> dict[str, Any]:
    """The metadata for a voxel size that was typed. In a side view, the blur's pixels are not the image's."""
    blur, selection = inputs.blur, inputs.selection
    axes = LayerAxes(source, selection.shape, selection.channel_axis)
    if blur is None or not blur.is_optical or selection.picture != axes.picture:
        return {}
    voxel = GivenVoxel.of(blur.microscope.given, blur.stack).after(typed_voxel(source.metadata, source.scale))
    return {TYPED_VOXEL: TypedVoxel(voxel, tuple(source.scale))} if voxel.sizes else {}


class Results:
    """Makes layers that overlay their source, and keeps their appearance the same as its."""

    def __init__(self, session: Session, lineage: Lineage, hidden: WeakSet[Image]) -> None:
        self._session, self._layers, self.lineage = session, session.viewer.layers, lineage
        self.visibility = Visibility(session, lineage, hidden)
        self._restyling = False
        for layer, derivation in lineage.derivations.items():
            self._link(derivation.source, layer)
            self.visibility.watch(derivation.source, layer)

    def add(self, source: Image, window: Window, levels: list[Array], below: Any = None, **keywords: Any) -> Image:
        """Add pixels over a window of the source, looking like it. The user's selection of layers stays."""
        keywords["metadata"] = inherited_metadata(source) | keywords.get("metadata", {})
        if keywords["metadata"].get(ROLE) not in _ABOUT_RESULTS:
            keywords["metadata"] |= no_data_entry(source, levels[0].dtype)
        layer = Image(
            levels if len(levels) > 1 else levels[0],
            **{"rgb": source.rgb, "multiscale": len(levels) > 1, "cache": False, **look(source), **keywords},
            **placement(source, window),
        )
        if "contrast_limits" not in keywords:
            layer.contrast_limits_range = source.contrast_limits_range
            self._link(source, layer)
        self.lineage.add(layer, source, window)
        self.insert(layer, below)
        self.visibility.watch(source, layer)
        return layer

    def add_result(self, source: Image, request: LayerRequest, mask: Any, levels: list[Array], record: dict) -> Image:
        """Add a layer that takes its source's place in the picture."""
        file = source.metadata.get(INPUT) or source.metadata.get(FILE) or source.source.path
        metadata = {RECORD: record} | ({INPUT: file} if file else {}) | _typed_voxel(source, request.inputs)
        keywords = {"name": result_name(source, request), "metadata": metadata, **blend(source)}
        layer = self.add(source, request.inputs.selection.window, levels, self._next_channel(source), **keywords)
        derivation = self.lineage.derivations[layer]
        derivation.request, derivation.mask = request, request.inputs.mask and mask
        self.visibility.update()
        return layer

    def insert(self, layer: Layer, below: Any = None) -> None:
        selected = list(self._layers.selection)
        if below not in self._layers and layer.metadata.get(ROLE) not in _ALWAYS_ON_TOP:
            below = next((each for each in self._layers if each.metadata.get(ROLE) in _ALWAYS_ON_TOP), None)
        # napari selects a new layer. That is undone at once, with events blocked so that no brush stroke ends.
        with self._session.ignoring_redraws(), self._layers.selection.events.blocker_all():
            self._layers.insert(self._layers.index(below) if below in self._layers else len(self._layers), layer)
            self._layers.selection = selected

    def open(self, layer_data: tuple) -> None:
        """Add a layer from a tuple of data, keywords and kind, as a reader gives it."""
        self._layers.append(Layer.create(*layer_data))

    def move(self, layer: Image, window: Window) -> None:
        """Lay a layer over another window of its source, wherever the source now is."""
        derivation = self.lineage.derivations[layer]
        derivation.window = window
        with self._session.ignoring_redraws():
            for name, value in placement(derivation.source, window).items():
                if not np.array_equal(placement(layer)[name], value):
                    setattr(layer, name, value)

    def redraw(self, layer: Image, pixels: Array = None) -> None:
        """Show new pixels, or those that a worker has written into the layer's own array."""
        with self._session.ignoring_redraws():
            if layer.multiscale:
                # Assigning new data would make napari show the coarsest level again.
                layer.refresh(extent=False)
            else:
                layer.data = layer.data if pixels is None else pixels

    def fit_contrast(self, layer: Image, step: WindowIterate) -> None:
        """Widen a 3-D deconvolution's contrast limits to fit each iterate, until the user sets them."""
        derivation, (low, high) = self.lineage.derivations[layer], layer.contrast_limits
        if step.deconvolved_in_3d and derivation.fitted_limits in (None, [low, high]):
            sample = step.pixels.flat[:: step.pixels.size // _SAMPLED | 1]
            derivation.fitted_limits = [low, max(high, float(np.nanquantile(sample, _WHITE_QUANTILE)))]
            with self._session.ignoring_redraws():
                layer.contrast_limits = derivation.fitted_limits
            derivation.fitted_limits = list(layer.contrast_limits)

    def remove(self, *layers: Any) -> None:
        if present := [layer for layer in layers if layer in self._layers]:
            if self._layers.selection & set(present):
                # napari would select a neighbour, which might be taken for the image.
                sources = [each for each in self._session.sources() if each in self._layers]
                self._layers.selection = self._layers.selection - set(present) or sources
            # Otherwise napari would collect garbage after each.
            with self._session.ignoring_redraws(), self._layers.batched_update():
                for layer in present:
                    self._layers.remove(layer)

    def reveal(self, layer: Layer) -> None:
        """Show a layer above the sources and their results, or once those are shown again."""
        self.bring_up(layer)
        self.visibility.set_shown(layer, True)

    def bring_up(self, layer: Layer) -> None:
        sources = self._session.sources()
        above = max(map(self._layers.index, [*sources, *(each for source in sources for each in self._over(source))]))
        if (index := self._layers.index(layer)) < above:
            with self._session.ignoring_redraws():
                self._layers.move(index, above + 1)

    def has_any(self) -> bool:
        return any(map(self._over, self._session.sources()))

    def lowest(self) -> Image | None:
        return next(iter(self._over(self._session.source)), None)

    def latest(self) -> dict[Image, Image]:
        """For each source that has one on show, its topmost result or preview."""
        found = {
            source: layer
            for source in self._session.sources()
            for layer in self._over(source)
            if self.lineage.derivations[layer].source is source and self.visibility.is_shown(layer)
        }
        if not found:
            raise ValueError("There is no result of this image to compare it with. Press Run, or tick Preview.")
        return found

    def difference(self, result: Image) -> Difference:
        """Source minus result, to be computed later: for the whole result, or the part in view if it is large."""
        derivation = self.lineage.derivations[result]
        window = derivation.window
        if size_of(window) > _LARGEST_DIFFERENCE:
            window = overlap(window, view_region.in_view(self._session, _DIFFERENCE_EDGE, derivation.source)) or ()
            if not window:
                raise ValueError(f"“{result.name}” is not in view. Go to the plane that it shows.")
        return Difference(finest(derivation.source), finest(result), window, derivation.window, derivation.source.rgb)

    def _over(self, source: Image) -> list[Image]:
        return [layer for layer in self.lineage.descendants(source) if layer.metadata.get(ROLE) not in _ALWAYS_ON_TOP]

    def _next_channel(self, source: Image) -> Image | None:
        """The lowest other channel above the source. A result goes below it, so that they blend as before."""
        family = self.lineage.family(source)
        above = list(self._layers)[self._layers.index(family[-1]) + 1 :] if family else []
        images = [layer for layer in above if isinstance(layer, Image) and ROLE not in layer.metadata]
        return next((layer for layer in images if is_see_through(layer) and same_grid(layer, source)), None)

    def _link(self, *layers: Image) -> None:
        for layer in layers:
            for name in LOOK:
                layer.events[name].connect(self._restyle)

    def _restyle(self, event: Any) -> None:
        """Copy a change of contrast or colormap to the related layers, so that before and after stay comparable."""
        if self._restyling:
            return
        self._restyling, value = True, getattr(event.source, event.type)
        try:
            with self._session.ignoring_redraws():
                family, is_deconvolved = self.lineage.family(event.source), self.lineage.is_deconvolved
                if event.type == "contrast_limits":
                    family = [each for each in family if is_deconvolved(each) == is_deconvolved(event.source)]
                for layer in family:
                    if layer.metadata.get(ROLE) not in _ABOUT_RESULTS and getattr(layer, event.type) != value:
                        setattr(layer, event.type, value)
        finally:
            self._restyling = False
