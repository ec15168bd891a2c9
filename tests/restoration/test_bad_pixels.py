"""Hot clusters go, and what only looks like them stays."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scenes import cell, noisy, rms

import napari_gsr as gsr


@pytest.mark.parametrize("count", [1, 8])
@pytest.mark.parametrize("size", [(1, 2), (2, 2), (2, 3)])
def test_hot_clusters_go(size, count):
    scene, hot = cell() / 16 + 0.3, np.zeros((128, 128))
    for n in range(count):
        hot[10 + 14 * n : 10 + 14 * n + size[0], 100 - 11 * n : 100 - 11 * n + size[1]] = 150 + 20 * n
    counts = np.random.default_rng(0).poisson(scene)
    with pytest.warns(UserWarning, match="hot, dead or stuck"):
        assert rms(gsr.denoise(counts + hot), scene) < 1.1 * rms(gsr.denoise(counts), scene)


def test_thin_print_stays():
    image, label = noisy(0.6 * cell() + 40, 6).clip(1, 255).astype(np.uint8), Image.new("L", (120, 20), 243)
    pen = ImageDraw.Draw(label)
    pen.fontmode = "1"
    pen.text((30, 4), "15 kV  x40k  4 mm", 0, ImageFont.load_default(10))
    pen.line((4, 10, 24, 10), 0)
    image[104:124, 4:124] = label
    assert (gsr.denoise(image)[image == 0] < 128).all()


def test_specks_of_dust_within_the_pictures_range_stay():
    scene = np.pad(cell()[:, :64] * 1.0, [(0, 0), (0, 64)], constant_values=250)
    scene[10::12, 90:92] = 200
    assert np.abs(gsr.denoise(noisy(scene, 1)) - scene)[10::12, 90:92].max() < 6
