"""The dock says which way z runs, and lets the user turn it."""

import numpy as np
import pytest
import tifffile
from scenes import DEEP_PSF, deep_spots
from shells import shell_words

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.files.images import read_image
from napari_gsr.viewer.opening.file_layers import layers_from

SPOTS = deep_spots(gsr.psf.confocal(**DEEP_PSF, excitation=488))
NOISE = np.random.default_rng(0).poisson(100, SPOTS.shape).astype(np.uint16)
SIZES = {"PhysicalSizeX": 0.13, "PhysicalSizeY": 0.13, "PhysicalSizeZ": 0.3}
QUICKEST = {"iterations": 1, "window_size": 8, "group_size": 8}


@pytest.fixture
def choose_deep_psf(dock):
    def choose():
        dock.keep_every.value, dock.task.value = 0, "deblur"
        dock.psf.value, dock.psf_wavelength.value, dock.psf_na.value = "confocal", 520, 1.4
        dock.psf_sample_index.value, dock.psf_depth.value = 1.33, 8000
        for name, value in QUICKEST.items():
            getattr(dock, name).value = value

    return choose


def direction_in(record):
    return record["recipe"]["psf_description"].get("z_direction", "away")


def test_all_channels_follow_the_one_that_tells(viewer, dock, choose_deep_psf, run, wait, tmp_path):
    pixels = np.stack([NOISE, SPOTS[::-1]])
    tifffile.imwrite(path := tmp_path / "a.ome.tif", pixels, metadata={"axes": "CZYX", **SIZES})
    noise, _ = (viewer.add_image(data, **keywords) for data, keywords, _ in layers_from(path))
    viewer.layers.selection.active = noise
    choose_deep_psf()
    wait(lambda: dock.psf_z_message.value)
    assert dock.psf_z_message.value == "z runs towards the objective, judged from the image."
    run()
    assert direction_in(viewer.layers[f"{noise.name} deblurred"].metadata["gsr"]) == "towards"
    assert "objective" not in dock.status.value


def test_an_assumed_direction_is_a_warning_on_the_result(viewer, dock, choose_deep_psf, run, wait):
    viewer.add_image(NOISE[:6, :16, :16], scale=(0.3, 0.13, 0.13))
    choose_deep_psf()
    wait(lambda: dock.psf_z_message.value)
    warning = (
        "z is assumed to run away from the objective: neither the file nor the image tells. "
        "If not, set Z runs to towards."
    )
    assert warning.replace("Z runs", "z_direction") in run().metadata["gsr"]["warnings"]
    assert warning in dock.psf_z_message.value and warning not in dock.status.value, "it is said once"


def test_the_files_direction_is_turned_and_reused(
    viewer, dock, choose_deep_psf, run, wait, copied, picture, answer_dialogs, tmp_path
):
    stack, planes = NOISE[:6, :16, :16], {"PositionZ": [0, 1, 2, 3, 4, 5]}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", stack, metadata={"axes": "ZYX", "Plane": planes, **SIZES})
    viewer.open(path, plugin="napari")
    choose_deep_psf()
    wait(lambda: dock.psf_z_message.value == "z runs away from the objective, as the file states.")
    dock.psf_z_direction.value = "towards"
    wait(lambda: "as given. But the file states the opposite; to follow it, set Z runs" in dock.psf_z_message.value)
    psf = gsr.psf.confocal(**DEEP_PSF, excitation=488, z_direction="towards")
    expected = gsr.deblur(stack, psf, dtype="float32", **QUICKEST)
    np.testing.assert_array_equal((result := run()).data, expected)
    exec(copied(dock.copy_python), names := {"viewer": viewer})
    np.testing.assert_array_equal(names["result"], expected)
    answer_dialogs(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    np.testing.assert_array_equal(tifffile.imread("restored.tif"), expected)
    dock.psf_z_direction.value, viewer.layers.selection.active = "auto", result
    dock.from_result.native.click()
    assert dock.psf_z_direction.value == "towards"


def test_in_a_folder_each_file_has_its_own_direction(viewer, dock, choose_deep_psf, wait, tmp_path):
    stack = NOISE[:6, :16, :16]
    for name, way in (("a", 1), ("b", -1)):
        metadata = {"axes": "ZYX", "Plane": {"PositionZ": [0, 1, 2, 3, 4, 5][::way]}, **SIZES}
        tifffile.imwrite(tmp_path / f"{name}.ome.tif", stack, metadata=metadata)
    viewer.open(tmp_path / "b.ome.tif", plugin="napari")
    choose_deep_psf()
    dock.folder_window.images.value = str(tmp_path)
    dock.folder_window.start.native.click()
    wait(lambda: dock.folder_window.start.enabled)
    records = [read_image(tmp_path / "restored" / f"{name}.ome.tif").record for name in "ab"]
    assert list(map(direction_in, records)) == ["away", "towards"]
