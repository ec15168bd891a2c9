"""Whole numbers are neither clipped nor rounded away, unless a type is asked for."""

from functools import partial

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from shells import shell_words
from skimage import io

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.viewer.saving.layer_files import write_layers

same = partial(np.testing.assert_array_equal, strict=True)
POINTS = np.zeros((12, 32, 32))
POINTS[6, 10, 12] = POINTS[5, 22, 20] = 2e6
STACK = np.random.default_rng(0).poisson(100 + ndimage.gaussian_filter(POINTS, (2, 1.6, 1.6))).astype(np.uint16)
PSF = gsr.psf.gaussian((2, 1.6, 1.6))


@pytest.fixture(autouse=True)
def _deblurring(viewer, dock, quick):
    viewer.add_image(STACK, axis_labels=list("zyx"))
    dock.task.value, dock.psf.value, dock.keep_every.value = "deblur", "gaussian_3d", 0
    for name, value in quick.items():
        getattr(dock, name).value = value


def test_the_result_its_recipe_and_its_copies_are_float(
    viewer, dock, run, wait, copied, quick, picture, answer_dialogs, tmp_path
):
    expected = gsr.deblur(STACK, PSF, dtype="float32", **quick)
    assert expected.max() > 65535 > STACK.max()
    same(run().data, expected)
    assert "The result is float32" in dock.status.value
    exec(copied(dock.copy_python), names := {"viewer": viewer})
    same(names["result"], expected)
    answer_dialogs(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    same(tifffile.imread("restored.tif"), expected)
    answer_dialogs(path := tmp_path / "recipe.json")
    dock.save_recipe.native.click()
    wait(path.exists)
    same(gsr.Recipe.load(path).run(STACK), expected)


def test_the_type_is_not_carried_over_as_if_set_by_hand(viewer, dock, run, wait):
    run()
    dock.from_result.native.click()
    dock.sweep.native.click()
    wait(lambda: len(dock.sweep_window.cells) == 5)
    dock.sweep_window.cells[1].click()
    dock.psf.value = "gaussian"
    assert dock.dtype.value == "" and run().data.dtype == np.uint16


def test_a_type_that_is_asked_for_holds(viewer, dock, run, quick):
    dock.dtype.value = "uint16"
    expected = np.rint(gsr.deblur(STACK, PSF, dtype="float64", **quick)).clip(0, 65535).astype(np.uint16)
    same(run().data, expected)
    assert "clipped" in dock.status.value
    assert any("clipped" in warning for warning in viewer.layers[-1].metadata["gsr"]["warnings"])


@pytest.mark.parametrize(("along", "dtype"), [("z", np.float32), ("apart", np.uint16)])
def test_a_blur_that_is_found(viewer, dock, run, along, dtype):
    viewer.add_image(np.random.default_rng(0).poisson(ndimage.gaussian_filter(1e4 * (STACK > 100), 2)).astype("u2"))
    dock.psf.value, dock.stack_axis.value = "found", along
    assert run().data.dtype == dtype


def test_floats_keep_their_type(viewer, run):
    viewer.add_image(STACK.astype(np.float64), axis_labels=list("zyx"))
    assert run().data.dtype == np.float64


def test_a_folder_comes_out_in_one_type(dock, wait, quick, tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", STACK, imagej=True, metadata={"axes": "ZYX"})
    tifffile.imwrite(tmp_path / "plane.tif", STACK[6])
    dock.psf.value, window = "found", dock.folder_window
    window.images.value = str(tmp_path)
    window.start.native.click()
    wait(lambda: window.start.enabled)
    same(tifffile.imread(tmp_path / "restored/stack.tif"), gsr.deblur(STACK, stack_axis="z", dtype="float32", **quick))
    assert tifffile.imread(tmp_path / "restored/plane.tif").dtype == np.float32


def test_a_frame_of_few_counts_keeps_its_light_and_can_be_saved_as_png(viewer, dock, run, tmp_path):
    counts = np.random.default_rng(0).poisson(0.3, (48, 48)).astype(np.uint8)
    viewer.add_image(counts)
    dock.task.value = "denoise"
    result = run()
    assert result.data.mean() == pytest.approx(counts.mean(), rel=0.01)
    write_layers(str(tmp_path / "a.png"), [result.as_layer_data_tuple()])
    same(io.imread(tmp_path / "a.png"), np.rint(result.data).clip(0).astype(np.uint8))


def test_a_blur_that_is_found_along_z_is_copied_as_such(viewer, dock, run, copied, picture, answer_dialogs, tmp_path):
    dock.psf.value = "found"
    result = run()
    assert "across them" in result.metadata["gsr"]["blur_found"]
    exec(copied(dock.copy_python), names := {"viewer": viewer})
    same(names["result"], result.data)
    answer_dialogs(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    same(tifffile.imread("restored.tif"), result.data)
