"""An estimate is a valid noise, whatever the recording."""

import numpy as np
import pytest
from scenes import beads, cell, grain, portrait
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.restoration.estimation.noise.small_objects import with_gain_of_objects


def recording(random):
    size, frames = int(random.choice([17, 48, 96])), int(random.choice([1, 2, 6]))
    disk = 1.0 * (np.hypot(*np.indices((size, size)) - size / 2) < size * random.uniform(0.1, 0.4))
    points = beads((size, size), random.integers(0, size, (12, 2)), 2000, random.uniform(0.4, 2))
    scene = [cell()[:size, :size], portrait()[:size, :size], points, 200 * disk, disk * cell()[:size, :size]]
    scene = ndimage.gaussian_filter(scene[random.integers(5)], random.choice([0, 1])) * 10 ** random.uniform(-2, 2)
    scene = np.stack([np.roll(scene, frame * random.integers(5), 1) for frame in range(frames)])
    span = scene.max()
    parts = [
        random.poisson(scene) - scene,
        random.normal(0, 0.05, scene.shape) * span,
        random.normal(0, 0.1, scene.shape) * scene,
        random.normal(0, 0.1, scene.shape) * (span - scene),
        grain(scene.shape, 0.05 * span, (0, *random.uniform(0, 1.5, 2)), random.integers(100)),
        random.normal(0, 0.05, (frames, size, 1)) * span,
        random.normal(0, 0.05, (size, size)) * span,
        (random.random(scene.shape) < 0.01) * span,
    ]
    image = scene + sum(each for each in parts if random.random() < 0.3)
    return [image, image.round(), image.clip(0, 0.7 * span)][random.integers(3)]


@pytest.mark.parametrize("seed", range(4))
def test_the_noise_of_any_recording_can_be_measured(seed):
    random = np.random.default_rng(seed)
    for image in (recording(random) for _ in range(30)):
        if np.ptp(image, axis=(1, 2)).any():
            noise = gsr.measure_noise(image, stack_axis=0 if len(image) > 1 else None)
            assert noise.sigma <= 2 * np.ptp(image)


def test_objects_that_are_quieter_than_the_background_give_no_gain():
    disk = np.hypot(*np.indices((128, 128)) - 64) < 40
    plane = np.where(disk, 1.0, 0.0) + np.random.default_rng(0).normal(0, np.where(disk, 0.01, 0.1))
    noise = gsr.Noise(sigma=0.1, gain=0.05)
    assert with_gain_of_objects(noise, [plane]) == noise
