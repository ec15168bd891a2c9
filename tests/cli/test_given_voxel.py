"""A result states the voxel size that was given for its blur."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_gsr.description.image import Axis
from napari_gsr.files.images import read_image

STACK = np.random.default_rng(0).poisson(60, (4, 16, 16)).astype(np.uint16)
WRONG = {"axes": "ZYX", "PhysicalSizeX": 1.0, "PhysicalSizeY": 1.0, "PhysicalSizeZ": 0.7}


def in_micrometres(*sizes):
    return tuple(Axis(name, size, "micrometer") for name, size in zip("zyx"[-len(sizes) :], sizes, strict=True))


@pytest.mark.parametrize(
    ("psf", "sizes"),
    [
        ("widefield:520,0.6,600,200", (0.6, 0.2, 0.2)),
        ("widefield:0.52,0.6,0.6,0.2", (0.6, 0.2, 0.2)),
        ("optics:na=0.6,z_step=0.6um,pixel_size=200,pixel_height=250 --stack-axis 0", (0.6, 0.25, 0.2)),
    ],
)
def test_the_command_its_error_map_and_its_recipe(command, psf, sizes):
    np.save("a.npy", STACK)
    command(f"deblur a.npy --psf {psf} -o b.tif --error e.tif --save-recipe r.json QUICK")
    command("run r.json a.npy -o out")
    assert [read_image(name).axes for name in map(Path, ("b.tif", "e.tif", "out/a.npy"))] == [
        in_micrometres(*sizes)
    ] * 3


def test_it_corrects_the_file_only_where_it_is_given(command):
    tifffile.imwrite("a.ome.tif", STACK, photometric="minisblack", metadata=WRONG)
    command("deblur a.ome.tif --psf widefield:na=0.6,wavelength=520,pixel_size=200 -o b.tif QUICK")
    pixels = tifffile.xml2dict(tifffile.tiffcomment("b.tif"))["OME"]["Image"]["Pixels"]
    assert [pixels[f"PhysicalSize{name}"] for name in "ZYX"] == [0.7, 0.2, 0.2]


def test_a_z_step_makes_z_of_planes_that_were_saved_as_time(command):
    tifffile.imwrite("a.tif", STACK, imagej=True, metadata={"axes": "TYX", "finterval": 2})
    command("deblur a.tif --psf widefield:520,0.6,600,200 --stack-axis 0 -o b.tif QUICK")
    with tifffile.TiffFile("b.tif") as tiff:
        entries, resolution = tiff.imagej_metadata, tiff.pages.first.resolution
    assert (entries["slices"], entries["spacing"], entries["unit"], resolution) == (4, 0.6, "micron", (5, 5))


def test_lengths_in_pixels_are_no_pixel_size(command):
    command("deblur in.tif --psf airy:8,1.4,1 -o b.tif QUICK")
    assert read_image(Path("b.tif")).axes == (Axis("y"), Axis("x"))


def test_a_recipes_fixed_psf_does_not_overrule_another_file(command):
    tifffile.imwrite("a.ome.tif", STACK, photometric="minisblack", metadata=WRONG)
    command("deblur in.tif --psf airy:520,0.6,200 -o b.tif --save-recipe r.json QUICK")
    command("run r.json a.ome.tif -o out")
    assert read_image(Path("b.tif")).axes == in_micrometres(0.2, 0.2)
    assert read_image(Path("out/a.ome.tif")).axes == in_micrometres(0.7, 1, 1)
