"""Run on a folder."""

import numpy as np
import pytest
import tifffile

import napari_gsr as gsr
from napari_gsr.restoration.job import Job


@pytest.fixture
def window(dock, tmp_path, answer_dialogs):
    dock.run_folder.native.click()
    answer_dialogs(tmp_path)
    dock.folder_window.choose_images.native.click()
    return dock.folder_window


def lines(window):
    return [window.files.item(row).text() for row in range(window.files.count())]


def test_progress_cancel_resume_and_what_failed(dock, window, wait, noisy, tmp_path, monkeypatch):
    images = {name: noisy[8 * at : 8 * at + 24, :24] for at, name in enumerate("acde")}
    expected = {name: gsr.denoise(image, lam=9, preset="fast", dtype="f4") for name, image in images.items()}
    for name, image in images.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", image)
    (tmp_path / "b.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:100])
    iterate, begun = Job.iterate, []

    def held_at_the_second(job, region, stop, *more):
        begun.append(region)
        for record in iterate(job, region, stop, *more):
            yield record
            while len(begun) == 2 and not stop():
                pass

    monkeypatch.setattr(Job, "iterate", held_at_the_second)
    dock.task.value, dock.preset.value, dock.lam.value = "denoise", "fast", 9.0
    window.start.native.click()
    wait(lambda: "3/5 c.tif" in window.status.value and window.progress.value > 0)
    window.cancel.native.click()
    assert window.start.text == "Resume" and not (tmp_path / "restored" / "c.tif").exists()

    window.start.native.click()
    wait(lambda: window.start.enabled)
    assert lines(window)[0] == "a.tif: already done" and lines(window)[1].startswith("b.tif failed: ")
    assert window.status.value.startswith("4 of 5 files done. Failed: b.tif.")
    for name in images:
        np.testing.assert_array_equal(tifffile.imread(tmp_path / "restored" / f"{name}.tif"), expected[name])

    dock.lam.value = 1.0
    window.start.native.click()
    wait(lambda: window.start.enabled)
    assert "with Replace" in lines(window)[0]
    assert "Results are in" not in dock.status.value
    assert dock.status.warnings == ["The list of files says why they failed."]


def test_the_docks_mask_serves_every_file(viewer, dock, window, wait, scratched, scratch, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", scratched)
    viewer.add_image(scratched)
    viewer.add_labels(scratch)
    dock.preset.value, window.results.value = "fast", str(tmp_path)
    window.start.native.click()
    wait(lambda: "a folder of their own" in window.status.value)
    window.results.value = ""
    window.start.native.click()
    wait(lambda: window.start.enabled)
    result = tifffile.imread(tmp_path / "restored" / "a.tif")
    np.testing.assert_array_equal(result, gsr.inpaint(scratched, scratch, preset="fast"))


def test_files_are_counted_warned_about_and_opened(viewer, dock, window, wait, noisy, tmp_path):
    wait(lambda: "no files" in window.contents.value)
    (folder := tmp_path / "two").mkdir()
    for name in "ab":
        tifffile.imwrite(folder / f"{name}.tif", np.full((24, 24), 7, np.uint8))
    window.images.value = str(folder)
    wait(lambda: "2 files" in window.contents.value)
    dock.task.value = "destripe"
    window.start.native.click()
    wait(lambda: window.start.enabled)
    assert [line[:12] for line in lines(window)] == ["a.tif: done", "⚠ No stripes", "b.tif: done", "⚠ No stripes"]
    window.files.itemActivated.emit(window.files.item(3))
    wait(lambda: len(viewer.layers) == 2)
    assert [layer.name[0] for layer in viewer.layers] == ["b", "b"] and "gsr" in viewer.layers[1].metadata


def test_results_are_restored_further_and_their_error_maps_are_not(dock, window, wait, command, tmp_path):
    command("denoise in.tif -o first/in.tif --error first/in-error.tif QUICK")
    dock.task.value, dock.preset.value, window.images.value = "denoise", "fast", str(tmp_path / "first")
    for outcome in ("done", "already done"):
        window.start.native.click()
        wait(lambda: window.start.enabled)
        assert lines(window) == [f"in.tif: {outcome}"]
    wait(lambda: "has 1 file to restore" in window.contents.value)
