"""The data that one tile is restored from, and how large tiles are."""

from dataclasses import dataclass, field, replace
from math import isqrt, prod

import numpy as np

from ..solver.operators.volume_blur import MARGINS
from ..solver.threads import Workers
from .estimation.noise.estimate import noise_levels
from .inputs.source import Source
from .layout import Box, Layout
from .model.imaging import ImagingModel
from .observation import Observation
from .screening.screen import reach, screened

# A tile's edge, for single planes and for a stack that is restored together.
_EDGE, _STACK_EDGE = 1024, 256
# The most planes in a tile. A 3-D PSF needs a deep halo, which only a deep tile pays for.
_DEPTH, _DEPTH_FOR_3D_BLUR = 32, 128
_MOST_PIXELS = 2**23
# A deconvolution takes about 70 bytes a voxel, margins included, and the program 0.4 GB. These stay under 2 GB: a whole
# stack, or a tile with its wide halo, which needs more beside it.
_MOST_VOXELS_WHOLE, _MOST_VOXELS = 76 * 512**2, 17_500_000
# Light from further than this, in pixels and in planes, is left to a tile's open boundary.
WIDEST_PSF_HALO, DEEPEST_PSF_HALO = 40, 20
# With the reach of the groups, at the presets' patch and window.
_HALO, _HALO_PLANES = WIDEST_PSF_HALO + 15, DEEPEST_PSF_HALO + 5


def tile_sizes(layout: Layout, edge: int | None, is_3d_blur: bool) -> tuple[int, int]:
    """A tile's edge, unless that is given, and its planes, which divide the depth evenly."""
    frame = layout.frame
    depth = _depth(layout, edge or _STACK_EDGE, _DEPTH_FOR_3D_BLUR if is_3d_blur else _DEPTH)
    if edge or not is_3d_blur:
        return edge or (_STACK_EDGE if frame.depth > 1 else _EDGE), depth
    solved = min(depth + 2 * _HALO_PLANES, frame.depth) + 2 * int(MARGINS[0])
    if solved * prod(frame.shape) <= _MOST_VOXELS_WHOLE:
        return max(frame.shape), depth
    return (isqrt(_MOST_VOXELS // solved) - 2 * (_HALO + int(MARGINS[1]))) // 16 * 16, depth


def _depth(layout: Layout, edge: int, most: int) -> int:
    affordable = max(_MOST_PIXELS // prod(min(size, edge) for size in layout.frame.shape), 8)
    blocks = -(-layout.frame.depth // min(most, edge, affordable))
    return -(-layout.frame.depth // blocks)


@dataclass(frozen=True)
class Tile:
    """A box of one plane. The sets of channels share what has been read around it."""

    source: Source
    plane: tuple[int, ...]
    box: Box
    workers: Workers
    _read: dict[Box, Observation] = field(default_factory=dict)

    @property
    def frame(self) -> Box:
        return self.source.layout.frame

    def read(self, box: Box, model: ImagingModel) -> Observation:
        """The model's channels in a box that holds the tile, screened.

        Beyond the frame, the image repeats.
        """
        rows, columns = reach(model.noise)
        wider = replace(
            box, top=box.top - rows, bottom=box.bottom + rows, left=box.left - columns, right=box.right + columns
        )
        is_inside = box & self.frame == box
        wider = wider & self.frame if is_inside else box
        if wider not in self._read:
            self._read[wider] = self.source.read(self.plane, wider) if is_inside else self._wrapped(box)
        observed = self._read[wider].visible(model.channels, model.has_alpha)
        if model.sensing:
            return observed
        observed = screened(observed, model, lambda each: noise_levels(each, model.of_values, self.frame))
        return observed if wider == box else observed.crop(box)

    def with_halo(
        self, model: ImagingModel, halo: tuple[int, int], wraps: bool = False, grid: int = 1
    ) -> Observation | None:
        """The tile and so many pixels and planes around it, or None if it has no valid pixel to restore.

        Its corner lies on a `grid`, so that all tiles bin their pixels alike.
        """
        box = self.box.grown(*halo)
        box = replace(box, top=box.top // grid * grid, left=box.left // grid * grid)
        inside = box & self.frame
        is_wrapped = wraps and inside.shape != self.frame.shape
        box = replace(box, front=inside.front, back=inside.back) if is_wrapped else inside
        return self.to_restore(self.read(box, model))

    def to_restore(self, observed: Observation) -> Observation | None:
        """None if all of the tile is kept as it is."""
        return None if observed.kept[:, *self.box.inside(observed.box)].all() else observed

    def as_given(self) -> Observation:
        """All channels of the tile, unrestored."""
        observed = next(iter(self._read.values()), None) or self.source.read(self.plane, self.box)
        return observed.as_pixels().crop(self.box)

    def _wrapped(self, box: Box) -> Observation:
        rows = _within_period(box.top, box.bottom, self.frame.bottom)
        columns = _within_period(box.left, box.right, self.frame.right)
        pieces = [
            [self.source.read(self.plane, Box(*row, *column, box.front, box.back)) for column in columns]
            for row in rows
        ]
        parts = ("values", "known", "kept")
        return Observation(
            box,
            *(np.block([[getattr(each, part) for each in row] for row in pieces]) for part in parts),
            no_data=self.source.no_data,
        )


def _within_period(start: int, stop: int, period: int) -> list[tuple[int, int]]:
    """The range from start to stop as consecutive ranges within one period."""
    turns = range(start // period * period, stop, period)
    return [(max(start - turn, 0), min(stop - turn, period)) for turn in turns]
