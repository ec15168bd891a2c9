"""Scratches, dust, and the colour that a click means."""

import numpy as np
import pytest
from scenes import noisy
from skimage import draw

from napari_gsr.viewer.masking.finders import colour_near_click, thin_marks


def damaged(sign):
    """A grainy ramp with a bright square on it, and where a line and a speck were added."""
    picture, marks = noisy(np.add.outer(np.zeros(96), np.linspace(80, 120, 96)), 3), np.zeros((96, 96), bool)
    picture[60:85, 10:40] += 60
    marks[draw.line(5, 5, 50, 90)] = marks[draw.line(6, 5, 51, 90)] = marks[75:78, 70:73] = True
    return picture + sign * 50 * marks, marks


@pytest.mark.parametrize("scale", [1, 1e-4])
@pytest.mark.parametrize("sign", [1, -1])
def test_lines_and_specks_are_found_but_not_grain_or_edges(sign, scale):
    picture, marks = damaged(sign)
    picture[0, 50] = np.nan
    found, opposite = (thin_marks(5, 3.5, light)(scale * picture[..., None]) for light in (sign > 0, sign < 0))
    assert found[marks].all() and found.sum() < 4 * marks.sum() and not found[58:88, 8:42].any()
    assert opposite.mean() < 0.005


def test_the_button_fills_the_mask(viewer, dock, wait):
    picture, marks = damaged(-1)
    viewer.add_image(picture)
    dock.mask_dark_marks.native.click()
    wait(lambda: dock.status.value.startswith("Added"))
    assert dock.mask.value.data[marks].all()


@pytest.mark.parametrize(("column", "expected"), [(20, 250), (22, 250), (17, 250), (28, 60), (39, 160)])
def test_a_click_beside_a_letter_means_the_letter(column, expected):
    patch = np.full((41, 41, 1), 60.0)
    patch[10:30, 19:22], patch[10:30, 22], patch[20, 29], patch[:, 34:] = 250, 150, 255, 160
    assert colour_near_click(patch, (20, column), 25) == expected
