"""Making masks in the dock, and restoring as they are painted."""

from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from napari.utils.interactions import mouse_press_callbacks, mouse_release_callbacks
from scipy import ndimage
from skimage import data

import napari_gsr as gsr
from napari_gsr.viewer.masking import own_mask


@pytest.fixture
def press(dock, wait):
    """Clicks a button that adds to the mask, and gives the mask."""

    def press(button):
        button.native.click()
        wait(lambda: dock.status.value.startswith("Added") or dock.status.is_error)
        return dock.mask.value.data

    return press


def test_finders_add_up_and_can_be_undone(viewer, dock, press):
    image = np.random.default_rng(0).poisson(ndimage.gaussian_filter(data.moon()[:64, :64] * 8.0, 1)).astype(np.uint16)
    expected = np.zeros(image.shape, bool)
    image[5, 5], image[0, 20], image[40:44, 40:44], image[50:53, 10:30] = 3000, 0, 4095, 2500
    viewer.add_image(image, scale=(2, 3))

    expected[5, 5] = expected[0, 20] = True
    np.testing.assert_array_equal(press(dock.mask_hot_pixels), expected)
    expected[40:44, 40:44] = True
    np.testing.assert_array_equal(press(dock.mask_saturated), expected)
    dock.range_low.value, dock.range_high.value, expected[50:53, 10:30] = 2400, 2600, True
    np.testing.assert_array_equal(press(dock.mask_range), expected)
    np.testing.assert_array_equal(press(dock.grow), ndimage.binary_dilation(expected, np.ones((3, 3))))
    dock.mask.value.undo()
    np.testing.assert_array_equal(dock.mask.value.data, expected)
    assert len(viewer.layers) == 2 and tuple(dock.mask.value.scale) == (2, 3)


def test_a_clicked_colour_masks_the_sample_text(viewer, dock, wait):
    original, photo = viewer.open_sample("napari-gsr", "inpaint")
    text = (original.data != photo.data).any(axis=-1)
    dock.pick_colour.native.click()
    event = SimpleNamespace(
        type="mouse_press", position=tuple(np.argwhere(text)[0]), pos=np.array([9, 9]), modifiers=()
    )
    mouse_press_callbacks(viewer, event)
    event.type = "mouse_release"
    mouse_release_callbacks(viewer, event)
    wait(lambda: dock.mask.value is not None)
    np.testing.assert_array_equal(dock.mask.value.data, text)


def test_the_users_own_labels_are_copied_and_not_written_to(viewer, dock, press, scratched, scratch):
    viewer.add_image(scratched)
    labels = viewer.add_labels(scratch.copy())
    assert press(dock.grow).sum() == 5 * 52
    np.testing.assert_array_equal(labels.data, scratch)


def test_a_drawn_region_confines_the_search(viewer, dock, press, scratched):
    viewer.add_image(scratched)
    dock.draw_region.native.click()
    viewer.layers["region"].add_rectangles(np.array([[25, 19.5], [35, 29.5]]))
    dock.range_low.value = 255
    mask = press(dock.mask_range)
    assert mask[30:33, 20:30].all() and mask.sum() == 30


def test_the_mask_of_a_huge_layer_covers_the_view(viewer, dock, press, run, scratched, scratch, monkeypatch):
    monkeypatch.setattr(own_mask, "_LARGEST_PLANE", 1000)
    monkeypatch.setattr(own_mask, "_PART_EDGE", 56)
    viewer.add_image(da.from_array(scratched, 30), contrast_limits=(0, 255))
    dock.range_low.value, dock.keep_every.value = 255, 0
    assert press(dock.mask_range).shape == (56, 56)
    covered = np.zeros_like(scratch)
    covered[4:60, 8:64] = scratched[4:60, 8:64] == 255
    np.testing.assert_array_equal(run().data, gsr.inpaint(scratched, covered))


def test_restore_as_i_paint(viewer, dock, wait, truth):
    truth = np.tile(truth, (1, 3))
    damaged, left, right = truth.copy(), np.s_[29:34, 18:23], np.s_[29:34, 188:193]
    damaged[left] = damaged[right] = 255
    viewer.add_image(damaged.copy(), name="photo")
    dock.live_paint.value = True
    wait(lambda: dock.mask.value is not None and "photo inpainted" in viewer.layers)
    mask, result = dock.mask.value, viewer.layers["photo inpainted"]
    assert viewer.layers.selection.active is mask

    def settled(action):
        dock.status.value = ""
        action()
        wait(lambda: dock.status.value.startswith("Up to date"))
        assert result.visible
        np.testing.assert_array_equal(result.data[mask.data == 0], damaged[mask.data == 0])

    def error(part):
        return np.abs(result.data[part] - truth[part].astype(int)).mean()

    settled(lambda: mask.paint((31, 20), 1))
    assert error(left) < 30 < error(right)
    result.data[31, 20] = 3
    settled(lambda: mask.paint((31, 190), 1))
    assert error(right) < 30 and result.data[31, 20] == 3, "only the new stroke is solved"
    settled(mask.undo)
    settled(lambda: mask.paint((31, 20), 0))
    np.testing.assert_array_equal(result.data, damaged)

    settled(mask.undo)
    before = result.data.copy()
    settled(lambda: setattr(dock.group_size, "value", 3))
    assert (result.data != before).any() and result.metadata["gsr"]["group_size"] == 3

    dock.iterations.value = 10_000
    mask.paint((31, 190), 1)
    wait(lambda: dock.plot.points and (result.data[left] != before[left]).any())
    settled(lambda: setattr(mask, "data", np.zeros_like(mask.data)))
    dock.live_paint.value = False
    assert result in viewer.layers and "stopped" not in result.metadata["gsr"]["methods"]


def test_unticking_in_the_middle_of_a_stroke_is_recorded(viewer, dock, wait, scratched):
    viewer.add_image(scratched, name="photo")
    dock.iterations.value = 10_000
    dock.live_paint.value = True
    wait(lambda: dock.status.value.startswith("Up to date"))
    dock.mask.value.paint((31, 20), 1)
    wait(lambda: dock.plot.points)
    dock.live_paint.value = False
    record = viewer.layers["photo inpainted"].metadata["gsr"]
    assert record["stopped"] and record["methods"].endswith("The run was stopped before its end.")


def test_only_the_present_stroke_shows_while_the_brush_is_down(viewer, dock, wait, scratched):
    viewer.add_image(scratched, name="photo")
    dock.live_paint.value = True
    wait(lambda: dock.status.value.startswith("Up to date"))
    mask, result, stroke = dock.mask.value, viewer.layers["photo inpainted"], viewer.layers[-1]
    dock.status.value = ""
    mask.paint((31, 20), 1)
    wait(lambda: dock.status.value.startswith("Up to date"))
    np.testing.assert_array_equal(result.data, gsr.inpaint(scratched, mask.data))
    earlier = mask.data.copy()
    event = SimpleNamespace(type="mouse_press", position=(31, 50), button=1, modifiers=(), pos=np.zeros(2))
    event.view_direction, event.dims_displayed = None, [0, 1]
    mouse_press_callbacks(mask, event)
    assert result.visible and viewer.layers.index(mask) < viewer.layers.index(result)
    np.testing.assert_array_equal(stroke.data, mask.data - earlier)
    assert stroke.visible and stroke.data[31, 50]
    event.type = "mouse_release"
    mouse_release_callbacks(mask, event)
    assert not stroke.data.any()
    dock.live_paint.value = False
    wait(lambda: stroke not in viewer.layers)


def test_texture_is_matched_in_photographs_and_elsewhere_by_choice(viewer, dock, run, noisy):
    mask = np.zeros(noisy.shape, np.uint8)
    mask[24:36, 20:50], dock.preset.value = 1, "fast"
    viewer.add_image(np.dstack([noisy] * 3), rgb=True)
    assert dock.texture.value and not dock.texture_note.native.isHidden()
    viewer.add_image(noisy)
    dock.mask.value = viewer.add_labels(mask)
    assert not dock.texture.value and dock.texture_note.native.isHidden()
    plain, dock.texture.value = run(), True
    matched = run()
    np.testing.assert_array_equal(matched.data, gsr.inpaint(noisy, mask, preset="fast", texture=1))
    assert (plain.data != matched.data).any()
    viewer.layers.selection.active = plain
    dock.from_result.native.click()
    assert not dock.texture.value


def test_the_methods_state_the_iterations_of_the_strokes_that_are_left(viewer, dock, wait, truth, group_steps):
    viewer.add_image(np.tile(truth, (1, 3)), name="photo")
    dock.live_paint.value = True
    wait(lambda: dock.status.value.startswith("Up to date") and dock.compiling.native.isHidden())
    mask, result = dock.mask.value, viewer.layers["photo inpainted"]

    def painted(column, size, label):
        group_steps.clear()
        dock.status.value, mask.brush_size = "", size
        mask.paint((31, column), label)
        wait(lambda: dock.status.value.startswith("Up to date"))
        return len(group_steps)

    thin, wide = painted(20, 3, 1), painted(190, 15, 1)
    assert f"iterations = {thin} to {wide} in" in result.metadata["gsr"]["methods"]
    painted(20, 3, 0)
    assert f"iterations = {wide}." in result.metadata["gsr"]["methods"]
