import numpy as np
import PIL.Image
import pytest
import zarr

from napari_gsr.files.masks import fitted, read_mask
from napari_gsr.restoration.layout import Layout

HOLE = np.zeros((24, 30), bool)
HOLE[5:12, 9:22] = True


def painted(hole, rest):
    return np.where(HOLE[..., None], hole, rest).astype(np.uint8).squeeze()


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
    np.testing.assert_array_equal(np.asarray(read_mask(tmp_path / name, invert).data) != 0, HOLE ^ invert)


def test_a_mask_for_each_plane_takes_the_images_single_axes(tmp_path):
    np.save(tmp_path / "m.npy", [HOLE, ~HOLE])
    mask = fitted(read_mask(tmp_path / "m.npy"), Layout((2, 3, 1, 24, 30), 1))
    np.testing.assert_array_equal(mask, [[HOLE], [~HOLE]])
