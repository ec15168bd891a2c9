"""The baseline and photographs, from files."""

from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageCms
from scenes import cell
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.files.images import read_image

BLURRED = ndimage.gaussian_filter(cell(), 1.5).astype(np.uint8)


def test_the_baseline_is_the_librarys_and_is_named_in_the_methods(command):
    tifffile.imwrite("in.tif", BLURRED)
    command("deblur in.tif --psf gaussian:1.5 --method richardson-lucy --iterations 7 -o out.tif")
    result = read_image(Path("out.tif"))
    expected = gsr.deblur(BLURRED, gsr.psf.gaussian(1.5), method="richardson-lucy", iterations=7)
    np.testing.assert_array_equal(result.data, expected)
    assert "7 iterations of the Richardson-Lucy" in result.record["methods"] and "group" not in result.record["methods"]


def test_a_grey_files_profile_is_heeded_and_said(command):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for name, extra, encoding in (("plain", {}, "linear"), ("tagged", {"icc_profile": profile}, "srgb")):
        Image.fromarray(BLURRED).save(f"{name}.png", **extra)
        command(f"deblur {name}.png --psf gaussian:1.5 --preset fast -o {name}.tif")
        record = read_image(Path(f"{name}.tif")).record
        assert record["encoding"] == encoding and ("sRGB" in record["methods"]) == (encoding == "srgb")
