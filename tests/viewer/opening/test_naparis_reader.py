"""A layer that napari's own reader opened gets its axes, voxel size and optics from its file."""

import threading

import numpy as np
import pytest
import tifffile
import zarr
from napari.layers._layer_actions import _duplicate_layer
from scipy import ndimage
from shells import shell_words

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.files.images import read_image
from napari_gsr.viewer.opening import file_matching

same = np.testing.assert_array_equal
RANDOM = np.random.default_rng(0)
SPOTS = ndimage.gaussian_filter(1.0 * (RANDOM.random((2, 4, 2, 20, 24)) > 0.98), (0, 1, 0, 2, 2))
CELLS = RANDOM.poisson(50 + 9000 * SPOTS).astype(np.uint16)
OME = {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.6}
CHANNELS = {"Channel": {"Name": ["DAPI", "RFP"], "EmissionWavelength": [460, 600]}}


def write_ome(path, pixels=CELLS, axes="TZCYX"):
    tifffile.imwrite(path, pixels, photometric="minisblack", metadata={"axes": axes, **OME, **CHANNELS})
    return path


def ome_tiff(folder):
    return write_ome(folder / "cells.ome.tif")


def imagej(folder):
    metadata = {"axes": "TZCYX", "spacing": 0.6, "unit": "um"}
    tifffile.imwrite(path := folder / "cells.tif", CELLS, imagej=True, resolution=(5, 5), metadata=metadata)
    return path


def ome_zarr(folder):
    axes = [{"name": name} | ({"unit": "micrometer"} if name in "zyx" else {}) for name in "tzcyx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 0.6, 1, 0.2, 0.2]}]}
    multiscales = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    group = zarr.create_group(path := folder / "cells.zarr", zarr_format=2, attributes={"multiscales": multiscales})
    group.create_array("0", data=CELLS)
    return path


def folder_of_time_points(folder):
    (folder := folder / "series").mkdir()
    for number, stack in zip((2, 10), CELLS, strict=True):
        write_ome(folder / f"t{number}.ome.tif", stack, "ZCYX")
    return folder


@pytest.fixture
def ready(dock, quick):
    dock.keep_every.value = 0
    for task in ("deblur", "denoise"):
        dock.task.value = task
        for name, value in quick.items():
            getattr(dock, name).value = value
    return dock


@pytest.fixture
def let_read(monkeypatch):
    """No file's axes are read until this is called."""
    read_series, release = file_matching.read_series, threading.Event()
    monkeypatch.setattr(file_matching, "read_series", lambda path: release.wait() and read_series(path))
    yield release.set
    release.set()


def described(path):
    with tifffile.TiffFile(path) as tiff:
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
        return tiff.series[0].axes, [pixels.get(f"PhysicalSize{axis}") for axis in "ZYX"], pixels["Channel"]


@pytest.mark.parametrize("write", [ome_tiff, imagej, ome_zarr, folder_of_time_points])
def test_channels_are_kept_apart_even_if_run_is_pressed_at_once(viewer, ready, run, quick, tmp_path, write):
    (layer,) = viewer.open(write(tmp_path), plugin="napari")
    before = layer.axis_labels, tuple(layer.scale), layer.units, dict(layer.metadata)
    same(run().data, gsr.denoise(CELLS, channel_axis=2, stack_axis=1, **quick))
    assert set(ready.stack_axis.choices) == {"apart", "z", "t"} and ready.stack_axis.current_choice == "z"
    ready.task.value, ready.psf.value = "deblur", "widefield"
    assert (ready.stack_axis.value, ready.psf_z_step.value, ready.psf_pixel_size.value) == ("z", 600, 200)
    assert (layer.axis_labels, tuple(layer.scale), layer.units, layer.metadata) == before


def test_each_channel_has_its_own_psf_in_the_result_and_its_copies(
    viewer, ready, run, copied, wait, quick, picture, tmp_path, answer_dialogs, let_read
):
    viewer.open(write_ome(tmp_path / "cells.ome.tif", CELLS[0], "ZCYX"), plugin="napari")
    ready.task.value, ready.psf.value = "deblur", "confocal"
    ready.psf_na.value, ready.psf_immersion_index.value, ready.psf_excitation.value = 0.6, 1.0, 405
    let_read()
    command = copied(ready.copy_command)
    psfs = [gsr.psf.confocal(light, 0.6, (600, 200, 200), excitation=405, immersion_index=1.0) for light in (460, 600)]
    channels = [gsr.deblur(CELLS[0, :, at], psf, dtype="float32", **quick) for at, psf in enumerate(psfs)]
    same(run().data, expected := np.stack(channels, 1))
    assert main(shell_words(command)[1:]) == 0
    same(tifffile.imread("restored.tif"), expected)
    exec(copied(ready.copy_python), names := {"viewer": viewer})
    same(names["result"], expected)

    answer_dialogs(path := tmp_path / "result.ome.tif")
    ready.save_result.native.click()
    wait(lambda: ready.status.value.startswith("Saved"))
    axes, voxel, saved = described(path)
    assert (axes, voxel) == ("ZCYX", [0.6, 0.2, 0.2])
    assert [(each["Name"], each["EmissionWavelength"]) for each in saved] == [("DAPI", 460), ("RFP", 600)]


@pytest.mark.parametrize("known_by", ["file", "user"])
def test_optics_typed_before_the_channels_are_known_reach_them_all(
    viewer, ready, run, wait, tmp_path, let_read, known_by
):
    if known_by == "file":
        viewer.open(write_ome(tmp_path / "cells.ome.tif", CELLS[0], "ZCYX"), plugin="napari")
    else:
        viewer.add_image(CELLS[0], axis_labels=("z", "1", "y", "x"), scale=(0.6, 1, 0.2, 0.2))
    ready.task.value, ready.psf.value = "deblur", "confocal"
    assert len(ready.psf_channels.cells) == 1
    ready.psf_na.value, ready.psf_excitation.value = 0.6, 405
    let_read()
    if known_by == "user":
        ready.channel_axis.value = 1
    wait(lambda: len(ready.psf_channels.cells) == 2)
    assert [cells["excitation"].text() for cells in ready.psf_channels.cells] == ["405", "405"]

    (laser := ready.psf_channels.cells[0]["excitation"]).setText("")
    laser.setModified(True)
    laser.editingFinished.emit()
    assert [marks["excitation"].text() for marks in ready.psf_channels.marks] == ["assumed", "typed"]
    assert [used["psf_description"]["na"] for used in run().metadata["gsr"]["used"]] == [0.6, 0.6]


def test_a_dock_that_opens_later_knows_the_axes_of_a_duplicate(viewer, wait, tmp_path):
    viewer.open(ome_tiff(tmp_path), plugin="napari")
    _duplicate_layer(viewer.layers)
    dock = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    dock.image.value = viewer.layers[1]
    wait(lambda: dock.stack_axis.current_choice == "z")
    assert dock.stack_axis.choices == ("apart", "z", "t")


def test_channels_that_napari_has_split_have_their_own_optics(viewer, ready, wait, tmp_path):
    layers = viewer.open(ome_tiff(tmp_path), plugin="napari", channel_axis=2)
    ready.task.value, ready.psf.value = "deblur", "widefield"
    for layer, light in zip(layers, (460, 600), strict=True):
        ready.image.value = layer
        wait(lambda light=light: ready.psf_wavelength.value == light)
        assert ready.psf_z_step.value == 600


def test_the_users_own_names_and_scale_hold(viewer, ready, wait, tmp_path):
    (layer,) = viewer.open(ome_tiff(tmp_path), plugin="napari")
    ready.task.value, ready.psf.value = "deblur", "widefield"
    wait(lambda: ready.psf_z_step.value == 600)
    layer.axis_labels, layer.scale = ("z", "t", *layer.axis_labels[2:]), (0.9, 1, 1, 0.1, 0.1)
    assert (ready.psf_z_step.value, ready.psf_pixel_size.value) == (900, 100)


def test_axes_of_one_size_that_our_reader_reorders_are_told_apart(tmp_path):
    cube = RANDOM.integers(255, size=(8, 8, 8), dtype=np.uint8)
    zarr.create_array(path := tmp_path / "cube.zarr", data=cube, dimension_names=list("yxz"))
    assert [axis.name for axis in file_matching.look_up(path, cube, False).found.axes] == list("yxz")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda path: path.unlink(), "is gone or cannot be read"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "is gone or cannot be read"),
        (lambda path: write_ome(path, CELLS[:, :3]), "differs from"),
        (lambda path: write_ome(path, CELLS + 1, "CZTYX"), "differs from"),
    ],
)
def test_a_file_that_has_gone_or_changed_is_not_believed(viewer, wait, quick, tmp_path, change, words):
    viewer.open(path := ome_tiff(tmp_path), plugin="napari")
    change(path)
    dock = viewer.window.add_plugin_dock_widget("napari-gsr", "Restore image")[1]
    dock.task.value = "denoise"
    for name, value in quick.items():
        getattr(dock, name).value = value
    dock.run.native.click()
    wait(lambda: dock.run.enabled)
    same(viewer.layers[-1].data, gsr.denoise(CELLS, **quick))
    assert words in dock.file_problem.value and "Channel axis" in dock.file_problem.value


def test_a_layer_that_is_given_another_shape_loses_the_files_axes(viewer, ready, wait, tmp_path):
    (layer,) = viewer.open(ome_tiff(tmp_path), plugin="napari")
    wait(lambda: ready.stack_axis.value == "z")
    layer.data = CELLS[..., :10]
    assert ready.stack_axis.value == "apart"
    wait(lambda: "differs from cells.ome.tif" in ready.file_problem.value)


def test_a_slow_file_is_read_off_the_gui_thread_and_the_wait_can_be_cancelled(
    viewer, ready, wait, tmp_path, monkeypatch
):
    read_series, release, readers = file_matching.read_series, threading.Event(), []

    def slow(path):
        readers.append(threading.current_thread())
        release.wait(30)
        return read_series(path)

    monkeypatch.setattr(file_matching, "read_series", slow)
    viewer.open(ome_tiff(tmp_path), plugin="napari")
    ready.run.native.click()
    assert not ready.run.enabled and "Reading" in ready.status.value
    ready.cancel.native.click()
    release.set()
    wait(lambda: ready.stack_axis.value == "z")
    assert ready.run.enabled and len(viewer.layers) == 1 and threading.main_thread() not in readers


def test_naparis_save_keeps_the_axes_with_no_dock_open(viewer, tmp_path):
    viewer.open(ome_tiff(tmp_path), plugin="napari")
    viewer.add_labels(labels := (CELLS // 100).astype(np.uint8))
    viewer.layers.save(str(tmp_path / "copy.ome.tif"))
    for name, pixels in (("copy", CELLS), ("copy-labels", labels)):
        assert described(tmp_path / f"{name}.ome.tif")[:2] == ("TZCYX", [0.6, 0.2, 0.2])
        same(tifffile.imread(tmp_path / f"{name}.ome.tif"), pixels)


def write_positions(folder, planes):
    ndstorage = pytest.importorskip("ndstorage")
    # It reserves a whole file, which on Windows means writing 4 GiB of zeros.
    ndstorage.ndtiff_file.MAX_FILE_SIZE = 2**24
    data_set = ndstorage.NDTiffDataset(str(folder), summary_metadata={"PixelSize_um": 0.2}, writable=True)
    for position, z in np.ndindex(2, planes):
        data_set.put_image({"position": f"Pos{position}", "z": z}, CELLS[position, z, 0].copy(), {})
    data_set.finish()
    data_set.close()
    return folder / "NDTiffStack.tif"


@pytest.mark.parametrize("planes", [1, 3])
def test_stage_positions_are_not_offered_as_z(viewer, ready, run, quick, tmp_path, planes):
    viewer.open(write_positions(tmp_path, planes), plugin="napari")
    result = run()
    along = {"stack_axis": 1} if planes > 1 else {}
    same(result.data, gsr.denoise(CELLS[:, :planes, 0].squeeze(), **along, **quick))
    assert ready.stack_axis.choices == (("apart", "z", -4) if planes > 1 else ("apart", -3))
    viewer.layers.save(str(tmp_path / "saved.ome.tif"), selected=True, plugin="napari-gsr")
    saved = read_image(tmp_path / "saved.ome.tif").squeezed()
    same(saved.ending_in(["position", "z", "y", "x"]).data, result.data)
    assert "position" in saved.names


def test_a_layer_that_is_none_of_the_files_positions_is_sent_to_open(tmp_path):
    lookup = file_matching.look_up(write_positions(tmp_path, 3), CELLS[:, :, 1], rgb=False)
    assert lookup.found is None
    assert lookup.problem == "NDTiffStack.tif holds 2 images. Use Open… to get each as a layer, with its axes."
