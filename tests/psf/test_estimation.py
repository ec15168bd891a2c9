"""Finding the blur from the image alone."""

import dask.array as da
import numpy as np
import pytest
from scenes import decibels, noisy, portrait, variation
from scipy import ndimage, signal
from skimage import data

import napari_gsr as gsr
from napari_gsr.restoration.psfs.description import description_of


def blurred(psf, picture=None):
    return noisy(ndimage.convolve(portrait() if picture is None else picture, psf), 1.5)


@pytest.mark.parametrize(
    ("kind", "arguments", "tolerance"),
    [("gaussian", (2.0,), 0.35), ("disk", (4.0,), 0.15), ("motion", (13.0, 20.0), 1), ("motion", (9.0, -65.0), 2.5)],
)
def test_a_shape_and_its_size_are_found(kind, arguments, tolerance):
    found = description_of(gsr.psf.estimate(blurred(getattr(gsr.psf, kind)(*arguments))))
    assert found.kind == kind
    assert tuple(found.arguments.values()) == pytest.approx(arguments, abs=tolerance)


def test_a_curved_shake_is_found():
    turn, shake = np.linspace(0, 4, 400), np.zeros((17, 17))
    np.add.at(shake, (np.rint(8 + 5 * np.sin(turn)).astype(int), np.rint(2 + 3 * turn).astype(int)), 1)
    shake = ndimage.gaussian_filter(shake / shake.sum(), 0.4)
    found = gsr.psf.estimate(blurred(shake))
    assert signal.correlate(found, shake).max() > 0.8 * np.linalg.norm(found) * np.linalg.norm(shake)


def test_the_kind_can_be_asked_for():
    for kind in ("gaussian", "disk", "motion"):
        assert description_of(gsr.psf.estimate(blurred(gsr.psf.disk(3)), kind=kind)).kind == kind
    with pytest.raises(ValueError, match=r"kind must be one of .*'shake', not 'box'"):
        gsr.psf.estimate(portrait(), kind="box")


def test_masked_pixels_and_a_lazy_stack_give_the_same_answer():
    image = blurred(gsr.psf.disk(4))
    band = np.zeros(image.shape, bool)
    band[40:60] = True
    spoilt = np.ma.array(np.where(band, noisy(image, 80), image), mask=band)
    for given in (spoilt, da.from_array(np.stack([image, image[::-1]]), 100), 1e-3 * image + 7):
        assert description_of(gsr.psf.estimate(given)).arguments["radius"] == pytest.approx(4, abs=0.15)


def test_deblurring_with_no_psf_sharpens():
    image = blurred(gsr.psf.gaussian(1.5))
    assert decibels(gsr.deblur(image, preset="fast"), portrait()) > decibels(image, portrait()) + 3


def test_a_sharp_picture_is_left_alone_and_that_is_said():
    coffee = data.coffee()[100:260, 200:400]
    with pytest.warns(UserWarning, match="No blur was found"):
        np.testing.assert_array_equal(gsr.deblur(coffee, channel_axis=-1, preset="fast"), coffee)


@pytest.mark.parametrize("image", [noisy(np.zeros((70, 70)), 3), np.full((40, 40), 3.0), portrait()[:9, :12]])
def test_nothing_is_found_where_there_is_nothing_to_go_by(image):
    np.testing.assert_array_equal(gsr.psf.estimate(image), [[1]])


def test_a_sharp_texture_keeps_its_grain_and_a_grating_is_not_taken_for_a_wide_blur():
    grass = data.grass()[:192, :192].astype(float)
    assert variation(gsr.deblur(grass, gsr.psf.gaussian(0.45), preset="fast")) > 0.9 * variation(grass)
    grating = noisy(90 * np.sin(np.add.outer(0.3 * np.arange(128), 0.5 * np.arange(128))), 2)
    assert gsr.deblur(grating, preset="fast").std() < 2.5 * grating.std()


def test_the_colours_of_a_dark_photograph_share_one_blur():
    records, stars = [], ndimage.gaussian_filter(data.hubble_deep_field()[:96, :96], (1.5, 1.5, 0))
    gsr.deblur(stars, channel_axis=-1, iterations=1, dtype="float32", callback=records.append)
    assert [record.settings.colour for record in records] == ["rgb"]
