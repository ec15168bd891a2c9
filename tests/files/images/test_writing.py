import json
from dataclasses import replace
from pathlib import Path

import dask.array
import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_gsr as gsr
from napari_gsr.description.image import Axis, Image
from napari_gsr.files import lazy
from napari_gsr.files.images import read_image, read_series, write_image
from napari_gsr.files.images.appearance import ramp
from napari_gsr.files.images.tiff import writing
from napari_gsr.files.images.zarr.stores import create_result_store
from napari_gsr.files.recipe import asked_by

RECORD = {"note": 'a=b <&amp; "µ"\n'}
TYPES = ["bool", "uint8", "int8", "uint16", ">u2", "int16", "uint32", "int64", "float16", "float32", "float64"]


def image_of(names, shape, dtype="uint16", **more):
    data = np.random.default_rng(0).integers(0, 2 if dtype == "bool" else 127, shape).astype(dtype)
    spacings = {"t": (3.0, "second"), "z": (2.0, "micrometer"), "y": (0.25, "micrometer"), "x": (0.5, "micrometer")}
    labels = tuple(f"dye {i} é" for i in range(shape[names.index("c")])) if "c" in names else ()
    return Image(data, tuple(Axis(name, *spacings.get(name, ())) for name in names), labels, record=RECORD, **more)


@st.composite
def images(draw, layouts, types):
    names = draw(st.sampled_from(layouts))
    shape = [draw(st.integers(1 if name in "yx" else 2, 4 if name == "s" else 6)) for name in names]
    dtype = draw(st.sampled_from([name for name in types if name != "bool" or "s" not in names]))
    calibrated = image_of(
        names, shape, dtype, traits=frozenset(draw(st.sets(st.sampled_from(["compressed", "zarr2", "bigtiff"]))))
    )
    return draw(st.sampled_from([calibrated, replace(calibrated, axes=tuple(map(Axis, names)), channel_names=())]))


LAYOUTS = ["yx", "yxs", "zyx", "cyx", "yxc", "syx", "tczyx", "zcyx", "tyxs"]
HOLDS = {
    ".tif": ([*LAYOUTS, "cyxs"], TYPES),
    ".OME.TIFF": ([*LAYOUTS, "cyxs"], [name for name in TYPES if name not in ("int64", "float16")]),
    ".png": (["yx", "yxs", "syx"], ["uint8", "uint16", ">u2"]),
    ".npy": (LAYOUTS, TYPES),
    ".zarr": (LAYOUTS, TYPES),
    ".ome.zarr": (LAYOUTS, TYPES),
}


@pytest.mark.parametrize("ending", HOLDS)
@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(data=st.data())
def test_any_image_survives_its_file(tmp_path_factory, ending, data):
    image, path = data.draw(images(*HOLDS[ending])), tmp_path_factory.getbasetemp() / f"round trip{ending}"
    write_image(path, image, overwrite=True)
    loaded = read_image(path).ending_in(image.names)
    np.testing.assert_array_equal(np.asarray(loaded.data[...]), image.data)
    assert loaded.data.dtype.name == image.data.dtype.name
    assert (loaded.axes, loaded.channel_names, loaded.record) == (image.axes, image.channel_names, RECORD)


@pytest.mark.parametrize(
    ("name", "image", "message"),
    [
        ("a.png", image_of("yx", (5, 5), "float32"), "not float32"),
        ("a.png", image_of("zyx", (3, 5, 5)), "not axes z, y, x"),
        ("a.png", image_of("yxc", (5, 5, 3)), "not axes y, x, c"),
        ("a.ome.tif", image_of("yx", (5, 5), "int64"), "cannot hold int64"),
        ("a.ome.zarr", image_of("cyxs", (2, 5, 5, 3)), "one axis of channels"),
        ("a.tif", image_of("yxs", (5, 5, 3), "bool"), "no 1-bit colour.*: .zarr, .npy"),
        ("a.JPG", image_of("yx", (5, 5), "uint8"), "JPEG would lose"),
        ("a", image_of("yx", (5, 5)), "names no format"),
    ],
)
def test_a_format_that_would_lose_something_is_refused(tmp_path, name, image, message):
    with pytest.raises(ValueError, match=message):
        write_image(tmp_path / name, image)
    assert not list(tmp_path.iterdir())


def test_imagej_gets_its_own_back(tmp_path):
    luts = (ramp(b"\xff\x00\xff"), ramp(b"\x00\xff\x00"))
    kept = {"Labels": ["a", "b"] * 3, "mode": "composite"}
    image = image_of("zcyx", (3, 2, 6, 5), traits=frozenset({"imagej"}), luts=luts, imagej=kept)
    write_image(tmp_path / "a.tif", image)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        entries = tiff.imagej_metadata
        assert (tiff.series[0].axes, tiff.pages[0].resolution) == ("ZCYX", (2, 4))
    assert entries.items() >= {"unit": "micron", "spacing": 2, **kept}.items()
    assert json.loads(entries["gsr"]) == RECORD
    np.testing.assert_array_equal(entries["LUTs"], luts)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_a_single_channel_keeps_its_look_up_table(tmp_path, dtype):
    image = image_of("zyx", (3, 6, 5), dtype, traits=frozenset({"imagej"}), luts=(ramp(b"\0\xff\0"),))
    write_image(tmp_path / "a.tif", image)
    loaded = read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(loaded.data, image.data)
    np.testing.assert_array_equal(loaded.luts, image.luts)


def test_ome_tiff_as_others_read_it(tmp_path):
    traits = frozenset({"bigtiff", "compressed"})
    image = image_of("cyx", (2, 6, 5), luts=(ramp(b"\xff\0\0"), ramp(b"\0\0\xff")), traits=traits)
    write_image(tmp_path / "a.tif", image)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tiff.is_bigtiff and tiff.pages[0].compression == tifffile.COMPRESSION.ADOBE_DEFLATE
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["PhysicalSizeX"], pixels["PhysicalSizeXUnit"]) == (0.5, "µm")
    assert [(each["Name"], each["Color"]) for each in pixels["Channel"]] == [("dye 0 é", -16776961), ("dye 1 é", 65535)]


def test_png_as_others_read_it(tmp_path):
    image = image_of("yx", (6, 5), "bool", icc_profile=b"a profile")
    write_image(tmp_path / "a.png", image)
    with PIL.Image.open(tmp_path / "a.png") as photo:
        assert (photo.mode, photo.info["icc_profile"]) == ("1", b"a profile")
        assert photo.info["dpi"] == pytest.approx((50800, 101600))
        assert json.loads(photo.info["napari-gsr"])["gsr"] == RECORD
        np.testing.assert_array_equal(photo, image.data)


@pytest.mark.parametrize("old", [False, True])
def test_a_pyramid_is_made_anew(tmp_path, old):
    image = image_of("yxs", (9, 12, 3), "float32", levels=2, traits=frozenset({"zarr2"} if old else ()))
    means = image.data[:8].reshape(4, 2, 6, 2, 3).mean(axis=(1, 3))
    write_image(tmp_path / "a.tif", image)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif", level=1), means)
    write_image(tmp_path / "a.ome.zarr", image)
    group = zarr.open_group(tmp_path / "a.ome.zarr", mode="r", zarr_format=2 if old else 3)
    multiscale = (group.attrs if old else group.attrs["ome"])["multiscales"][0]
    assert [axis["type"] for axis in multiscale["axes"]] == ["channel", "space", "space"]
    assert multiscale["datasets"][1]["coordinateTransformations"][0]["scale"] == [1, 0.5, 1]
    np.testing.assert_array_equal(np.moveaxis(group["1"][:], 0, -1), means)


@pytest.mark.parametrize("names", ["zyxs", "zsyx"])
@pytest.mark.parametrize(("name", "load"), [("a.npy", np.load), ("a.tif", tifffile.imread)])
def test_a_large_image_is_written_piece_by_piece(tmp_path, monkeypatch, names, name, load):
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 2000)
    monkeypatch.setattr(writing, "_LARGEST_UNTILED", 100)
    monkeypatch.setattr(writing, "_TILE", 16)
    data = image_of(names, [{"z": 2, "y": 40, "x": 35, "s": 3}[axis] for axis in names]).data

    class OnlyInPieces:
        shape, dtype, chunks = data.shape, data.dtype, data.shape

        def __getitem__(self, index):
            assert data[index].nbytes <= 2000
            return data[index]

    write_image(tmp_path / name, Image(OnlyInPieces(), tuple(map(Axis, names))))
    np.testing.assert_array_equal(load(tmp_path / name), data)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_an_output_that_is_open_elsewhere_stays_whole(tmp_path, monkeypatch, name):
    """Windows refuses to rename over a file that a program has open."""
    old, rename = image_of("yx", (5, 5)), Path.replace

    def refusing(source, target):
        if source.suffix == ".partial" and target.name == name:
            raise PermissionError(13, "Access is denied")
        return rename(source, target)

    write_image(tmp_path / name, old)
    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(PermissionError, match="Close any program"):
        write_image(tmp_path / name, replace(old, data=old.data + 1), overwrite=True)
    np.testing.assert_array_equal(read_image(tmp_path / name).data[...], old.data)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_result_store_has_a_chunk_for_each_tile(tmp_path):
    job = asked_by(gsr.Recipe("denoise", tile_size=16, channel_axis=-1)).job(np.zeros((2, 40, 20, 3), ">u2"))
    create_result_store(tmp_path / "a.zarr", job, RECORD)
    store = zarr.open_array(tmp_path / "a.zarr")
    assert (store.shape, store.chunks, store.dtype, store.attrs["gsr"]) == (job.shape, (1, 16, 16, 3), "u2", RECORD)
    with pytest.raises(FileExistsError, match="already exists"):
        create_result_store(tmp_path / "a.zarr", job)
    with pytest.raises(FileExistsError, match="not a zarr store"):
        create_result_store(tmp_path, job, overwrite=True)


@pytest.mark.parametrize("name", ["a.ome.tif", "a.ome.zarr"])
def test_a_pyramid_reads_the_finest_level_a_window_at_a_time_and_twice_at_most(tmp_path, monkeypatch, name):
    """With no dask graph, whose slices cost more the larger the image is."""
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 2000)
    monkeypatch.setattr(writing, "_TILE", 32)
    monkeypatch.setattr(dask.array.Array, "__getitem__", None)
    data, taken = image_of("tyxs", (1, 128, 192, 3), "float32").data, []

    class Counted:
        shape, dtype, chunks = data.shape, data.dtype, data.shape

        def __getitem__(self, index):
            taken.append(data[index].size)
            return data[index]

    write_image(tmp_path / name, Image(Counted(), tuple(map(Axis, "tyxs")), levels=4))
    assert sum(taken) <= 2 * data.size
    coarsest = read_series(tmp_path / name)[0].read(3).squeezed().data[...]
    np.testing.assert_array_equal(coarsest, data.reshape(16, 8, 24, 8, 3).mean(axis=(1, 3)))
    assert [path.name for path in tmp_path.iterdir()] == [name]
