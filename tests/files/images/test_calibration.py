"""Axes and pixel sizes, wherever a format keeps them."""

import struct

import numpy as np
import pytest
import tifffile
import zarr

from napari_gsr.description.image import Axis
from napari_gsr.files.images import read_image, read_series, write_image

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STACK = np.random.default_rng(0).integers(0, 4096, (2, 32, 48), np.uint16)
PLANE = [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
SCALE = {"type": "scale", "scale": [5, 0.25, 0.25]}


def store(path, version, stack=STACK, **multiscale):
    group = zarr.create_group(path, attributes={"ome": {"version": version, "multiscales": [multiscale]}})
    group.create_array("s0", data=stack)
    return path


def six(path, version="0.6", **more):
    steps = [{"type": "scale", "scale": [1, 0.25, 0.25]}, {"type": "translation", "translation": [0, 3, 4]}]
    step = {"type": "sequence", "transformations": steps, "input": {"path": "s0"}, "output": {"name": "physical"}}
    systems = [{"name": name, "axes": [{"name": "c", "type": "channel"}, *PLANE]} for name in ("stage", "physical")]
    datasets = [{"path": "s0", "coordinateTransformations": [step]}]
    return store(path, version, coordinateSystems=systems, datasets=datasets, **more)


@pytest.mark.parametrize("version", ["0.6", "0.6.dev2", "0.6rc0"])
def test_ome_zarr_06(tmp_path, version):
    axes = (Axis("c"), Axis("y", 0.25, "micrometer", 3), Axis("x", 0.25, "micrometer", 4))
    image = read_image(six(tmp_path / "a.zarr", version))
    assert image.axes == axes
    write_image(tmp_path / "a.ome.tif", image)
    assert read_image(tmp_path / "a.ome.tif").axes == axes


def test_what_ome_zarr_says_that_is_not_understood(tmp_path):
    with pytest.warns(UserWarning, match="OME-Zarr 0.7"):
        read_image(six(tmp_path / "a.zarr", "0.7"))
    turn = {"type": "rotation", "rotation": np.eye(3).tolist(), "input": "physical", "output": "stage"}
    with pytest.warns(UserWarning, match="rotation transformation is not applied"):
        assert read_image(six(tmp_path / "b.zarr", coordinateTransformations=[turn])).axis("x").spacing == 0.25


@pytest.mark.parametrize("name", ["b.ome.zarr", "b.zarr", "b.ome.tif", "b.tif"])
@pytest.mark.parametrize("word", ["lambda", "polarisation"])
@pytest.mark.parametrize("before", [[], ["t"], ["t", "c"]])
def test_an_axis_of_ones_own_does_not_become_z(tmp_path, name, word, before):
    axes = [*({"name": each} for each in before), {"name": word, "type": "spectral", "unit": "nanometer"}, *PLANE]
    scale = {"type": "scale", "scale": [1] * len(before) + SCALE["scale"]}
    stack = np.random.default_rng(0).integers(0, 99, (*[3] * len(before), 2, 8, 9), np.uint8)
    datasets = [{"path": "s0", "coordinateTransformations": [scale]}]
    image = read_image(store(tmp_path / "a.zarr", "0.5", stack, axes=axes, datasets=datasets))
    write_image(tmp_path / name, image)
    again = read_image(tmp_path / name)
    assert again.axes == image.axes and again.axis(word) == Axis(word, 5, "nanometer", kind="spectral")
    np.testing.assert_array_equal(again.data[...], stack)
    if name.endswith(".tif"):
        assert 'SizeZ="1"' in tifffile.tiffcomment(tmp_path / name)
    else:
        assert zarr.open_group(tmp_path / name).attrs["ome"]["multiscales"][0]["axes"][-3] == axes[-3]


def test_aperio(tmp_path):
    photo, words = np.zeros((32, 48, 3), np.uint8), "Aperio Image Library v12\n48x32|AppMag = 20|MPP = 0.4990"
    with tifffile.TiffWriter(tmp_path / "a.svs") as tiff:
        tiff.write(photo, tile=(16, 16), description=words, metadata=None)
        tiff.write(photo[:8, :12], description=words, metadata=None)
    assert read_image(tmp_path / "a.svs").axes[:2] == tuple(Axis(name, 0.499, "micrometer") for name in "yx")


def lsm_file(path, planes, more=(), **options):
    info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    entries = {"MagicNumber": 0x0400494C, "StructureSize": info.nbytes, "DimensionX": 48, "DimensionY": 32}
    entries |= {"DimensionZ": 2, "DimensionChannels": 1, "DimensionTime": 1}
    for key, value in (entries | dict(more) | {"VoxelSizeX": 1e-7, "VoxelSizeY": 2e-7, "VoxelSizeZ": 5e-7}).items():
        info[key] = value
    with tifffile.TiffWriter(path) as tiff:
        for plane in planes:
            tiff.write(plane, metadata=None, extratags=[(34412, "B", info.nbytes, info.tobytes())], **options)
            tiff.write(np.zeros((3, 8, 8), np.uint8), metadata=None, subfiletype=1, photometric=2, planarconfig=2)
    return path


def test_lsm(tmp_path):
    image = read_image(lsm_file(tmp_path / "a.lsm", STACK)).squeezed()
    np.testing.assert_array_equal(image.data, STACK)
    assert image.axes == tuple(map(Axis, "zyx", (0.5, 0.2, 0.1), ["micrometer"] * 3))


def stk_file(path, stack, **options):
    """The values of its first tag lie elsewhere in the file, here after the pixels. Both tags count records."""
    at, planes = 2**19, [3, 2, 2451545, 0, 2451545, 0] * 2
    first = [3, 1, 4, at, 5, at + 8, 6, at + 16]
    tags = [(33628, "I", 8, first), (33629, "I", 12, planes)]
    tifffile.imwrite(path, stack[0], metadata=None, extratags=tags, **options)
    content = path.read_bytes() + stack[1].tobytes()
    for code, count, counted in ((33628, 8, (4, 4)), (33629, 12, (5, 2))):
        content = content.replace(struct.pack("<HHI", code, 4, count), struct.pack("<HHI", code, *counted))
    path.write_bytes(content.ljust(at) + struct.pack("<5I", 13, 100, 13, 50, 3) + b"um\0")
    return path


def test_stk(tmp_path):
    image = read_image(stk_file(tmp_path / "a.stk", STACK))
    np.testing.assert_array_equal(image.data, STACK)
    assert image.axes == tuple(map(Axis, "zyx", (1.5, 0.26, 0.13), ["micrometer"] * 3))


@pytest.mark.parametrize("write", [lsm_file, stk_file])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("is_smooth", [True, False])
def test_a_microscopes_palette_is_a_look_up_table(tmp_path, write, dtype, is_smooth):
    green = np.arange(256) if is_smooth else np.random.default_rng(0).permutation(256)
    table, stack = np.uint16([0 * green, green, green // 2]), STACK.astype(dtype)
    colormap = np.repeat(table * 257, (np.iinfo(dtype).max + 1) // 256, axis=1)
    image = read_image(write(tmp_path / "a", stack, photometric="palette", colormap=colormap)).squeezed()
    assert (image.names, image.data.dtype) == (tuple("zyx"), dtype)
    np.testing.assert_array_equal(image.data, stack)
    np.testing.assert_array_equal(image.luts, [table])


@pytest.mark.parametrize(("key", "word"), [("DimensionP", "position"), ("DimensionM", "tile")])
def test_an_lsms_positions_are_series(tmp_path, key, word):
    stacks = np.stack([STACK, STACK[::-1], STACK // 2])
    series = read_series(lsm_file(tmp_path / "a.lsm", np.concatenate(stacks), {key: 3}))
    assert [each.name for each in series] == [f"{word} {number}" for number in (1, 2, 3)]
    for each, stack in zip(series, stacks, strict=True):
        image = each.read(0).squeezed()
        assert image.axes == tuple(map(Axis, "zyx", (0.5, 0.2, 0.1), ["micrometer"] * 3))
        np.testing.assert_array_equal(image.data, stack)
