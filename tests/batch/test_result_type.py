"""The number type of the command's results."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import io

import napari_gsr as gsr

DIM = np.random.default_rng(0).poisson(0.3, (48, 48)).astype(np.uint8)


@pytest.fixture(autouse=True)
def _files(picture):
    Path("raw").mkdir()
    for name, pixels in (("a", picture), ("b", DIM)):
        io.imsave(f"raw/{name}.png", pixels, check_contrast=False)


def test_few_counts_keep_their_light_and_the_recipe_has_the_type(command):
    assert command("denoise raw/b.png -o b.tif --save-recipe r.json QUICK --quiet") == []
    assert tifffile.imread("b.tif").mean() == pytest.approx(DIM.mean(), rel=0.01)
    assert gsr.Recipe.load("r.json").options["dtype"] == "float32"
    for recipe in ("r.json", "b.tif"):
        command(f"run {recipe} in.tif -o out --overwrite")
        assert tifffile.imread("out/in.tif").dtype == np.float32


@pytest.mark.parametrize("flags", ["-o b.png", "-o b.tif --dtype uint8"])
def test_a_type_or_format_that_is_asked_for_holds_with_a_warning(command, flags):
    assert "float32" in command(f"denoise raw/b.png {flags} QUICK --quiet")[0]
    assert io.imread(flags.split()[1]).dtype == np.uint8


def test_one_dim_file_makes_the_whole_folder_float(command):
    command("denoise raw/a.png -o a.tif --save-recipe r.json QUICK")
    assert tifffile.imread("a.tif").dtype == np.uint8
    command("run r.json raw -o out")
    assert {each.name: tifffile.imread(each).dtype.name for each in Path("out").iterdir()} == {
        "a.tif": "float32",
        "b.tif": "float32",
    }
    assert sum("Already done" in line for line in command("run r.json raw -o out")) == 2
    command("run r.json raw -o asked --format png")
    assert [io.imread(each).dtype for each in Path("asked").iterdir()] == [np.uint8] * 2
