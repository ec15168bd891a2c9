"""Files made by other libraries are read as a viewer would show them."""

import pickle

import imagecodecs
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import tifffile
import zarr

from napari_gsr.description.image import Axis
from napari_gsr.files import lazy
from napari_gsr.files.images import read_image, write_image
from napari_gsr.restoration.arrays import is_lazy

RANDOM = np.random.default_rng(0)
RGB = RANDOM.integers(0, 256, (20, 28, 3), np.uint8)
GREY = RGB[..., 0].copy()
STACK = RANDOM.integers(0, 4096, (2, 5, 2, 20, 28), np.uint16)


@pytest.fixture(params=["loaded", "on disk"])
def size_limit(request, monkeypatch):
    if request.param == "on disk":
        monkeypatch.setattr(lazy, "LARGEST_LOADED", 300)


def assert_reads_as(path, expected, names=None):
    image = read_image(path)
    np.testing.assert_array_equal(np.asarray(image.data[...]), expected)
    assert image.data.dtype.name == expected.dtype.name
    assert "".join(image.names) == (names or "yxs"[: expected.ndim])
    return image


@pytest.mark.parametrize("ending", ["PNG", "tif"])
@pytest.mark.parametrize(("mode", "shown"), [("1", "1"), ("P", "RGB"), ("LA", "LA"), ("RGBA", "RGBA"), ("L", "L")])
def test_modes(tmp_path, size_limit, ending, mode, shown):
    photo, path = PIL.Image.fromarray(np.dstack([RGB, GREY[::-1]])), tmp_path / f"café au lait.{ending}"
    photo = photo.convert("RGB").quantize(16) if mode == "P" else photo.convert(mode)
    photo.save(path)
    assert_reads_as(path, np.asarray(photo.convert(shown)))


def test_a_grey_palette_gives_a_grey_image(tmp_path):
    photo = PIL.Image.fromarray(GREY)
    photo.putpalette(np.repeat(np.uint8(range(255, -1, -1)), 3).tobytes())
    for name in ("a.png", "a.tif"):
        photo.save(tmp_path / name)
        assert_reads_as(tmp_path / name, 255 - GREY)


def test_16_bit_colour_keeps_its_depth(tmp_path):
    deep = RANDOM.integers(0, 2**16, (9, 7, 3), np.uint16)
    (tmp_path / "deep.png").write_bytes(imagecodecs.png_encode(deep))
    assert_reads_as(tmp_path / "deep.png", deep)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation(tmp_path, orientation):
    photo = PIL.Image.fromarray(RGB)
    photo.getexif()[274] = orientation
    upright = np.asarray(PIL.ImageOps.exif_transpose(photo))
    for name in ("a.png", "a.JPG"):
        photo.save(tmp_path / name, exif=photo.getexif())
    tifffile.imwrite(tmp_path / "a.tif", RGB, extratags=[(274, "H", 1, orientation)])
    assert_reads_as(tmp_path / "a.png", upright)
    assert_reads_as(tmp_path / "a.tif", upright)
    with PIL.Image.open(tmp_path / "a.JPG") as saved:
        assert_reads_as(tmp_path / "a.JPG", np.asarray(PIL.ImageOps.exif_transpose(saved)))


@pytest.mark.parametrize(("name", "mode"), [("a.jpg", "CMYK"), ("a.tif", "CMYK"), ("a.tif", "YCbCr")])
def test_other_colour_spaces_become_rgb(tmp_path, name, mode):
    PIL.Image.new("RGB", (16, 12), (200, 40, 90)).convert(mode).save(tmp_path / name)
    np.testing.assert_allclose(read_image(tmp_path / name).data, np.full((12, 16, 3), (200, 40, 90)), atol=3)


@pytest.mark.parametrize(
    ("stored", "options", "shown"),
    [
        (GREY, {"photometric": "miniswhite"}, 255 - GREY),
        (GREY > 99, {"photometric": "miniswhite"}, GREY <= 99),
        (STACK[0, 0, 0], {"photometric": "miniswhite", "byteorder": ">"}, 65535 - STACK[0, 0, 0]),
        (np.moveaxis(RGB, -1, 0), {"photometric": "rgb", "planarconfig": "separate"}, RGB),
        (RGB, {"compression": "lzw", "bigtiff": True}, RGB),
        (
            np.full((6, 5, 4), (10, 20, 30, 51), np.uint8),
            {"photometric": "rgb", "extrasamples": ["assocalpha"]},
            np.full((6, 5, 4), (50, 100, 150, 51), np.uint8),
        ),
    ],
)
def test_tiff_storage(tmp_path, size_limit, stored, options, shown):
    tifffile.imwrite(tmp_path / "a.tif", stored, metadata=None, rowsperstrip=2, **options)
    assert_reads_as(tmp_path / "a.tif", shown)


def test_4_bit_min_is_white(tmp_path):
    nibbles = GREY >> 4
    tifffile.imwrite(
        tmp_path / "a.tif", nibbles[:, ::2] << 4 | nibbles[:, 1::2], photometric="miniswhite", metadata=None
    )
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        tiff.pages[0].tags["BitsPerSample"].overwrite(4)
        tiff.pages[0].tags["ImageWidth"].overwrite(28)
    assert_reads_as(tmp_path / "a.tif", 255 - 17 * nibbles)


def test_imagej(tmp_path, size_limit):
    entries = {"axes": "TZCYX", "unit": "\\u00B5m", "spacing": 2.5, "finterval": 3, "Labels": ["DAPI", "GFP"] * 10}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=(4, 8), metadata=entries)
    image = assert_reads_as(tmp_path / "a.tif", STACK, "tzcyx")
    assert [(axis.spacing, axis.unit) for axis in image.axes] == [
        (3, "second"),
        (2.5, "micrometer"),
        (None, None),
        (0.125, "micrometer"),
        (0.25, "micrometer"),
    ]
    assert image.channel_names == ("DAPI", "GFP")


def test_imagejs_look_up_table_leaves_intensities_alone(tmp_path):
    green = np.outer([0, 257, 0], range(256)).astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", GREY, imagej=True, colormap=green)
    np.testing.assert_array_equal(assert_reads_as(tmp_path / "a.tif", GREY).luts[0], green >> 8)


def test_a_table_that_marks_black_and_white_is_no_photographs_palette(tmp_path):
    table = np.outer([257] * 3, range(256)).astype(np.uint16)
    table[:, 0], table[:, -1] = (0, 0, 65535), (65535, 0, 0)
    tifffile.imwrite(tmp_path / "a.tif", GREY, imagej=True, colormap=table)
    assert_reads_as(tmp_path / "a.tif", GREY)
    table[:, :16], table[:, 16:] = RGB[0, :16].T.astype(np.uint16) * 257, 0
    tifffile.imwrite(tmp_path / "a.tif", GREY % 16, imagej=True, colormap=table)
    assert_reads_as(tmp_path / "a.tif", RGB[0, GREY % 16])


@pytest.mark.parametrize("pixels", [GREY, STACK[0, 0, 0], np.float32(GREY)])
def test_imagejs_inverting_table_and_calibration_survive_with_the_intensities(tmp_path, pixels):
    description = "ImageJ=1.53t\ncf=0\nc0=-7.5\nc1=2.0\nvunit=photons\n"
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="miniswhite", description=description, metadata=None)
    write_image(tmp_path / "b.tif", assert_reads_as(tmp_path / "a.tif", pixels))
    again = assert_reads_as(tmp_path / "b.tif", pixels)
    assert again.luts[0][:, [0, -1]].tolist() == [[255, 0]] * 3
    assert again.imagej == {"cf": 0, "c0": -7.5, "c1": 2, "vunit": "photons"}


def test_the_series_of_an_ome_tiff_become_a_stack_with_a_warning(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for plane in STACK[0, 0]:
            tiff.write(plane)
    with pytest.warns(UserWarning, match="2 series"):
        assert_reads_as(tmp_path / "a.ome.tif", STACK[0, 0], "qyx")


def test_ome_tiff(tmp_path):
    entries = {"axes": "TZCYX", "PhysicalSizeX": 65, "PhysicalSizeXUnit": "nm", "Channel": {"Name": ["007", "α & β"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata=entries)
    image = assert_reads_as(tmp_path / "a.ome.tif", STACK, "tzcyx")
    assert (image.axes[-1], image.channel_names) == (Axis("x", 65, "nanometer"), ("007", "α & β"))


def test_pages_written_one_by_one_are_a_stack(tmp_path):
    for plane in (*STACK[0, :, 0], GREY[:6]):
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    with pytest.warns(UserWarning, match="different sizes"):
        assert_reads_as(tmp_path / "a.tif", STACK[0, :, 0], "qyx")


def test_rows_and_columns_come_last(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.moveaxis(STACK[0, :, 0], 0, -1), metadata={"axes": "YXZ"})
    assert_reads_as(tmp_path / "a.tif", STACK[0, :, 0], "zyx")


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_ome_zarr_inside_a_bioformats_group(tmp_path, zarr_format):
    group = zarr.create_group(tmp_path / "a.zarr", zarr_format=zarr_format).create_group("0")
    group.create_array("full", data=STACK[0, 0])
    steps = [{"type": "scale", "scale": [1, 0.5, 0.25]}, {"type": "translation", "translation": [0, 3, 4]}]
    multiscale = {
        "axes": [{"name": "ch", "type": "channel"}, *({"name": name, "unit": "micrometer"} for name in "yx")],
        "datasets": [{"path": "full", "coordinateTransformations": steps}],
        "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 2]}],
    }
    entries = {"multiscales": [multiscale], "omero": {"channels": [{"label": "DAPI"}, {"label": "GFP"}]}}
    group.update_attributes(entries if zarr_format == 2 else {"ome": entries})
    image = assert_reads_as(tmp_path / "a.zarr", STACK[0, 0], "cyx")
    assert image.axes[1:] == (Axis("y", 1, "micrometer", 6), Axis("x", 0.5, "micrometer", 8))
    assert image.channel_names == ("DAPI", "GFP")


def test_content_counts_not_the_name(tmp_path):
    PIL.Image.fromarray(RGB).save(tmp_path / "really a png.jpg", "PNG")
    assert_reads_as(tmp_path / "really a png.jpg", RGB)


@pytest.mark.parametrize("name", ["plain.tif", "tiled.tif", "a.npy"])
def test_a_large_file_stays_on_disk_and_travels_as_its_path(tmp_path, monkeypatch, name):
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 1000)
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("plain.tif", STACK, byteorder=">")
    tifffile.imwrite("tiled.tif", STACK, tile=(16, 16), compression="zlib")
    np.save("a.npy", np.asfortranarray(STACK))
    data = read_image(tmp_path / name).data
    sent = pickle.dumps(data)
    assert is_lazy(data) and len(sent) < STACK.nbytes / 10
    np.testing.assert_array_equal(pickle.loads(sent)[1:, 2:3, :, 3:19, 5:], STACK[1:, 2:3, :, 3:19, 5:])
