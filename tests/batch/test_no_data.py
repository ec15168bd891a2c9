"""Pixels with the value that a TIFF declares as no data."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data

from napari_gsr.batch.noise import noise_in_file
from napari_gsr.description.image import Axis, Image
from napari_gsr.files import lazy
from napari_gsr.files.images import read_image, write_image

same = np.testing.assert_array_equal
RANDOM = np.random.default_rng(0)
TRUTH = ndimage.gaussian_filter(data.camera()[100:164, 200:264] + 500.0, 0.7)
NOISY = np.rint(TRUTH + RANDOM.normal(0, 10, TRUTH.shape))
ISLANDS = RANDOM.random(TRUTH.shape) < 0.03
ISLANDS[20:24, 30:35] = ISLANDS[36:, :24] = True


def save(name, pixels, text, **options):
    tifffile.imwrite(name, pixels, extratags=[(42113, "s", 0, text, False)], **options)


def with_islands(name, text, dtype="float32", **options):
    save(name, np.where(ISLANDS, float(text), NOISY).astype(dtype), text, **options)


def declared(name):
    with tifffile.TiffFile(name) as tiff:
        return tiff.pages.first.tags.valueof(42113)


@pytest.mark.parametrize("task", ["denoise", "deblur --psf gaussian:0.7", "destripe"])
def test_they_are_kept_and_their_value_has_no_effect(command, task):
    results = []
    for text in ("-9999", "600.5", "nan"):
        with_islands("a.tif", text)
        command(f"{task} a.tif -o b.tif --overwrite QUICK")
        results.append(tifffile.imread("b.tif"))
        same(results[-1][ISLANDS], np.float32(text))
        assert declared("b.tif") == text
    for result in results[1:]:
        np.testing.assert_allclose(result[~ISLANDS], results[0][~ISLANDS], atol=1e-3)
    assert np.abs(results[0] - TRUTH)[~ISLANDS].max() < 100


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"ome": True}])
def test_whole_numbers_the_noise_and_the_error_map(command, monkeypatch, options, is_lazy):
    with_islands("a.tif", "-9999", "int16", **options)
    if is_lazy:
        monkeypatch.setattr(lazy, "LARGEST_LOADED", 5000)
    command("denoise a.tif -o b.tif --error e.tif QUICK")
    result = tifffile.imread("b.tif")
    same(result == -9999, ISLANDS)
    assert (result - TRUTH)[~ISLANDS].std() < 8
    assert (declared("b.tif"), declared("e.tif")) == ("-9999", None)
    same(tifffile.imread("e.tif")[ISLANDS], 0)


def test_measuring_the_noise_leaves_them_out(picture):
    save("a.tif", np.where(ISLANDS, -9999, NOISY - TRUTH).astype(np.float32), "-9999")
    assert noise_in_file(Path("a.tif"), None, "auto").sigma == pytest.approx(10, rel=0.1)


def test_inpainting_fills_only_those_under_the_mask(command):
    with_islands("a.tif", "-9999")
    mask = np.zeros(TRUTH.shape, np.uint8)
    mask[18:26, 28:37] = 1
    tifffile.imwrite("mask.tif", mask)
    command("inpaint a.tif --mask mask.tif -o b.tif QUICK")
    same(tifffile.imread("b.tif") == -9999, ISLANDS & (mask == 0))
    assert tifffile.imread("b.tif")[mask > 0].min() > 450
    with_islands("c.tif", "nan")
    command("inpaint c.tif -o d.tif QUICK")
    assert np.isfinite(tifffile.imread("d.tif")).all()


@pytest.mark.parametrize("text", ["-9999", "nan"])
def test_a_plane_with_no_data_at_all(command, text):
    planes = np.stack([NOISY, np.full_like(NOISY, float(text))]).astype(np.float32)
    save("a.tif", planes, text)
    command("denoise a.tif -o b.tif QUICK")
    same(tifffile.imread("b.tif")[1], planes[1])


def test_in_another_type_no_restored_pixel_becomes_no_data(command):
    save("a.tif", np.where(ISLANDS, -9999, NOISY - 600).astype(np.int16), "-9999")
    command("denoise a.tif -o b.tif --dtype uint8 QUICK")
    assert declared("b.tif") == "0"
    same(tifffile.imread("b.tif") == 0, ISLANDS)


@pytest.mark.parametrize(
    ("text", "dtype", "value"),
    [
        ("0", "uint8", 0),
        ("-9999.0", "int16", -9999),
        ("-9999,9", "float32", float(np.float32(-9999.9))),
        ("-9999", "uint16", None),
        ("nan", "uint8", None),
        ("none", "float32", None),
    ],
)
def test_the_tags_text(tmp_path, text, dtype, value):
    save(tmp_path / "a.tif", np.ones((4, 5), dtype), text)
    write_image(tmp_path / "a.npy", read_image(tmp_path / "a.tif"))
    assert read_image(tmp_path / "a.npy").no_data == value


def test_a_pyramid_takes_no_mean_of_them(tmp_path):
    pixels = np.full((4, 4), 8, np.int16)
    pixels[1, 2] = -9999
    write_image(tmp_path / "a.tif", Image(pixels, (Axis("y"), Axis("x")), no_data=-9999, levels=2))
    same(tifffile.imread(tmp_path / "a.tif", level=1), [[8, -9999], [8, 8]])
