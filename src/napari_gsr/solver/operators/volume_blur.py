"""A blur with depth: by FFTs within the planes, and directly across them.

A widefield PSF is deep only in its haze, which has low lateral frequencies. Most frequencies need a few taps.
"""

from collections.abc import Callable
from copy import copy
from math import prod

import numpy as np
from scipy import fft

from ..kernels.depth import convolve_depth
from ..kernels.rows import aligned_zeros, round_up
from ..kernels.simd import HALF
from ..threads import Workers, slabs
from . import Operator, Shape

# Unknown voxels on each side of an open frame. Far fewer than the PSF reaches, yet enough to stand for what lies there.
MARGINS = np.array([6, 12, 12])
# The taps that are left out at each end hold at most this share of their frequency's energy, and change no frequency's
# gain by more than about the second number. The gain of the mean is one.
_LOST_ENERGY, _LOST_GAIN = 1e-3, 1e-4
# Under this gain a frequency holds nothing that a camera could record.
_NEGLIGIBLE_GAIN = 1e-5


class VolumeBlur(Operator):
    """Unless it is `periodic`, the image is larger than what is `seen` by the PSF's reach, or the `widest`."""

    def __init__(self, psf: np.ndarray, seen: Shape, widest: np.ndarray, periodic: bool, workers: Workers) -> None:
        sizes, reaches = np.array(seen[1:]), np.array(psf.shape) // 2
        margins = np.minimum(reaches, widest) * (not periodic)
        frame = tuple(map(slice, margins.tolist(), (margins + sizes).tolist()))
        super().__init__((seen[0], *(sizes + 2 * margins).tolist()), seen, frame)
        self.psf, self.is_periodic, self.workers = psf, periodic, workers
        self.reach = max(reaches[1:]), reaches[0]
        self._margin, self._wrap = int(margins[0]), int(reaches[0]) * periodic
        # Of a PSF that is larger than the block, only so much joins an unknown voxel to a seen one.
        used = reaches if periodic else np.minimum(reaches, sizes + margins - 1)
        grid = sizes if periodic else [fft.next_fast_len(int(n), True) for n in sizes + margins + used]
        self._grid = int(grid[1]), int(grid[2])
        self._columns = self._grid[1] // 2 + 1
        offsets = [np.arange(size) - size // 2 for size in psf.shape]
        kept = [np.abs(along) <= most for along, most in zip(offsets, used, strict=True)]
        # Shifted, so that the frame of a blurred plane starts at the grid's corner.
        places = np.ix_(*((offsets[axis][kept[axis]] - margins[axis]) % grid[axis] for axis in (1, 2)))
        transfer = self._spectra(1, int(kept[0].sum()))[0]
        for plane, spectrum in zip(psf[np.ix_(*kept)], transfer, strict=True):
            wrapped = np.zeros(self._grid, np.float32)
            if periodic:
                np.add.at(wrapped, places, plane)
            else:
                wrapped[places] = plane
            spectrum[:, : self._columns] = fft.rfft2(wrapped)
        self._most_power = np.square(sum(np.abs(each[:, : self._columns]) for each in transfer))
        self._boost: np.ndarray | None = None
        self._taps, self._spans = _packed_taps(transfer, int(offsets[0][kept[0]][0]))
        # A block on its way through a convolution, with each plane transformed.
        self._halfway = self._spectra(*self.shape[:2])

    def with_boost(self, most: float) -> "VolumeBlur":
        """Its `there_and_back` raises the frequencies that the blur weakens, by up to this factor, on the way back."""
        boosted = copy(self)
        boosted._boost = most / (1 + (most - 1) * self._most_power)
        return boosted

    def _spectra(self, channels: int, planes: int) -> np.ndarray:
        lines = aligned_zeros(channels * planes * self._grid[0], 2 * self._columns).view(np.complex64)
        return lines[: channels * planes * self._grid[0]].reshape(channels, planes, self._grid[0], -1)

    def forward(self, image: np.ndarray) -> np.ndarray:
        return self._applied(image, self.seen, adjoint=False)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        return self._applied(data, self.shape, adjoint=True)

    def there_and_back(
        self,
        give: Callable[[slice], np.ndarray],
        change: Callable[[slice, np.ndarray], np.ndarray],
        take: Callable[[slice, np.ndarray], None],
    ) -> None:
        def turn_back(planes: slice) -> None:
            self._put(planes, change(planes, self._take(planes, self.seen)))
            if self._boost is not None:
                self._halfway[:, planes, :, : self._columns] *= self._boost

        self._in_planes(lambda planes: self._put(planes, give(planes)), self.shape)
        self._through_depth(adjoint=False)
        self._in_planes(turn_back, self.seen)
        self._through_depth(adjoint=True)
        self._in_planes(lambda planes: take(planes, self._whole_rows(planes, self.shape[2])), self.shape)

    def _applied(self, block: np.ndarray, shape: Shape, adjoint: bool) -> np.ndarray:
        result = np.empty(shape, np.float32)
        self._in_planes(lambda planes: self._put(planes, block[:, planes]), block.shape)
        self._through_depth(adjoint)
        self._in_planes(lambda planes: np.copyto(result[:, planes], self._take(planes, shape)), shape)
        return result

    def _in_planes(self, work: Callable[[slice], None], shape: Shape) -> None:
        self.workers.each(work, slabs(shape[1], prod(shape)))

    def _put(self, planes: slice, values: np.ndarray) -> None:
        """Axis by axis, so that the grid's empty lines cost nothing."""
        spectra, height = self._halfway[:, planes, :, : self._columns], values.shape[2]
        spectra[:, :, :height], spectra[:, :, height:] = fft.rfft(values, self._grid[1]), 0
        _in_place(fft.fft, spectra)

    def _take(self, planes: slice, shape: tuple[int, ...]) -> np.ndarray:
        return self._whole_rows(planes, shape[2])[..., : shape[3]]

    def _whole_rows(self, planes: slice, height: int) -> np.ndarray:
        """As `_take`, but contiguous, with the grid's spare columns at the right."""
        spectra = self._halfway[:, planes, :, : self._columns]
        _in_place(fft.ifft, spectra)
        return fft.irfft(spectra[:, :, :height], self._grid[1])

    def _through_depth(self, adjoint: bool) -> None:
        source, target = (self.seen[1], self.shape[1]) if adjoint else (self.shape[1], self.seen[1])
        sources = np.arange(-self._wrap, source + self._wrap) % source
        shift, spectra = self._wrap + (-self._margin if adjoint else self._margin), self._halfway.view(np.float32)

        def convolve(rows: slice) -> None:
            scratch = aligned_zeros(len(sources) + target + 3, spectra.shape[-1])
            for channel in spectra:
                span = rows.start, rows.stop
                convolve_depth(channel, span, self._taps, self._spans, sources, target, shift, adjoint, scratch)

        self.workers.each(convolve, slabs(self._grid[0], spectra.size // 4))


def _in_place(transform: Callable[..., np.ndarray], spectra: np.ndarray) -> None:
    """Down the columns. SciPy works in place if it may, but does not promise to."""
    if not np.may_share_memory(result := transform(spectra, axis=-2, overwrite_x=True), spectra):
        spectra[...] = result


def _packed_taps(transfer: np.ndarray, first_offset: int) -> tuple[np.ndarray, np.ndarray]:
    """The taps and spans for `convolve_depth`, from the spectra of the PSF's planes."""
    vectors = np.moveaxis(transfer.reshape(*transfer.shape[:2], -1, HALF), 0, 2)
    parts = vectors.view(np.float32)
    energies = np.einsum("yxtl,yxtl->yxt", parts, parts) / HALF
    allowed = np.clip(_LOST_ENERGY * energies.sum(axis=2, keepdims=True), _NEGLIGIBLE_GAIN**2, _LOST_GAIN**2)
    is_used = (energies.cumsum(axis=2) > allowed) & (energies[..., ::-1].cumsum(axis=2)[..., ::-1] > allowed)
    counts = is_used.sum(axis=2)
    starts = counts.cumsum().reshape(counts.shape) - counts
    taps = aligned_zeros(round_up(int(counts.sum()) + 1, 4), 2 * HALF)
    taps[: counts.sum()] = parts[is_used]
    return taps, np.stack([starts, is_used.argmax(axis=2) + first_offset, counts], axis=2)
