"""From a sample of an image to its `Noise`. Each pattern is found and taken off before the next is looked for."""

from dataclasses import replace

import numpy as np

from ....solver.threads import serial_blas
from ... import fitted
from ...layout import Box
from ...model.imaging import ImagingModel, Intensities
from ...model.noise import Noise, field_level, normalised, rescaled, stronger, variance
from ...observation import Observation
from ...screening.impulses import find_impulses
from ...screening.lines import row_offsets
from ...screening.ripples import find_ripples
from ...screening.screen import corrected
from ..options import Part
from .blocks import cut
from .jpeg import block_jumps
from .low_passed import low_passed_noise
from .mosaic import is_mosaic, sites
from .random_part import NoiseSample, curve_for, random_noise, relative_levels

_UNIT = Intensities(0.0, 1.0, 0.5)
# Patterns are looked for in at most so many planes.
_MOST_PLANES, _BLOCKS_IN_PLANE = 48, 1500
_LEAST_OFFSETS = 0.1
# Impulses are real if more than this share of them still stand out once the noise is known.
_UNEXPLAINED = 1 / 3


@serial_blas()
def estimate_noise(
    sample: NoiseSample, clean: list[Observation], scale: Intensities, parts: Part, is_blank: bool = False
) -> Noise:
    """In the image's units. `clean` are the sample's windows without their specks, among which are its impulses."""
    whole, patterns, has_patterns = _on_unit_scale(sample, scale), Noise(), Part.NOISE_PATTERNS in parts
    windows = [replace(each, known=other.known) for each, other in zip(whole.windows, clean, strict=True)]
    sample = replace(whole, windows=windows)
    if has_patterns and len(windows[0].values) == 1 and is_mosaic(_some_planes(whole)):
        sample, patterns = _by_site(whole), Noise(mosaic=True)
    elif has_patterns:
        sample, patterns = _without_patterns(sample, whole)
    found = random_noise(sample, is_blank)
    if patterns.impulses and not patterns.stuck and (photons := _as_photons(whole, patterns)):
        found = photons
    if Part.OVERSAMPLING in parts and not is_blank and (low_passed := low_passed_noise(sample.windows, found)):
        found, patterns = low_passed, replace(patterns, jpeg=0.0)
    names = ("rows", "columns", "ripples", "impulses", "stuck", "jpeg", "mosaic")
    noise = replace(found, **{name: getattr(patterns, name) for name in names})
    typical = float(np.sqrt(variance(noise, np.array((scale.mean - scale.low) / scale.span))))
    if noise.jpeg and typical > fitted.NoiseEstimate.most_per_jump * noise.jpeg:
        # JPEG takes the finest detail out of a texture, which then falls off like grain.
        noise = patterns
    if noise.impulses:
        # Single photons on a dark field look like impulses, until their gain is known.
        share = _share_of_impulses(whole, noise)
        is_real = share > _UNEXPLAINED * noise.impulses
        noise = replace(noise, impulses=share) if is_real else replace(noise, impulses=0, stuck=())
    # Offsets this small are not worth the time, and JPEG's grid leaves such.
    least = _LEAST_OFFSETS * max(typical, 4 * noise.jpeg)
    noise = replace(noise, rows=noise.rows * (noise.rows > least), columns=noise.columns * (noise.columns > least))
    return rescaled(noise, scale.span, scale.low)


@serial_blas()
def noise_ratio(sample: NoiseSample, noise: Noise, scale: Intensities) -> float:
    """How many times as strong as this noise that of the sample is; 1 if it does not tell."""
    sample = _prepared(sample, noise, scale)
    blocks, noise = sample.blocks(), normalised(noise, scale.low, scale.span)
    return relative_levels(blocks, noise, sample.frame, np.zeros(len(blocks), int)).get(0, 1.0)


@serial_blas()
def with_gain(noise: Noise, sample: NoiseSample, scale: Intensities) -> Noise:
    """A noise that was measured at one brightness, with the rise that this image shows."""
    sample, given = _prepared(sample, noise, scale), normalised(noise, scale.low, scale.span)
    curve = curve_for(sample, given)
    if curve is None:
        return replace(noise, gain=0.0)
    seen = float(np.sqrt(variance(curve, np.array(given.offset))))
    has_rise, is_darker = curve.gain or curve.speckle, given.offset < 0
    if has_rise and 0 <= given.offset <= 1 and seen:
        curve = stronger(curve, given.sigma / seen)
    elif (not has_rise and not is_darker) or (is_darker and seen < given.sigma):
        curve = replace(curve, sigma=given.sigma)
    curve = rescaled(curve, scale.span, scale.low)
    return replace(noise, sigma=curve.sigma, gain=curve.gain, offset=curve.offset, speckle=curve.speckle)


def _as_photons(sample: NoiseSample, patterns: Noise) -> Noise | None:
    """The noise with the impulses left in, if that makes them single photons. Without them, no gain would show."""
    if patterns.impulses < fitted.Impulses.shares[1]:
        return None
    offsets = replace(patterns, impulses=0)
    found = random_noise(replace(sample, windows=[corrected(each, offsets, _UNIT) for each in sample.windows]))
    share = _share_of_impulses(sample, replace(found, impulses=patterns.impulses))
    return found if found.gain and share < _UNEXPLAINED * patterns.impulses else None


def _share_of_impulses(sample: NoiseSample, noise: Noise) -> float:
    alone = replace(noise, rows=0, columns=0, ripples=())
    found = sum(np.count_nonzero(each.known & ~corrected(each, alone, _UNIT).known) for each in sample.windows)
    return found / sum(each.known.size for each in sample.windows)


def _prepared(sample: NoiseSample, noise: Noise, scale: Intensities) -> NoiseSample:
    sample = _on_unit_scale(replace(sample, windows=[corrected(each, noise, scale) for each in sample.windows]), scale)
    return _by_site(sample) if noise.mosaic else sample


def _on_unit_scale(sample: NoiseSample, scale: Intensities) -> NoiseSample:
    return replace(sample, windows=[replace(each, values=each.normalised(scale)) for each in sample.windows])


def _some_planes(sample: NoiseSample) -> list[np.ndarray]:
    planes = sample.flattened()
    return planes[:: len(planes) // _MOST_PLANES + 1]


def _without_patterns(sample: NoiseSample, with_specks: NoiseSample) -> tuple[NoiseSample, Noise]:
    def without(part: Noise) -> NoiseSample:
        return replace(sample, windows=[corrected(each, part, _UNIT) for each in sample.windows])

    planes = _some_planes(sample)
    share, stuck, sigma = find_impulses(_some_planes(with_specks))
    if share:
        planes = _some_planes(sample := without(Noise(sigma=sigma, impulses=share, stuck=stuck)))
    if ripples := find_ripples(planes):
        planes = _some_planes(sample := without(Noise(ripples=ripples)))
    jpeg, rows, columns = block_jumps(planes), row_offsets(planes), row_offsets([plane.T for plane in planes])
    if rows or columns:
        sample = without(Noise(sigma=sigma, rows=rows, columns=columns))
    return sample, Noise(impulses=share, stuck=stuck, ripples=ripples, rows=rows, columns=columns, jpeg=jpeg)


def _by_site(sample: NoiseSample) -> NoiseSample:
    """Each site of each window, as a window in a frame of half the size."""
    windows, planes = [], []
    for each, plane in zip(sample.windows, sample.planes, strict=True):
        (height, width), top, left = (size // 2 for size in each.box.shape), each.box.top // 2, each.box.left // 2
        box = Box(top, top + height, left, left + width, each.box.front, each.box.back)
        parts = (
            np.split(sites(part[..., : 2 * height, : 2 * width]), 4) for part in (each.values, each.known, each.kept)
        )
        windows += [Observation(box, *site) for site in zip(*parts, strict=True)]
        planes += [plane] * 4
    return NoiseSample(windows, planes, (sample.frame[0] // 2, sample.frame[1] // 2))


@serial_blas()
def noise_levels(observed: Observation, model: ImagingModel, whole: Box) -> np.ndarray | None:
    """What the model's σ is multiplied by, in a shape that broadcasts to the block's; None if it is even."""
    noise, scale, box, frame = model.noise, model.intensities, observed.box, whole.shape
    is_uneven_stack = noise.varies_by_plane and box.depth > 1
    if not (noise.field or is_uneven_stack):
        return None
    rows, columns = np.arange(box.top, box.bottom) % frame[0], np.arange(box.left, box.right) % frame[1]
    levels = field_level(noise, rows[:, None], columns, frame)
    if is_uneven_stack:
        blocks = cut([replace(observed, values=observed.normalised(scale))], [0], _BLOCKS_IN_PLANE * box.depth)
        found = relative_levels(blocks, normalised(noise, scale.low, scale.span), frame, blocks.plane)
        levels = levels * np.array([found.get(plane, 1.0) for plane in range(box.depth)]).clip(0.05, 20)[:, None, None]
    return levels.astype(np.float32)
