"""The α sub-problem: match patches into groups, shrink each group, and average the patches (Eqs. 31–40)."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .kernels.aggregation import shrink_groups
from .kernels.matching import match, matching_space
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
    `favour_detail` weights each group by its rank in the average, so that flat groups do not wash out texture.
    `flatten_mean` makes the mean patch a plane if its pattern's singular value is below the threshold.
    """

    threshold: float
    rule: Rule = Rule.HARD
    centred: bool = False
    accuracy: float = 30.0
    favour_detail: bool = False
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


def _positions(last: int, stride: int, offset: int) -> np.ndarray:
    return np.unique(np.r_[0, offset % stride : last : stride, last])


class Groups:
    """The groups of a block of planes. They are matched by the first `shrink`, and later calls use the same members.

    `offset` shifts the grid of reference patches. With `wanted`, only reference patches that touch such a pixel
    form groups. `trust` weights the pixels of a reference patch in matching.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        grouping: Grouping,
        offset: tuple[int, ...] = (0, 0, 0),
        wanted: np.ndarray | None = None,
        trust: np.ndarray | None = None,
    ) -> None:
        self._grouping, self._shape = grouping, shape
        self._patch = np.array([min(grouping.depth, shape[0]), grouping.patch_size, grouping.patch_size])
        self._last = np.maximum(shape - self._patch, 0).tolist()
        self._radii = min(grouping.depth_radius, self._last[0]), min(grouping.window_size // 2, max(self._last[1:]))
        self._margin = margin = self._radii[1] + round_up(grouping.patch_size)
        self._trust = _UNWEIGHTED if trust is None else _as_rows(self._padded(trust[None]))
        strides = min(grouping.depth_stride, self._patch[0]), grouping.stride, grouping.stride
        starts = [_positions(*each) for each in zip(self._last, strides, offset, strict=True)]
        chosen = np.ones([*map(len, starts)], bool) if wanted is None else _touching(wanted, starts, self._patch)
        self._batches = self._in_batches([starts[0], starts[1] + margin, starts[2] + margin], chosen)

    def shrink(
        self, image: np.ndarray, shrinkage: Shrinkage, workers: Workers, guide: np.ndarray | None = None
    ) -> np.ndarray:
        """D∘α for an image of shape (channels, planes, height, width). Pixels that no group covers keep their value.

        Patches are matched on the mean of the channels of `guide`, or else of the image.
        """
        planes = self._padded(image)
        matched = None
        if any(batch.members is None for batch in self._batches):
            matched = _as_rows(_grey(planes if guide is None else self._padded(guide)))
        shrunk = workers.map(lambda batch: self._shrink_batch(batch, planes, matched, shrinkage), self._batches)
        sums, cover = planes * _OWN_WEIGHT, np.full_like(planes[0], _OWN_WEIGHT)
        # Adding in the batches' order makes the result the same for any number of threads.
        for batch, (batch_sums, batch_cover) in zip(self._batches, shrunk, strict=True):
            sums[:, *batch.place] += batch_sums
            cover[batch.place] += batch_cover
        inside = (..., *(slice(self._margin, self._margin + size) for size in self._shape[1:]))
        return sums[inside] / cover[inside]

    def _padded(self, image: np.ndarray) -> np.ndarray:
        """The image grown to hold at least one patch, inside a margin that the kernels' vectors may run into."""
        shape = (self._last + self._patch).tolist()
        if shape != list(self._shape):
            image = np.pad(image, [(0, 0), *((0, extra) for extra in np.subtract(shape, self._shape))], "symmetric")
        margin = self._margin
        planes = np.zeros((len(image), shape[0], shape[1] + 2 * margin, shape[2] + 2 * margin), np.float32)
        planes[..., margin:-margin, margin:-margin] = image
        return planes

    def _in_batches(self, starts: list[np.ndarray], chosen: np.ndarray) -> list[_Batch]:
        """The chosen corners, in compact batches of roughly equal work."""
        grouping = self._grouping
        edge = round(_BATCH_EDGE * 8 / grouping.patch_size * (60 / grouping.group_size) ** 0.5)
        edge, indices = max(2, min(_BATCH_EDGE, edge)), np.nonzero(chosen)
        blocks = np.ravel_multi_index(
            (indices[0] // _BATCH_DEPTH, indices[1] // edge, indices[2] // edge), chosen.shape
        )
        order = np.argsort(blocks, kind="stable")
        corners = np.stack([along[index[order]] for along, index in zip(starts, indices, strict=True)], axis=1)
        splits, reach = np.flatnonzero(np.diff(blocks[order], prepend=-1)), np.take(self._radii, [0, 1, 1])
        firsts = np.maximum(np.minimum.reduceat(corners, splits) - reach, 0)
        ends = np.maximum.reduceat(corners, splits) + reach + self._patch
        ends[:, 0] = np.minimum(ends[:, 0], self._shape[0])
        return [
            _Batch(part, tuple(map(slice, first, end)))
            for part, first, end in zip(
                np.split(corners.astype(np.intp), splits)[1:], firsts.tolist(), ends.tolist(), strict=True
            )
        ]

    def _match(self, batch: _Batch, guide: np.ndarray, plane_rows: int, group_size: int) -> None:
        margin, (back, bottom, right) = self._margin, self._last
        batch.members = np.empty((len(batch.corners), group_size, 3), np.int16)
        batch.counts = np.empty(len(batch.corners), np.intp)
        match(
            guide,
            self._trust,
            batch.corners,
            (0, back, margin, margin + bottom, margin, margin + right),
            (int(self._patch[0]), self._grouping.patch_size, plane_rows),
            self._radii,
            batch.members,
            batch.counts,
            _scratch(matching_space, *self._radii[::-1]),
        )

    def _shrink_batch(
        self, batch: _Batch, planes: np.ndarray, guide: np.ndarray | None, shrinkage: Shrinkage
    ) -> tuple[np.ndarray, np.ndarray]:
        depth, patch = int(self._patch[0]), self._grouping.patch_size
        group_size = min(self._grouping.group_size, (2 * self._radii[0] + 1) * (2 * self._radii[1] + 1) ** 2)
        if batch.members is None and guide is not None:
            self._match(batch, guide, planes.shape[2], group_size)
        assert batch.members is not None and batch.counts is not None

        (front, back), (top, bottom), (left, right) = ((span.start, span.stop) for span in batch.place)
        free = round_up(patch)
        cover = np.zeros((back - front, bottom - top, free + round_up(right - left) + LANES), np.float32)
        sums = np.zeros((len(planes), *cover.shape), np.float32)
        shrink_groups(
            _as_rows(planes),
            batch.corners,
            batch.members,
            batch.counts,
            float(shrinkage.threshold),
            patch,
            _slice_rows(planes, depth),
            _slice_rows(sums, depth),
            (planes.shape[2], sums.shape[2]),
            int(shrinkage.rule),
            shrinkage.centred,
            float(shrinkage.threshold if shrinkage.flatten_mean else 0),
            float(shrinkage.accuracy),
            shrinkage.favour_detail,
            (front, top, left - free),
            _as_rows(sums),
            _as_rows(cover),
            np.zeros((1, free), np.float32),
            _scratch(shrinkage_space, group_size, len(planes) * depth * patch * patch),
        )
        used = slice(free, free + right - left)
        return sums[..., used], cover[..., used]


def _as_rows(planes: np.ndarray) -> np.ndarray:
    return planes.reshape(-1, planes.shape[-1])


def _slice_rows(block: np.ndarray, depth: int) -> np.ndarray:
    """The rows from a patch's corner to each of its square slices, plane by plane and channel by channel."""
    channels, planes, height, _ = block.shape
    return np.array([(channel * planes + n) * height for channel in range(channels) for n in range(depth)], np.intp)


def _grey(planes: np.ndarray) -> np.ndarray:
    return planes.mean(axis=0) if len(planes) > 1 else planes[0]


def _touching(wanted: np.ndarray, starts: list[np.ndarray], patch: np.ndarray) -> np.ndarray:
    """Which of the patches at planes × rows × columns hold a wanted pixel."""
    for along, size in zip(starts, patch, strict=True):
        lines = np.minimum(along[:, None] + np.arange(size), len(wanted) - 1)
        wanted = np.moveaxis(wanted[lines].any(axis=1), 0, -1)
    return wanted
