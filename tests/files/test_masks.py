from pathlib import Path

import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import tifffile
import zarr
from skimage import data

from napari_gsr.description.image import Axis, Image
from napari_gsr.files.images import read_image, write_image
from napari_gsr.files.masks import mask_for
from napari_gsr.restoration.layout import Layout

HOLE = np.zeros((24, 30), bool)
HOLE[5:12, 9:22] = True


def painted(hole, rest):
    return np.where(HOLE[..., None], hole, rest).astype(np.uint8).squeeze()


def blank(names, shape):
    return Image(np.zeros(shape), tuple(map(Axis, names)))


def laid(path, image, invert=False):
    mask, warnings = mask_for(read_image(path), image, Layout(image.data.shape, image.channel_axis), invert, path.name)
    return np.asarray(mask[...]) != 0, warnings


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("one bit.png", HOLE),
        ("ones.png", painted(1, 0)),
        ("white.tif", painted(255, 0)),
        ("labels.tif", (HOLE * np.arange(256, 256 * 31, 256)).astype(np.uint16)),
        ("blue.png", painted((0, 0, 9), (0, 0, 0))),
        ("opaque.png", painted((255, 255, 255, 255), (0, 0, 0, 255))),
        ("black on clear.png", painted((0, 0, 0, 255), (255, 255, 255, 0))),
        ("red on clear.png", painted((255, 0, 0, 99), (0, 0, 0, 0))),
        ("grey and alpha.png", painted((255, 255), (0, 255))),
        ("rippled.jpg", painted((255, 255, 255), (0, 0, 0))),
        ("red.zarr", painted((9, 0, 0), (0, 0, 0))),
        ("five axes.zarr", painted(3, 0)[None, None, None]),
    ],
)
def test_however_it_was_drawn(tmp_path, name, pixels, invert):
    if name.endswith(".zarr"):
        zarr.create_array(tmp_path / name, data=pixels)
    else:
        PIL.Image.fromarray(pixels).save(tmp_path / name)
    np.testing.assert_array_equal(laid(tmp_path / name, blank("yx", HOLE.shape), invert)[0], HOLE ^ invert)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("samples", [3, 1])
@pytest.mark.parametrize("alpha", [0, 128])
def test_the_erased_part_of_a_photograph(tmp_path, name, samples, alpha):
    photo = data.astronaut()[100:124, 200:230, :samples]
    PIL.Image.fromarray(np.dstack([photo, painted(alpha, 255)])).save(tmp_path / name)
    np.testing.assert_array_equal(laid(tmp_path / name, blank("yx", HOLE.shape))[0], HOLE)


@pytest.mark.parametrize(
    ("names", "shape", "own", "index"),
    [
        ("tzyx", (2, 2), "tczyx", np.s_[:, None, None]),
        ("tzyx", (2, 2), "qqqyx", np.s_[:, None, None]),
        ("tzyx", (2, 2), "qqyx", np.s_[:, None]),
        ("tzyx", (2, 2), "tyx", np.s_[:]),
        ("tczyx", (2, 2, 2), "tyx", np.s_[:]),
        ("tzyx", (2, 3), "qyx", np.s_[:]),
        ("tczyx", (2, 3, 1), "qyx", np.s_[:]),
        ("tyx", (2,), "zyx", np.s_[:]),
    ],
)
def test_a_mask_for_each_time_holds_at_every_depth(tmp_path, names, shape, own, index):
    planes, image = np.array([HOLE, ~HOLE]), blank(names, (*shape, *HOLE.shape))
    write_image(tmp_path / "m.zarr", Image(planes[index], tuple(map(Axis, own))))
    mask, warnings = laid(tmp_path / "m.zarr", image)
    expected = planes[:, None] if "z" in names else planes
    np.testing.assert_array_equal(mask, np.broadcast_to(expected, (2, *[image.size("z")] * ("z" in names), 24, 30)))
    assert not warnings


def test_axes_are_matched_by_name_in_any_order(tmp_path):
    planes = np.random.default_rng(0).random((2, 2, 24, 30)) < 0.3
    write_image(tmp_path / "m.npy", Image(planes, tuple(map(Axis, "zcyx"))))
    np.testing.assert_array_equal(laid(tmp_path / "m.npy", blank("czyx", planes.shape))[0], planes.swapaxes(0, 1))
    with pytest.raises(ValueError, match="does not fit"):
        laid(tmp_path / "m.npy", blank("tczyx", (2, 2, 5, 24, 30)))


def test_an_unnamed_axis_that_could_be_either_is_the_last_with_a_warning(tmp_path):
    np.save(tmp_path / "m.npy", [HOLE, ~HOLE])
    mask, (warning,) = laid(tmp_path / "m.npy", blank("tzyx", (2, 2, 24, 30)))
    np.testing.assert_array_equal(mask, [[HOLE, ~HOLE]] * 2)
    assert "taken for z, y, x" in warning


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("width", [24, 30])
def test_a_mask_follows_a_turned_photograph(tmp_path, orientation, width):
    stored = PIL.Image.fromarray(painted(255, 0)[:, :width])
    stored.getexif()[274] = orientation
    stored.save(tmp_path / "photo.jpg", exif=stored.getexif())
    shown = np.asarray(PIL.ImageOps.exif_transpose(stored))
    tifffile.imwrite(tmp_path / "napari.tif", HOLE[:, :width].astype(np.uint8))
    PIL.Image.fromarray(shown).save(tmp_path / "paint.png")
    for name in ("napari.tif", "paint.png"):
        mask, warnings = laid(tmp_path / name, read_image(tmp_path / "photo.jpg"))
        np.testing.assert_array_equal(mask, shown > 0)
        assert len(warnings) == (shown.shape == (24, width))


@pytest.mark.parametrize(
    ("pixels", "invert", "words"),
    [
        (~HOLE, False, ["87%"]),
        (HOLE, True, ["87%"]),
        (HOLE & False, False, ["nothing"]),
        (HOLE, False, []),
        (np.random.default_rng(0).random(HOLE.shape) < 0.8, False, []),
    ],
)
def test_a_drawing_that_covers_most_or_nothing_is_warned_of(tmp_path, pixels, invert, words):
    PIL.Image.fromarray(pixels).save(tmp_path / "m.png")
    warnings = laid(tmp_path / "m.png", blank("yx", HOLE.shape), invert)[1]
    assert len(warnings) == len(words) and all(map(str.__contains__, warnings, words))


def test_the_command_says_and_records_the_warning(command):
    np.save("m.npy", np.zeros((48, 48), bool))
    (line,) = command("inpaint in.tif --mask m.npy -o a.tif QUICK -q")
    assert "m.npy marks nothing" in line and line.endswith(read_image(Path("a.tif")).record["warnings"][0])
