"""Working on one picture while others are open."""

import pytest
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog


@pytest.fixture
def pictures(viewer, noisy):
    """They are open before the dock is, and the upper one is selected."""
    return viewer.add_image(noisy, name="lower"), viewer.add_image(noisy[::-1].copy(), name="upper")


@pytest.fixture
def denoising(pictures, dock):
    dock.task.value, dock.preset.value, dock.keep_every.value = "denoise", "fast", 0


@pytest.mark.usefixtures("denoising")
def test_the_image_stays_chosen_through_a_run_and_before_shows_it(viewer, dock, run, pictures):
    lower, upper = pictures
    dock.image.value = lower
    result = run()
    assert dock.image.value is lower and viewer.layers.selection.active is result
    dock.view.value = "before"
    assert [layer for layer in viewer.layers if layer.visible] == [lower]
    dock.view.value = "after"
    assert upper.visible and result.visible


@pytest.mark.usefixtures("denoising")
def test_an_image_that_is_picked_in_the_menu_comes_into_view(viewer, dock, run, qtbot, pictures):
    lower, _ = pictures
    qtbot.keyClick(dock.image.native, Qt.Key.Key_Down)
    assert dock.image.value is lower is viewer.layers.selection.active
    assert [layer.name for layer in viewer.layers] == ["upper", "lower"]


@pytest.mark.usefixtures("denoising")
@pytest.mark.parametrize("action", ["wipe", "after", "brush"])
def test_a_covered_image_comes_up_to_be_compared_or_painted(viewer, dock, run, noisy, pictures, action):
    result = run()
    other = viewer.add_image(noisy[:20, :20], scale=(0.1, 0.1))
    viewer.reset_view()
    viewer.layers.selection.active = pictures[1]
    assert viewer.layers[-1] is other
    (dock.paint_mask if action == "brush" else dock.view.buttons[action]).native.click()
    assert viewer.layers.index(other) < viewer.layers.index(pictures[1]) < viewer.layers.index(result)


def test_a_long_name_is_broken_over_lines_and_reads_as_it_is(dock):
    dock.status.say(name := "cell_" * 30)
    assert dock.status.value == name
    assert dock.status.native.heightForWidth(340) > 2 * dock.status.native.fontMetrics().lineSpacing()


@pytest.mark.usefixtures("denoising")
def test_a_slider_keeps_its_position_through_another_task(dock, wait):
    wait(lambda: dock.lam.value > 1)
    dock.lam.slider.value = 150
    dock.task.value = "inpaint"
    wait(lambda: dock.lam.value < 1)
    dock.task.value = "denoise"
    assert dock.lam.slider.value == 150


@pytest.mark.usefixtures("denoising")
def test_a_setting_from_another_image_is_named(viewer, dock, run, pictures):
    lower, _ = pictures
    dock.lam.value = 120
    run()
    assert not dock.set_by_hand.value
    dock.image.value = lower
    assert (dock.lam.value, dock.set_by_hand.value) == (120, "Tuned on another image: λ")
    dock.lam.value = 30
    assert not dock.set_by_hand.value


def test_channels_of_which_one_was_stopped_are_offered_under_that_name(viewer, dock, run, noisy, monkeypatch):
    viewer.layers.selection = viewer.add_image(noisy[None, :24, :24].repeat(2, 0), channel_axis=0, name=["x a", "x b"])
    dock.task.value, dock.preset.value, offered = "denoise", "fast", []
    run().metadata["gsr"]["stopped"] = True
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: (offered.append(given[2]) or "", ""))
    dock.save_result.native.click()
    assert offered == ["x denoised (stopped).gsr.ome.tif"]


@pytest.mark.styled
def test_stop_stays_in_its_place_in_a_full_dock(viewer, dock, wait, qtbot, noisy):
    viewer.add_image(noisy)
    viewer.window.show()
    dock.task.value, dock.iterations.value, dock.keep_every.value = "denoise", 10_000, 50
    dock.more_settings.native.click()
    wait(lambda: not dock.compiling.visible)
    dock.run.native.click()
    places = set()
    while not dock.iterate.visible:
        qtbot.wait(20)
        places.add(dock.stop.native.mapTo(dock.native, dock.stop.native.rect().center()).y())
    dock.cancel.native.click()
    assert max(places) - min(places) < 10


def test_one_channel_of_a_file_says_how_to_get_the_others(viewer, dock, noisy, wait, answer_dialogs, tmp_path):
    tifffile.imwrite(tmp_path / "two.ome.tif", noisy[None].repeat(2, 0), metadata={"axes": "CYX"})
    answer_dialogs(tmp_path / "two.ome.tif")
    dock.open_image.native.click()
    wait(lambda: dock.starting_point.value == "Run will restore the 2 selected layers.")
    viewer.layers.selection = [viewer.layers[0]]
    assert dock.starting_point.value == "Select the other channels too, to restore them all."
