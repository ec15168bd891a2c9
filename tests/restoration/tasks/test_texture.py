"""Fills that borrow the grain of their surroundings."""

from functools import partial

import numpy as np
import pytest
from scenes import astronaut, noisy, rms, weave
from scipy import ndimage
from skimage import data

import napari_gsr as gsr

inpaint = partial(gsr.inpaint, preset="fast", texture=1)
HOLE = np.hypot(*(np.indices((96, 96)) - 48)) < 16
INNER = ndimage.binary_erosion(HOLE, iterations=3)


def grain(image, where=INNER):
    return (image - ndimage.gaussian_filter(image * 1.0, 2))[where].std()


@pytest.mark.parametrize("picture", [data.gravel()[:96, :96], data.grass()[:96, :96], noisy(np.zeros((96, 96)), 5)])
@pytest.mark.parametrize("tile_size", [None, 48])
def test_the_fill_has_the_grain_of_its_surroundings_and_known_pixels_stay(picture, tile_size):
    result = inpaint(picture * ~HOLE, HOLE, tile_size=tile_size)
    assert grain(result) == pytest.approx(grain(picture, ~HOLE), rel=0.25)
    np.testing.assert_array_equal(result[~HOLE], picture[~HOLE])
    np.testing.assert_array_equal(result, inpaint(picture, HOLE, tile_size=tile_size, threads=1))


def test_tiles_leave_no_seam():
    picture = data.gravel()[:96, :96] * 1.0
    steps = np.abs(np.diff(inpaint(picture, HOLE, tile_size=48)))[36:60]
    assert steps[:, 47].mean() < 1.5 * steps[:, 38:58].mean()


def test_half_the_texture_is_halfway():
    picture = data.grass()[:96, :96] * 1.0
    none, half, full = (inpaint(picture, HOLE, texture=amount) for amount in (0, 0.5, 1))
    np.testing.assert_allclose(half, (none + full) / 2, atol=1e-3)


def test_a_pattern_that_the_solver_carried_across_stays():
    assert (
        rms(inpaint(weave(), HOLE)[HOLE], weave()[HOLE])
        < 1.2 * rms(inpaint(weave(), HOLE, texture=0)[HOLE], weave()[HOLE]) + 2
    )


def test_colours_borrow_together():
    picture = noisy(np.zeros((96, 96)), 10)[..., None] + astronaut(1)
    result = inpaint(picture, HOLE, channel_axis=-1, colour="rgb")
    assert grain(result[..., 0]) > 7 and np.diff(result)[HOLE].std(axis=0).max() < 0.5


@pytest.mark.parametrize("stack_axis", [None, 0])
def test_a_still_scene_does_not_flicker(stack_axis):
    film = noisy(np.stack([data.gravel()[:96, :96]] * 4), 2)
    result = inpaint(film, HOLE, stack_axis=stack_axis)
    assert np.diff(result, axis=0)[:, INNER].std() < 0.4 * grain(result[0])


def test_transparent_pixels_are_no_source():
    cutout = np.zeros((96, 96, 4), np.uint8)
    cutout[:, :60] = 200, 200, 200, 255
    assert inpaint(cutout, HOLE, channel_axis=-1)[:, :60, :3].min() >= 198


@pytest.mark.parametrize("mask", [np.eye(5, 7), np.arange(35).reshape(5, 7) > 0])
def test_a_picture_with_no_whole_patch_is_still_filled(mask):
    np.testing.assert_allclose(inpaint(np.full((5, 7), 9.0), mask), 9, atol=1e-3)
