"""From a microscope's file to each channel's PSF, with no typing."""

import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from napari.errors import ReaderPluginError
from napari.utils.notifications import notification_manager
from npe2 import PluginManager
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QScrollArea
from scipy import ndimage
from shells import shell_words

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.description.image import Axis, Image
from napari_gsr.description.optics import Optics
from napari_gsr.files.images import read_image, write_image

same = np.testing.assert_array_equal
RANDOM = np.random.default_rng(0)
SPOTS = ndimage.gaussian_filter(1.0 * (RANDOM.random((2, 4, 20, 20)) > 0.98), (0, 2, 2, 2))
CELLS = RANDOM.poisson(50 + 9000 * SPOTS).astype(np.uint16)
OPTICS = Optics((460, 600), (405, None), 0.6, modality=("confocal",) * 2, pinhole=(1.2, 0.9))
VOXEL = (600, 200, 200)


def saved(path, optics=OPTICS, step=0.6, names=("DAPI", "RFP")):
    axes = (Axis("c"), *(Axis(name, size, "micrometer") for name, size in zip("zyx", (step, 0.2, 0.2), strict=True)))
    write_image(path, Image(CELLS, axes, names, optics=optics))
    return path


@pytest.fixture(autouse=True)
def _ready(dock, quick):
    dock.keep_every.value, dock.task.value = 0, "deblur"
    for name, value in quick.items():
        getattr(dock, name).value = value


def table(dock):
    rows = zip(dock.psf_channels.cells, dock.psf_channels.marks, strict=True)
    return [
        [f"{cells[name].text()} {marks[name].text()}" for name in ("wavelength", "excitation", "pinhole")]
        for cells, marks in rows
        if not cells["microscope"].isHidden()
    ]


def type_in(qtbot, field, text):
    field.selectAll()
    qtbot.keyClick(field, Qt.Key.Key_Delete)
    qtbot.keyClicks(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)


def test_our_reader_takes_only_what_napari_cannot_read(viewer):
    for name in ("a.nd2", "a.czi", "a.LIF", "a.companion.ome"):
        assert [each.plugin_name for each in PluginManager.instance().iter_compatible_readers(name)] == ["napari-gsr"]
    for name in ("a.tif", "a.ome.tif", "a.lsm", "a.zarr", "a.png"):
        assert [each.plugin_name for each in PluginManager.instance().iter_compatible_readers(name)] == ["napari"]


def test_a_missing_extra_is_named_when_a_file_is_dropped(viewer, wait, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setitem(sys.modules, "nd2", None)
    monkeypatch.setattr(notification_manager, "dispatch", shown.append)
    (path := tmp_path / "a.nd2").write_bytes(b"\xda\xce\xbe\x0a")
    with pytest.raises(ReaderPluginError):
        viewer.open(path, plugin=None)
    wait(lambda: shown)
    assert 'pip install "napari-gsr[microscopes]"' in shown[-1].message


@pytest.mark.styled
def test_a_dropped_stack_is_deblurred_with_each_channels_optics(
    viewer, dock, run, wait, quick, tmp_path, answer_dialogs
):
    layers = viewer.open(saved(tmp_path / "a.gsr.ome.tif"), plugin="napari-gsr")
    assert dock.psf.current_choice == "From the file's optics"
    assert table(dock) == [["460 read", "405 read", "1.2 read"], ["600 read", "563 assumed", "0.9 read"]]
    assert (dock.psf_na_origin.value, dock.psf_immersion_index_origin.value) == ("read", "assumed")
    wait(lambda: set(viewer.layers.selection) == set(layers))
    run()
    assert "Assumed, since the image does not say: excitation 563 nm, immersion index 1." in dock.status.value
    for layer, light, laser, pinhole in zip(layers, (460, 600), (405, 563), (1.2, 0.9), strict=True):
        psf = gsr.psf.confocal(light, 0.6, VOXEL, excitation=laser, pinhole=pinhole, immersion_index=1)
        same(viewer.layers[f"{layer.name} deblurred"].data, gsr.deblur(layer.data, psf, dtype="float32", **quick))
    answer_dialogs(path := tmp_path / "result.gsr.ome.tif")
    dock.save_result.native.click()
    wait(lambda: dock.status.value.startswith("Saved"))
    assert path.stat().st_size < 2 * CELLS.nbytes + 50_000 and read_image(path).optics == OPTICS
    viewer.window.resize(1366, 700)
    viewer.window.show()
    area = dock.native.findChild(QScrollArea)
    assert area.widget().minimumSizeHint().width() + area.verticalScrollBar().width() <= 350


def test_what_is_typed_belongs_to_one_channel_of_one_image(
    viewer, dock, qtbot, wait, tmp_path, answer_dialogs, picture
):
    first = viewer.open(saved(tmp_path / "a.gsr.ome.tif"), plugin="napari-gsr")
    type_in(qtbot, dock.psf_channels.cells[1]["wavelength"], "650")
    dock.psf_na.value = 0.7
    type_in(qtbot, dock.psf_channels.cells[0]["wavelength"], "blue")
    assert "must be a number" in dock.status.value
    assert [row[0] for row in table(dock)] == ["460 read", "650 typed"] and dock.psf_na_origin.value == "typed"
    answer_dialogs(tmp_path / "r.json")
    dock.save_recipe.native.click()
    wait(lambda: dock.status.value.startswith("Saved"))
    viewer.open(other := saved(tmp_path / "b.gsr.ome.tif", Optics((480, 620), (), 0.5), 0.9), plugin="napari-gsr")
    assert [row[0] for row in table(dock)] == ["480 read", "620 read"] and dock.psf_na.value == 0.5
    viewer.layers.selection = first
    assert table(dock)[1][0] == "650 typed"
    type_in(qtbot, dock.psf_channels.cells[1]["wavelength"], "")
    assert table(dock)[1][0] == "600 read"

    assert main(["run", "r.json", str(other), "-o", "out"]) == 0
    made = [each["psf_description"] for each in read_image(Path("out", other.name)).record["recipe"]["channel_psfs"]]
    assert [(each["wavelength"], each["na"], each["voxel_size"][0]) for each in made] == [
        (480, 0.7, 900),
        (650, 0.7, 900),
    ]
    dock.load_recipe.native.click()
    wait(lambda: table(dock)[1][0] == "650 typed")


def test_coarse_steps_and_transmitted_light_in_a_layer_that_is_opened_again(
    viewer, dock, run, wait, copied, tmp_path, picture
):
    (whole,) = viewer.open(
        saved(tmp_path / "a.ome.tif", Optics((460, None), (), 0.6), 6, ("DAPI", "DIC")), plugin="napari"
    )
    wait(lambda: "too coarse for 3-D" in dock.psf_remarks.value)
    assert "“DIC”: This is transmitted light" in dock.psf_remarks.value
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    same(tifffile.imread("restored.tif"), (result := run()).data)
    focus, none = gsr.Recipe.from_dict(result.metadata["gsr"]).psf
    same(focus, gsr.psf.airy(460, 0.6, 200))
    assert none.size == 1 and dock.left_out.value == "napari left out the file's channels and pixel size."
    dock.open_again.native.click()
    wait(lambda: "a DIC" in viewer.layers)
    assert not whole.visible and not dock.left_out.value and len(table(dock)) == 2
    assert tuple(viewer.layers["a DAPI"].scale) == (6, 0.2, 0.2)


def test_a_stack_without_optics_says_that_its_blur_is_found(viewer, dock, tmp_path):
    viewer.open(saved(tmp_path / "a.gsr.ome.tif", Optics()), plugin="napari-gsr")
    assert dock.psf.value == "found" and "does not state optics" in dock.psf_remarks.value


def test_each_step_of_a_sweep_has_a_row(viewer, dock):
    placed = {"scale": (40, 200, 200), "translate": (500, 0, 0), "units": ["nm"] * 3}
    viewer.add_image(CELLS[0, :3], axis_labels=("lambda", "y", "x"), **placed)
    dock.psf.value = "airy"
    assert [row[0] for row in table(dock)] == ["500 read", "540 read", "580 read"]


def test_a_psf_layer_is_resampled_and_saved_once(viewer, dock, run, wait, copied, tmp_path, answer_dialogs):
    viewer.open(saved(tmp_path / "a.gsr.ome.tif"), plugin="napari-gsr")
    fine = np.array(gsr.psf.gaussian((3, 4, 4)))
    dock.psf_layer.value = viewer.add_image(fine, name="psf", scale=(300, 100, 100), units=["nm"] * 3)
    dock.noise.value = 8
    assert "resampled" in dock.psf_remarks.value
    run()
    result = viewer.layers[f"{dock.image.value.name} deblurred"]
    profile = (psf := gsr.Recipe.from_dict(result.metadata["gsr"]).psf).sum(axis=(0, 1))
    assert (np.arange(len(profile)) - len(profile) // 2) ** 2 @ profile == pytest.approx(2**2, rel=0.03)
    answer_dialogs(tmp_path)
    exec(copied(dock.copy_python), names := {"viewer": viewer})
    same(names["result"], result.data)
    answer_dialogs(path := tmp_path / "result.gsr.ome.tif")
    dock.save_result.native.click()
    wait(lambda: dock.status.value.startswith("Saved"))
    assert path.read_bytes().count(b'"lzma"') == 1
    for layer in viewer.open(path, plugin="napari-gsr"):
        same(gsr.Recipe.from_dict(layer.metadata["gsr"]).psf, psf)
