"""Progress, records and the methods paragraph all state the iterations that were run, counted here as group steps."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scenes import camera, noisy

import napari_gsr as gsr
from napari_gsr.batch import staging
from napari_gsr.files.images import read_record

IMAGE = noisy(camera(48), 5)
HOLE = np.pad(np.ones((12, 12), bool), 18)
STRIPED = IMAGE + np.random.default_rng(1).normal(0, 20, 48)
RAMPS = np.indices((2, 20, 20), float).sum(axis=0)
RUNS = {
    "denoise": lambda **more: gsr.denoise(IMAGE, **more),
    "deblur": lambda **more: gsr.deblur(IMAGE, gsr.psf.gaussian(1), **more),
    "deblur that settles": lambda **more: gsr.deblur(RAMPS, np.ones((3, 3)), channel_axis=0, **more),
    "deconvolve": lambda **more: gsr.deblur(IMAGE.reshape(4, 24, 24), np.ones((3, 3, 3)), stack_axis=0, **more),
    "inpaint": lambda **more: gsr.inpaint(IMAGE, HOLE, **more),
    "inpaint with texture": lambda **more: gsr.inpaint(IMAGE, HOLE, texture=1, **more),
    "inpaint one of two": lambda **more: gsr.inpaint(
        np.stack([IMAGE, IMAGE]), np.stack([HOLE, HOLE & False]), channel_axis=0, **more
    ),
    "destripe": lambda **more: gsr.destripe(STRIPED, angle=90, **more),
    "recover": lambda **more: gsr.recover(*gsr.sense(IMAGE, 0.5, block_size=8), IMAGE.shape, **more),
}


@pytest.mark.parametrize("iterations", [None, 3])
@pytest.mark.parametrize("task", RUNS)
def test_a_run_ends_on_its_total(group_steps, task, iterations):
    records = []
    result = RUNS[task](iterations=iterations, callback=records.append)
    assert [record.number for record in records] == list(range(1, len(group_steps) + 1))
    assert records[-1].total == sum(records[-1].counts) == len(group_steps)
    assert all(record.number < record.total for record in records[:-1])
    np.testing.assert_array_equal(records[-1].image, result)


def stated(name):
    record = read_record(Path(name))
    assert record["iterations"] == record["used"][0]["iterations"]
    return record["methods"].split("iterations = ")[1].split(";")[0].split(".")[0]


@pytest.mark.parametrize(
    ("task", "in_denoising"),
    [("inpaint --mask hole.npy", 0), ("inpaint --mask hole.npy --texture 1", 0), ("deblur --psf disk:1", 6)],
)
def test_a_result_and_its_map_state_what_was_run(command, group_steps, task, in_denoising):
    np.save("hole.npy", HOLE)
    command(f"{task} in.tif -o out.tif")
    count = str(len(group_steps) - in_denoising)
    assert ("denoised first" in read_record(Path("out.tif"))["methods"]) == bool(in_denoising)
    command(f"{task} in.tif -o out.tif --error error.tif")
    assert stated("out.tif") == stated("error.tif") == count


def test_a_picture_that_is_left_alone_took_none(command):
    tifffile.imwrite("in.tif", np.random.default_rng(0).normal(size=(64, 64)))
    command("destripe in.tif -o out.tif")
    assert stated("out.tif") == "0"


def test_tiles_that_differ_give_a_range_even_after_an_interruption(command, group_steps, picture, monkeypatch):
    counts, masks = [], [HOLE, np.eye(48, dtype=bool)]
    for mask in masks:
        gsr.inpaint(picture, mask, preset="fast")
        counts.append(len(group_steps) - sum(counts))
    tifffile.imwrite("in.tif", np.stack([picture, picture]))
    np.save("masks.npy", masks)
    line, put = "inpaint in.tif --mask masks.npy --preset fast --threads 1 -o out.tif", staging.TileStore.put

    def put_and_stop(*arguments):
        put(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(staging.TileStore, "put", put_and_stop)
        command(line, 130)
    assert any("1 of 2 tiles" in each for each in command(line))
    assert stated("out.tif") == f"{counts[1]} to {counts[0]} in different parts of the image"
