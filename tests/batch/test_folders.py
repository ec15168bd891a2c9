import itertools
import shutil
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr

import napari_gsr as gsr
from napari_gsr.batch import folders

same = np.testing.assert_array_equal


@pytest.fixture
def recipe(picture, quick):
    (recipe := gsr.Recipe("denoise", **quick)).save("r.json")
    return recipe


def test_a_bad_file_is_reported_and_the_rest_go_on(command, picture, recipe):
    Path("scans").mkdir()
    Path("scans/a cut.tif").write_bytes(Path("in.tif").read_bytes()[:900])
    Path("scans/notes.txt").write_text("not an image")
    PIL.Image.fromarray(picture).save("scans/Photo.JPG")
    zarr.create_array("scans/tiles.zarr", data=picture)
    lines = command("run r.json absent.png scans in.tif -o out -q", 1)
    assert len(lines) == 3 and "absent.png" in lines[0] and "truncated" in lines[1] and "2 of 5" in lines[2]
    assert {path.name for path in Path("out").iterdir()} == {"Photo.png", "tiles.zarr", "in.tif"}
    same(tifffile.imread("out/in.tif"), recipe.run(picture))
    same(zarr.open_array("out/tiles.zarr")[:], recipe.run(picture))


@pytest.mark.parametrize("ending", ["tif", "png", "npy", "ome.tif", "ome.zarr"])
def test_only_what_is_unfinished_or_changed_is_done_again(command, picture, recipe, ending):
    def written(line, status=0):
        lines = command(f"run r.json {line} -o out --format {ending}", status)
        return [Path(each).name.split(".")[0] for each in lines if each.startswith("Wrote")]

    shutil.copy("in.tif", "next.tif")
    assert written("in.tif") == ["in"]
    assert written("in.tif next.tif --threads 1") == ["next"]
    tifffile.imwrite("in.tif", picture.T)
    assert written("in.tif next.tif", 1) == []
    assert written("in.tif next.tif --overwrite") == ["in"]
    assert written("in.tif next.tif --lam 50", 1) == []
    assert written("in.tif next.tif --lam 50 --overwrite") == ["in", "next"]


def test_no_result_replaces_an_input_or_another_result(command, picture, recipe):
    Path("more").mkdir()
    tifffile.imwrite("more/IN.tif", picture.T)
    assert "would both be" in command("run r.json in.tif more -o out -q", 1)[0]
    same(tifffile.imread("out/in.tif"), recipe.run(picture))
    np.save("in.npy", picture.T)
    assert "change the input" in command("run r.json in.npy in.tif -o . --format tif --overwrite -q", 1)[0]
    same(tifffile.imread("in.tif"), picture)


def test_each_input_may_have_its_own_mask(command, picture, quick):
    gsr.Recipe("inpaint", **quick).save("r.json")
    shutil.copy("in.tif", "next.tif")
    Path("masks").mkdir()
    masks = {"in": np.eye(48, dtype=bool), "next": np.eye(48, k=9, dtype=bool)}
    for name, mask in masks.items():
        PIL.Image.fromarray(mask).save(f"masks/{name}.png")
    command("run r.json in.tif next.tif --mask masks -o out")
    for name, mask in masks.items():
        same(tifffile.imread(f"out/{name}.tif"), gsr.inpaint(picture, mask, **quick))
    assert "not made from this input" in command("run r.json next.tif --mask masks/in.png -o out", 1)[0]


@pytest.mark.parametrize("colour", ["auto", "luminance"])
def test_a_recipe_tuned_on_colour_serves_grey_too(command, picture, quick, colour):
    (recipe := gsr.Recipe("denoise", channel_axis=2, colour=colour, **quick)).save("r.json")
    tifffile.imwrite("rgb.tif", rgb := np.dstack([picture, picture.T, picture[::-1]]))
    tifffile.imwrite("stack.tif", stack := np.array([picture, picture.T]))
    command("run r.json rgb.tif in.tif stack.tif -o out")
    same(tifffile.imread("out/rgb.tif"), recipe.run(rgb))
    same(tifffile.imread("out/in.tif"), gsr.denoise(picture, **quick))
    same(tifffile.imread("out/stack.tif"), gsr.denoise(stack, **quick))


def test_a_folders_images_are_told_by_their_content_and_the_rest_is_named(command, picture, recipe):
    Path("scans").mkdir()
    for name in ("slide.svs", "no ending"):
        shutil.copy("in.tif", f"scans/{name}")
    zarr.create_array("scans/store", data=picture)
    PIL.Image.fromarray(picture).save("scans/old.bmp")
    (warning,) = command("run r.json scans -o out -q")
    assert "Skipped" in warning and "old.bmp" in warning
    assert {path.name for path in Path("out").iterdir()} == {"slide.tif", "no ending.tif", "store.zarr"}


def test_what_a_file_manager_leaves_in_a_store_is_no_change(command, picture, recipe):
    store = zarr.create_array("in.zarr", data=picture, zarr_format=2)
    command("run r.json in.zarr -o out")
    for name in (".DS_Store", "._0.0", "Thumbs.db"):
        Path("in.zarr", name).write_text("view options")
    assert command("run r.json in.zarr -o out")[0].startswith("Already done")
    store.attrs["_ARRAY_DIMENSIONS"] = ["x", "y"]
    assert "not made from this input" in command("run r.json in.zarr -o out", 1)[0]


@pytest.mark.parametrize("inputs", ["a", "a/*"])
@pytest.mark.parametrize(
    ("flags", "made"),
    [
        ("-o a --format ome.tif", ["a/in.ome.tif"]),
        ("-o a --format ome.zarr --error a", ["a/in-error.ome.zarr", "a/in.ome.zarr"]),
        ("-o out --error a", ["a/in-error.tif", "out/in.tif"]),
        ("-o out --error a/doubt.tif", ["a/doubt.tif", "out/in.tif"]),
    ],
)
def test_a_repeated_run_does_not_take_its_outputs_for_inputs(command, recipe, inputs, flags, made):
    def files_after(verb, more=""):
        lines = command(f"run r.json {' '.join(map(Path.as_posix, Path().glob(inputs)))} {flags} {more}")
        assert sorted(Path(each.split()[-1]).as_posix() for each in lines if each.startswith(verb)) == made
        return {path.as_posix() for folder in ("a", "out") for path in Path(folder).glob("*")}

    Path("a").mkdir()
    shutil.copy("in.tif", "a")
    assert files_after("Wrote") == files_after("Already done") == {"a/in.tif", *made}
    if inputs == "a":
        assert files_after("Wrote", "--lam 50 --overwrite") == {"a/in.tif", *made}


def test_a_folder_of_results_is_the_input_of_a_next_step(command, picture, recipe):
    command("run r.json in.tif -o first --error first")
    command("run r.json first -o second")
    assert [path.name for path in Path("second").iterdir()] == ["in.tif"]
    for _ in range(2):
        command("run r.json second -o second --format ome.tif")
    same(tifffile.imread("second/in.ome.tif"), recipe.run(recipe.run(recipe.run(picture))))
    assert "another folder" in command("run r.json first -o first --overwrite", 1)[-1]
    assert "change the input" in command("run r.json in.tif first/in.tif -o first --lam 50 --overwrite -q", 1)[0]
    same(tifffile.imread("first/in.tif"), recipe.run(picture))


def test_four_times_the_files_and_masks_take_four_times_the_calls(command, quick, monkeypatch):
    monkeypatch.setattr(folders, "_restore", lambda *_: True)
    gsr.Recipe("inpaint", **quick).save("r.json")

    def calls(count):
        for folder in ("images", "masks"):
            Path(folder).mkdir(exist_ok=True)
            for number in range(count):
                np.save(f"{folder}/{number}.npy", np.eye(2))
        counter = itertools.count()
        sys.setprofile(lambda *_: next(counter))
        try:
            command("run r.json images --mask masks -o out")
        finally:
            sys.setprofile(None)
        return next(counter)

    few = calls(40)
    assert calls(160) < 4.2 * few
