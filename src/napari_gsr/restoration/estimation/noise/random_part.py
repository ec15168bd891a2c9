"""The noise that is random from pixel to pixel: its level, spectrum and colour. The windows span about 0–1."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

from ....solver.filters import periodograms
from ... import fitted
from ...layout import Layout
from ...model.noise import Noise, field_level, stronger, variance
from ...model.noise_spectrum import components, spectra
from ...observation import Observation
from ..sample import Place
from . import levels
from .blocks import FEWEST_BLOCKS, NO_TEXTURE, POWER_LAWS, RADII, BlockSample, cut, flat_power
from .camera import colour_powers, demosaicked_noise
from .grain import block_spectrum, fit_spectrum, noise_level
from .small_objects import with_gain_of_objects

_MOST_BLOCKS = 8000
# Far less than the planes' own noise in their differences means that they share it, as when they are interpolated.
_LEAST_PAIRED = 0.25
# In pixels. A scanner is run slowly enough for its detector, or the picture would be smeared.
_LONGEST_LAG = 1.5
_SMALLEST_FOR_PEAKS, _LEAST_OF_GRAIN = 64, 0.2


@dataclass(frozen=True)
class NoiseSample:
    """Windows, the number of each one's first plane, their frame's shape, and the spectra that the scene may have."""

    windows: list[Observation]
    planes: list[int]
    frame: tuple[int, int]
    textures: np.ndarray = field(default_factory=lambda: POWER_LAWS)

    @classmethod
    def at(cls, places: list[Place], windows: list[Observation], layout: Layout) -> "NoiseSample":
        planes = list(dict.fromkeys(plane for plane, _ in places))
        numbers = [planes.index(plane) * layout.frame.depth + box.front for plane, box in places]
        return cls(windows, numbers, layout.frame.shape)

    def blocks(self) -> BlockSample:
        return replace(cut(self.windows, self.planes, _MOST_BLOCKS), textures=self.textures)

    def flattened(self) -> list[np.ndarray]:
        """Each plane of each channel, with NaN where unknown."""
        return [
            plane for each in self.windows for planes in np.where(each.known, each.values, np.nan) for plane in planes
        ]

    def paired_blocks(self, lag: int = 1) -> BlockSample:
        """Of the differences between planes this far apart, in which what stays the same is no noise."""

        def combined(window: Observation, first: float, second: float) -> Observation:
            values = first * window.values[:, lag:] + second * window.values[:, :-lag]
            return replace(window, values=values, known=window.known[:, lag:] & window.known[:, :-lag])

        differences = [combined(each, 0.5**0.5, -(0.5**0.5)) for each in self.windows]
        means = [combined(each, 0.5, 0.5) for each in self.windows]
        return replace(cut(differences, self.planes, _MOST_BLOCKS, means), textures=self.textures)


def random_noise(sample: NoiseSample, is_blank: bool = False) -> Noise:
    if counts := _photon_counts(sample):
        return counts
    sample = replace(sample, textures=NO_TEXTURE) if is_blank else sample
    if len(blocks := sample.blocks()) < FEWEST_BLOCKS:
        return Noise(sigma=_from_differences(sample.flattened()))

    def measured(blocks: BlockSample) -> Noise:
        noise = from_blocks(blocks, sample.frame)
        is_grey_scene = len(blocks.textures) and blocks.brightness.shape[1] == 1
        return with_gain_of_objects(noise, sample.flattened()) if is_grey_scene else noise

    alone = measured(blocks)
    if alone.grain and not is_blank and (sigma := _between_peaks(sample, alone, blocks.brightness)):
        alone = Noise(sigma=sigma)
    if sample.windows[0].box.depth < 2 or len(differences := sample.paired_blocks()) < FEWEST_BLOCKS:
        return alone
    is_still = is_blank or _is_still(sample, blocks, differences)
    paired = measured(replace(differences, textures=NO_TEXTURE) if is_still else differences)
    own, unshared = (float(np.median(variance(each, blocks.brightness))) for each in (alone, paired))
    has_pattern = own > (1 + fitted.NoiseEstimate.least_pattern) * unshared and not alone.grain
    if has_pattern and not is_still and _moves(sample, unshared):
        return replace(paired, fixed_pattern=(own - unshared) ** 0.5)
    is_quieter = _typical_power(differences) < 1.1 * _typical_power(blocks)
    is_better = is_quieter and unshared > _LEAST_PAIRED**2 * own
    return replace(paired, varies_by_plane=alone.varies_by_plane) if is_better else alone


def _between_peaks(sample: NoiseSample, noise: Noise, brightness: np.ndarray) -> float:
    """If the grain is a lattice, whose peaks a small block smears out, the σ of the noise between them; else 0."""
    window = max(sample.windows, key=lambda each: each.known[0, 0].sum())
    if min(window.box.shape) < _SMALLEST_FOR_PEAKS:
        return 0.0
    plane = window.filled()[0, 0]
    # The median of a periodogram is ln 2 times its mean.
    power = periodograms(plane[None].astype(np.float32))[0] / np.log(2)
    shape = spectra(noise, 1, fft.fftfreq(plane.shape[0]), fft.rfftfreq(plane.shape[1]))[0]
    expected = shape * np.quantile(variance(noise, brightness), 0.1)
    is_there = np.median((power / (expected + 1e-30))[shape > 0.2 * shape.max()]) > _LEAST_OF_GRAIN
    return 0.0 if is_there else float(np.median(power)) ** 0.5


def _typical_power(blocks: BlockSample, band: np.ndarray | slice = slice(None)) -> float:
    return float(np.median(blocks.powers()[:, band].mean(axis=1)))


def _is_still(sample: NoiseSample, blocks: BlockSample, differences: BlockSample) -> bool:
    """A change in the scene grows with the time between planes, or else is as large as the scene itself."""
    if sample.windows[0].box.depth < 3 or len(further := sample.paired_blocks(2)) < FEWEST_BLOCKS:
        return False
    scene, near, far = (_typical_power(each, RADII < 2.5) for each in (blocks, differences, further))
    return far < fitted.NoiseEstimate.still_ratio * near and near < fitted.NoiseEstimate.still_share * scene


def from_blocks(blocks: BlockSample, frame: tuple[int, int]) -> Noise:
    """Levels are measured with the spectrum, and the spectrum with even levels, so each may be fitted twice."""
    fit = fit_spectrum(blocks.flat())
    noise, even = _levelled(blocks, block_spectrum(fit.grain), frame)
    if even is not blocks:
        fit, first = fit_spectrum(_typical_part(even, blocks).flat()), fit
        # Photons are independent, but for a detector's short lag along the scan. Other grain in the light is specimen.
        if not first.grain and any(min(widths) or max(widths) > _LONGEST_LAG for _, *widths in fit.grain):
            fit = first
        elif fit.grain != first.grain:
            noise, even = _levelled(blocks, block_spectrum(fit.grain), frame)
            fit = fit if noise.gain or noise.speckle or noise.field else fit_spectrum(even.flat())
    if blocks.coefficients.shape[1] > 1:
        return _with_colour(noise, blocks, even)
    # The flattest blocks of all would be those where the curve or the field errs on the high side.
    if not (noise.gain or noise.speckle or noise.field):
        return replace(noise, sigma=fit.variance**0.5, grain=fit.grain)
    return replace(noise, grain=fit.grain)


def _typical_part(even: BlockSample, blocks: BlockSample) -> BlockSample:
    """Without the darkest blocks, whose few photons give neither Gaussian noise nor a sure level."""
    brightness = blocks.brightness.mean(axis=1)
    dark, bright = np.quantile(brightness, [0.005, 0.9])
    chosen = brightness > dark + 0.05 * (bright - dark)
    return even[chosen] if chosen.sum() > 10 * FEWEST_BLOCKS else even


def _levelled(blocks: BlockSample, shape: np.ndarray, frame: tuple[int, int]) -> tuple[Noise, BlockSample]:
    """The noise's level and how it varies, and the blocks divided by that. If it does not, σ is 1 and they stay."""
    curve = levels.brightness_curve(blocks, shape)
    ratios = levels.plane_levels(blocks.divided(variance(curve, blocks.brightness)) if curve else blocks, shape)
    steady = blocks if ratios is None else blocks.divided(ratios)
    curve = curve if ratios is None else levels.brightness_curve(steady, shape)
    noise, even = (curve, steady.divided(variance(curve, blocks.brightness))) if curve else (Noise(sigma=1), steady)
    if levels.smooth_field_misfit(_typical_part(even, blocks) if curve else even, shape, frame) < np.inf or (
        curve and _is_place_alone(steady, even, shape, frame)
    ):
        # The brightness may stand in for the place, and the other way round, so each is fitted first once.
        fits = [_with_field(steady, start, shape, frame) for start in (Noise(sigma=1), curve) if start]
        costs = [levels.unevenness(each, shape, frame) for _, each in fits]
        if min(costs) < fitted.NoiseEstimate.misfit_for_gain * levels.unevenness(even, shape, frame):
            noise, even = fits[np.argmin(costs)]
    return replace(noise, varies_by_plane=ratios is not None), even


def _with_field(
    blocks: BlockSample, noise: Noise, shape: np.ndarray, frame: tuple[int, int]
) -> tuple[Noise, BlockSample]:
    """From this curve, the field and the curve in turn. Also the blocks, divided by both."""
    for _ in range(2):
        noise = levels.refined_field(blocks.divided(variance(noise, blocks.brightness)), noise, shape, frame)
        flattened = blocks.divided(field_level(noise, blocks.y, blocks.x, frame) ** 2)
        constant = Noise(sigma=levels.typical_level(levels.cell_levels(flattened, shape, frame)) ** 0.5)
        noise = replace(levels.brightness_curve(flattened, shape) or constant, field=noise.field)
    return noise, flattened.divided(variance(noise, blocks.brightness))


def _is_place_alone(plain: BlockSample, by_brightness: BlockSample, shape: np.ndarray, frame: tuple[int, int]) -> bool:
    """Whether a smooth change over the field accounts for the levels clearly better than the brightness does."""
    if (misfit := levels.smooth_field_misfit(plain, shape, frame)) == np.inf:
        return False
    return misfit < fitted.NoiseEstimate.misfit_for_field * levels.spread(
        levels.cell_levels(by_brightness, shape, frame)
    )


def _with_colour(noise: Noise, blocks: BlockSample, even: BlockSample) -> Noise:
    typical = float(np.median(variance(noise, blocks.brightness[::8])))
    fits = [
        fit_spectrum(flat_power(each, blocks.textures))
        for each in colour_powers(even if even is blocks else _typical_part(even, blocks))
    ]
    bright, colour = (replace(each, variance=each.variance * typical) for each in fits)
    if len(blocks.textures) and not noise.field and (camera := demosaicked_noise(blocks, bright, colour)):
        noise, typical, (bright, colour) = Noise(sigma=1), 1.0, camera
    ratio = float(np.clip((colour.variance / (bright.variance + 1e-30)) ** 0.5, 0.01, 100))
    if bright.grain or colour.grain or abs(np.log(ratio)) > np.log(fitted.NoiseEstimate.clear_colour):
        noise = replace(noise, grain=bright.grain, colour=round(ratio, 3), colour_grain=colour.grain)
    elif noise.gain or noise.speckle or noise.field:
        return noise
    return stronger(noise, ((bright.variance + 2 * colour.variance) / 3 / typical) ** 0.5)


def relative_levels(blocks: BlockSample, noise: Noise, frame: tuple[int, int], labels: np.ndarray) -> dict[int, float]:
    """For each label, how many times as strong as this noise that of its blocks is, where they show it."""
    expected = variance(noise, blocks.brightness) * field_level(noise, blocks.y, blocks.x, frame)[:, None] ** 2
    if not (len(blocks) and expected.any()):
        return {}
    found = levels.levels(blocks.divided(np.maximum(expected, 0.02 * expected.mean())), labels, channel_spectrum(noise))
    return {
        int(labels[members[0]]): float(level**0.5)
        for members, level, is_sure in zip(found.members, found.variances, found.sure(), strict=True)
        if is_sure
    }


def channel_spectrum(noise: Noise) -> np.ndarray:
    return block_spectrum(components(noise, 1)[0][1])


def curve_for(sample: NoiseSample, noise: Noise) -> Noise | None:
    """The level at each brightness, if the spectrum is that of this noise."""
    if len(blocks := sample.blocks()) < FEWEST_BLOCKS:
        return None
    shape = channel_spectrum(noise)
    return levels.brightness_curve(blocks, shape) or Noise(sigma=noise_level(blocks.flat(), shape)[0] ** 0.5)


def _photon_counts(sample: NoiseSample) -> Noise | None:
    """Their noise, if the pixels are counts that are mostly zero, where no block is Gaussian."""
    values = np.concatenate([plane.ravel() for plane in sample.flattened()])
    values = values[np.isfinite(values)]
    if not len(values) or not 0.005 < np.mean(values > (zero := values.min())) < 0.6:
        return None
    step = float(values[values > zero].min() - zero)
    # The second difference along both axes has 36 times the variance, which for counts equals the mean.
    twists = np.concatenate([np.diff(np.diff(plane, 2, 0), 2, 1).ravel() for plane in sample.flattened()])
    twists = twists[np.isfinite(twists)]
    is_poisson = len(twists) and 0.7 < np.mean(twists**2) / 36 / (values.mean() - zero) / step < 1.4
    return Noise(gain=step, offset=float(zero)) if is_poisson else None


def _from_differences(planes: list[np.ndarray]) -> float:
    """The median of second differences, for images that hold too few whole blocks."""
    steps = np.concatenate([np.diff(plane, 2, axis).ravel() for plane in planes for axis in (0, 1)])
    steps = steps[np.isfinite(steps)]
    return float(np.median(np.abs(steps))) / 0.6745 / 6**0.5 if len(steps) else 0.0


def _moves(sample: NoiseSample, noise_variance: float) -> bool:
    """Whether most of the scene changes. In a still one, a sensor's pattern cannot be told from fine detail."""
    changes = []
    for each in sample.windows:
        change = np.where(each.known[:, 0] & each.known[:, -1], each.values[:, -1] - each.values[:, 0], np.nan)
        height, width = (size // 4 for size in change.shape[1:])
        coarse = change[:, : 4 * height, : 4 * width].reshape(-1, height, 4, width, 4).mean(axis=(2, 4))
        changes += [np.diff(coarse, axis=axis).ravel() for axis in (1, 2)]
    sizes = np.abs(np.concatenate(changes))
    # By noise alone, these differences of means of 16 pixels have a quarter of its variance.
    return bool(
        np.mean(sizes[np.isfinite(sizes)] > 3 * (noise_variance / 4) ** 0.5) > fitted.NoiseEstimate.moving_share
    )
