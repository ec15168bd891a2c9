"""A blur that is found from the image does not depend on the image's units."""

from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scenes import noisy, portrait, rms
from scipy import ndimage
from skimage import data

import napari_gsr as gsr

PSFS = {"gaussian": gsr.psf.gaussian(1.5), "disk": gsr.psf.disk(3), "motion": gsr.psf.motion(9, 20)}
# The bound of test_arrays.py for a given PSF, in grey levels of 255.
SAME_PICTURE = 0.3
quick = settings(max_examples=4, derandomize=True, deadline=None, database=None)


def blurred(kind):
    """Whole numbers, which every type holds, well clear of a byte's limits."""
    return np.rint(0.8 * noisy(ndimage.convolve(portrait()[:128, :128], PSFS[kind]), 1.5) + 20)


def deblurred(image, **options):
    return gsr.deblur(image, preset="fast", dtype="float64", **options)


@cache
def usual_picture(kind):
    return deblurred(blurred(kind))


def assert_same_psf(found, expected):
    assert found.shape == expected.shape
    assert rms(found, expected) < 0.01 * rms(expected)


@pytest.mark.parametrize(("blur", "kind"), [*((blur, "auto") for blur in PSFS), ("motion", "shake")])
@quick
@given(exponent=st.floats(-20, 20), offset=st.floats(-1000, 1000), dtype=st.sampled_from(["f4", "f8"]))
@example(exponent=0, offset=0, dtype="u1")
@example(exponent=2, offset=-100, dtype="i2")
@example(exponent=200, offset=-1e6, dtype="f8")
def test_the_same_psf_is_found_in_any_units(blur, kind, exponent, offset, dtype):
    image = blurred(blur)
    expected = gsr.psf.estimate(image, kind=kind)
    assert expected.size > 1
    assert_same_psf(gsr.psf.estimate(((image + offset) * 10.0**exponent).astype(dtype), kind=kind), expected)


@pytest.mark.parametrize("blur", PSFS)
@quick
@given(gain=st.integers(1, 100), offset=st.integers(-5000, 5000), dtype=st.sampled_from(["i2", "i8", "f4", "f8"]))
@example(gain=1, offset=0, dtype="u1")
@example(gain=16, offset=100, dtype="u2")
@example(gain=2.0**-60, offset=0, dtype="f4")
def test_the_picture_is_the_same_in_units_that_round_nothing(blur, gain, offset, dtype):
    result = deblurred((gain * blurred(blur) + offset).astype(dtype))
    assert rms((result - offset) / gain, usual_picture(blur)) < SAME_PICTURE


def test_units_that_round_move_the_picture_by_under_a_grey_level_and_leave_it_as_good():
    """A singular value next to the threshold can fall on either side, so the solver amplifies rounding."""
    result, usual = 255 * deblurred((blurred("disk") / 255).astype(np.float32)), usual_picture("disk")
    truth = 0.8 * portrait()[:128, :128] + 20
    assert rms(result, usual) < 1
    assert rms(result, truth) == pytest.approx(rms(usual, truth), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*optics")
@pytest.mark.parametrize(("gain", "offset", "dtype"), [(16, 0, "u2"), (2.0**-8, 0, "f4"), (4, 100, "u2")])
def test_a_stack_is_the_same_in_any_units(gain, offset, dtype):
    random = np.random.default_rng(0)
    light = ndimage.gaussian_filter(4000.0 * (random.random((14, 48, 48)) < 0.005), (2, 1.5, 1.5))
    counts = random.poisson(light + 10).astype(float)
    result = deblurred((gain * counts + offset).astype(dtype), stack_axis=0)
    assert rms((result - offset) / gain, deblurred(counts, stack_axis=0)) < SAME_PICTURE


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("scene", "colour"), [("astronaut", "auto"), ("hubble_deep_field", "rgb")])
def test_a_colour_picture_is_the_same_in_bytes_and_in_floats(scene, colour):
    """In floats, `auto` would take the stars for three stains, and any values for linear."""
    photo = ndimage.gaussian_filter(getattr(data, scene)()[:96, :96], (1.5, 1.5, 0))
    options = {"channel_axis": -1, "colour": colour, "encoding": "srgb"}
    as_bytes, as_floats = (deblurred(photo.astype(dtype), **options) for dtype in ("u1", "f4"))
    assert rms(as_floats, as_bytes) < SAME_PICTURE
