"""Stacks whose planes are restored together."""

import numpy as np
import pytest
import scenes
import tifffile
from scipy import ndimage
from shells import shell_words

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.description.optics import Optics
from napari_gsr.files.images import read_image
from napari_gsr.restoration.job import Job

same = np.testing.assert_array_equal
RANDOM = np.random.default_rng(0)
SPOTS = ndimage.gaussian_filter(1.0 * (RANDOM.random((2, 10, 24, 28)) > 0.98), (0, 2, 2, 2))
SERIES = RANDOM.poisson(50 + 9000 * SPOTS).astype(np.uint16)
STACK = SERIES[0]
PLACED = {"axis_labels": list("zyx"), "scale": (0.6, 0.2, 0.2), "units": ["um"] * 3}


@pytest.fixture(autouse=True)
def _quick(dock, quick):
    dock.keep_every.value = 0
    for task in ("inpaint", "denoise", "deblur"):
        dock.task.value = task
        for name, value in quick.items():
            getattr(dock, name).value = value


def add_stack(viewer, light=460):
    return viewer.add_image(STACK, metadata={"gsr_optics": Optics((light,), (405,), 0.6, 1.0)}, **PLACED)


def test_z_is_the_default_and_time_a_choice(viewer, dock, run, quick):
    viewer.add_image(SERIES, axis_labels=list("tzyx"))
    dock.task.value = "denoise"
    assert dock.stack_axis.choices == ("apart", "z", "t")
    same(run().data, gsr.denoise(SERIES, stack_axis=1, **quick))
    dock.stack_axis.value = "t"
    same((along_time := run()).data, gsr.denoise(SERIES, stack_axis=0, **quick))
    dock.stack_axis.value = "apart"
    same(run().data, gsr.denoise(SERIES, **quick))
    viewer.layers.selection.active = along_time
    dock.from_result.native.click()
    assert dock.stack_axis.value == "t"


@pytest.mark.parametrize("labels", [list("tyx"), None])
def test_other_stacks_go_plane_by_plane(viewer, dock, labels):
    viewer.add_image(STACK, axis_labels=labels)
    assert dock.stack_axis.value == "apart" and "t" in dock.stack_axis.choices


def test_optics_come_from_each_layer_however_it_is_displayed(viewer, dock, run, wait, quick):
    layers = [add_stack(viewer, 460), add_stack(viewer, 600)]
    dock.psf.value, viewer.layers.selection, viewer.dims.order = "widefield", layers, (1, 0, 2)
    assert (dock.psf_na.value, dock.psf_z_step.value, dock.psf_pixel_size.value) == (0.6, 600, 200)
    wait(lambda: not dock.psf_side.native.pixmap().isNull())
    run()
    for layer, light in zip(layers, (460, 600), strict=True):
        psf = gsr.psf.widefield(light, 0.6, (600, 200, 200), immersion_index=1.0)
        same(viewer.layers[f"{layer.name} deblurred"].data, gsr.deblur(STACK, psf, dtype="float32", **quick))


def test_what_the_layer_does_not_state_is_called_assumed(viewer, dock):
    viewer.add_image(STACK, scale=(0.3, 0.1, 0.1))
    dock.psf.value, dock.psf_na.value = "airy", 1.2
    assert dock.psf_pixel_size.value == 100 and "Light, Pixel." in dock.psf_assumed.value


def confocal(viewer, dock):
    dock.psf.value, dock.psf_pinhole.value = "confocal", 1.5
    return gsr.psf.confocal(460, 0.6, (600, 200, 200), excitation=405, pinhole=1.5, immersion_index=1.0)


def gaussian(viewer, dock):
    dock.psf.value, dock.psf_sigma_z.value, dock.psf_sigma.value = "gaussian_3d", 1.5, 1.0
    return gsr.psf.gaussian((1.5, 1, 1))


def psf_layer(viewer, dock):
    dock.psf_layer.value = viewer.add_image(psf := np.array(gsr.psf.gaussian((1, 1, 1.5))), name="psf")
    return psf


def bead_layer(viewer, dock):
    beads, dock.psf.value = 10 + 1e5 * np.pad(gsr.psf.gaussian((2, 1, 1)), 9), "bead"
    dock.psf_layer.value = viewer.add_image(beads, name="beads", **PLACED | {"scale": (0.3, 0.2, 0.2)})
    return gsr.psf.from_bead(beads, ndim=3, bead_voxel_size=(300, 200, 200), voxel_size=(600, 200, 200))


@pytest.mark.parametrize("name_blur", [confocal, gaussian, psf_layer, bead_layer])
def test_blurs_with_depth_and_their_reuse(
    viewer, dock, run, copied, quick, picture, answer_dialogs, tmp_path, name_blur
):
    add_stack(viewer)
    expected = gsr.deblur(STACK, name_blur(viewer, dock), dtype="float32", **quick)
    same((result := run()).data, expected)
    exec(copied(dock.copy_python), names := {"viewer": viewer})
    same(names["result"], expected)
    answer_dialogs(tmp_path)
    assert main(shell_words(copied(dock.copy_command))[1:]) == 0
    same(tifffile.imread("restored.tif"), expected)
    dock.psf.value, dock.stack_axis.value, viewer.layers.selection.active = "disk", "apart", result
    dock.from_result.native.click()
    assert dock.psf.value == {confocal: "confocal", gaussian: "gaussian_3d"}.get(name_blur, "stored")
    same(run().data, expected)


def test_nothing_is_sharpened_across_time(viewer, dock, run, quick):
    frames = scenes.noisy(ndimage.gaussian_filter(np.stack([scenes.camera(96)] * 4), (0, 2, 2)), 1)
    viewer.add_image(frames)
    dock.stack_axis.value = "t"
    same(run().data, gsr.deblur(frames, gsr.psf.estimate(frames), stack_axis=0, **quick))


@pytest.mark.parametrize(("order", "shape"), [((0, 1, 2), (8, 24, 28)), ((1, 0, 2), (10, 8, 28))])
def test_preview_and_sweep_from_above_and_from_the_side(viewer, dock, previewed, wait, order, shape):
    add_stack(viewer)
    dock.psf.value, viewer.dims.order, dock.preview.value = "gaussian_3d", order, True
    assert previewed().data.shape == shape
    dock.preview.value = False
    dock.sweep.native.click()
    wait(lambda: len(dock.sweep_window.cells) == 5)
    dock.sweep_window.cells[1].click()
    assert (dock.psf_sigma.value, dock.psf_sigma_z.value) == (1.1, 2)


def test_the_3d_view_has_a_preview_and_iterates_that_are_volumes(viewer, dock, previewed, run):
    add_stack(viewer)
    dock.task.value, viewer.dims.ndisplay, dock.preview.value, dock.keep_every.value = "denoise", 3, True, 1
    preview, source = previewed().data, dock.image.value
    assert not source.visible
    same(run().data, preview)
    assert not source.visible
    viewer.dims.ndisplay = 2
    assert source.visible
    assert viewer.layers["iteration 1"].data.shape == STACK.shape


def test_a_stopped_stack_is_finished(viewer, dock, run, wait, quick, monkeypatch):
    add_stack(viewer)
    dock.psf.value, dock.tile_size.value = "gaussian_3d", 16
    iterate, begun = Job.iterate, []

    def held_at_the_second(job, region, stop):
        begun.append(region)
        while len(begun) == 2 and not stop():
            pass
        return iterate(job, region, stop)

    with monkeypatch.context() as patch:
        patch.setattr(Job, "iterate", held_at_the_second)
        dock.run.native.click()
        wait(lambda: len(begun) == 2)
        dock.stop.native.click()
        wait(lambda: dock.run.enabled)
    assert "3 of 4 tiles" in dock.status.value
    same(run().data, gsr.deblur(STACK, gsr.psf.gaussian((2, 1.6, 1.6)), tile_size=16, dtype="float32", **quick))
    assert len(viewer.layers) == 2


def test_a_stroke_is_filled_from_the_planes_beside_it(viewer, dock, wait):
    still = np.stack([scenes.noisy(np.full((40, 40), 100.0), 20)] * 6)
    viewer.add_image(still, axis_labels=list("zyx"))
    dock.task.value = "inpaint"
    dock.reset_settings.native.click()
    dock.live_paint.value = True
    wait(lambda: dock.status.value.startswith("Up to date"))
    dock.status.value, dock.mask.value.brush_size = "", 7
    dock.mask.value.paint((3, 20, 20), 1)
    wait(lambda: dock.status.value.startswith("Up to date"))
    result, hole = viewer.layers["still inpainted"].data, dock.mask.value.data > 0
    assert 0 < scenes.rms(result[hole], still[hole]) < 10
    same(result[~hole], still[~hole])


def test_in_a_folder_each_file_has_its_own_axes_and_optics(viewer, dock, wait, tmp_path):
    for name, pixels, axes, step in (("a", STACK, "ZYX", 0.5), ("b", SERIES.swapaxes(0, 1), "ZCYX", 0.8)):
        metadata = {"axes": axes, "PhysicalSizeZ": step}
        tifffile.imwrite(tmp_path / f"{name}.ome.tif", pixels, photometric="minisblack", metadata=metadata)
    add_stack(viewer)
    dock.psf.value, window = "confocal", dock.folder_window
    window.images.value = str(tmp_path)
    window.start.native.click()
    wait(lambda: window.start.enabled)
    records = [read_image(tmp_path / "restored" / f"{name}.ome.tif").record["recipe"] for name in "ab"]
    assert [each["psf_description"]["voxel_size"] for each in records] == [[500, 200, 200], [800, 200, 200]]
    assert [each["settings"]["stack_axis"] for each in records] == [-3, -4]


@pytest.mark.parametrize(
    ("pixels", "changes", "words"),
    [
        (STACK[:1], {}, "needs several planes along z. “pixels” has none"),
        (STACK, {"stack_axis": "t"}, "Set Together along to z"),
        (STACK, {"psf_immersion_index": 1.33}, "NA of 1.4 needs an immersion"),
    ],
)
def test_messages(viewer, dock, wait, pixels, changes, words):
    viewer.add_image(pixels, name="pixels")
    dock.psf.value = "widefield"
    for name, value in changes.items():
        getattr(dock, name).value = value
    wait(lambda: words in dock.status.value)


def test_degrading_in_depth(viewer, dock, wait):
    viewer.add_image(truth := 100 * SPOTS[0], name="spots")
    degrade = viewer.window.add_plugin_dock_widget("napari-gsr", "Degrade image")[1]
    degrade.experiment.value, degrade.psf.value, degrade.sigma.value = "blur", "gaussian_3d", 0
    degrade.degrade.native.click()
    wait(lambda: "spots blurred" in viewer.layers)
    np.testing.assert_allclose(dock.image.value.data, ndimage.gaussian_filter(truth, (2, 1.6, 1.6)), atol=1e-3)
    assert (dock.psf.value, dock.stack_axis.value) == ("gaussian_3d", "z")
    degrade.experiment.value = "planes"
    degrade.degrade.native.click()
    wait(lambda: dock.mask.value is not None)
    assert dock.mask.value.data.all(axis=(1, 2)).sum() == 2 and (dock.task.value, dock.stack_axis.value) == (
        "inpaint",
        "z",
    )


def test_the_samples_bring_their_axis_and_leave_none_behind(viewer, dock):
    viewer.open_sample("napari-gsr", "z_stack")
    assert (dock.psf.value, dock.stack_axis.value, dock.psf_na.value) == ("widefield", "z", 1.3)
    viewer.open_sample("napari-gsr", "time_series")
    assert (dock.task.value, dock.stack_axis.value) == ("denoise", "t")
    viewer.add_image(STACK, axis_labels=list("tyx"))
    assert dock.stack_axis.value == "apart"


def test_a_deconvolution_has_its_own_contrast(viewer, dock, run):
    source = add_stack(viewer)
    dock.psf.value, dock.keep_every.value, source.contrast_limits = "gaussian_3d", 1, (0, 300)
    result = run()
    assert (result.data > result.contrast_limits[1]).mean() < 0.002 < (result.data > 300).mean()
    result.contrast_limits, result.gamma = (0, 2000), 0.5
    assert (source.contrast_limits, source.gamma) == ([0, 300], 0.5)
    assert viewer.layers["iteration 1"].contrast_limits == [0, 2000]
