"""A failure is one line, and changes nothing on disk."""

import errno
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
import zarr

import napari_gsr as gsr
from napari_gsr.batch import cluster
from napari_gsr.batch.staging import staged
from napari_gsr.cli import commands


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("denoise in.tif", 2, "--output"),
        ("denoise in.tif -o a.tif --lamda 1", 2, "--lam"),
        ("denoise in.tif -o a.tif --lam 0,5", 2, "--lam"),
        ("denoise in.tif -o a.tif --boundary open", 2, "--boundary"),
        ("view absent.tif", 2, "absent.tif"),
        ("denoise in.tif -o a.tif --preset quick", 1, "not 'quick'"),
        ("denoise in.tif -o a.tif --noise 1,5", 1, "GAIN,SIGMA,OFFSET"),
        ("denoise in.tif -o a.tif --channel-axis 7", 1, "--channel-axis=7"),
        ("denoise in.tif -o a.tif --colour rgb", 1, "3 or 4 entries"),
        ("denoise 'ab\nsent[/].tif' -o a.tif", 1, "sent["),
        ("denoise in.tif -o a.png --dtype float32", 1, "not float32"),
        ("denoise in.tif -o a.jpg", 1, "JPEG"),
        ("denoise nan.npy -o a.tif", 1, "No pixel"),
        ("denoise vast.zarr -o a.zarr", 1, "on a disk of"),
        ("denoise absurd.zarr -o a.zarr", 1, "more than any disk"),
        ("denoise in.tif -o other.tif", 1, "--overwrite"),
        ("denoise in.tif -o a.tif --save-recipe other.tif", 1, "--overwrite"),
        ("denoise in.tif -o notes.zarr --overwrite", 1, "not a zarr store"),
        ("denoise in.tif -o notes.zarr/../in.tif --overwrite", 1, "change the input"),
        ("denoise in.tif -o link.tif --overwrite", 1, "change the input"),
        ("denoise in.tif -o a.tif --save-recipe in.tif --overwrite", 1, "change the input"),
        ("denoise group.zarr/a -o group.zarr --overwrite", 1, "change the input"),
        ("denoise group.zarr -o group.zarr/b.zarr", 1, "change the input"),
        ("inpaint in.tif --mask other.tif -o other.tif --overwrite", 1, "change the input"),
        ("deblur in.tif --psf other.tif -o other.tif --overwrite", 1, "change the input"),
        ("inpaint in.tif -o a.tif", 1, "Give --mask"),
        ("inpaint in.tif --mask nan.npy -o a.tif", 1, "mask has shape (9, 9)"),
        ("deblur in.tif --psf gauss:2 -o a.tif", 1, "gaussian:SIGMA"),
        ("deblur in.tif --psf gaussian:1,6 -o a.tif", 1, "point for decimals"),
        ("sense in.tif -o a.tif", 1, ".npz"),
        ("recover in.tif -o a.tif", 1, ".npy, .npz or .mat"),
        ("run in.tif other.tif -o results", 1, "records no recipe"),
    ],
)
def test_refusals(command, line, status, words):
    tifffile.imwrite("other.tif", np.eye(48, dtype=np.uint8))
    np.save("nan.npy", np.full((9, 9), np.nan))
    Path("link.tif").hardlink_to("in.tif")
    Path("notes.zarr").mkdir()
    Path("notes.zarr/thesis.txt").write_text("years of work")
    zarr.create_group("group.zarr").create_array("a", data=np.eye(20))
    for name, edge in (("vast.zarr", 10**7), ("absurd.zarr", 10**10)):
        zarr.create_array(name, shape=(edge, edge), chunks=(256, 256), dtype="u1")
    before = contents()
    [message] = command(line, status)
    assert message.startswith("Error: ") and words in message
    assert contents() == before


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.ome.zarr"])
def test_overwrite_replaces_an_output_and_leaves_nothing_else(command, name):
    command(f"denoise in.tif -o {name} QUICK")
    before = contents()
    command(f"denoise in.tif -o {name} QUICK --lam 900 --overwrite")
    assert contents() != before and contents().keys() == before.keys()
    assert {path.name for path in Path().iterdir()} == {name, "in.tif"}


def test_two_runs_never_share_an_output(command, picture):
    with staged(Path("a.tif"), print):
        assert "Another run is writing" in command("denoise in.tif -o a.tif QUICK", 1)[0]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_that_can_neither_lock_nor_flush(command, picture, quick, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(os, "fsync", refuse)
    (warning,) = command("denoise in.tif -o a.tif QUICK -q")
    assert "no file locks" in warning and not Path("a.tif.gsr-partial").exists()
    np.testing.assert_array_equal(tifffile.imread("a.tif"), gsr.denoise(picture, **quick))


def test_a_scheduler_that_is_not_there(command, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        [message] = command(f"denoise in.tif -o a.tif --scheduler 127.0.0.1:{closed.getsockname()[1]}", 1)
    assert "No dask scheduler answers" in message


def test_view_says_that_there_is_no_screen(command, monkeypatch):
    monkeypatch.setattr(commands, "sys", SimpleNamespace(platform="linux"))
    for name in commands.SCREEN_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    assert "needs a screen" in command("view", 1)[-1]


def test_view_says_that_there_is_no_qt(command, monkeypatch):
    monkeypatch.setenv("DISPLAY", ":99")
    for name in commands.QT_BINDINGS:
        monkeypatch.setitem(sys.modules, name, None)
    assert "pip install PyQt6" in command("view", 1)[-1]


def test_flags_that_cannot_apply_are_refused_before_the_work(command):
    Path("folder").mkdir()
    Path("r.json").write_text('{"format_version": 1, "task": "denoise"}')
    assert "is a folder" in command("denoise in.tif -o a.tif --save-recipe folder --overwrite", 1)[-1]
    assert "belongs to deblur" in command("run r.json in.tif --boundary periodic -o folder", 1)[-1]
    assert not [*Path().glob("a.tif*"), *Path("folder").iterdir()]


def test_dasks_query_planning_does_not_reach_the_command(picture):
    zarr.create_array("mask.zarr", data=np.eye(48, dtype=np.uint8))
    line = "inpaint in.tif --mask mask.zarr --iterations 1 -o out.tif"
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-m", "napari_gsr", *line.split()], env=environment, check=True)
