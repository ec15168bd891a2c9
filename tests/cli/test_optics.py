"""PSFs that follow from each file: its optics, its voxels and its axes."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.description.image import Axis, Image
from napari_gsr.description.optics import Optics
from napari_gsr.files.images import read_image, write_image

same = np.testing.assert_array_equal
RANDOM = np.random.default_rng(0)
SPOTS = ndimage.gaussian_filter(1.0 * (RANDOM.random((2, 4, 20, 20)) > 0.98), (0, 2, 2, 2))
CELLS = RANDOM.poisson(50 + 9000 * SPOTS).astype(np.uint16)
CONFOCAL = Optics((520,), (488,), 0.8, 1.0, modality=("confocal",), pinhole=(1.2,))


def save(name, pixels, optics, axes="zyx", step=600, pixel=200, names=()):
    sizes = {"z": step, "y": pixel, "x": pixel}
    placed = tuple(Axis(each, sizes.get(each), "nanometer" if each in sizes else None) for each in axes)
    write_image(Path(name), Image(pixels, placed, names, optics=optics))


def psf_of(name):
    return gsr.Recipe.from_dict(read_image(Path(name)).record).psf


def test_the_file_names_its_microscope_and_what_it_leaves_out_is_said(command):
    optics = Optics((520, None), (488, None), 1.1, modality=("spinning_disk", None), pinhole=(1.5, None))
    save("a.ome.tif", CELLS, optics, "czyx", step=400, names=("GFP", "DIC"))
    said = "\n".join(command("deblur a.ome.tif --psf optics -o out.tif QUICK"))
    disk, none = psf_of("out.tif")
    arguments = {"excitation": 488, "pinhole": 1.5, "pinhole_spacing": 7.5, "immersion_index": 1.333}
    same(disk, gsr.psf.confocal(520, 1.1, (400, 200, 200), **arguments))
    assert np.count_nonzero(none) == 1
    assumed = "“GFP”: Assumed, since the image does not say: immersion index 1.333, pinholes 7.5 Airy units apart."
    for words in (assumed, "“DIC”: This is transmitted light"):
        assert words in said and words in "".join(read_image(Path("out.tif")).record["warnings"])


def test_a_channel_can_be_given_another_microscope(command):
    save("a.ome.tif", CELLS, Optics(na=0.6), "czyx", names=("GFP", "BF"))
    command(
        "deblur a.ome.tif --psf optics:microscope=transmitted/light-sheet,wavelength=/600,thickness=2um -o b.tif QUICK"
    )
    same(psf_of("b.tif")[1], gsr.psf.light_sheet(600, 0.6, (600, 200, 200), thickness=2000, immersion_index=1))


def test_coarse_steps_are_deblurred_plane_by_plane(command):
    save("a.ome.tif", CELLS[0], Optics((512,), (), 0.75, 1.0, modality=("widefield",)), step=6000)
    said = "\n".join(command("deblur a.ome.tif --psf optics -o out.tif QUICK"))
    # Nyquist's step is λ / 2(n − √(n² − NA²)).
    assert "Z steps of 6 µm are too coarse for 3-D" in said and "steps of 0.76 µm or less" in said
    same(psf_of("out.tif"), gsr.psf.airy(512, 0.75, 200))


def test_a_stack_that_states_its_optics_is_deconvolved_with_them_by_default(command):
    save("a.ome.tif", CELLS[0], CONFOCAL)
    command("deblur a.ome.tif -o default.tif QUICK")
    command("deblur a.ome.tif -o named.tif --psf optics QUICK")
    assert psf_of("default.tif").ndim == 3
    same(tifffile.imread("default.tif"), tifffile.imread("named.tif"))


@pytest.mark.parametrize("flags", ["--psf estimate", "--stack-axis none"])
def test_its_blur_can_still_be_found(command, flags):
    save("a.ome.tif", CELLS[0], CONFOCAL)
    command(f"deblur a.ome.tif -o out.tif {flags} QUICK")
    assert psf_of("out.tif") is None


def test_a_recipe_from_the_optics_means_each_files_own(command, quick):
    save("a.ome.tif", CELLS, Optics((460, 520), (405, 488), 0.8, 1.0, modality=("confocal",) * 2), "czyx")
    save("b.ome.tif", CELLS[0], Optics((600,), (), 0.5, 1.0, modality=("widefield",)), step=900)
    command("deblur a.ome.tif --psf optics -o a.tif --save-recipe r.json QUICK")
    entries = json.loads(Path("r.json").read_text())
    assert (entries["format_version"], entries["optics"], entries["stack_axis_name"]) == (4, {"kind": "optics"}, "z")
    same(gsr.Recipe.load("r.json").run(CELLS), read_image(Path("a.tif")).data)
    command("run r.json b.ome.tif -o out")
    own = gsr.psf.widefield(600, 0.5, (900, 200, 200), immersion_index=1)
    same(read_image(Path("out/b.ome.tif")).data, gsr.deblur(CELLS[0], own, **quick))
    save("bare.ome.tif", CELLS[0], Optics())
    assert "state its na" in (said := command("run r.json bare.ome.tif -o out", 1)[0]) and "--psf" not in said


def test_a_stored_recipe_keeps_its_own_psf(command, quick):
    save("a.ome.tif", CELLS[0], CONFOCAL)
    gsr.Recipe("deblur", psf=(psf := gsr.psf.widefield(450, 1.3, (300, 99, 99), shape=(3, 9, 9))), **quick).save(
        "r.json"
    )
    assert "optics" not in json.loads(Path("r.json").read_text())
    command("run r.json a.ome.tif -o out")
    same(psf_of("out/a.ome.tif"), psf)


def test_a_recipe_names_its_axis(command, quick):
    save("t.ome.tif", CELLS[0], Optics(), "tyx")
    save("tz.ome.tif", CELLS, Optics(), "tzyx")
    command("denoise t.ome.tif --stack-axis t -o t.tif --save-recipe r.json QUICK")
    command("run r.json tz.ome.tif -o out")
    same(read_image(Path("out/tz.ome.tif")).data, expected := gsr.denoise(CELLS, stack_axis=0, **quick))
    by_hand = {"format_version": 3, "task": "denoise", "settings": quick | {"stack_axis": "t"}}
    same(gsr.Recipe.from_dict(by_hand).run(CELLS), expected)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"optics": {"kind": "sted"}}, "one of 'optics'"),
        ({"optics": {"given": {"wavelenght": 5}}}, "Did you mean 'wavelength'"),
        ({"optics": {"given": {"na": [1, "high"]}}}, r"optics.given.na\[1\] must be a number, not 'high'"),
        ({"optics": {}, "task": "denoise"}, "belong to deblur"),
        ({"stack_axis_name": "y"}, "one of 'z', 't'"),
        ({"psf_voxel_size": 65}, "psf_voxel_size must be a list, not 65"),
    ],
)
def test_a_fault_in_these_entries_is_named(entries, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gsr.Recipe.from_dict({"format_version": 3, "task": "deblur"} | entries)


def sigmas(psf):
    profiles = [psf.sum(axis=tuple(set(range(psf.ndim)) - {axis})) for axis in range(psf.ndim)]
    return [((np.arange(len(each)) - len(each) // 2) ** 2 @ each) ** 0.5 for each in profiles]


def test_a_psf_file_is_resampled_for_each_image(command):
    save("psf.ome.tif", np.array(gsr.psf.gaussian((2, 4, 4))), Optics(), step=300, pixel=50)
    save("a.ome.tif", CELLS[0], Optics(), pixel=100)
    save("b.ome.tif", CELLS[0], Optics(), step=400, pixel=50)
    said = command("deblur a.ome.tif --psf psf.ome.tif -o a.tif --save-recipe r.json QUICK")
    assert any("resampled from voxels of 300 × 50 × 50 nm to the image's 600 × 100 × 100" in line for line in said)
    assert sigmas(psf_of("a.tif")) == pytest.approx([1, 2, 2], rel=0.02)
    command("run r.json b.ome.tif -o out")
    assert sigmas(psf_of("out/b.ome.tif")) == pytest.approx([1.5, 4, 4], rel=0.03)


def test_a_flat_psf_is_resampled_but_not_by_its_print_size(command):
    save("psf.ome.tif", psf := np.array(gsr.psf.gaussian(4)), Optics(), "yx", pixel=100)
    tifffile.imwrite("printed.tif", psf, resolution=(72, 72), resolutionunit="INCH")
    save("a.ome.tif", CELLS[0, 0], Optics(), "yx")
    command("deblur a.ome.tif --psf psf.ome.tif -o a.tif QUICK")
    assert sigmas(psf_of("a.tif")) == pytest.approx([2, 2], rel=0.02)
    assert "voxels" not in "".join(command("deblur a.ome.tif --psf printed.tif -o b.tif QUICK"))
    same(psf_of("b.tif"), psf)


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif", "out.npy"])
def test_a_measured_psf_is_stored_once_and_comes_back_exactly(command, name):
    psf = np.array(gsr.psf.gaussian((0.6, 1.5, 1.5)))
    psf = (np.pad(psf, 3) + 1e-6 * RANDOM.random(np.add(psf.shape, 6))).astype(np.float32)
    np.save("psf.npy", psf)
    tifffile.imwrite("a.tif", CELLS.swapaxes(0, 1), imagej=True, metadata={"axes": "ZCYX"})
    command(f"deblur a.tif --psf psf.npy --noise 8 -o {name} QUICK")
    same(psf_of(name), psf)
    assert Path(name).stat().st_size < CELLS.nbytes + 1.4 * psf.nbytes + 10_000
