import shlex

import numpy as np
import pytest
import tifffile
from skimage import data

from napari_gsr.cli import main
from napari_gsr.solver.group_step import Groups


@pytest.fixture
def picture(tmp_path, monkeypatch):
    """A noisy picture, saved as in.tif in an otherwise empty working folder."""
    monkeypatch.chdir(tmp_path)
    noisy = data.camera()[100:148, 200:248] + np.random.default_rng(0).normal(0, 12, (48, 48))
    tifffile.imwrite("in.tif", pixels := noisy.clip(0, 255).astype(np.uint8))
    return pixels


@pytest.fixture
def quick():
    return {"iterations": 2, "window_size": 8, "group_size": 8}


@pytest.fixture
def command(picture, capsys):
    """Runs a command line, in which QUICK stands for the `quick` settings, and returns the lines that it printed."""

    def run(line, status=0):
        found = main(shlex.split(line.replace("QUICK", "--iterations 2 --window-size 8 --group-size 8")))
        lines = capsys.readouterr().err.splitlines()
        assert found == status, lines
        return lines

    return run


@pytest.fixture
def broken_group_step(monkeypatch):
    """The group step returns one NaN."""
    shrink = Groups.shrink

    def broken(*arguments):
        image = shrink(*arguments)
        image[0, 0, 3, 3] = np.nan
        return image

    monkeypatch.setattr(Groups, "shrink", broken)


@pytest.fixture
def group_steps(monkeypatch):
    """A list that grows by one with each group step."""
    steps, shrink = [], Groups.shrink
    monkeypatch.setattr(Groups, "shrink", lambda *arguments: steps.append(None) or shrink(*arguments))
    return steps
