"""Measuring the noise of a picture, of a blank region, or of dark or flat frames."""

from dataclasses import replace
from itertools import islice, pairwise
from math import prod
from typing import Any

import numpy as np
from scipy import fft

from ...solver.filters import cosine_frequencies
from .. import fitted
from ..inputs.images import ImageSource
from ..inputs.source import Source
from ..layout import Layout
from ..model.noise import Noise, stronger, variance
from ..model.noise_spectrum import components, grain_spectrum
from ..observation import Observation
from ..screening.screen import calibrated, corrected
from ..settings import Settings
from .colour import is_photograph
from .intensities import estimate_intensities, known_values, without_margins, without_specks
from .models import channel_sets, estimate_models, sample_places
from .noise.calibration import FEWEST_FRAMES, pixel_maps
from .noise.estimate import estimate_noise
from .noise.mosaic import is_mosaic, sites
from .noise.random_part import NoiseSample
from .options import ModelOptions, Part
from .sample import take_sample

_SMALLEST, _SMALLEST_FOR_COARSE_GRAIN = 16, 48
# More frames than this make the maps no better to any purpose.
_MOST_FRAMES = 512
_PARTS = Part.INVALID_PIXELS | Part.NOISE | Part.NOISE_PATTERNS | Part.OVERSAMPLING
# The sigmas of the Gaussians whose differences make the bands. Anything smoother passes for uneven illumination.
_WIDTHS = (0.5, 1.5, 3.0, 6.0, 12.0)
# In standard deviations. Photon counts have longer tails than Gaussian noise, which stays under 5.5.
_HIGHEST_PEAK = 6.5


def measured_noise(image: Any, settings: Settings, is_blank: bool | None, with_maps: bool) -> Noise:
    """If `is_blank` is None, the pixels decide."""
    picture, frames = ImageSource(image, None, settings), ImageSource(image, None, replace(settings, stack_axis=None))
    layout, options = frames.layout, ModelOptions.of(settings, _PARTS, [])
    if min(layout.frame.shape) < _SMALLEST:
        raise ValueError(
            "Noise cannot be measured in {} × {} pixels. ".format(*layout.frame.shape)
            + f"Give a region of at least {_SMALLEST} × {_SMALLEST}."
        )
    places, windows = take_sample(frames, sample_places(layout, options))
    if not any(np.ptp(each.filled().astype(float), axis=(2, 3)).any() for each in windows):
        raise ValueError("The image is constant, so it shows no noise. Measure where it is not saturated or padded.")
    if is_blank is not False:
        is_joint = settings.colour in ("rgb", "luminance") or (
            settings.colour == "auto" and is_photograph(layout, windows, True)
        )
        sets = channel_sets(layout, is_joint, windows, settings.colour)
        samples = [NoiseSample.at(places, [each.channels(chosen) for each in windows], layout) for chosen in sets]
        if all(looks_blank(each, bool(is_blank)) for each in samples):
            return _combined([_of_blank(frames, *each, with_maps) for each in zip(sets, samples, strict=True)], layout)
        if is_blank:
            raise ValueError(
                "The region is not blank: it holds more structure than its noise explains. Choose one with "
                "background only, away from any object or edge."
            )
    return _combined([model.noise for model in estimate_models(picture, options, [])], layout)


def looks_blank(sample: NoiseSample, is_said_to_be: bool) -> bool:
    """The user's word allows more structure, and grain so coarse that in a picture it would be taken for texture."""
    limits = fitted.Blank
    if structure(*_fit(sample, is_blank=False)) < (limits.most_when_told if is_said_to_be else limits.most_structure):
        return True
    is_large = sum(each.known[0].sum() for each in sample.windows) >= _SMALLEST_FOR_COARSE_GRAIN**2
    return is_said_to_be and is_large and structure(*_fit(sample, is_blank=True)) < limits.most_beyond_grain


def _combined(noises: list[Noise], layout: Layout) -> Noise:
    """Alpha has no noise."""
    return noises[0] if len(noises) == 1 else Noise(channels=(*noises, Noise())[: layout.channels])


def _fit(sample: NoiseSample, is_blank: bool) -> tuple[list[Observation], Noise]:
    """The windows without the noise's patterns, and the noise."""
    valid = without_margins(sample.windows)
    scale = estimate_intensities(known_values(valid))
    clean = without_specks(valid, scale)
    noise = estimate_noise(replace(sample, windows=valid), clean, scale, _PARTS, is_blank)
    windows = [corrected(each, noise, scale) for each in clean]
    return [*map(_by_site, windows)] if noise.mosaic else windows, noise


def _by_site(window: Observation) -> Observation:
    height, width = (size // 2 for size in window.box.shape)
    parts = (sites(each[..., : 2 * height, : 2 * width]) for each in (window.values, window.known, window.kept))
    return Observation(replace(window.box, bottom=window.box.top + height, right=window.box.left + width), *parts)


def _of_blank(source: Source, channels: slice, sample: NoiseSample, with_maps: bool) -> Noise:
    """With a camera's maps, if there are frames enough, and with only what holds outside the blank region too."""
    layout, maps, factor = source.layout, None, 1.0
    if with_maps and (count := prod(layout.stack_shape)) >= FEWEST_FRAMES and not is_mosaic(sample.flattened()):
        planes = islice(np.ndindex(layout.stack_shape), 0, None, count // _MOST_FRAMES + 1)
        maps, factor = pixel_maps(source.read(plane, layout.frame).channels(channels) for plane in planes)
    sample = replace(sample, windows=[calibrated(each, Noise(maps=maps)) for each in sample.windows])
    noise = replace(stronger(_fit(sample, is_blank=True)[1], factor), maps=maps)
    noise = replace(noise, field=noise.field if maps else (), varies_by_plane=False)
    levels = [float(np.median(each.values[each.known])) for each in sample.windows if each.known.any()]
    sigma = float(np.sqrt(variance(noise, np.array(mean := float(np.mean(levels))))))
    # Single photons show their gain, and so do frames of several brightnesses.
    if noise.gain and (not noise.sigma or max(levels) - min(levels) > 3 * sigma):
        return noise
    return replace(noise, sigma=sigma, offset=mean, gain=None, speckle=0.0)


def structure(windows: list[Observation], noise: Noise) -> float:
    """How many times stronger than this noise the windows are, at the scale and place where that is most.

    It is about 1 or less if they are blank. They must be free of the noise's patterns.
    """
    grain, found = components(noise, 1)[0][1], [0.0]
    for window in windows:
        for plane in window.filled().reshape(-1, *window.box.shape).astype(float):
            down, across = cosine_frequencies(plane.shape)
            power = grain_spectrum(grain, down, across) * max(float(variance(noise, plane).mean()), 1e-30)
            spectrum = fft.dctn(_detrended(plane, noise), norm="ortho")
            lows = [np.exp(-2 * (np.pi * width) ** 2 * np.add.outer(down**2, across**2)) for width in _WIDTHS]
            found += [_excess(spectrum, finer - coarser, power) for finer, coarser in pairwise(lows)]
    return max(found)


def _excess(spectrum: np.ndarray, band: np.ndarray, power: np.ndarray) -> float:
    expected = band**2 * power
    image = fft.idctn(spectrum * band, norm="ortho") / np.sqrt(expected.mean())
    # The power of few coefficients varies by chance, and a mirrored edge doubles the variance along it.
    chance = 1 + 4 * np.sqrt(2 * np.sum(expected**2)) / expected.sum()
    return float(max(np.sqrt(np.mean(image**2) / chance), np.abs(image[2:-2, 2:-2]).max() / _HIGHEST_PEAK))


def _detrended(plane: np.ndarray, noise: Noise) -> np.ndarray:
    """Without the quadratic that fits best, and without what is left of any line offsets."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in plane.shape), indexing="ij")
    terms = np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], axis=-1).reshape(-1, 6)
    plane = plane - (terms @ np.linalg.lstsq(terms, plane.ravel())[0]).reshape(plane.shape)
    for axis, size in enumerate((noise.columns, noise.rows)):
        plane = plane - plane.mean(axis=axis, keepdims=True) * bool(size)
    return plane
