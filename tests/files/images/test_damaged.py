import json
import struct
import zlib

import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr

from napari_gsr.files.images import read_image
from napari_gsr.files.limits import UnreadableFileError

STACK = np.random.default_rng(0).integers(0, 256, (5, 40, 48), np.uint8)
WRITERS = {
    "a.png": lambda path: PIL.Image.fromarray(STACK[0]).save(path),
    "a.jpg": lambda path: PIL.Image.fromarray(STACK[0]).save(path),
    "a.npy": lambda path: np.save(path, STACK),
    "shaped.tif": lambda path: tifffile.imwrite(path, STACK),
    "plain.tif": lambda path: tifffile.imwrite(path, STACK, metadata=None, compression="zlib"),
    "imagej.tif": lambda path: tifffile.imwrite(path, STACK, imagej=True),
    "one directory.tif": lambda path: tifffile.imwrite(path, STACK, imagej=True, truncate=True),
    "a.ome.tif": lambda path: tifffile.imwrite(path, STACK, tile=(16, 16)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_never_gives_other_pixels(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    content, whole = path.read_bytes(), read_image(path).data
    for length in [0, 2, 7, *range(40, len(content) - 30, len(content) // 40)]:
        path.write_bytes(content[:length])
        try:
            image = read_image(path)
        except UnreadableFileError as error:
            assert name in str(error)
        else:
            np.testing.assert_array_equal(image.data, whole, f"cut at {length}")


def _swollen_png(path, edge):
    content = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", edge, edge) + content[24:29]
    path.write_bytes(content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:])


def _swollen_jpeg(path, edge):
    path.write_bytes(
        path.read_bytes().replace(struct.pack(">HH", 40, 48), struct.pack(">HH", *[min(edge, 65000)] * 2), 1)
    )


def _swollen_npy(path, edge):
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (edge, edge)})


def _swollen_tiff(path, edge):
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        for page in list(tiff.pages):
            for tag in {"ImageWidth", "ImageLength", "RowsPerStrip"} & {tag.name for tag in page.tags}:
                page.tags[tag].overwrite(edge)


@pytest.mark.parametrize("edge", [20_000, 2_000_000])
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.npy", "shaped.tif", "plain.tif", "imagej.tif"])
def test_a_header_that_claims_too_much_is_refused(tmp_path, name, edge):
    WRITERS[name](path := tmp_path / name)
    {".png": _swollen_png, ".jpg": _swollen_jpeg, ".npy": _swollen_npy, ".tif": _swollen_tiff}[path.suffix](path, edge)
    with pytest.raises(UnreadableFileError, match=r"claims|damaged"):
        read_image(path)


def test_a_zarr_chunk_too_large_to_load(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(10**7, 10**7), chunks=(10**7, 10**7), dtype="u1")
    with pytest.raises(UnreadableFileError, match="claims"):
        read_image(tmp_path / "a.zarr")


def test_a_damaged_zarr_chunk_names_its_store(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=STACK[0])
    (tmp_path / "a.zarr/c/0/0").write_bytes(b"cut")
    with pytest.raises(UnreadableFileError, match=r"a\.zarr.*damaged"):
        read_image(tmp_path / "a.zarr").data[:]


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]], object))
    zarr.create_array(tmp_path / "a.zarr", data=STACK, zarr_format=2)
    header = tmp_path / "a.zarr/.zarray"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"filters": [{"id": "pickle"}]}))
    for name in ("a.npy", "a.zarr"):
        with pytest.raises(UnreadableFileError, match="pickled"):
            read_image(tmp_path / name)


@pytest.mark.parametrize("values", [np.ones(5), np.float64(1), np.ones((0, 4)), np.ones((4, 4), complex)])
def test_an_array_that_is_no_image(tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(UnreadableFileError, match="expected an image"):
        read_image(tmp_path / "a.npy")
