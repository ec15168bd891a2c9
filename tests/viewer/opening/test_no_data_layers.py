"""A file's value for no data, from opening to saving."""

import numpy as np
import pytest
import tifffile

from napari_gsr.cli import main
from napari_gsr.viewer.opening.reader import add_file, opened


@pytest.mark.parametrize(("reader", "value"), [("ours", -9999), ("ours", 0), ("napari", -9999)])
def test_islands_are_kept_and_declared(viewer, dock, run, wait, copied, answer_dialogs, noisy, tmp_path, reader, value):
    islands = np.random.default_rng(0).random(noisy.shape) < 0.03
    pixels = np.where(islands, value, noisy.astype(np.int16) + 500)
    tifffile.imwrite(path := tmp_path / "a.tif", pixels, extratags=[(42113, "s", 0, str(value), False)])
    add_file(viewer, opened(path)) if reader == "ours" else viewer.open(path, plugin="napari")
    dock.task.value, dock.preset.value, dock.keep_every.value = "denoise", "fast", 0
    result = run().data
    np.testing.assert_array_equal(result == value, islands)
    main(["denoise", str(path), "--preset", "fast", "-o", str(tmp_path / "b.tif")])
    np.testing.assert_array_equal(result, tifffile.imread(tmp_path / "b.tif"))

    exec(copied(dock.copy_python), names := {"viewer": viewer})
    np.testing.assert_allclose(names["result"], result, atol=1)

    answer_dialogs(saved := tmp_path / "c.gsr.ome.tif")
    dock.save_result.native.click()
    wait(lambda: dock.status.value.startswith("Saved"))
    with tifffile.TiffFile(saved) as tiff:
        assert tiff.pages.first.tags.valueof(42113) == str(value)
