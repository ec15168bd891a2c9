"""--noise-from, and what the command says of the noise."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_gsr as gsr
from napari_gsr.files.images import read_image
from napari_gsr.notes import Note, Remedy
from napari_gsr.restoration.job import Job


def sigmas(lines):
    (line,) = [line for line in lines if re.search(": noise (found|given): ", line)]
    return [float(each) for each in re.findall(r"σ (\d+(?:\.\d+)?)", line)]


def blank(sigma, shape=(64, 64), seed=1):
    return np.random.default_rng(seed).normal(100, sigma, shape).astype(np.float32)


@pytest.fixture
def pattern(picture):
    """A camera's offsets, which are in dark.tif and, over a flat field of 300, in field.tif."""
    offsets = blank(20, (48, 48), 5) - 100
    tifffile.imwrite("dark.tif", blank(2, (24, 48, 48)) + offsets)
    tifffile.imwrite("field.tif", blank(2, (48, 48), 2) + 200 + offsets)
    return offsets


def test_one_line_says_what_noise_is_used(command):
    lines = command("denoise in.tif QUICK -o found.tif")
    assert lines[0].startswith("in.tif: noise found: σ") and sigmas(lines) == pytest.approx([12], rel=0.25)
    assert command("denoise in.tif QUICK --noise 7 -o given.tif")[0] == "in.tif: noise given: σ 7."
    assert command("denoise in.tif QUICK -q -o quiet.tif") == []
    tifffile.imwrite("flat.tif", np.full((32, 32), 9, np.uint8))
    assert command("denoise flat.tif QUICK -o none.tif")[0] == "flat.tif: noise found: none."


@pytest.mark.parametrize("task", ["denoise", "deblur", "inpaint"])
def test_a_blank_crop_gives_the_librarys_pixels(command, picture, quick, task):
    np.save("crop.npy", crop := blank(9))
    tifffile.imwrite("mask.tif", mask := np.eye(48, dtype=np.uint8))
    flags, inputs = {"deblur": ("--psf gaussian:1", [gsr.psf.gaussian(1)]), "inpaint": ("--mask mask.tif", [mask])}.get(
        task, ("", [])
    )
    lines = command(f"{task} in.tif {flags} --noise-from crop.npy QUICK -o out.tif")
    expected = getattr(gsr, task)(picture, *inputs, noise=gsr.measure_noise(crop), **quick)
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)
    assert read_image(Path("out.tif")).record["noise"]["sigma"] == pytest.approx(9, rel=0.1) and sigmas(lines)


def test_dark_frames_take_out_the_cameras_pattern_and_go_into_the_recipe(command, pattern):
    command("denoise field.tif --noise-from dark.tif QUICK -o out.tif --save-recipe camera.json")
    result = tifffile.imread("out.tif")
    assert pattern.std() > 15 and result.std() < 2 and result.mean() == pytest.approx(300, abs=2)
    Path("images").mkdir()
    for name in ("field.tif", "camera.json", "camera.noise.npy"):
        shutil.copy(name, "images")
    command("run images/camera.json images -o results")
    assert [path.name for path in Path("results").iterdir()] == ["field.tif"]
    np.testing.assert_array_equal(tifffile.imread("results/field.tif"), result)

    (line,) = command("run out.tif field.tif -o again", 1)
    assert "record does not hold" in line and "--noise-from" in line
    command("run out.tif field.tif --noise-from dark.tif -o again")
    np.testing.assert_array_equal(tifffile.imread("again/field.tif"), result)


def test_a_batch_is_done_again_only_if_the_frames_differ(command, pattern):
    gsr.Recipe("denoise", noise=50, iterations=1).save("r.json")
    line = "run r.json field.tif --noise-from dark.tif -o results"
    assert sigmas(command(line))[0] < 5
    assert command(line)[-1].startswith("Already done")
    tifffile.imwrite("dark.tif", tifffile.imread("dark.tif")[:, ::-1])
    assert "was not made from this input with these settings" in command(line, 1)[0]


def test_the_files_own_channel_axis_counts(command):
    levels = np.array([3, 10], np.float32)[:, None, None]
    tifffile.imwrite(
        "dark.tif", 100 + (blank(1, (3, 2, 40, 40)) - 100) * levels, imagej=True, metadata={"axes": "TCYX"}
    )
    np.save("two.npy", 100 + (blank(1, (2, 32, 32)) - 100) * levels)
    for number, name in enumerate(["dark.tif", "two.npy"]):
        lines = command(f"denoise two.npy --channel-axis 0 --noise-from {name} QUICK -o {number}.tif")
        assert sigmas(lines) == pytest.approx([3, 10], rel=0.15) and "; channel 1: σ" in lines[0]


def test_frames_are_not_taken_for_the_images_channels(command, pattern):
    np.save("two.npy", [tifffile.imread("field.tif")] * 2)
    command("denoise two.npy --channel-axis 0 --noise-from dark.tif QUICK -o out.tif")
    assert tifffile.imread("out.tif").std() < 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("denoise in.tif --noise 3 --noise-from dark.tif -o out.tif", "--noise and --noise-from.*one of them"),
        ("denoise in.tif --noise-from absent.tif -o out.tif", "absent.tif: No such file"),
        ("denoise in.tif --noise-from tiny.npy -o out.tif", "tiny.npy: .*at least 16 × 16"),
        ("denoise in.tif --noise-from constant.npy -o out.tif", "constant.npy: .*constant"),
        ("denoise constant.npy --noise-from dark.tif -o out.tif", "48 × 48 pixels, but the image has 32 × 40"),
        ("denoise in.tif --noise-from dark.tif -o dark.tif --overwrite", "would change the input dark.tif"),
        ("run r.json sub/dark.tif --noise-from dark.tif -o . --overwrite", "would change the input dark.tif"),
        ("denoise in.tif --noise-from d.noise.npy --save-recipe d.json -o out.tif --overwrite", "input d.noise.npy"),
        ("denoise in.tif --noise-from dark.tif --save-recipe d.json -o out.tif", "d.noise.npy already exists"),
        ("run recover.json in.tif --noise-from dark.tif -o out", "recover takes no --noise-from"),
    ],
)
def test_a_refusal_comes_before_any_work(command, pattern, line, message):
    np.save("tiny.npy", blank(3, (8, 40)))
    np.save("constant.npy", np.ones((32, 40)))
    np.save("d.noise.npy", tifffile.imread("dark.tif"))
    Path("sub").mkdir()
    shutil.copy("in.tif", "sub/dark.tif")
    gsr.Recipe("denoise").save("r.json")
    gsr.Recipe("recover").save("recover.json")

    def files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    before = files()
    assert re.search(message, command(line, 1)[0])
    assert files() == before


def test_a_remedy_names_the_flag(command, monkeypatch):
    remedy = Note("Noise was left. To remove it, {remedy}.", remedy=Remedy.MEASURE)
    monkeypatch.setattr(Job, "warnings", lambda _: [remedy])
    assert command("denoise in.tif QUICK -q -o out.tif") == [
        "Warning: in.tif: Noise was left. To remove it, measure the noise in a blank crop with --noise-from FILE."
    ]
