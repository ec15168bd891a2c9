"""The error map against the true error."""

import dask.array as da
import numpy as np
import pytest
from scenes import astronaut, noisy, portrait, rms
from scipy import ndimage, stats

import napari_gsr as gsr

TRUTH, PSF = portrait()[16:144, 16:144], gsr.psf.gaussian(1.6)
ROWS, COLUMNS = np.indices(TRUTH.shape)
STROKES = (np.abs(ROWS - 0.4 * COLUMNS - 30) < 4) | (np.abs(COLUMNS - 0.2 * ROWS - 50) < 3)
COUNTS = 4.0 * np.random.default_rng(0).poisson(TRUTH / 4)
FAST = {"preset": "fast", "return_error": True}


@pytest.mark.parametrize(
    ("run", "where"),
    [
        (lambda: gsr.denoise(COUNTS, **FAST), ...),
        (lambda: gsr.deblur(noisy(ndimage.convolve(TRUTH, PSF), 2), PSF, **FAST), ...),
        (lambda: gsr.inpaint(TRUTH * ~STROKES, STROKES, **FAST), STROKES),
        (lambda: gsr.inpaint(noisy(TRUTH, 10), STROKES, noise=10, **FAST), ...),
        (lambda: gsr.recover(*gsr.sense(TRUTH, 0.25), TRUTH.shape, **FAST), ...),
    ],
    ids=["denoise", "deblur", "inpaint", "noisy inpaint", "recover"],
)
def test_the_map_is_of_the_right_size_and_large_in_the_right_places(run, where):
    result, error = run()
    assert (error.dtype, error.shape) == (np.float32, TRUTH.shape)
    assert 0.88 < np.mean((np.abs(result - TRUTH) <= 2 * error)[where]) < 0.995
    local = ndimage.gaussian_filter((result - TRUTH) ** 2, 2)
    assert stats.spearmanr(error[where].ravel(), local[where].ravel())[0] > 0.45


def test_asking_for_it_changes_neither_the_result_nor_the_callback():
    plain, both = [], []
    result = gsr.denoise(COUNTS.astype(np.uint16), callback=plain.append)
    np.testing.assert_array_equal(
        gsr.denoise(COUNTS.astype(np.uint16), callback=both.append, return_error=True)[0], result
    )
    assert len(both) == len(plain)


def test_it_grows_with_the_depth_in_a_hole_and_is_zero_outside():
    texture = ndimage.gaussian_filter(noisy(np.zeros((128, 128)), 200), 2)
    depth = 12 - np.hypot(ROWS - 64, COLUMNS - 64)
    error = gsr.inpaint(texture, depth > 0, **FAST)[1]
    assert not error[depth <= 0].any()
    assert error[depth > 7].mean() > 2 * error[(depth > 0) & (depth < 1)].mean() > 0


def test_it_is_in_the_images_units():
    error, scaled = (gsr.denoise(each, **FAST)[1] for each in (noisy(TRUTH, 10), 1000 + 50 * noisy(TRUTH, 10)))
    assert rms(scaled / 50, error) < 0.02 * rms(error)


def test_lazy_tiles_give_the_same_map():
    lazy = gsr.denoise(da.from_array(COUNTS, 50), tile_size=64, **FAST)[1]
    assert isinstance(lazy, da.Array)
    np.testing.assert_array_equal(lazy.compute(), gsr.denoise(COUNTS, tile_size=64, **FAST)[1])
    assert rms(lazy.compute()) == pytest.approx(rms(gsr.denoise(COUNTS, **FAST)[1]), rel=0.05)


@pytest.mark.parametrize("colour", ["rgb", "separate", "luminance"])
def test_each_colour_has_its_map_and_alpha_has_none(colour):
    image = np.dstack([noisy(astronaut(), 10), np.full((64, 64), 255)])
    error = gsr.denoise(image, channel_axis=-1, colour=colour, **FAST)[1]
    assert ((error.mean(axis=(0, 1)) > 1) == [True, True, True, False]).all()


def test_a_lost_frame_has_the_largest_error():
    frames = np.stack([TRUTH[n : n + 48, 40:88] for n in range(7)])
    frames[3] = np.nan
    error = gsr.inpaint(frames, np.isnan(frames), stack_axis=0, **FAST)[1]
    assert list(error.any(axis=(1, 2))) == [n == 3 for n in range(7)]


def test_anything_but_true_or_false_is_refused():
    with pytest.raises(TypeError, match="return_error must be True or False"):
        gsr.denoise(COUNTS, return_error="error.tif")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("shape", "options"),
    [((1, 1), {}), ((1, 2), {}), ((3, 1), {}), ((2, 1, 1), {}), ((3, 1, 4), {"stack_axis": 0})],
)
@pytest.mark.parametrize("task", ["denoise", "deblur", "inpaint", "destripe", "recover"])
def test_a_tiny_picture_has_a_map(task, shape, options):
    image = np.random.default_rng(0).uniform(50, 200, shape)
    inputs = {
        "deblur": (image, PSF),
        "inpaint": (image, np.zeros(shape, bool)),
        "recover": (*gsr.sense(image, 0.5, block_size=4), shape),
    }
    result, error = getattr(gsr, task)(*inputs.get(task, (image,)), **options, **FAST)
    assert error.shape == result.shape == shape and np.isfinite(error).all() and error.min() >= 0


def test_a_lone_pixel_without_noise_is_deblurred_without_error():
    result, error = gsr.deblur(np.full((1, 1), 80.0), PSF, noise=0, **FAST)
    assert (result.item(), error.item()) == pytest.approx((80, 0), abs=0.01)
