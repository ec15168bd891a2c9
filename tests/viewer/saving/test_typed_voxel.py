"""A voxel size that is typed for the blur is saved with the result."""

import numpy as np
import pytest
import tifffile
from shells import shell_words

from napari_gsr.cli import main
from napari_gsr.viewer.opening.reader import add_file, opened

STACK = np.random.default_rng(0).poisson(60, (5, 16, 16)).astype(np.uint16)


def sizes(path):
    pixels = tifffile.xml2dict(tifffile.tiffcomment(path))["OME"]["Image"]["Pixels"]
    assert (pixels["SizeZ"], pixels["PhysicalSizeXUnit"]) == (5, "µm")
    return [pixels.get(f"PhysicalSize{name}") for name in "ZYX"]


@pytest.fixture
def typed(dock, quick):
    def typed(**values):
        dock.keep_every.value, dock.task.value, dock.psf.value = 0, "deblur", "widefield"
        for name, value in (quick | {f"psf_{name}": value for name, value in (values | {"na": 0.6}).items()}).items():
            getattr(dock, name).value = value

    return typed


@pytest.fixture
def save(dock, wait, answer_dialogs, tmp_path):
    def save(name):
        answer_dialogs(tmp_path / name)
        dock.save_result.native.click()
        wait(lambda: dock.status.is_error or (name in dock.status.value and dock.status.value.startswith("Saved")))
        return tmp_path / name

    return save


@pytest.mark.parametrize("reader", ["ours", "napari"])
@pytest.mark.parametrize("stated", [{}, {f"PhysicalSize{name}": 0.9 for name in "ZYX"}])
def test_by_the_button_and_by_naparis_writer(viewer, dock, typed, run, save, tmp_path, reader, stated):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, ome=bool(stated), metadata=stated and stated | {"axes": "ZYX"})
    add_file(viewer, opened(path)) if reader == "ours" else viewer.open(path, plugin="napari")
    typed(pixel_size=200, z_step=600)
    result = run()
    np.testing.assert_array_equal(result.scale, viewer.layers[0].scale)
    dock.psf_pixel_size.value = 300
    path = save("b.gsr.ome.tif")
    assert sizes(path) == [0.6, 0.2, 0.2]
    viewer.layers.selection.active = result
    viewer.layers.save(str(tmp_path / "c.gsr.ome.tif"), selected=True, plugin="napari-gsr")
    assert sizes(tmp_path / "c.gsr.ome.tif") == [0.6, 0.2, 0.2]
    assert list(opened(path)[0][1]["scale"]) == [0.6, 0.2, 0.2]


def test_what_was_only_assumed_is_not_saved_and_a_later_scale_wins(viewer, dock, typed, run, save):
    viewer.add_image(STACK)
    typed(pixel_size=200)
    result = run()
    assert sizes(save("a.ome.tif")) == [None, 0.2, 0.2]
    dock.image.value, dock.task.value = result, "denoise"
    viewer.layers.selection.active = second = run()
    assert sizes(save("b.ome.tif")) == [None, 0.2, 0.2]
    second.scale, second.units = (2, 0.5, 0.5), ("um",) * 3
    assert sizes(save("c.ome.tif")) == [2, 0.5, 0.5]


def test_on_a_folder(viewer, dock, typed, wait, answer_dialogs, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK)
    viewer.add_image(STACK)
    typed(pixel_size=200, z_step=600)
    dock.run_folder.native.click()
    answer_dialogs(tmp_path)
    dock.folder_window.choose_images.native.click()
    dock.folder_window.start.native.click()
    wait(lambda: "files done" in dock.folder_window.status.value)
    assert sizes(tmp_path / "restored" / "a.tif") == [0.6, 0.2, 0.2]


def test_a_copied_command_does_not_state_what_was_assumed(
    viewer, dock, typed, run, copied, picture, answer_dialogs, tmp_path
):
    viewer.add_image(STACK)
    typed(pixel_size=200)
    answer_dialogs(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    (path,) = tmp_path.glob("restored/*.tif")
    assert sizes(path) == [None, 0.2, 0.2]
    np.testing.assert_array_equal(tifffile.imread(path), run().data)
