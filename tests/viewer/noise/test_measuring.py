"""The line on the noise, and Measure…"""

import re
import threading

import dask.array as da
import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QApplication
from shells import shell_words

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.notes import Note, Remedy
from napari_gsr.restoration.job import Job
from napari_gsr.viewer.noise import samples

QUICK = {"iterations": 2, "window_size": 8, "group_size": 8}
BOX = np.array([[0, 0], [0, 47], [47, 47], [47, 0]])


def blank(sigma, shape, seed=0):
    return (100 + sigma * np.random.default_rng(seed).standard_normal(shape)).astype(np.float32)


def sigmas(text):
    return [float(each) for each in re.findall(r"σ (\d+(?:\.\d+)?)", text)]


@pytest.fixture(autouse=True)
def _denoising(dock):
    dock.task.value, dock.keep_every.value = "denoise", 0
    for name, value in QUICK.items():
        getattr(dock, name).value = value


@pytest.fixture
def choose(dock):
    """Presses Measure…, and picks the entry that has these words."""

    def choose(words):
        dock.measure_noise.native.click()
        menu = QApplication.activePopupWidget()
        (entry,) = (each for each in menu.actions() if words in each.text())
        menu.close()
        entry.trigger()

    return choose


@pytest.fixture
def measured(dock, wait):
    """Waits for the end of a measurement, and gives the noise or the error's text."""

    def measured():
        wait(lambda: dock.status.is_error or dock.status.value.startswith("Measured"))
        return dock.status.value if dock.status.is_error else dock.noise.given

    return measured


@pytest.fixture
def camera(viewer):
    """A flat field of 300 through a camera with a strong pattern, and its dark frames, which were opened last."""
    offsets = blank(20, (64, 80), 1) - 100
    image = viewer.add_image(blank(2, (64, 80), 2) + 200 + offsets, name="field")
    return image, viewer.add_image(blank(2, (24, 64, 80)) + offsets, name="dark & <b>cold</b>")


def test_the_line_says_what_was_found_or_given(viewer, dock, wait):
    viewer.add_image(blank(4, (128, 128)) + blank(6, (128, 1), 1))
    wait(lambda: "row offsets" in dock.noise_found.value)
    assert dock.noise_found.value.startswith("Noise found: σ") and dock.noise_found.native.isVisibleTo(dock.native)
    assert sigmas(dock.noise_found.value) == pytest.approx([4], rel=0.15)
    assert dock.noise.given is None and "row offsets" in dock.noise.field.value
    dock.noise.value = dock.noise.value
    assert dock.noise.given.rows and dock.noise_found.value.startswith("Noise given")
    dock.noise.value = 7.0
    assert dock.noise_found.value == "Noise given: σ 7"
    dock.automatic_noise.native.click()
    assert dock.noise.given is None and not dock.automatic_noise.native.isVisibleTo(dock.native)

    viewer.add_image(np.full((32, 32), 5.0))
    wait(lambda: dock.noise_found.value == "No noise was found.")
    viewer.add_image(blank(np.array([3, 12])[:, None, None], (2, 64, 64)), axis_labels=("c", "y", "x"))
    wait(lambda: "channel 1" in dock.noise_found.value)
    assert sigmas(dock.noise_found.value) == pytest.approx([3, 12], rel=0.15)

    dock.task.value = "inpaint"
    assert not dock.noise_found.native.isVisibleTo(dock.native), "inpainting leaves the noise in"
    dock.noise.value = gsr.Noise(sigma=2, rows=1)
    assert dock.noise_found.native.isVisibleTo(dock.native) and "row offsets 1" in dock.noise_found.value
    dock.task.value = "recover"
    assert not dock.noise_found.native.isVisibleTo(dock.native)


def test_inpainting_removes_a_measured_noise_too(viewer, dock, choose, measured, run, scratch):
    viewer.add_image(blank(5, scratch.shape))
    dock.task.value, dock.mask.value = "inpaint", viewer.add_labels(scratch)
    choose("Draw")
    viewer.layers[-1].add_rectangles(BOX)
    assert measured().sigma == pytest.approx(5, rel=0.1)
    assert run().data[scratch == 0].std() < 2.5


def test_a_drawn_region_is_measured_in_the_background(viewer, dock, choose, measured, run, truth, monkeypatch):
    threads = []

    def watched(*arguments, **options):
        threads.append(threading.current_thread())
        return gsr.measure_noise(*arguments, **options)

    monkeypatch.setattr(samples, "measure_noise", watched)
    pixels = np.hstack([truth + blank(5, truth.shape), blank(5, (64, 64), 1)])
    image = viewer.add_image(pixels.copy(), scale=(0.2, 0.5), translate=(30, -70))
    choose("Draw a blank region")
    region = viewer.layers.selection.active
    assert region.mode == "add_rectangle"
    for corners, problem in ((BOX, "not blank"), (BOX / 5, "at least 16 × 16"), (BOX + 500, "Draw it over the image")):
        dock.status.say("")
        region.add_rectangles(corners)
        assert problem in measured() and dock.noise.given is None
    dock.status.say("")
    region.add_rectangles(BOX + np.array([8, 80]))
    assert measured() == gsr.measure_noise(pixels[8:56, 80:128], blank=True)
    assert dock.noise.given.sigma == pytest.approx(5, rel=0.1) and threading.main_thread() not in threads
    assert list(viewer.layers) == [image, region] and dock.image.value is image
    assert region.mode == "pan_zoom" and viewer.layers.selection.active is image
    assert [image, run()] == list(viewer.layers)
    np.testing.assert_array_equal(image.data, pixels)


def test_only_the_inside_of_the_users_own_shape_counts(viewer, dock, choose, measured):
    pixels = blank(5, (96, 96))
    rows, columns = np.ogrid[:96, :96]
    pixels[np.hypot(rows - 50, columns - 40) > 33] += 500
    viewer.add_image(pixels, scale=(2, 3), translate=(10, -20))
    corners = np.array([[20, 10], [20, 70], [80, 70], [80, 10]]) * (2, 3) + (10, -20)
    shapes = viewer.add_shapes([corners, corners], shape_type=["rectangle", "ellipse"], name="mine")
    choose("“mine”")
    assert measured().sigma == pytest.approx(5, rel=0.1)
    shapes.selected_data = {0}
    choose("“mine”")
    assert "not blank" in measured() and len(shapes.data) == 2 and shapes in viewer.layers


def test_another_image_is_told_where_its_noise_was_measured(viewer, dock, choose, measured):
    first = viewer.add_image(blank(5, (64, 64)), name="first")
    choose("Draw a blank region")
    viewer.layers[-1].add_rectangles(BOX)
    assert measured() and "first" not in dock.noise_found.value
    viewer.add_image(blank(50, (64, 64)))
    assert "measured in “first”" in dock.noise_found.value
    dock.image.value = first
    assert "first" not in dock.noise_found.value
    viewer.window.remove_dock_widget(dock.native)
    again = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    viewer.add_image(blank(20, (64, 64)))
    assert "measured in “first”" in again.noise_found.value


def test_a_region_lies_on_one_plane_or_goes_through_a_lazy_stack(viewer, dock, choose, measured):
    pixels = blank(3, (10, 64, 64))
    pixels[7] = blank(9, (64, 64))
    pixels[2, 20:30] += 200
    image = viewer.add_image(da.from_array(pixels, (1, 32, 32)), scale=(3, 1, 1), contrast_limits=(0, 200))
    viewer.dims.set_current_step(0, 7)
    corners = np.column_stack([[7] * 4, BOX])
    choose("on this plane")
    viewer.layers[-1].add_rectangles(corners)
    assert measured().sigma == pytest.approx(9, rel=0.1)

    image.data = da.from_array(blank(3, (10, 64, 64)) + blank(10, (64, 64), 1), (1, 32, 32))
    choose("every plane")
    viewer.layers[-1].add_rectangles(corners)
    assert measured() == gsr.measure_noise(image.data[:, :48, :48].compute(), blank=True, maps=False)
    assert dock.noise.given.maps is None


def test_a_blank_region_of_a_photograph_keeps_its_colours_together(viewer, dock, choose, measured, truth):
    scene = np.hstack([np.full((64, 64), 120), truth])[..., None] * (1, 0.9, 0.8)
    viewer.add_image(scene + blank(4, scene.shape), rgb=True)
    choose("Draw")
    viewer.layers[-1].add_rectangles(BOX)
    assert measured().sigma == pytest.approx(4, rel=0.15) and not dock.noise.given.channels


def test_each_channels_layer_gets_its_own_noise(viewer, dock, choose, measured, run):
    layers = viewer.add_image(blank(np.array([3, 12])[:, None, None], (2, 48, 48)), channel_axis=0)
    viewer.layers.selection = layers
    choose("Draw")
    viewer.layers[-1].add_rectangles(BOX)
    measured()
    assert sigmas(dock.noise_found.value) == pytest.approx([3, 12], rel=0.1)
    run()
    used = {layer.name: layer.metadata["gsr"]["noise"]["sigma"] for layer in viewer.layers if "gsr" in layer.metadata}
    assert [used[f"{layer.name} denoised"] for layer in layers] == pytest.approx([3, 12], rel=0.1)
    dock.image.value = layers[1]
    assert run().metadata["gsr"]["noise"]["sigma"] == pytest.approx(12, rel=0.1)


def test_dark_frames_serve_the_preview_the_sweep_and_the_run(
    viewer, dock, camera, choose, measured, previewed, run, wait
):
    choose("dark && <b>cold")
    noise = measured()
    assert noise.maps and dock.image.value is camera[0]
    dock.draw_region.native.click()
    viewer.layers[-1].add_rectangles([[30, 41], [60, 75]])
    dock.preview.value = True
    preview = previewed().data.copy()
    assert preview.shape == (31, 35) and preview.std() < 2
    result = run().data
    assert result.std() < 2 and result.mean() == pytest.approx(300, abs=2)
    np.testing.assert_allclose(preview, result[30:61, 41:76], atol=0.5)
    dock.sweep.native.click()
    wait(lambda: len(dock.sweep_window.cells) == 5)
    dock.sweep_window.cells[3].click()
    assert dock.noise.given == noise and dock.lam.given is not None


def test_frames_of_another_size_are_refused(viewer, dock, camera, choose, measured, tmp_path, answer_dialogs):
    dock.image.value = camera[0]
    tifffile.imwrite(path := tmp_path / "dark.tif", camera[1].data[:, :40])
    answer_dialogs(path)
    choose("a file")
    assert "40 × 80 pixels, but the image has 64 × 80" in measured() and dock.noise.given is None


def test_maps_go_into_recipes_commands_and_folders(
    viewer, dock, camera, choose, measured, run, copied, wait, tmp_path, answer_dialogs, monkeypatch
):
    choose("cold")
    measured()
    result, image = run(), camera[0].data
    dock.automatic_noise.native.click()
    dock.from_result.native.click()
    np.testing.assert_array_equal(run().data, result.data)

    answer_dialogs(path := tmp_path / "camera.json")
    dock.save_recipe.native.click()
    wait(lambda: "camera.noise.npy" in dock.status.value)
    np.testing.assert_array_equal(gsr.Recipe.load(path).run(image), result.data)
    dock.automatic_noise.native.click()
    dock.load_recipe.native.click()
    wait(lambda: dock.noise.given)

    (folder := tmp_path / "it's {here}").mkdir()
    answer_dialogs(folder)
    exec(copied(dock.copy_python), names := {"viewer": viewer})
    np.testing.assert_array_equal(names["result"], result.data)
    monkeypatch.chdir(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    np.testing.assert_array_equal(tifffile.imread("restored/image.tif"), result.data)

    tifffile.imwrite("field.tif", image)
    dock.run_folder.native.click()
    dock.folder_window.images.value = str(tmp_path)
    dock.folder_window.start.native.click()
    wait(lambda: "1 of 1 files done" in dock.status.value)
    np.testing.assert_array_equal(tifffile.imread("restored/field.tif"), result.data)


def test_python_and_the_command_give_the_same_deblurring(
    viewer, dock, run, copied, noisy, scratch, tmp_path, answer_dialogs, monkeypatch
):
    viewer.add_image(np.stack([noisy, noisy[::-1]]), axis_labels=("c", "y", "x"))
    dock.task.value, dock.psf.value, dock.psf_radius.value, dock.iterations.value = "deblur", "disk", 2, 2
    dock.mask.value = viewer.add_labels(scratch)
    dock.noise.value = gsr.Noise(channels=[gsr.Noise(sigma=15, gain=None), gsr.Noise(sigma=9, grain=[(1, 0.5, 0.7)])])
    expected, names = run().data, {"viewer": viewer}
    exec(copied(dock.copy_python), names)
    np.testing.assert_array_equal(names["result"], expected)
    answer_dialogs(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    np.testing.assert_array_equal(tifffile.imread("restored/image.tif"), expected)


def test_the_region_goes_when_the_work_moves_on(viewer, dock, choose, noisy):
    image = viewer.add_image(noisy)
    choose("Draw")
    viewer.layers.remove(viewer.layers[-1])
    choose("Draw")
    dock.task.value = "deblur"
    assert list(viewer.layers) == [image] and dock.status.value.startswith("Press Run")


def test_a_remedy_names_the_button(viewer, dock, run, previewed, noisy, monkeypatch):
    remedy = Note("Noise was left. To remove it, {remedy}.", remedy=Remedy.MEASURE)
    monkeypatch.setattr(Job, "warnings", lambda _: [remedy])
    expected = "⚠ Noise was left. To remove it, measure the noise in a blank region with the Measure… button."
    viewer.add_image(noisy)
    dock.preview.value = True
    previewed()
    assert dock.status.value.endswith(expected)
    run()
    assert dock.status.value.endswith(expected)
