"""What is written after the result is checked before it."""

from pathlib import Path

import pytest

import napari_gsr as gsr
from napari_gsr.restoration.job import Job

LONG = "n" * 300


@pytest.mark.parametrize(
    "line",
    [
        "denoise in.tif -o out.tif --save-recipe notes.txt/new.json",
        f"denoise in.tif -o out.tif --save-recipe new/{LONG}.json",
        "denoise in.tif -o out.tif --save-recipe out.tif/new.json",
        "denoise in.tif -o new/out.tif --save-recipe new",
        "denoise in.tif -o out.tif --error notes.txt/error.tif",
        f"denoise in.tif -o out.tif --error {LONG[:245]}.tif",
        "run r.json in.tif -o out --error notes.txt/errors",
    ],
    ids=lambda line: line[:70],
)
def test_a_name_that_cannot_be_written_is_refused_before_any_work(command, monkeypatch, line):
    gsr.Recipe("denoise").save("r.json")
    Path("notes.txt").touch()
    iterate, begun = Job.iterate, []
    monkeypatch.setattr(Job, "iterate", lambda *arguments: begun.append(1) or iterate(*arguments))
    message = command(f"{line} QUICK", 1)[0]
    assert not begun and {path.name for path in Path().iterdir()} == {"in.tif", "r.json", "notes.txt"}
    assert "Choose another" in message or "a name of its own" in message


def test_missing_folders_are_made(command):
    command("denoise in.tif -o out.tif --save-recipe a/b/r.json --error c/d/error.tif QUICK")
    assert {path.name for path in Path().rglob("*.*")} == {"in.tif", "out.tif", "r.json", "error.tif"}
