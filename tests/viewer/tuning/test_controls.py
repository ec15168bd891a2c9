"""Settings change only when they are meant to, and the dock says so in its own words."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import QApplication, QComboBox, QLabel, QSlider

import napari_gsr as gsr


def test_settings_belong_to_their_task_and_are_reset_with_one_click(viewer, dock, truth, noisy):
    viewer.add_image(noisy)
    dock.task.value, dock.preset.value, dock.lam.value, dock.noise.value = "denoise", "fast", 8.0, 15.0
    dock.task.value = "deblur"
    assert dock.lam.given is None and dock.noise.given is None and dock.preset.value == "fast"
    dock.task.value = "denoise"
    viewer.add_image(truth)
    assert (dock.lam.value, dock.set_by_hand.value) == (8, "Tuned on another image: λ\nSet under More: Noise")
    dock.reset_settings.native.click()
    assert dock.lam.given is None and dock.noise.given is None and dock.preset.value == "fast"


def test_the_wheel_changes_no_setting(viewer, dock, noisy):
    viewer.add_image(noisy)
    menus, sliders = dock.native.findChildren(QComboBox), dock.native.findChildren(QSlider)
    before = [menu.currentIndex() for menu in menus], [slider.value() for slider in sliders]
    for control in (*menus, *sliders):
        control.setFocus()
        keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
        event = QWheelEvent(QPointF(2, 2), QPointF(2, 2), QPoint(), QPoint(0, -120), *keys)
        QApplication.sendEvent(control, event)
        assert not event.isAccepted(), "it is left for the scroll area"
    assert before == ([menu.currentIndex() for menu in menus], [slider.value() for slider in sliders])


@pytest.mark.styled
def test_no_control_moves_as_the_status_grows(viewer, dock, wait, qtbot, noisy):
    viewer.add_image(noisy)
    viewer.window.resize(1366, 700)
    viewer.window.show()
    wait(lambda: dock.run.visible and not dock.compiling.visible and dock.masked.value)

    def places():
        # Qt lays out one level of nested widgets in each turn of its event loop.
        for _ in range(30):
            qtbot.wait(1)
        return [each.native.mapTo(dock.native, QPoint()) for each in (dock.lam, dock.preview, dock.run)]

    before = places()
    dock.status.say("Done.", warnings=["There is something that you should know about this result. " * 2] * 5)
    assert places() == before and not dock.plot.isVisible()
    tall = (area := dock.status.native.parent().parent()).height()
    dock.status.say("Done.")
    assert area.height() < tall / 2


def test_a_bead_is_not_taken_for_the_image_and_errors_name_the_menu(viewer, dock, wait, noisy):
    source = viewer.add_image(noisy)
    spot = 100 + 5000 * np.pad(gsr.psf.gaussian(1.5), 20)
    bead = viewer.add_image(np.random.default_rng(0).poisson([spot / 2, spot, spot / 2]), name="scan 7")
    assert dock.image.value is source
    dock.task.value, dock.psf_layer.value = "deblur", viewer.add_image(np.stack([bead.data] * 2), name="beads")
    wait(lambda: dock.status.is_error)
    assert "from_bead" not in dock.status.value and dock.image.value is source


def test_the_status_forgets_a_preview_that_has_gone(viewer, dock, previewed, noisy):
    viewer.add_image(noisy[:24, :24])
    dock.task.value, dock.preview.value = "denoise", True
    previewed()
    dock.preview.value = False
    assert dock.status.value.startswith("Press Run")


@pytest.mark.styled
def test_the_labels_of_an_index_mismatch_fit_their_rows(dock):
    for number, text in ((dock.psf_sample_index, "Sample"), (dock.psf_depth, "Depth, nm")):
        label = number.native.parent().findChild(QLabel)
        assert label.text() == text
        assert label.fontMetrics().horizontalAdvance(text) <= label.width()
