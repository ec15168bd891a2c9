"""Run, and the ways to end it."""

import numpy as np
import pytest
from napari.components.overlays import BrushCircleOverlay
from skimage.metrics import peak_signal_noise_ratio as psnr

import napari_gsr as gsr
from napari_gsr.viewer.layers.canvas import overlays_of


def test_paint_run_and_watch_the_scratch_vanish(viewer, dock, run, wait, truth, scratched):
    source = viewer.add_image(scratched.copy(), name="photo")
    dock.paint_mask.native.click()
    wait(lambda: dock.mask.value is not None)
    mask = dock.mask.value
    assert viewer.layers.selection.active is mask and mask.mode == "paint"
    assert not any(each.box for each in overlays_of(viewer) if isinstance(each, BrushCircleOverlay))
    mask.brush_size = 5
    for column in range(10, 60):
        mask.paint((31, column), 1)

    result = run()

    assert psnr(truth, result.data) > max(psnr(truth, scratched) + 10, 28)
    np.testing.assert_array_equal(result.data, gsr.inpaint(scratched, mask.data))
    np.testing.assert_array_equal(source.data, scratched)
    kept = [layer for layer in viewer.layers if "iteration" in layer.metadata.get("gsr", {})]
    assert 3 <= len(kept) <= 5 and not any(layer.visible for layer in kept)
    assert len({layer.data.tobytes() for layer in kept}) == len(kept)
    assert len(dock.plot.points) >= kept[-1].metadata["gsr"]["iteration"]
    assert result.name == "photo inpainted" and result.metadata["gsr"]["task"] == "inpaint"
    assert dock.image.value is source and viewer.layers.selection.active is mask

    mask.paint((5, 5), 1)
    assert result.visible and mask.contour and viewer.layers[-1] is mask, "a touch-up shows over the result"


def test_a_dim_frame_that_is_denoised_at_a_coarser_scale(viewer, dock, run):
    dim = np.random.default_rng(0).poisson(np.tile(np.linspace(2, 10, 128), (128, 1))).astype(np.float32)
    viewer.add_image(dim)
    dock.task.value = "denoise"
    np.testing.assert_array_equal(run().data, gsr.denoise(dim))


def test_settings_reach_the_solver_and_a_second_run_keeps_the_first(viewer, dock, run, noisy):
    viewer.add_image(noisy, name="cells")
    dock.task.value, dock.keep_every.value = "denoise", 0
    first = run()
    dock.preset.value, dock.lam.value, dock.mu.value = "fast", 0.5, 0.02
    dock.group_size.value, dock.window_size.value, dock.iterations.value, dock.keep_every.value = 20, 16, 4, 2
    second = run()

    options = {"preset": "fast", "lam": 0.5, "mu": 0.02, "group_size": 20, "window_size": 16, "iterations": 4}
    np.testing.assert_array_equal(first.data, gsr.denoise(noisy))
    np.testing.assert_array_equal(second.data, gsr.denoise(noisy, **options))
    assert options.items() <= second.metadata["gsr"].items()
    assert [layer.name for layer in viewer.layers] == [
        "cells",
        "cells denoised",
        "iteration 2",
        "iteration 4",
        "cells denoised [1]",
    ]


@pytest.mark.parametrize("task", ["deblur", "denoise", "recover"])
def test_a_sample_sets_the_dock_up_and_is_restored(viewer, dock, previewed, task):
    original, degraded = viewer.open_sample("napari-gsr", task)
    assert (dock.task.value, dock.image.value, dock.reference.value) == (task, degraded, original)
    dock.preview_size.value, dock.preview.value = 48, True
    result = previewed()
    top, left = result.translate.astype(int)
    part = np.s_[top : top + 48, left : left + 48]
    before, after = (psnr(original.data[part], each, data_range=255) for each in (degraded.data[part], result.data))
    assert after > before + 2
    assert f"PSNR {after:.2f} dB   ISNR {after - before:.2f} dB   FSIM 0." in dock.scores.value


def test_pause_resume_stop_and_cancel(viewer, dock, wait, dock_threads, noisy):
    viewer.add_image(noisy)
    dock.task.value, dock.iterations.value, dock.keep_every.value = "denoise", 10_000, 0
    dock.run.native.click()
    dock.run.changed.emit(True)
    wait(lambda: len(dock.plot.points) > 1)
    assert len(viewer.layers) == 2, "a double click starts one run"
    live, drawn = viewer.layers[1], []
    live.events.data.connect(lambda: drawn.append(live.data.copy()))
    wait(lambda: "left" in dock.progress.native.text() and len({each.tobytes() for each in drawn}) > 2)

    held = []
    for thread in dock_threads():
        thread.unpaused.wait = lambda seconds, own=thread, plain=thread.unpaused.wait: (
            plain(seconds) or held.append(own)
        )
    dock.pause.native.click()
    wait(lambda: held and not held[0].results)
    paused_at = len(dock.plot.points)
    assert dock.pause.text == "Resume" and paused_at < 10_000
    for _ in range(3):
        dock.pause.native.click()
    wait(lambda: len(dock.plot.points) > paused_at)

    dock.pause.native.click()
    dock.stop.native.click()
    wait(lambda: dock.run.enabled)
    assert live in viewer.layers and live.metadata["gsr"]["stopped"] and (live.data != noisy).any()
    assert live.metadata["gsr"]["methods"].endswith("The run was stopped before its end.")

    dock.keep_every.value = 50
    dock.run.native.click()
    wait(lambda: len(viewer.layers) > 3)
    dock.cancel.native.click()
    assert dock.run.enabled and list(viewer.layers)[1:] == [live]


def test_errors_are_plain_words_and_leave_the_dock_usable(viewer, dock, run, wait, scratched, scratch):
    def refused(words):
        dock.run.native.click()
        wait(lambda: dock.run.enabled)
        assert dock.status.is_error and words in dock.status.value

    refused("Open an image")
    viewer.add_image(scratched, name="<b>photo</b>")
    refused("Press Brush")
    mask = viewer.add_labels(np.ones_like(scratch))
    dock.mask.value = mask
    refused("No pixel")
    dock.task.value = "recover"
    refused("“<b>photo</b>” holds no measurements")
    assert dock.status.native.textFormat().name == "PlainText"
    assert len(viewer.layers) == 2

    dock.task.value, mask.data = "inpaint", scratch
    assert not dock.status.is_error
    run()


def test_a_runtime_error_in_the_worker_is_shown(viewer, dock, run, wait, noisy, monkeypatch):
    viewer.add_image(noisy)
    dock.task.value = "denoise"

    def broken(*_):
        raise RuntimeError("the kernel broke")

    with monkeypatch.context() as patch:
        patch.setattr("napari_gsr.restoration.job.Job.iterate", broken)
        dock.run.native.click()
        wait(lambda: dock.run.enabled)
    assert "the kernel broke" in dock.status.value and len(viewer.layers) == 1
    run()


def test_a_result_that_is_not_finite_makes_no_layer(viewer, dock, wait, noisy, broken_group_step):
    viewer.add_image(noisy)
    dock.task.value = "denoise"
    dock.run.native.click()
    wait(lambda: dock.run.enabled)
    assert dock.status.is_error and "no result" in dock.status.value and len(viewer.layers) == 1


def test_rounding_away_a_few_photons_is_pointed_out(viewer, dock, run):
    viewer.add_image(np.random.default_rng(0).poisson(0.3, (48, 48)).astype(np.uint16))
    dock.task.value = "denoise"
    run()
    assert "float32" in dock.status.value


def test_destriping_with_no_stripes_says_so(viewer, dock, wait):
    viewer.add_image(np.random.default_rng(0).normal(size=(64, 64)))
    dock.task.value = "destripe"
    dock.run.native.click()
    wait(lambda: dock.run.enabled)
    assert dock.status.value.startswith("Nothing was changed") and "No stripes were found" in dock.status.value
    assert dock.remedy_brush.native.isHidden() and not dock.remedy_draw_stripe.native.isHidden()


def test_progress_iterates_and_methods_agree_on_the_iterations(viewer, dock, run, wait, noisy, group_steps):
    wait(lambda: dock.compiling.native.isHidden())
    mask, said = np.zeros(noisy.shape, np.uint8), []
    mask[24:36, 20:50] = 1
    viewer.add_image(noisy)
    dock.mask.value, dock.texture.value, dock.keep_every.value = viewer.add_labels(mask), True, 10
    dock.status.changed.connect(said.append)
    group_steps.clear()
    methods, count = run().metadata["gsr"]["methods"], len(group_steps)
    assert f"iterations = {count}." in methods and count > 36
    assert [text for text in said if text.startswith("Iteration")][-1] == f"Iteration {count} of {count}"
    assert "iterations = 20." in viewer.layers["iteration 20"].metadata["gsr"]["methods"]
