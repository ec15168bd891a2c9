"""ImageJ's function from stored values to calibrated ones."""

import numpy as np
import pytest
import tifffile

HOUNSFIELD = "cf=0\nc0=-1024\nc1=1\nvunit=HU\n"


def restored(command, function, stored, output):
    """The lines printed, a pixel of the result, and its ImageJ entries."""
    tifffile.imwrite("ct.tif", np.full((24, 24), stored), description=f"ImageJ=1.54f\n{function}", metadata=None)
    lines = command(f"denoise ct.tif --noise 0.01 QUICK -q -o {output}")
    with tifffile.TiffFile(output.split()[0]) as tiff:
        return lines, tiff.asarray()[5, 5], tiff.imagej_metadata


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif"])
@pytest.mark.parametrize(
    ("function", "stored", "expected"),
    [
        (HOUNSFIELD, np.uint16(1000), -24),
        ("cf=0\nc0=-33792\nc1=1\nvunit=HU\n", np.int16(1000), -24),
        ("cf=1\nc0=1\nc1=2\nc2=3\nvunit=HU\n", np.uint8(10), 321),
        ("cf=5\nc0=2\nc1=0.5\nvunit=HU\n", np.uint8(100), 20),
    ],
)
def test_floats_hold_the_calibrated_values(command, name, function, stored, expected):
    (line,), value, entries = restored(command, function, stored, f"{name} --dtype float32")
    assert value == pytest.approx(expected, abs=0.01) and "holds HU" in line and "cf" not in (entries or {})


def test_imagej_keeps_its_function(command):
    lines, value, entries = restored(command, HOUNSFIELD, np.uint16(1000), "a.tif")
    assert (lines, value, entries["c0"], entries["vunit"]) == ([], 1000, -1024, "HU")


@pytest.mark.parametrize(
    ("function", "output"), [(HOUNSFIELD, "a.ome.tif"), ("cf=21\nvunit=HU\n", "a.tif --dtype float32")]
)
def test_a_function_that_is_lost_is_said_and_leaves_no_unit(command, function, output):
    (line,), value, entries = restored(command, function, np.uint16(1000), output)
    assert "holds the stored values" in line and round(value) == 1000 and "vunit" not in (entries or {})


def test_a_signed_image_is_not_taken_for_a_calibrated_one(command):
    assert restored(command, "cf=0\nc0=-32768\nc1=1\n", np.int16(-5), "a.ome.tif")[:2] == ([], -5)
