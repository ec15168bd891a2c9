"""The manifest, the reader and the files that ``napari-gsr view`` opens."""

import numpy as np
import pytest
import tifffile
import zarr
from napari.layers import Layer
from napari.settings import get_settings
from npe2 import PluginManifest
from PIL import Image as Picture

import napari_gsr as gsr
from napari_gsr.description.image import Axis, Image, guessed_axes
from napari_gsr.description.optics import Optics
from napari_gsr.files import lazy
from napari_gsr.files.images import write_image
from napari_gsr.files.measurements import Measurements, write_measurements
from napari_gsr.viewer.opening.file_layers import layers_from
from napari_gsr.viewer.opening.reader import get_reader


def opened(path):
    return [Layer.create(*each) for each in layers_from(path)]


def test_every_command_of_the_manifest_imports():
    manifest = PluginManifest.from_distribution("napari-gsr")
    manifest.validate_imports()
    assert [widget.display_name for widget in manifest.contributions.widgets] == ["Restore image", "Degrade image"]
    assert manifest.package_metadata.summary


def test_a_measurement_file_is_dropped_or_chosen(viewer, dock, run, wait, truth, tmp_path, answer_dialogs):
    values, matrix = gsr.sense(truth[:30, :40], 0.5, block_size=8)
    write_measurements(path := tmp_path / "scan é.npz", Measurements(values, matrix, (30, 40)))
    (layer,) = viewer.open(path, plugin="napari-gsr")
    assert (dock.task.value, dock.image.value) == ("recover", layer) and "50%" in dock.measurements.value
    dock.keep_every.value = 0
    np.testing.assert_array_equal(run().data, gsr.recover(values, matrix, (30, 40)))

    answer_dialogs(path)
    dock.open_measurements.native.click()
    wait(lambda: dock.image.value is not layer)


def test_other_npz_files_are_declined_and_a_broken_one_explained(tmp_path):
    np.savez(other := tmp_path / "other.npz", image=np.ones((4, 4)))
    assert get_reader(str(other)) is None and get_reader(str(tmp_path / "absent.npz")) is None
    np.savez(broken := tmp_path / "broken.npz", measurements=np.ones((3, 2)), matrix=np.eye(4)[:2], shape=[8, 8])
    with pytest.raises(ValueError, match=r"broken\.npz"):
        get_reader(str(broken))(str(broken))


def test_other_npz_files_open_as_before_if_napari_remembers_our_reader(viewer, truth, tmp_path):
    np.savez(other := tmp_path / "other.npz", image=truth)
    get_settings().plugins.extension2reader = {"*.npz": "napari-gsr"}
    np.testing.assert_array_equal(viewer.open(other, plugin=None)[0].data, truth)


def test_channels_become_named_and_calibrated_layers(tmp_path):
    pixels = np.random.default_rng(0).integers(4096, size=(3, 2, 8, 9), dtype=np.uint16)
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "PhysicalSizeZ": 0.5}
    metadata = {"axes": "ZCYX", "Channel": {"Name": ["DAPI", "GFP"]}, **sizes}
    tifffile.imwrite(path := tmp_path / "cells.ome.tif", pixels, metadata=metadata)
    for channel, (layer, name) in enumerate(zip(opened(path), ["cells DAPI", "cells GFP"], strict=True)):
        np.testing.assert_array_equal(layer.data, pixels[:, channel])
        assert (layer.name, tuple(layer.scale), str(layer.units[0])) == (name, (0.5, 0.1, 0.1), "micrometer")


def test_a_palette_picture_opens_in_colour(tmp_path, truth):
    picture = Picture.fromarray(np.dstack([truth, 255 - truth, truth // 2])).quantize(16)
    picture.save(path := tmp_path / "palette.png")
    (layer,) = opened(path)
    assert layer.rgb
    np.testing.assert_array_equal(layer.data, picture.convert("RGB"))


@pytest.mark.parametrize("name", ["large.zarr", "large.ome.zarr"])
def test_a_large_image_opens_lazily_with_coarser_levels(tmp_path, truth, monkeypatch, name):
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 100)
    monkeypatch.setattr(lazy, "_LARGEST_TOP_LEVEL", 40)
    photo = np.dstack([truth] * 3)
    write_image(tmp_path / name, Image(photo, guessed_axes(photo.shape)))
    (layer,) = opened(tmp_path / name)
    assert layer.rgb and not isinstance(layer.data[0], np.ndarray)
    np.testing.assert_array_equal(layer.data[0], photo)
    np.testing.assert_allclose(layer.data[1], photo.reshape(32, 2, 36, 2, 3).mean(axis=(1, 3)), atol=0.5)


def test_each_layer_knows_the_optics_of_its_channel(tmp_path):
    optics = Optics((461, 525), (405, None), 1.4, 1.515)
    write_image(path := tmp_path / "a.ome.tif", Image(np.ones((2, 8, 9)), tuple(map(Axis, "cyx")), optics=optics))
    found = [layer.metadata["gsr_optics"] for layer in opened(path)]
    assert found == [Optics((461,), (405,), 1.4, 1.515), Optics((525,), (None,), 1.4, 1.515)]


@pytest.mark.parametrize("name", ["large.ome.tif", "large.zarr"])
def test_the_overview_is_the_files_own(tmp_path, truth, monkeypatch, name):
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 3000)
    levels = [np.array([truth, 255 - truth]), np.full((2, 32, 36), 7, np.uint8)]
    if name.endswith(".tif"):
        with tifffile.TiffWriter(tmp_path / name) as tiff:
            tiff.write(levels[0], subifds=1, tile=(16, 16), compression="zlib", metadata={"axes": "CYX"})
            tiff.write(levels[1], subfiletype=1, tile=(16, 16), compression="zlib")
    else:
        group = zarr.create_group(tmp_path / name, attributes={"bioformats2raw.layout": 3}).create_group("0")
        group.attrs["multiscales"] = [{"axes": list("cyx"), "datasets": [{"path": "0"}, {"path": "1"}]}]
        for number, level in enumerate(levels):
            group.create_array(str(number), data=level)
    layer = opened(tmp_path / name)[1]
    for found, stored in zip(layer.data, levels, strict=True):
        np.testing.assert_array_equal(found, stored[1])


@pytest.mark.parametrize(("name", "dpi"), [("a.jpg", 72), ("a.png", 96), ("a.tif", 300)])
def test_a_picture_is_not_placed_by_its_print_size(tmp_path, truth, name, dpi):
    Picture.fromarray(truth).save(tmp_path / name, dpi=(dpi, dpi))
    (layer,) = opened(tmp_path / name)
    assert (tuple(layer.scale), str(layer.units[0])) == ((1, 1), "pixel")


def test_each_series_has_its_own_layer_and_the_first_is_shown(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for name, size in (("wide", 2), ("close", 0.5)):
            tiff.write(np.ones((8, 9), np.uint8), metadata={"Name": name, "PhysicalSizeX": size, "PhysicalSizeY": size})
    found = [(layer.name, layer.scale[0], layer.visible) for layer in opened(tmp_path / "a.ome.tif")]
    assert found == [("a close", 0.5, False), ("a wide", 2, True)]
