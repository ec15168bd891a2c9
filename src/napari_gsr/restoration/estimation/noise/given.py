"""A noise that was measured elsewhere, for the image at hand."""

from dataclasses import replace

import numpy as np

from ... import fitted
from ...model.noise import Noise, variance
from ...model.pixel_maps import PixelMaps
from ...screening.screen import calibrated
from .random_part import NoiseSample


def check_noise(noise: Noise, channels: int, frame: tuple[int, int]) -> None:
    if noise.channels and len(noise.channels) != channels:
        raise ValueError(
            f"The noise was measured in {len(noise.channels)} channels, but the image has {channels}. Measure it in "
            "frames with the image's channels, or in a single channel."
        )
    for maps in (each.maps for each in noise.channels or [noise] if each.maps):
        if maps.shape[1:] != frame:
            raise ValueError(
                "The noise was measured in frames of {} × {} pixels, but the image has {} × {}. Record the dark or "
                "flat frames with the same region of the sensor and the same binning.".format(*maps.shape[1:], *frame)
            )
        if len(maps.arrays[0]) > 1 and channels not in (3, 4):
            raise ValueError(
                "The noise was measured in colour frames, but the image has no colours. Measure it in grey."
            )


def suits_all_colours(noise: Noise) -> bool:
    """Whether the first channel's noise can stand for the others', so that a photograph's colours stay together."""
    sigmas = [float(np.sqrt(variance(each, np.array(noise.channels[0].offset)))) for each in noise.channels[:3]]
    is_alike = not sigmas or max(sigmas) <= fitted.NoiseEstimate.clear_colour * min(sigmas)
    return is_alike and not any(each.maps for each in noise.channels)


def fitted_to(noise: Noise, channels: slice, sample: NoiseSample) -> Noise:
    """The noise of these channels. A pattern from frames of one brightness is made an offset, a gain or nothing."""
    noise = noise.channels[channels.start] if noise.channels else noise
    if noise.maps is None:
        return noise
    values = noise.maps.arrays
    if values.shape[1] > len(sample.windows[0].values):
        noise = (
            replace(noise, maps=PixelMaps.of(values := values[:, channels]))
            if channels.start < 3
            else replace(noise, maps=None)
        )
    # Dark and flat frames look alike, but only the right reading of their pattern takes it out of the image.
    choices = [noise.maps, None]
    if noise.gain is None and noise.offset > -values[0].min():
        choices.append(PixelMaps.of(np.array([np.zeros_like(values[0]), 1 + values[0] / noise.offset])))
    return min((replace(noise, maps=each) for each in choices), key=lambda each: _roughness(sample, each))


def _roughness(sample: NoiseSample, noise: Noise) -> float:
    planes = replace(sample, windows=[calibrated(each, noise) for each in sample.windows]).flattened()
    with np.errstate(all="ignore"):
        return float(
            sum(np.nansum(np.abs(np.diff(plane.astype(float), 2, axis))) for plane in planes for axis in (0, 1))
        )
