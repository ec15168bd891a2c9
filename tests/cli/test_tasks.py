"""Each command gives the library's pixels."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr
from scenes import noisy, portrait
from scipy import io, ndimage

import napari_gsr as gsr
from napari_gsr.files import lazy
from napari_gsr.files.images.reading import read_record

same = np.testing.assert_array_equal


def load(name):
    with PIL.Image.open(name) as photo:
        return np.asarray(photo)


@pytest.fixture
def colour(picture):
    PIL.Image.fromarray(rgb := np.dstack([picture, picture.T, picture[::-1]])).save("colour.png")
    return rgb


def test_inpaint(command, picture, quick):
    PIL.Image.fromarray(~(scratch := np.eye(48, dtype=bool))).save("known.png")
    command("inpaint in.tif --mask known.png --invert-mask -o 'new folder/é [red].PNG' QUICK")
    same(load("new folder/é [red].PNG"), gsr.inpaint(picture, scratch, **quick))


def test_nan_needs_no_mask(command, picture, quick):
    np.save("gaps.npy", gaps := np.where(np.eye(48), np.nan, picture))
    command("inpaint gaps.npy -o out.npy QUICK")
    same(np.load("out.npy"), gsr.inpaint(gaps, np.zeros((48, 48)), **quick))


def test_a_dim_frame_that_is_denoised_at_a_coarser_scale(command):
    dim = np.random.default_rng(0).poisson(ndimage.gaussian_filter(portrait(), 4) / 20).astype(np.float32)
    np.save("dim.npy", dim)
    command("denoise dim.npy -o out.npy")
    same(np.load("out.npy"), gsr.denoise(dim))


def test_deblur_and_its_recipe(command, picture, quick):
    command("deblur in.tif --psf motion:5,30 --boundary periodic --noise 2,3,-1 -o a.zarr --save-recipe r.json QUICK")
    noise = gsr.PoissonGaussian(2, 3, -1)
    expected = gsr.deblur(picture, gsr.psf.motion(5, 30), boundary="periodic", noise=noise, **quick)
    store = zarr.open_array("a.zarr")
    same(store[:], expected)
    same(gsr.Recipe.load("r.json").run(picture), expected)
    assert store.attrs["gsr"]["version"] == gsr.__version__
    assert store.attrs["gsr"]["recipe"] == json.loads(Path("r.json").read_text())
    command("run a.zarr in.tif -o again")
    same(tifffile.imread("again/in.tif"), expected)


def test_psfs(command, picture):
    bead = 100 + 900 * np.pad(gsr.psf.gaussian(1.5), 9)
    np.save("C:bead.npy" if sys.platform != "win32" else "bead.npy", bead)
    path = next(Path().glob("*bead.npy"))
    io.savemat("k.mat", {"one": bead, "two": bead[2:]})
    PIL.Image.fromarray(np.dstack([picture] * 3)).save("k.png")
    for text, expected in {
        "gaussian:1.6": gsr.psf.gaussian(1.6),
        "Uniform:9": np.full((9, 9), 1 / 81),
        "disk:2.5": gsr.psf.disk(2.5),
        "airy:520,1.2,80": gsr.psf.airy(520, 1.2, 80),
        f"bead:{path}": gsr.psf.from_bead(bead),
        str(path): bead,
        "k.mat:two": bead[2:],
        "k.png": picture,
    }.items():
        command(f"deblur in.tif --psf {text} -o a.tif --save-recipe r.json --overwrite QUICK")
        same(gsr.Recipe.load("r.json").psf, expected, text)


def test_colours_are_restored_together_unless_told_otherwise(command, colour, quick):
    command("denoise colour.png -o a.png QUICK")
    same(load("a.png"), gsr.denoise(colour, channel_axis=-1, colour="rgb", **quick))
    command("denoise colour.png -o b.png --colour separate QUICK")
    same(load("b.png"), gsr.denoise(colour, channel_axis=-1, colour="separate", **quick))


@pytest.mark.parametrize("limit", [10**6, 1000])
def test_channels_stay_apart_and_keep_their_metadata(command, picture, quick, monkeypatch, limit):
    monkeypatch.setattr(lazy, "LARGEST_LOADED", limit)
    stack = np.array([[picture, picture // 2, picture // 3]] * 2, np.uint16)
    entries = {"axes": "ZCYX", "PhysicalSizeX": 0.11, "PhysicalSizeZ": 2, "Channel": {"Name": ["a", "b", "c"]}}
    tifffile.imwrite("cells.ome.tif", stack, metadata=entries, photometric="minisblack")
    command("denoise cells.ome.tif -o a.ome.zarr --tile-size 32 QUICK")
    group = zarr.open_group("a.ome.zarr")
    expected = gsr.denoise(stack, channel_axis=1, colour="separate", tile_size=32, **quick)
    same(group["0"][:], expected.swapaxes(0, 1))
    assert [channel["label"] for channel in group.attrs["ome"]["omero"]["channels"]] == ["a", "b", "c"]
    assert group.attrs["ome"]["multiscales"][0]["datasets"][0]["coordinateTransformations"][0]["scale"] == [
        1,
        2,
        1,
        0.11,
    ]


def test_a_flag_names_the_channels_of_a_bare_array(command, picture, quick):
    tifffile.imwrite("five.tif", five := np.dstack([picture] * 5))
    command("denoise five.tif -o a.tif --channel-axis -1 QUICK")
    with tifffile.TiffFile("a.tif") as tiff:
        assert tiff.series[0].axes == "YXC"
        same(tiff.asarray(), gsr.denoise(five, channel_axis=-1, **quick))


def test_the_alpha_of_a_grey_image_is_untouched(command, picture, quick):
    PIL.Image.fromarray(np.dstack([picture, picture.T])).save("clear.png")
    command("denoise clear.png -o a.png --tile-size 32 QUICK")
    same(load("a.png"), np.dstack([gsr.denoise(picture, tile_size=32, **quick), picture.T]))


def test_sense_and_recover(command, colour, quick):
    command("sense colour.png -o m.npz --ratio 0.5 --block-size 8 --seed 3")
    measured, matrix = gsr.sense(np.moveaxis(colour, -1, 0), 0.5, block_size=8, seed=3)
    with np.load("m.npz") as saved:
        same(saved["measurements"], measured)
    options = {"channel_axis": -1, "colour": "rgb", **quick}
    command("recover m.npz -o a.png QUICK")
    same(load("a.png"), gsr.recover(measured, matrix, colour.shape, dtype="uint8", **options))
    command("recover m.npz -o a.tif QUICK")
    same(tifffile.imread("a.tif"), gsr.recover(measured, matrix, colour.shape, **options))


def test_recover_with_ones_own_matrix(command, picture, quick):
    measured, matrix = gsr.sense(picture[:40], 0.5, block_size=8)
    np.save("y.npy", measured)
    io.savemat("phi.MAT", {"phi": matrix})
    assert "--matrix" in command("recover y.npy -o a.npy", 1)[0]
    assert "--shape" in command("recover y.npy --matrix phi.MAT -o a.npy", 1)[0]
    command("recover y.npy --matrix phi.MAT --shape 40x48 -o a.npy QUICK")
    np.testing.assert_allclose(np.load("a.npy"), gsr.recover(measured, matrix, (40, 48), **quick), atol=0.01)


def test_progress_has_the_time_left(command, monkeypatch, capsys):
    assert command("denoise in.tif -o a.tif --tile-size 16 QUICK")[1].endswith(" left")
    assert command("denoise in.tif -o b.tif --tile-size 16 --quiet QUICK") == []
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    Path("in.tif").rename("[bold]in.tif")
    bar = "".join(command("denoise '[bold]in.tif' -o c.tif QUICK"))
    assert "[bold]in.tif" in bar and "100%" in bar and "left" in bar


def test_view_opens_the_files_in_napari(command, monkeypatch):
    opened = []
    monkeypatch.setenv("DISPLAY", ":99")
    monkeypatch.setitem(sys.modules, "napari_gsr.viewer.launch", SimpleNamespace(launch=opened.append))
    command("view in.tif")
    command("view")
    assert opened == [[Path("in.tif")], []]


def test_four_planes_that_tifffile_took_for_rgba_are_all_restored(command, picture, quick):
    stack, masks = np.array([picture] * 4), np.array([np.eye(48, k=k, dtype=np.uint8) for k in range(4)])
    for name, array in (("stack.tif", stack), ("masks.tif", masks)):
        tifffile.imwrite(name, array, photometric="rgb", planarconfig="separate")
    command("inpaint stack.tif --mask masks.tif -o a.tif QUICK")
    same(tifffile.imread("a.tif"), gsr.inpaint(stack, masks, channel_axis=0, colour="separate", **quick))


def test_three_stains_that_tifffile_took_for_rgb_stay_apart(command, picture, quick):
    stack = np.array([np.rot90(picture, n) for n in range(3)], np.uint16)
    tifffile.imwrite("stack.tif", stack, photometric="rgb", planarconfig="separate")
    command("denoise stack.tif -o a.tif QUICK")
    same(tifffile.imread("a.tif"), np.array([gsr.denoise(plane, **quick) for plane in stack]))


def test_deblur_finds_the_blur_when_given_none(command, quick):
    np.save("soft.npy", image := noisy(ndimage.convolve(portrait(), gsr.psf.disk(4)), 1))
    lines = command("deblur soft.npy -o out.zarr QUICK")
    assert "found defocus" in lines[1]
    result = zarr.open_array("out.zarr")
    same(result[:], gsr.deblur(image, **quick))
    same(result.attrs["gsr"]["psf"], gsr.psf.estimate(image))


def test_what_a_result_loses_is_said_and_recorded(command):
    np.save("deep.npy", noisy(16 * portrait(), 30))
    assert "clipped to what uint8 holds" in command("denoise deep.npy -o out.zarr --dtype uint8 -q QUICK")[0]
    assert "float32" in zarr.open_array("out.zarr").attrs["gsr"]["warnings"][0]


def test_destripe_says_and_records_what_it_found(command):
    striped = portrait()[:96, :96] + np.random.default_rng(0).normal(0, 10, (96, 1))
    np.save("striped.npy", striped)
    said = command("destripe striped.npy --stripe-width 16 -o out.tif")
    assert any(line.startswith("striped.npy: stripes found: offsets at 0°") for line in said)
    assert np.array_equal(tifffile.imread("out.tif"), gsr.destripe(striped, stripe_width=16))
    record = read_record(Path("out.tif"))
    assert (record["angle"], record["stripe_kind"], record["recipe"]["settings"]["stripe_width"]) == (0, "offsets", 16)
    command("run out.tif striped.npy -o again")
    assert np.array_equal(np.load("again/striped.npy"), tifffile.imread("out.tif"))
