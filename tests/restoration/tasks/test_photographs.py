"""A lens blurs light, which a photograph holds through the sRGB curve."""

import numpy as np
import pytest
from PIL import ImageCms
from scenes import cell, noisy, rms
from scipy import ndimage
from skimage import color, data

import napari_gsr as gsr
from napari_gsr.resolving.profiles import encoding_of
from napari_gsr.restoration.model.srgb import decoded, encoded, slope

PSF, PHOTO = gsr.psf.disk(3), data.astronaut()[340:468, 270:398]
# scikit-image's XYZ is linear in the light.
BLURRED = noisy(255 * color.xyz2rgb(ndimage.convolve(color.rgb2xyz(PHOTO), PSF[..., None])), 1)
BLURRED = BLURRED.round().clip(0, 255).astype(np.uint8)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def deblur(image, **options):
    steps = []
    result = gsr.deblur(image, PSF, channel_axis=-1, colour="rgb", preset="fast", callback=steps.append, **options)
    return result, steps[-1].settings


def test_the_curve_is_that_of_srgb():
    values = np.arange(256.0)
    np.testing.assert_allclose(decoded(values, 255) / 255, color.rgb2xyz(color.gray2rgb(values / 255))[:, 1], atol=1e-5)
    np.testing.assert_allclose(encoded(decoded(values, 255), 255), values, atol=1e-3)
    np.testing.assert_allclose(slope(values, 255)[12:-1], np.gradient(decoded(values, 255))[12:-1], rtol=1e-3)


def test_a_photograph_is_deblurred_in_its_light_unless_told_otherwise():
    (result, used), (linear, told) = deblur(BLURRED), deblur(BLURRED, encoding="linear")
    assert (used.encoding, told.encoding) == ("srgb", "linear")
    assert rms(result, PHOTO) < 0.5 * min(rms(linear, PHOTO), rms(BLURRED, PHOTO))


@pytest.mark.parametrize(("dtype", "white"), [("uint16", 65535), ("float32", 1)])
def test_other_types_are_linear_unless_told_otherwise(dtype, white):
    image = (BLURRED * (white / 255)).astype(dtype)
    assert deblur(image)[1].encoding == "linear"
    assert rms(deblur(image, encoding="srgb")[0] * (255 / white), PHOTO) < 0.5 * rms(BLURRED, PHOTO)


@pytest.mark.parametrize("kind", ["grey", "stains"])
def test_counts_that_were_saved_as_rgb_are_linear(kind):
    stains = [cell()] * 3 if kind == "grey" else [cell(), cell()[::-1], np.roll(cell(), 40, 1)]
    assert deblur(ndimage.convolve(np.dstack(stains), PSF[..., None]).astype(np.uint8))[1].encoding == "linear"


def test_noise_and_errors_stay_in_the_photographs_units():
    (result, error), used = deblur(BLURRED, return_error=True, noise=1.2)
    assert used.noise == 1.2
    assert 0.88 < np.mean(np.abs(result - PHOTO.astype(float)) <= 2 * error + 1) < 0.998


def test_a_profile_says_which_it_is():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    # The three curves share one parametric tag. Its first function is a plain power, here of one.
    at = srgb.index(b"para")
    linear = srgb[: at + 8] + bytes([0, 0, 0, 0, 0, 1, 0, 0]) + srgb[at + 16 :]
    assert [*map(encoding_of, (srgb, linear, b"damaged", None))] == ["srgb", "linear", "auto", "auto"]


def test_a_masked_corner_leaves_a_right_psf_alone():
    mask = np.pad(np.ones((40, 40), bool), (0, 88))
    assert rms(deblur(BLURRED, mask=mask)[0][44:], PHOTO[44:]) < 1.15 * rms(deblur(BLURRED)[0][44:], PHOTO[44:])
