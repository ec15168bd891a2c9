"""The α sub-problem: match patches into groups, shrink each group, and average the patches (Eqs. 31–40)."""

import threading
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from .kernels.aggregation import add_block, shrink_groups
from .kernels.matching import match, matching_space
from .kernels.pixelwise import average
from .kernels.rows import round_up
from .kernels.shrinkage import Rule, shrinkage_space
from .kernels.simd import LANES
from .threads import Workers

Space = TypeVar("Space")
_UNWEIGHTED = np.empty((0, 0), np.float32)
# Reference patches along the edge and the depth of one thread's piece of work, for 8 × 8 patches.
_BATCH_EDGE, _BATCH_DEPTH = 16, 4
# Each pixel's own weight in the average: a power of two, lost in rounding unless no group covers the pixel.
_OWN_WEIGHT = np.float32(2**-30)


@dataclass(frozen=True)
class Grouping:
    """How groups are formed: √Bs, the step between reference patches, c and L.

    In a stack a patch is `depth` planes deep, and is looked for up to `depth_radius` planes away.
    """

    patch_size: int = 8
    stride: int = 4
    group_size: int = 60
    window_size: int = 40
    depth: int = 1
    depth_stride: int = 1
    depth_radius: int = 0


@dataclass(frozen=True)
class Shrinkage:
    """What is done to a group's singular values.

    `centred` sets the mean patch aside first. `accuracy` trades Lanczos steps for agreement with a full SVD.
    `weigh_by_rank` weights each group by its rank in the average, so that flat groups do not wash out texture.
    `taper` is the β of a Kaiser window on each patch in the average, as in BM3D. It hides a sparse grid.
    `flatten_mean` makes the mean patch a plane if its pattern's singular value is below the threshold.
    """

    threshold: float
    rule: Rule = Rule.HARD
    centred: bool = False
    accuracy: float = 30.0
    weigh_by_rank: bool = False
    taper: float = 0.0
    flatten_mean: bool = False


@dataclass
class _Batch:
    """Neighbouring reference patches, the pixels that their groups can reach and, once matched, their members."""

    corners: np.ndarray
    place: tuple[slice, ...]
    members: np.ndarray | None = None
    counts: np.ndarray | None = None


_local = threading.local()


def _scratch(make: Callable[..., Space], *sizes: int) -> Space:
    """This thread's scratch memory, made anew only when the sizes change."""
    spaces = vars(_local)
    if spaces.get(make.__name__, (None,))[0] != sizes:
        spaces[make.__name__] = sizes, make(*sizes)
    return spaces[make.__name__][1]


@cache
def _window(patch: int, taper: float) -> np.ndarray:
    return np.pad(np.kaiser(patch, taper), (0, round_up(patch) - patch)).astype(np.float32)[None]


def _positions(last: int, stride: int, offset: int) -> np.ndarray:
    return np.unique(np.r_[0, offset % stride : last : stride, last])


class Groups:
    """The groups of a block of planes. They are matched by the first `shrink`, and later calls use the same members.

    `offset` shifts the grid of reference patches. With `wanted`, only reference patches that touch such a pixel
    form groups. `weights` weights the pixels of a reference patch in matching.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        grouping: Grouping,
        offset: tuple[int, ...] = (0, 0, 0),
        wanted: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        self._grouping, self._shape = grouping, shape
        self._patch = np.array([min(grouping.depth, shape[0]), grouping.patch_size, grouping.patch_size])
        self._last = np.maximum(shape - self._patch, 0).tolist()
        self._radii = min(grouping.depth_radius, self._last[0]), min(grouping.window_size // 2, max(self._last[1:]))
        # The columns that the kernels need free on the left of a batch's sums.
        self._free = round_up(grouping.patch_size)
        self._margin = self._radii[1] + self._free
        self._weights = _UNWEIGHTED if weights is None else self._for_matching(weights[None])
        strides = min(grouping.depth_stride, self._patch[0]), grouping.stride, grouping.stride
        starts = [_positions(*each) for each in zip(self._last, strides, offset, strict=True)]
        chosen = np.ones([*map(len, starts)], bool) if wanted is None else _touching(wanted, starts, self._patch)
        self._batches = self._in_batches(starts, chosen)

    def unmatched(self) -> "Groups":
        """The same reference patches, to be matched anew."""
        groups = copy(self)
        groups._batches = [_Batch(batch.corners, batch.place) for batch in self._batches]
        return groups

    def shrink(
        self, image: np.ndarray, shrinkage: Shrinkage, workers: Workers, guide: np.ndarray | None = None
    ) -> np.ndarray:
        """D∘α for an image of shape (channels, planes, height, width). Pixels that no group covers keep their value.

        Patches are matched on the mean of the channels of `guide`, or else of the image.
        """
        image, matched = np.ascontiguousarray(self._grown(image), np.float32), None
        if any(batch.members is None for batch in self._batches):
            matched = self._for_matching(image if guide is None else guide)
        shrunk = workers.map(lambda batch: self._shrink_batch(batch, image, matched, shrinkage), self._batches)
        sums, cover = np.zeros(image.shape, np.float32), np.zeros((1, *image.shape[1:]), np.float32)
        # Adding in the batches' order makes the result the same for any number of threads.
        for batch, (batch_sums, batch_cover) in zip(self._batches, shrunk, strict=True):
            depth, rows, columns = batch.place
            place = (depth.start, rows.start, columns.start), self._free, columns.stop - columns.start
            add_block(sums, batch_sums, *place)
            add_block(cover, batch_cover[None], *place)
        average(sums, cover, image, _OWN_WEIGHT)
        return sums[:, *map(slice, self._shape)]

    def _grown(self, image: np.ndarray) -> np.ndarray:
        """The image, mirrored until it holds at least one patch."""
        extra = np.maximum(self._patch - image.shape[1:], 0)
        return np.pad(image, [(0, 0), *((0, size) for size in extra)], "symmetric") if extra.any() else image

    def _for_matching(self, image: np.ndarray) -> np.ndarray:
        """The mean of the channels as the rows of all planes, each inside a margin that the window may run into."""
        mean = image.mean(axis=0, keepdims=True) if len(image) > 1 else image
        planes = _with_margins(self._grown(mean), self._margin)
        return planes.reshape(-1, planes.shape[-1])

    def _in_batches(self, starts: list[np.ndarray], chosen: np.ndarray) -> list[_Batch]:
        """The chosen corners in compact batches. The smallest come last, so that threads finish together."""
        grouping = self._grouping
        edge = round(_BATCH_EDGE * 8 / grouping.patch_size * (60 / grouping.group_size) ** 0.5)
        edge, indices = max(2, min(_BATCH_EDGE, edge)), np.nonzero(chosen)
        blocks = np.ravel_multi_index(
            (indices[0] // _BATCH_DEPTH, indices[1] // edge, indices[2] // edge), chosen.shape
        )
        order = np.lexsort((blocks, -np.bincount(blocks)[blocks]))
        corners = np.stack([along[index[order]] for along, index in zip(starts, indices, strict=True)], axis=1)
        splits, reach = np.flatnonzero(np.diff(blocks[order], prepend=-1)), np.take(self._radii, [0, 1, 1])
        firsts = np.maximum(np.minimum.reduceat(corners, splits) - reach, 0)
        ends = np.minimum(np.maximum.reduceat(corners, splits) + reach, self._last) + self._patch
        return [
            _Batch(part, tuple(map(slice, first, end)))
            for part, first, end in zip(
                np.split(corners.astype(np.intp), splits)[1:], firsts.tolist(), ends.tolist(), strict=True
            )
        ]

    def _match(self, batch: _Batch, guide: np.ndarray, group_size: int) -> None:
        margin, (back, bottom, right), (depth, patch, _) = self._margin, self._last, self._patch.tolist()
        batch.members = np.empty((len(batch.corners), group_size, 3), np.int16)
        batch.counts = np.empty(len(batch.corners), np.intp)
        match(
            guide,
            self._weights,
            batch.corners + np.array([0, margin, margin]),
            (0, back, margin, margin + bottom, margin, margin + right),
            (depth, patch, self._grouping.stride, len(guide) // self._shape[0]),
            self._radii,
            batch.members,
            batch.counts,
            _scratch(matching_space, *self._radii[::-1]),
        )

    def _shrink_batch(
        self, batch: _Batch, image: np.ndarray, guide: np.ndarray | None, shrinkage: Shrinkage
    ) -> tuple[np.ndarray, np.ndarray]:
        depth, patch = int(self._patch[0]), self._grouping.patch_size
        group_size = min(self._grouping.group_size, (2 * self._radii[0] + 1) * (2 * self._radii[1] + 1) ** 2)
        if batch.members is None and guide is not None:
            self._match(batch, guide, group_size)
        assert batch.members is not None and batch.counts is not None

        (front, back), (top, bottom), (left, right) = ((span.start, span.stop) for span in batch.place)
        cover = np.zeros((back - front, bottom - top, self._free + round_up(right - left) + LANES), np.float32)
        sums, pixels = np.zeros((2, len(image), *cover.shape), np.float32)
        pixels[..., self._free : self._free + right - left] = image[:, *batch.place]
        shrink_groups(
            pixels,
            batch.corners,
            batch.members,
            batch.counts,
            float(shrinkage.threshold),
            int(shrinkage.rule),
            shrinkage.centred,
            shrinkage.flatten_mean,
            float(shrinkage.accuracy),
            shrinkage.weigh_by_rank,
            _window(patch, shrinkage.taper),
            (depth, patch),
            (front, top, left - self._free),
            sums,
            cover,
            _scratch(shrinkage_space, group_size, len(image) * depth, patch),
        )
        return sums, cover


def _with_margins(image: np.ndarray, margin: int) -> np.ndarray:
    """Zeros around each plane, for the kernels' vectors to run into. Several times as quick as `np.pad`."""
    planes = np.empty((*image.shape[:2], image.shape[2] + 2 * margin, image.shape[3] + 2 * margin), np.float32)
    planes[..., :margin, :] = planes[..., -margin:, :] = planes[..., :margin] = planes[..., -margin:] = 0
    planes[..., margin:-margin, margin:-margin] = image
    return planes


def _touching(wanted: np.ndarray, starts: list[np.ndarray], patch: np.ndarray) -> np.ndarray:
    """Which of the patches at planes × rows × columns hold a wanted pixel."""
    for along, size in zip(starts, patch, strict=True):
        lines = np.minimum(along[:, None] + np.arange(size), len(wanted) - 1)
        wanted = np.moveaxis(wanted[lines].any(axis=1), 0, -1)
    return wanted
