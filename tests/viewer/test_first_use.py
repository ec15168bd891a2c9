"""What a newcomer meets: the samples, the order of the controls, remedies, and closing the dock by mistake."""

import time

import numpy as np
import pytest
import tifffile
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QApplication
from skimage import data
from skimage.color import rgb2xyz

import napari_gsr as gsr
from napari_gsr.restoration.job import Job
from napari_gsr.viewer.opening.stack_samples import z_stack
from napari_gsr.viewer.running.timing import Forecast
from napari_gsr.viewer.widgets.style import tone_colours


def shown(dock, *names):
    return [name for name in names if getattr(dock, name).native.isVisibleTo(dock.native)]


def test_controls_come_when_they_apply(viewer, dock, wait):
    names = "sample_denoise", "run", "progress", "pause", "stop", "cancel", "view", "save_result"
    assert shown(dock, *names) == ["sample_denoise", "run"]
    dock.sample_denoise.native.click()
    assert (dock.task.value, dock.image.value.name, shown(dock, *names)) == ("denoise", "noisy", ["run"])
    dock.iterations.value = 1
    dock.run.native.click()
    assert shown(dock, *names) == ["progress", "pause", "stop", "cancel"]
    wait(lambda: dock.run.enabled)
    assert shown(dock, *names) == ["run", "view", "save_result"]


@pytest.mark.styled
def test_the_keyboard_goes_through_the_controls_from_top_to_bottom(viewer, dock, wait, qtbot, noisy):
    viewer.add_image(noisy)
    dock.task.value, dock.iterations.value = "denoise", 1
    viewer.window.show()
    wait(lambda: dock.run.visible)
    dock.image.native.setFocus()
    window, tops = dock.native.window(), []
    while (focus := window.focusWidget()) is not dock.run.native:
        assert dock.native.isAncestorOf(focus) and len(tops) < 25
        tops.append(focus.mapTo(dock.native, focus.rect().center()).y())
        qtbot.keyClick(focus, Qt.Key.Key_Tab)
    assert len(tops) > 12 and np.diff(tops).min() > -10
    qtbot.keyClick(focus, Qt.Key.Key_Return)
    wait(lambda: dock.status.value.startswith("Done"))


@pytest.mark.styled
def test_rare_commands_pop_up(viewer, dock, wait, qtbot, noisy):
    viewer.add_image(noisy)
    viewer.window.show()
    assert not dock.run_folder.visible
    dock.other_ways.native.click()
    wait(lambda: dock.run_folder.visible)
    qtbot.mouseClick(dock.run_folder.native, Qt.MouseButton.LeftButton)
    assert dock.folder_window.visible and QApplication.activePopupWidget() is None


def test_a_warning_has_a_button_for_its_remedy(viewer, dock, run):
    pixels = np.zeros((32, 32))
    pixels[8::16, 8::16] = 3000
    blurred = np.fft.irfft2(np.fft.rfft2(pixels) * np.abs(np.fft.rfft2(gsr.psf.gaussian(1.5), (32, 32))))
    viewer.add_image(np.random.default_rng(0).normal(blurred + 20, 1).astype(np.uint8))
    dock.task.value, dock.psf.value, dock.psf_sigma.value = "deblur", "gaussian", 1.5
    dock.dtype.value = "uint8"
    assert run().dtype == np.uint8 and "⚠" in dock.status.value
    assert shown(dock, "remedy_float32", "remedy_brush") == ["remedy_float32"]
    dock.remedy_float32.native.click()
    assert run().data.max() > 255 and not shown(dock, "remedy_float32")


def test_brush_erase_and_undo(viewer, dock, wait, noisy):
    viewer.add_image(noisy)
    wait(lambda: dock.masked.value == "Nothing is masked yet.")
    dock.paint_mask.native.click()
    mask = dock.mask.value
    mask.paint((9, 9), 1)
    first = mask.data.copy()
    mask.paint((40, 40), 1)
    dock.undo_mask.native.click()
    np.testing.assert_array_equal(mask.data, first)
    wait(lambda: dock.masked.value.startswith(f"{100 * first.mean():.2g}% "))
    tools = dock.paint_mask.native, dock.erase_mask.native
    assert [tool.isChecked() for tool in tools] == [True, False]
    dock.erase_mask.native.click()
    assert mask.mode == "erase" and [tool.isChecked() for tool in tools] == [False, True]
    mask.mode = "pan_zoom"
    assert [tool.isChecked() for tool in tools] == [False, False]


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_warnings_have_the_contrast_that_wcag_asks_for(theme):
    def luminance(colour):
        return rgb2xyz(np.array([QColor(colour).getRgbF()[:3]]))[0, 1] + 0.05

    for colour in tone_colours(theme).values():
        darker, lighter = sorted(map(luminance, (colour, get_theme(theme).background.as_hex())))
        assert lighter / darker >= 4.5


def test_closing_the_dock_loses_no_setting_and_no_lineage(viewer, dock, run, noisy):
    source = viewer.add_image(noisy)
    dock.task.value, dock.lam.value, dock.iterations.value = "denoise", 7.0, 2
    result = run()
    viewer.window.remove_dock_widget(dock.native)
    again = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    assert again is not dock
    assert (again.task.value, again.lam.given, again.image.value) == ("denoise", 7, source)
    again.view.value = "before"
    assert source.visible and not result.visible


def test_all_channels_are_previewed(viewer, dock, previewed, noisy):
    channels = viewer.add_image(np.stack([noisy[:24, :24], noisy[24:48, :24]]), channel_axis=0, name=["a", "b"])
    viewer.layers.selection = channels
    dock.task.value, dock.preview.value = "denoise", True
    previewed()
    for channel in channels:
        np.testing.assert_array_equal(viewer.layers[f"{channel.name} preview"].data, gsr.denoise(channel.data))


@pytest.mark.parametrize("angle", [0, 30])
def test_a_line_along_a_stripe_gives_its_angle(viewer, dock, run, wait, angle):
    striped = data.cell()[300:396, 340:436] + np.random.default_rng(0).normal(0, 8, (96, 1))
    viewer.add_image(striped, scale=(3, 1))
    dock.task.value = "destripe"
    wait(lambda: "at 0°" in dock.stripes_found.value)
    dock.draw_stripe.native.click()
    line = viewer.layers.selection.active
    line.add_lines([[(60, 10), (60 - 50 * np.tan(np.radians(angle)), 60)]])
    wait(lambda: line not in viewer.layers)
    assert dock.angle.given == angle
    if not angle:
        np.testing.assert_array_equal(run().data, gsr.destripe(striped, angle=0))


def test_the_time_is_told_when_it_is_long_and_learnt_from_a_run():
    forecast = Forecast()
    forecast.rate = 1e-6
    assert [forecast.text("deblur", work) for work in (1e6, 21e6, 6e8)] == ["", "about 20 s", "about 10 min"]
    forecast.learn("deblur", 21e6, 42)
    assert (forecast.text("deblur", 21e6), forecast.text("denoise", 21e6)) == ("about 40 s", "about 20 s")


def test_the_z_stack_sample_is_its_truth_seen_through_the_docks_psf():
    from scipy.signal import fftconvolve

    (truth, *_), (counts, *_) = z_stack()
    expected = fftconvolve(truth - 10.0, gsr.psf.widefield(520, 1.3, (200, 100, 100)), "same") + 10
    assert np.mean((counts - expected) ** 2 / expected) == pytest.approx(1, abs=0.05)


def test_a_stopped_run_outlasts_the_dock_and_never_gets_worse(viewer, dock, wait, noisy, monkeypatch):
    channels = viewer.add_image(np.stack([noisy[:24, :24], noisy[24:48, :24]]), channel_axis=0, name=["a", "b"])
    viewer.layers.selection = channels
    dock.task.value, dock.keep_every.value = "denoise", 0
    iterate, holds, pictures = Job.iterate, [None, 4, 2, None], {}

    def held(job, region, stop):
        hold = holds.pop(0)
        for step in iterate(job, region, stop):
            yield step
            if step.number == hold:
                pictures[hold] = step.image.copy()
                while not stop():
                    time.sleep(0.01)

    monkeypatch.setattr(Job, "iterate", held)
    for hold in (4, 2):
        dock.run.native.click()
        wait(lambda hold=hold: hold in pictures)
        viewer.window.remove_dock_widget(dock.native)
        np.testing.assert_array_equal(viewer.layers["b denoised (stopped at 4 of 6)"].data, pictures[4])
        assert "iterations = 4;" in viewer.layers[-1].metadata["gsr"]["methods"]
        dock = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    dock.run.native.click()
    wait(lambda: dock.run.enabled)
    assert [layer.name for layer in viewer.layers] == ["a", "a denoised", "b", "b denoised"]


def test_an_opened_stack_hides_the_earlier_image_and_its_iterates_slider(
    viewer, dock, run, wait, noisy, tmp_path, answer_dialogs
):
    viewer.add_image(noisy)
    dock.task.value = "denoise"
    run()
    assert shown(dock, "iterate")
    tifffile.imwrite(tmp_path / "s.tif", np.stack([[noisy, noisy]] * 5), imagej=True, metadata={"axes": "ZCYX"})
    answer_dialogs(tmp_path / "s.tif")
    dock.open_image.native.click()
    wait(lambda: viewer.dims.ndim == 3 and viewer.dims.current_step[0] == 2)
    assert [layer.blending for layer in viewer.layers[-2:]] == ["translucent_no_depth", "additive"]
    assert not shown(dock, "iterate")
