"""--stack-axis, and PSFs that are filled in from the file."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scenes import camera, noisy
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.files.images import read_image
from napari_gsr.files.recipe import Recipe
from napari_gsr.restoration.psfs.description import description_of

same = np.testing.assert_array_equal
RANDOM = np.random.default_rng(0)
VOLUMES = RANDOM.poisson(
    50 + 9000 * ndimage.gaussian_filter(1.0 * (RANDOM.random((2, 5, 24, 24)) > 0.98), (0, 2, 2, 2))
)
VOLUMES = VOLUMES.astype(np.uint16)


def save(name, pixels, axes, light=None, step=0.6):
    sizes = {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": step}
    channels = (
        {"Channel": {"EmissionWavelength": light, "EmissionWavelengthUnit": ["nm"] * len(light)}} if light else {}
    )
    tifffile.imwrite(name, pixels, ome=True, photometric="minisblack", metadata={"axes": axes, **sizes, **channels})


def recipe_of(name):
    return Recipe.from_dict(read_image(Path(name)).record)


@pytest.mark.parametrize(("word", "axis"), [("z", 1), ("t", 0), ("Time", 0), ("1", 1), ("-4", 0)])
def test_an_axis_by_name_or_number(command, quick, word, axis):
    save("a.ome.tif", VOLUMES, "TZYX")
    command(f"denoise a.ome.tif -o out.npy --stack-axis={word} QUICK")
    same(np.load("out.npy"), gsr.denoise(VOLUMES, stack_axis=axis, **quick))


def test_a_recipe_finds_its_axis_in_files_of_other_shapes(command, quick):
    Path("in").mkdir()
    save("in/a.ome.tif", VOLUMES[0], "ZYX")
    save("in/b.ome.tif", VOLUMES, "TZYX")
    save("in/c.ome.tif", VOLUMES.swapaxes(0, 1), "ZCYX")
    save("in/d.ome.tif", VOLUMES[0, 0], "YX")
    command("denoise in/a.ome.tif -o a.tif --stack-axis z --save-recipe r.json QUICK")
    command("run r.json in -o out")
    assert [recipe_of(f"out/{name}.ome.tif").options["stack_axis"] for name in "abcd"] == [-3, -3, -4, None]
    lines = command("run r.json in -o along-time --stack-axis t", 1)
    assert "3 of 4 files failed" in lines[-1] and recipe_of("along-time/b.ome.tif").options["stack_axis"] == -4


def test_optics_come_from_the_file_for_each_channel(command, quick):
    save("a.ome.tif", VOLUMES, "CZYX", [460, 600])
    command("deblur a.ome.tif -o out.npy --psf confocal:na=1.1,excitation=405/0.561um QUICK")
    psfs = [
        gsr.psf.confocal(light, 1.1, (600, 200, 200), excitation=laser, immersion_index=1.333)
        for light, laser in ((460, 405), (600, 561))
    ]
    same(np.load("out.npy"), gsr.deblur(VOLUMES, psfs, channel_axis=0, colour="separate", **quick))


@pytest.mark.parametrize(
    ("text", "kind", "arguments"),
    [
        ("widefield:,0.5", "widefield", {"wavelength": 460, "na": 0.5, "voxel_size": [600, 200, 200]}),
        ("widefield:0.5,0.5,2,0.9", "widefield", {"wavelength": 0.5, "voxel_size": [2, 0.9, 0.9]}),
        ("airy:na=0.9", "airy", {"wavelength": 460, "pixel_size": 200}),
        ("gaussian:1,0.8,0.7", "gaussian", {"sigma": [1, 0.8, 0.7]}),
    ],
)
def test_what_is_given_holds_over_the_file(command, text, kind, arguments):
    save("a.ome.tif", VOLUMES[0], "ZYX", [460])
    command(f"deblur a.ome.tif -o out.tif --psf {text} QUICK")
    description = description_of(recipe_of("out.tif").psf)
    assert description.kind == kind and arguments.items() <= description.arguments.items()


def test_a_psf_file_and_beads_with_depth(command, quick):
    save("a.ome.tif", VOLUMES[0], "ZYX")
    save("psf.ome.tif", psf := gsr.psf.gaussian((1, 1, 1)), "ZYX")
    command("deblur a.ome.tif -o out.npy --psf psf.ome.tif QUICK")
    same(np.load("out.npy"), gsr.deblur(VOLUMES[0], psf, **quick))
    save("beads.ome.tif", beads := 10 + 1e5 * np.pad(gsr.psf.gaussian((2, 1, 1)), 9), "ZYX", step=0.3)
    command("deblur a.ome.tif -o deep.tif --psf bead:beads.ome.tif --stack-axis z QUICK")
    found = recipe_of("deep.tif").psf
    profile = found.sum(axis=(1, 2))
    assert ((np.arange(len(found)) - len(found) // 2) ** 2 @ profile) ** 0.5 == pytest.approx(1, abs=0.1)
    command("deblur a.ome.tif -o flat.tif --psf bead:beads.ome.tif QUICK")
    same(recipe_of("flat.tif").psf, gsr.psf.from_bead(beads))


def test_nothing_is_sharpened_across_time(command):
    frames = noisy(ndimage.gaussian_filter(np.stack([camera(96)] * 5), (0, 2, 2)), 1).astype(np.float32)
    save("a.ome.tif", frames, "TYX")
    command("deblur a.ome.tif -o out.tif --stack-axis t QUICK")
    command("deblur a.ome.tif -o number.tif --stack-axis 0 QUICK")
    for name in ("out.tif", "number.tif"):
        assert read_image(Path(name)).record["blur_found"].endswith(" px")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("in.tif --stack-axis z", "--stack-axis z is no axis with several planes.*one plane"),
        ("z.ome.tif --stack-axis t", "z 5, y 24, x 24. Give z."),
        ("z.ome.tif --stack-axis 2", "Give z."),
        ("z.ome.tif --stack-axis y", "Expected --stack-axis z, t or"),
        ("in.tif --psf gaussian:1,1,1", "3-D PSF needs several planes along z.*Give a 2-D PSF"),
        ("t.ome.tif --psf gaussian:1,1,1", "t 5.*number as --stack-axis"),
        ("z.ome.tif --psf four.npy", "four.npy has shape .* y, x or z, y, x"),
        ("z.ome.tif --psf widefield", "does not state its wavelength, na.*widefield:wavelength=NUMBER,na=NUMBER"),
        ("z.ome.tif --psf widefield:520,1.4,immersion_index=1.33", "NA of 1.4 needs an immersion"),
        ("z.ome.tif --psf widefield:0.52,1.4", "same unit.*nanometres"),
        ("z.ome.tif --psf widefield:460/520,1.4", "2 values of wavelength.*1 separate channel"),
        ("z.ome.tif --psf widefield:520s,1.4", "a length such as"),
        ("z.ome.tif --psf widefield:colour=3", "any of wavelength, na"),
    ],
)
def test_messages(command, line, words):
    save("z.ome.tif", VOLUMES[0], "ZYX")
    save("t.ome.tif", VOLUMES[0], "TYX")
    np.save("four.npy", np.ones((5, 5, 5, 5)))
    assert re.search(words, command(f"deblur {line} -o out.tif", 1)[-1])
