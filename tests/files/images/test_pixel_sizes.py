"""What is a pixel size, and what is only a screen's or a printer's resolution."""

import json
import struct

import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr

from napari_gsr.description.image import Axis
from napari_gsr.files.images import read_image, write_image

PLANE = np.random.default_rng(0).integers(0, 256, (32, 512), np.uint8)
SCREEN = {"resolution": (64, 64), "resolutionunit": "INCH", "metadata": None}
UNCALIBRATED = (Axis("y"), Axis("x"))


def written_sizes(path):
    """Along y and x, as the OME-XML of a copy has them."""
    write_image(copy := path.with_name("copy.ome.tif"), read_image(path))
    pixels = tifffile.xml2dict(tifffile.tiffcomment(copy))["OME"]["Image"]["Pixels"]
    return [(pixels.get(f"PhysicalSize{name}"), pixels.get(f"PhysicalSize{name}Unit")) for name in "YX"]


def with_text_tag(path, code, lines):
    text = "\r\n".join(lines).encode("cp1252")
    tifffile.imwrite(path, PLANE, extratags=[(code, "s", 0, text)], **SCREEN)
    return path


def test_fei(tmp_path):
    path = with_text_tag(tmp_path / "a.tif", 34682, ["[Scan]", "PixelWidth=3.3724e-006", "PixelHeight=4e-006"])
    assert written_sizes(path) == [(4, "µm"), (3.3724, "µm")]


def test_fei_without_a_scan(tmp_path):
    assert read_image(with_text_tag(tmp_path / "a.tif", 34682, ["[User]", "User=me"])).axes == UNCALIBRATED


@pytest.mark.parametrize(("stated", "size"), [("5.229 µm", 5.229), ("812.5 pm", 0.0008125), (None, 5.229028)])
def test_zeiss(tmp_path, stated, size):
    lines = ["0", "0", "0", "2.614514e-006", "AP_PIXEL_SIZE", "Pixel Size = 2.615 µm"]
    lines += ["AP_IMAGE_PIXEL_SIZE", f"Image Pixel Size = {stated}"] * bool(stated)
    assert written_sizes(with_text_tag(tmp_path / "a.tif", 34118, lines)) == [(size, "µm")] * 2


def olympus_file(path, preview, exponent, sizes):
    """The tag points to its calibration, here after the pixels."""
    at = 2**17
    tag = struct.pack("<4s6x5h6x32sHhhI", b"SIS0", 0, 0, 1, 0, 118, b"", 1, 1, 1, at)
    with tifffile.TiffWriter(path) as tiff:
        if preview is not None:
            tiff.write(np.dstack([preview] * 3), **SCREEN)
        tiff.write(PLANE.astype(np.uint16), extratags=[(33560, "B", len(tag), tag)], **SCREEN)
    path.write_bytes(path.read_bytes().ljust(at) + struct.pack("<10xhdd84x", exponent, *sizes))
    return path


@pytest.mark.filterwarnings("ignore:.*different sizes")
def test_olympus(tmp_path):
    for number, preview in enumerate([None, PLANE]):
        (folder := tmp_path / str(number)).mkdir()
        assert written_sizes(olympus_file(folder / "a.tif", preview, -9, (2.5, 4))) == [(0.004, "µm"), (0.0025, "µm")]
    assert read_image(olympus_file(tmp_path / "b.tif", None, 0, (1, 1))).axes == UNCALIBRATED


def tagged(dots, unit, description=None):
    options = {"resolution": (dots, dots), "resolutionunit": unit, "description": description, "metadata": None}
    return lambda path: tifffile.imwrite(path, PLANE, **options)


def imagej(word, dots, unit="NONE"):
    return tagged(dots, unit, f"ImageJ=1.54f\nunit={word}\n")


def ome(size, unit):
    sizes = {f"PhysicalSize{name}{end}": value for name in "XY" for end, value in (("", size), ("Unit", unit))}
    return lambda path: tifffile.imwrite(path, PLANE, ome=True, metadata=sizes)


def pillow(kind, dots):
    return lambda path: PIL.Image.fromarray(PLANE).save(path, kind, dpi=(dots, dots))


def earlier_result(path):
    axes = [
        {"name": name, "spacing": 1 / 64, "unit": "inch", "origin": 0, "size": size}
        for name, size in zip("yx", PLANE.shape, strict=True)
    ]
    with path.open("wb") as file:
        np.save(file, PLANE)
        np.save(file, np.bytes_(json.dumps({"gsr_image": {"axes": axes, "channel_names": []}})))


@pytest.mark.parametrize(
    ("write", "dpi"),
    [
        (tagged(64, "INCH"), 64),
        (tagged(4800, "INCH"), 4800),
        (tagged(40, "CENTIMETER"), 101.6),
        (tagged(944.88, "CENTIMETER"), 2400),
        (tagged(72, "NONE"), 72),
        (imagej("inch", 220), 220),
        (imagej("cm", 28.35, "CENTIMETER"), 72),
        (imagej("um", 72, "INCH"), 72),
        (ome(0.015625, "in"), 64),
        (ome(352.7778, "µm"), 72),
        (pillow("PNG", 144), 144),
        (pillow("JPEG", 350), 350),
        (earlier_result, 64),
    ],
)
def test_dots_per_inch_stay_that_and_are_no_pixel_size(tmp_path, write, dpi):
    write(path := tmp_path / "a")
    image = read_image(path)
    assert image.axes == UNCALIBRATED
    assert written_sizes(path) == [(None, None)] * 2
    write_image(tmp_path / "a.ome.zarr", image)
    multiscale = zarr.open_group(tmp_path / "a.ome.zarr").attrs["ome"]["multiscales"][0]
    assert multiscale["datasets"][0]["coordinateTransformations"][0]["scale"] == [1, 1]
    write_image(tmp_path / "a.png", image)
    write_image(tmp_path / "a.tif", read_image(tmp_path / "a.png"))
    for name in ("a.png", "a.tif"):
        with PIL.Image.open(tmp_path / name) as photo:
            assert list(map(float, photo.info["dpi"])) == pytest.approx([dpi, dpi], rel=1e-3)


@pytest.mark.parametrize(
    ("write", "size", "unit"),
    [
        (tagged(20000, "CENTIMETER"), 5e-5, "cm"),
        (tagged(50800, "INCH"), 0.5, "µm"),
        (pillow("PNG", 50800), 0.5, "µm"),
        (ome(350, "µm"), 350, "µm"),
        (imagej("cm", 20, "CENTIMETER"), 0.05, "cm"),
        (imagej("um", 20000, "CENTIMETER"), 0.5, "µm"),
        (imagej("um", 100, "CENTIMETER"), 100, "µm"),
        (imagej("micron", 20000, "CENTIMETER"), 0.5, "µm"),
        (imagej("nm", 50800, "INCH"), 500, "nm"),
        (imagej("micron", 2, "CENTIMETER"), 0.5, "µm"),
        (imagej("um", 2, "INCH"), 0.5, "µm"),
        (imagej("um", 72), 1 / 72, "µm"),
        *((imagej(word, 2), 0.5, "µm") for word in ("um", r"\u00B5m", r"\u03BCm", r"\u03bcm")),
        *((imagej(word, 2), 0.5, "Å") for word in (r"\u00C5", r"\u212B")),
    ],
)
def test_a_true_pixel_size_is_kept(tmp_path, write, size, unit):
    write(path := tmp_path / "a")
    assert written_sizes(path) == [(pytest.approx(size), unit)] * 2


def test_each_of_imagejs_units_may_be_escaped(tmp_path):
    entries = {"axes": "TZYX", "unit": "nm", "yunit": r"\u212B", "zunit": r"\u03BCm", "tunit": r"\u03BCs"}
    stack = np.zeros((2, 2, 4, 5), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata=entries | {"finterval": 3})
    write_image(tmp_path / "b.tif", read_image(tmp_path / "a.tif"))
    for name in ("a.tif", "b.tif"):
        units = [axis.unit for axis in read_image(tmp_path / name).axes]
        assert units == ["microsecond", "micrometer", "angstrom", "nanometer"]


def test_an_imagej_stack_in_dots_per_inch_has_no_z_step(tmp_path):
    options = {"imagej": True, "resolution": (300, 300), "metadata": {"axes": "ZYX", "unit": "inch"}}
    tifffile.imwrite(tmp_path / "a.tif", np.stack([PLANE] * 2), **options)
    image = read_image(tmp_path / "a.tif")
    assert image.axes == (Axis("z"), *UNCALIBRATED)
    write_image(tmp_path / "b.tif", image)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert (tiff.imagej_metadata["unit"], tiff.pages.first.resolution) == ("inch", (300, 300))
