"""The dock's error map is the library's, for the settings that made the result."""

import dask.array as da
import numpy as np
import pytest
import tifffile

import napari_gsr as gsr
from napari_gsr.files.images import read_record
from napari_gsr.viewer.comparing import error_maps


def maps_in(viewer):
    return [layer for layer in viewer.layers if layer.metadata.get("gsr_role") == "error"]


@pytest.fixture
def mapped(dock, viewer, wait):
    def mapped():
        dock.view.buttons["error"].native.click()
        wait(lambda: maps_in(viewer) or dock.status.is_error)
        assert not dock.status.is_error, dock.status.value
        return maps_in(viewer)

    return mapped


@pytest.fixture
def saved(dock, viewer, wait, answer_dialogs):
    def saved(layer, path):
        viewer.layers.selection = [layer]
        answer_dialogs(path)
        dock.save_result.native.click()
        wait(lambda: dock.save_result.text == "Save…")
        return dock.status.value

    return saved


def denoise_quickly(dock):
    dock.task.value, dock.iterations.value = "denoise", 2


def test_the_map_is_of_the_result_and_can_be_saved(viewer, dock, run, mapped, saved, noisy, tmp_path):
    source = viewer.add_image(given := noisy.astype(np.float32), name="cells", scale=(2, 3), translate=(5, 7))
    denoise_quickly(dock)
    assert not dock.view.native.isVisibleTo(dock.native)
    run()
    dock.lam.value = 9
    (layer,) = mapped()
    expected = gsr.denoise(noisy.astype(np.float32), iterations=2, return_error=True)[1]
    np.testing.assert_array_equal(layer.data, expected, strict=True)
    np.testing.assert_array_equal(given, noisy)
    assert (layer.name, layer.visible, layer.colorbar.visible) == ("cells denoised error", True, True)
    np.testing.assert_array_equal(layer.data_to_world((1, 1)), (7, 10))
    source.contrast_limits = (50, 60)
    assert layer.contrast_limits[0] == 0
    assert "float32, which PNG cannot hold" in saved(layer, tmp_path / "map.png")
    saved(layer, tmp_path / "map.ome.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "map.ome.tif"), expected)
    assert read_record(tmp_path / "map.ome.tif")["error_map"] is True


@pytest.mark.parametrize("in_store", [False, True])
def test_each_colour_has_a_layer(
    viewer, dock, run, mapped, saved, noisy, tmp_path, monkeypatch, answer_dialogs, in_store
):
    photo = np.dstack([noisy, noisy[::-1], noisy[:, ::-1]])
    viewer.add_image(da.from_array(photo) if in_store else photo, rgb=True)
    denoise_quickly(dock)
    run()
    monkeypatch.setattr(error_maps, "needs_store", lambda *_: in_store)
    answer_dialogs(tmp_path / "map.zarr")
    layers = mapped()
    assert [layer.colormap.name for layer in layers if layer.visible] == ["red", "green", "blue"]
    assert [layer.blending for layer in layers[1:]] == ["additive"] * 2
    assert (tmp_path / "map.zarr").exists() == in_store
    saved(layers[0], tmp_path / "map.ome.tif")
    expected = gsr.denoise(photo, iterations=2, channel_axis=-1, colour="rgb", return_error=True)[1]
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "map.ome.tif"), np.moveaxis(expected, -1, 0))


def test_channels_are_mapped_together_unless_it_is_cancelled(viewer, dock, run, mapped, wait, dock_threads, noisy):
    viewer.layers.selection = viewer.add_image(np.stack([noisy, noisy // 2]), channel_axis=0)
    denoise_quickly(dock)
    run()
    dock.view.value = "error"
    dock.view.value = "after"
    wait(lambda: not dock_threads())
    assert not maps_in(viewer) and dock.status.value.startswith("Done")
    first, second = mapped()
    np.testing.assert_array_equal(second.data, gsr.denoise(noisy // 2, iterations=2, return_error=True)[1])
    dock.view.value = "after"
    dock.view.value = "error"
    assert len(maps_in(viewer)) == 2, "they are not computed again"
    viewer.layers.remove(first.name.removesuffix(" error"))
    wait(lambda: dock.view.value == "after")
    assert not maps_in(viewer)
