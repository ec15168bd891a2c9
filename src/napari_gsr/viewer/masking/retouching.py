"""Restoring as the user paints: keeping a result up to date with a mask that changes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import numpy as np
from napari.layers import Labels
from napari.utils.colormaps import DirectLabelColormap
from scipy import ndimage

from ...restoration.arrays import read
from ...restoration.layout import Box, Layout, Region
from ..layers.geometry import placement
from ..layers.metadata import ROLE
from ..layers.slices import overlap, whole
from ..running.destinations import InMemory
from ..running.iterations import Stop, WindowIterate, steps
from ..running.result_layers import Results
from ..state.request import LayerRequest
from ..state.session import Session

_LARGEST = 2**27
_ORIGINAL, _RESTORED, _OUT_OF_DATE = 0, 1, 2
# Changes are grouped in cells this wide, so that a word of text is solved once and not letter by letter.
_CELL = 16
_PAINTED, _ERASED = 1, 2
_COLOURS = {None: "transparent", _PAINTED: "magenta", _ERASED: "white"}


class Retouching:
    """Remembers for each pixel whether the result holds the original or a finished estimate."""

    def __init__(self, request: LayerRequest) -> None:
        self.selection, self.pixels = request.inputs.selection, request.inputs.pixels
        if prod(self.selection.job_shape) > _LARGEST:
            raise ValueError("This image is too large to restore as you paint. Use Preview, or untick Whole stack.")
        self.target: InMemory | None = None
        self._state = np.zeros(self.selection.without_colours().job_shape, np.int8)
        self._options: dict[str, Any] = {}
        self._solved: list[tuple[Region, tuple[int, ...]]] = []

    def counts(self) -> list[tuple[int, ...]]:
        """The iterations of each box whose fill is in the result."""
        return [counts for _, counts in self._solved]

    def matches(self, request: LayerRequest) -> bool:
        return request.inputs.selection == self.selection and request.inputs.pixels is self.pixels

    def updates(self, request: LayerRequest, stop: Stop) -> Iterator[LayerRequest | WindowIterate | list[str]]:
        """Yields the request once `target` exists, then each iterate after writing it there, and last the warnings."""
        # A noise level would denoise the known pixels too, but only near the strokes, so none is passed.
        request = request.with_options(noise=None, dtype=None).snapshot()
        job = request.prepare()[1]
        if self.target is None:
            target = InMemory(request.inputs, job)
            if target.blank:
                target.write(self.selection.window, read(self.pixels, self.selection.window))
            self.target = target
        yield request

        if request.options != self._options:
            self._options = request.options
            self._state[self._state == _RESTORED] = _OUT_OF_DATE
        mask = request.inputs.job_mask()
        wanted = np.zeros(self._state.shape, bool) if mask is None else mask[whole(mask.shape)]
        for region in _regions_to_solve(job.layout, wanted, self._state, job.tile_shape()):
            window, place = self.selection.window_of(region), region[: wanted.ndim]
            # Marked before solving, so that a box that is interrupted is solved again next time.
            self._state[place][wanted[place] | (self._state[place] != _ORIGINAL)] = _OUT_OF_DATE
            kept = ~wanted[place]
            self.selection.to_job(self.target.pixels)[region][kept] = job.unrestored(region)[kept]
            self._solved = others = [each for each in self._solved if _has_holes_outside(each[0], place, wanted)]
            for step in steps(request, job, window, stop):
                self.target.write(window, step.pixels)
                self._solved = [*others, (place, step.counts)]
                yield step
            self._state[place] = wanted[place]
        yield [*job.warnings()]


def _has_holes_outside(box: Region, other: Region, wanted: np.ndarray) -> bool:
    shared = overlap(box, other)
    return bool(wanted[box].sum() > (wanted[shared].sum() if shared else 0))


def _regions_to_solve(layout: Layout, wanted: np.ndarray, state: np.ndarray, tile: tuple[int, ...]) -> Iterator[Region]:
    """Boxes, at most a `tile` in size, around every hole that has changed in any part."""
    most = layout.locate(whole(tile))[1]
    for plane in np.ndindex(layout.stack_shape):
        place = layout.region(plane, layout.frame)[: wanted.ndim]
        changed = wanted[place] != state[place]
        if not changed.any():
            continue
        changed_cells, holes = (_cells(each, layout) for each in (changed, changed | wanted[place]))
        groups = ndimage.label(holes, np.ones((3, 3, 3)))[0]
        extents = ndimage.find_objects(groups)
        for group in np.unique(groups[changed_cells]):
            planes, *across = extents[group - 1]
            ends = (end * _CELL for span in across for end in (span.start, span.stop))
            box = replace(Box(*ends), front=planes.start, back=planes.stop) & layout.frame
            for front, top, left in product(
                range(box.front, box.back, most.back),
                range(box.top, box.bottom, most.bottom),
                range(box.left, box.right, most.right),
            ):
                part = Box(top, top + most.bottom, left, left + most.right, front, front + most.back)
                yield layout.region(plane, part & box)


def _cells(pixels: np.ndarray, layout: Layout) -> np.ndarray:
    """Which cells of a block hold a true pixel, in any channel, as (planes, rows, columns)."""
    block = (layout.depth_axis, layout.row_axis, layout.column_axis)
    cells = np.asarray(pixels.any(axis=tuple(axis for axis in range(pixels.ndim) if axis not in block)))
    cells = cells.reshape(-1, *cells.shape[-2:])
    for axis in (1, 2):
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], _CELL), axis)
    return cells


class Stroke:
    """A layer on top of all, with the pixels in which the mask differs from what it was when the brush came down."""

    def __init__(self, session: Session, results: Results) -> None:
        self._session, self._results, self.mask = session, results, session.mask
        self._before: np.ndarray | None = None
        self.layer = Labels(
            np.zeros(self.mask.data.shape, np.uint8),
            name="brush stroke",
            colormap=DirectLabelColormap(color_dict=_COLOURS),
            opacity=0.6,
            metadata={ROLE: "stroke"},
            **placement(self.mask),
        )
        results.insert(self.layer)
        self.mask.events.labels_update.connect(self._brushed)
        # Inserted before napari's own callback, to see the mask before the first pixel is painted.
        self.mask.mouse_drag_callbacks.insert(0, self._pressed)

    def end(self) -> None:
        self.mask.events.labels_update.disconnect(self._brushed)
        self.mask.mouse_drag_callbacks.remove(self._pressed)
        self._results.remove(self.layer)

    def _pressed(self, mask: Labels, event: Any) -> Iterator[None]:
        if mask.mode not in ("paint", "erase"):
            return
        self._before = np.asarray(mask.data) != 0
        yield
        while event.type == "mouse_move":
            yield
        self._before = None
        with self._session.ignoring_redraws():
            self.layer.data = np.zeros(mask.data.shape, np.uint8)

    def _brushed(self, event: Any) -> None:
        """The event has the box that the brush has touched, along the displayed axes."""
        if self._before is None:
            return
        dims, mask = self._session.viewer.dims, self.mask
        starts = np.clip(np.rint(mask.world_to_data(dims.point)), 0, np.array(self._before.shape) - 1).astype(int)
        sizes = np.ones(mask.ndim, int)
        shown = [axis - dims.ndim for axis in dims.order if axis >= dims.ndim - mask.ndim][-len(event.offset) :]
        starts[shown], sizes[shown] = event.offset, event.data.shape[: len(shown)]
        box = tuple(map(slice, starts, starts + sizes))
        now = np.asarray(mask.data[box]) != 0
        for label, changed in ((_PAINTED, now > self._before[box]), (_ERASED, now < self._before[box])):
            if changed.any():
                self.layer.data_setitem(tuple(np.add(changed.nonzero(), starts[:, None])), label)
