"""A batch without the command, as the dock uses it."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_gsr as gsr
from napari_gsr.batch.folders import restore_files
from napari_gsr.batch.reporting import Reporter
from napari_gsr.batch.request import Request
from napari_gsr.batch.runner import Runner, restore_file
from napari_gsr.batch.staging import TileStore
from napari_gsr.notes import Wording
from napari_gsr.solver.threads import Cancelled


class Listener(Reporter):
    def __init__(self):
        self.lines, self.begun, self.advances = [], [], []

    def tell(self, text):
        self.lines.append(text)

    def progress(self, label, total, done):
        self.begun.append((label, total, done))
        return nullcontext(self.advances.append)


@pytest.fixture
def nine_tiles(picture, quick):
    return Request(gsr.Recipe("denoise", tile_size=16, threads=1, **quick))


def test_outcomes_are_data_and_nothing_is_printed(nine_tiles, capsys):
    Path("bad.tif").write_text("no image")
    listener, sources = Listener(), [Path("bad.tif"), Path("in.tif")]
    bad, good = restore_files(nine_tiles, sources, Path("out"), Runner(listener))
    assert bad.source == sources[0] and "bad.tif is not an image" in str(bad.error)
    assert (good.output, good.skipped, good.error) == (Path("out/in.tif"), False, None)
    assert listener.begun == [("2/2 in.tif", 9, 0)] and sum(listener.advances) == pytest.approx(9)
    assert listener.lines == ["2/2 in.tif: noise found: σ 12.", f"Wrote {good.output}"]
    assert [each.skipped for each in restore_files(nine_tiles, sources, Path("out"), Runner())] == [False, True]
    assert capsys.readouterr() == ("", "")


def test_a_cancelled_batch_resumes(nine_tiles, picture, quick, monkeypatch):
    stored, put, impatient, patient = [], TileStore.put, Listener(), Listener()
    monkeypatch.setattr(TileStore, "put", lambda *arguments: stored.append(put(*arguments)))
    impatient.cancelled = lambda: len(stored) >= 3
    with pytest.raises(Cancelled):
        list(restore_files(nine_tiles, [Path("in.tif")], Path("out"), Runner(impatient)))
    kept = len(stored)
    assert 3 <= kept < 9 and not Path("out/in.tif").exists()
    list(restore_files(nine_tiles, [Path("in.tif")], Path("out"), Runner(patient)))
    assert patient.begun == [("1/1 in.tif", 9, kept)]
    np.testing.assert_array_equal(tifffile.imread("out/in.tif"), gsr.denoise(picture, tile_size=16, **quick))


def test_messages_name_options_as_the_caller_does(nine_tiles):
    Path("a.tif").touch()
    with pytest.raises(FileExistsError, match="with overwrite") as raised:
        restore_file(nine_tiles, Path("in.tif"), Path("a.tif"), Runner())
    assert Wording({"overwrite": "“Replace”"}.get)(raised.value).endswith("with “Replace”.")
