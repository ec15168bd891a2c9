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
# Reference patches along the edge of one thread's piece of work, for 8 × 8 patches.
_BATCH_EDGE = 16
# Each pixel's own weight in the average: a power of two, lost in rounding unless no group covers the pixel.
_OWN_WEIGHT = np.float32(2**-30)


@dataclass(frozen=True)
class Grouping:
    """How groups are formed: √Bs, the step between reference patches, c and L."""

    patch_size: int = 8
    stride: int = 4
    group_size: int = 60
    window_size: int = 40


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
    place: tuple[slice, slice]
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
    """The groups of an image. They are matched by the first `shrink`, and later calls use the same members.

    `offset` shifts the grid of reference patches. With `wanted`, only reference patches that touch such a pixel
    form groups. `trust` weights the pixels of a reference patch in matching.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        grouping: Grouping,
        offset: tuple[int, int] = (0, 0),
        wanted: np.ndarray | None = None,
        trust: np.ndarray | None = None,
    ) -> None:
        self._grouping, self._shape = grouping, shape
        patch = grouping.patch_size
        self._last = max(shape[0] - patch, 0), max(shape[1] - patch, 0)
        self._radius = min(grouping.window_size // 2, max(self._last))
        self._margin = self._radius + round_up(patch)
        self._trust = _UNWEIGHTED if trust is None else self._padded(trust[None])[0]
        rows, columns = (_positions(last, grouping.stride, at) for last, at in zip(self._last, offset, strict=True))
        chosen = np.ones((len(rows), len(columns)), bool) if wanted is None else _touching(wanted, rows, columns, patch)
        self._batches = _in_batches(rows + self._margin, columns + self._margin, chosen, grouping, self._radius)

    def shrink(
        self, image: np.ndarray, shrinkage: Shrinkage, workers: Workers, guide: np.ndarray | None = None
    ) -> np.ndarray:
        """D∘α for an image of shape (channels, height, width). Pixels that no group covers keep their value.

        Patches are matched on the mean of the channels of `guide`, or else of the image.
        """
        planes = self._padded(image)
        matched = None
        if any(batch.members is None for batch in self._batches):
            matched = _grey(planes if guide is None else self._padded(guide))
        shrunk = workers.map(lambda batch: self._shrink_batch(batch, planes, matched, shrinkage), self._batches)
        sums, cover = planes * _OWN_WEIGHT, np.full_like(planes[0], _OWN_WEIGHT)
        # Adding in the batches' order makes the result the same for any number of threads.
        for batch, (batch_sums, batch_cover) in zip(self._batches, shrunk, strict=True):
            sums[:, *batch.place] += batch_sums
            cover[batch.place] += batch_cover
        inside = tuple(slice(self._margin, self._margin + size) for size in self._shape)
        return sums[:, *inside] / cover[inside]

    def _padded(self, image: np.ndarray) -> np.ndarray:
        """The image grown to hold at least one patch, inside a margin that the kernels' vectors may run into."""
        height, width = (last + self._grouping.patch_size for last in self._last)
        if (height, width) != self._shape:
            image = np.pad(image, ((0, 0), (0, height - self._shape[0]), (0, width - self._shape[1])), "symmetric")
        margin = self._margin
        planes = np.zeros((len(image), height + 2 * margin, width + 2 * margin), np.float32)
        planes[:, margin:-margin, margin:-margin] = image
        return planes

    def _shrink_batch(
        self, batch: _Batch, planes: np.ndarray, guide: np.ndarray | None, shrinkage: Shrinkage
    ) -> tuple[np.ndarray, np.ndarray]:
        patch, radius, margin, corners = self._grouping.patch_size, self._radius, self._margin, batch.corners
        group_size = min(self._grouping.group_size, (2 * radius + 1) ** 2)
        if batch.members is None or batch.counts is None:
            assert guide is not None
            batch.members = np.empty((len(corners), group_size, 2), np.int16)
            batch.counts = np.empty(len(corners), np.intp)
            limits = margin, margin + self._last[0], margin, margin + self._last[1]
            match(
                guide,
                self._trust,
                corners,
                limits,
                patch,
                radius,
                batch.members,
                batch.counts,
                _scratch(matching_space, radius),
            )

        (top, bottom), (left, right) = ((span.start, span.stop) for span in batch.place)
        free = round_up(patch)
        cover = np.zeros((bottom - top, free + round_up(right - left) + LANES), np.float32)
        sums = np.zeros((len(planes), *cover.shape), np.float32)
        shrink_groups(
            planes.reshape(-1, planes.shape[2]),
            corners,
            batch.members,
            batch.counts,
            float(shrinkage.threshold),
            patch,
            int(shrinkage.rule),
            shrinkage.centred,
            float(shrinkage.threshold if shrinkage.flatten_mean else 0),
            float(shrinkage.accuracy),
            shrinkage.favour_detail,
            (top, left - free),
            sums.reshape(-1, sums.shape[2]),
            cover,
            np.zeros((1, free), np.float32),
            _scratch(shrinkage_space, group_size, len(planes) * patch * patch),
        )
        used = slice(free, free + right - left)
        return sums[:, :, used], cover[:, used]


def _grey(planes: np.ndarray) -> np.ndarray:
    return planes.mean(axis=0) if len(planes) > 1 else planes[0]


def _touching(wanted: np.ndarray, rows: np.ndarray, columns: np.ndarray, patch: int) -> np.ndarray:
    """Which of the patches at rows × columns hold a wanted pixel."""
    for starts in (rows, columns):
        lines = np.minimum(starts[:, None] + np.arange(patch), len(wanted) - 1)
        wanted = wanted[lines].any(axis=1).T
    return wanted


def _in_batches(
    rows: np.ndarray, columns: np.ndarray, chosen: np.ndarray, grouping: Grouping, radius: int
) -> list[_Batch]:
    """The chosen corners, in compact batches of roughly equal work."""
    edge = max(2, min(_BATCH_EDGE, round(_BATCH_EDGE * 8 / grouping.patch_size * (60 / grouping.group_size) ** 0.5)))
    down, across = np.nonzero(chosen)
    squares = down // edge * len(columns) + across // edge
    order = np.argsort(squares, kind="stable")
    corners = np.stack([rows[down[order]], columns[across[order]]], axis=1).astype(np.intp)
    starts = np.flatnonzero(np.diff(squares[order], prepend=-1))
    firsts = (np.minimum.reduceat(corners, starts) - radius).tolist()
    ends = (np.maximum.reduceat(corners, starts) + radius + grouping.patch_size).tolist()
    return [
        _Batch(part, (slice(top, bottom), slice(left, right)))
        for part, (top, left), (bottom, right) in zip(np.split(corners, starts)[1:], firsts, ends, strict=True)
    ]
