"""Working on one picture while others are open."""

import pytest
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
