import warnings

import dask.array as da
import numpy as np
import pytest
from scenes import noisy, rms, shadows
from skimage import data

import napari_gsr as gsr

pytestmark = pytest.mark.filterwarnings("ignore:Part of the specimen")
TRUTH = noisy(data.camera()[40:200, 120:280] + 30.0, 2)


def destriped(image, **options):
    """The result, and the settings that were found."""
    records = []
    return gsr.destripe(image, callback=records.append, **options), records[-1].settings


def gain(result, striped, truth=TRUTH):
    return 20 * np.log10(rms(striped, truth) / rms(result, truth))


@pytest.mark.parametrize(("angle", "length"), [(90, 100), (20, 50), (-35, 50)])
def test_shadows_are_found_and_go(angle, length):
    striped = TRUTH * shadows(TRUTH.shape, angle, length)
    result, found = destriped(striped)
    assert (found.angle, found.stripe_kind) == (pytest.approx(angle, abs=1), "shadows")
    # A picture of 160 pixels shows a length of 100 only roughly.
    assert length / 2 < found.length < (2.5 if length > 80 else 1.6) * length
    assert gain(result, striped) > 6
    assert result.sum() == pytest.approx(striped.sum(), rel=1e-4)


def test_offsets_go_and_the_grain_stays():
    truth = noisy(TRUTH, 6, 1)
    striped = truth + noisy(np.zeros((160, 1)), 10, 2)
    result, found = destriped(striped)
    assert (found.angle, found.stripe_kind) == (0, "offsets")
    assert gain(result, striped, truth) > 8
    assert rms(np.diff(result - truth)) < 0.2


def test_two_directions_both_go_unless_one_is_named():
    down, slanted = shadows(TRUTH.shape, 90, 80), shadows(TRUTH.shape, 15, 80, seed=1)
    striped = TRUTH * down * slanted
    assert gain(gsr.destripe(striped), striped) > 6
    result, found = destriped(striped, angle=196)
    assert found.angle == pytest.approx(15, abs=0.5)
    assert rms(result, TRUTH * down) < 0.6 * rms(result, TRUTH)


def test_a_dark_background_stays_dark_above_a_cameras_offset():
    light = TRUTH * (np.arange(160) > 50)
    background = noisy(np.full(TRUTH.shape, 500.0), 1)
    striped = light * shadows(TRUTH.shape, 0, 80) + background
    result = gsr.destripe(striped)
    assert gain(result, striped, light + background) > 5
    assert rms(result[:, :45], background[:, :45]) < 0.5


def test_shadows_are_found_on_a_small_specimen_in_a_dark_field():
    light = np.pad(TRUTH[32:128, 32:128], 80)
    dark = np.random.default_rng(0).normal(20, 3, light.shape)
    image = light * shadows(light.shape, 90, 100) + dark
    assert rms(gsr.destripe(image), light + dark) < 0.7 * rms(image, light + dark)


def test_a_crack_along_the_stripes_stays():
    cracked = TRUTH.copy()
    cracked[20:140, 130:132] *= 0.4
    result = gsr.destripe(cracked * shadows(TRUTH.shape, 90, 100))
    assert result[30:130, 130:132].mean() == pytest.approx(cracked[30:130, 130:132].mean(), rel=0.2)


def test_masked_and_missing_pixels_come_back_as_they_were():
    striped, mask = TRUTH * shadows(TRUTH.shape, 90, 100), np.zeros(TRUTH.shape, bool)
    mask[20:140, 60:66], striped[5:9, 100:120] = True, np.nan
    result, rest = gsr.destripe(striped, mask=mask), ~mask & np.isfinite(striped)
    assert np.array_equal(result[~rest], striped[~rest], equal_nan=True)
    assert gain(result[rest], striped[rest], TRUTH[rest]) > 6


def test_short_streaks_that_stripes_saturated_go_and_a_highlight_stays():
    truth = noisy(np.full((160, 160), 150.0) + 72 * np.exp(-(((np.arange(160)[:, None] - 110) / 30) ** 2)), 1)
    highlight = np.hypot(*(np.indices(truth.shape) - 40)) < 12
    striped = np.clip((truth + 200 * highlight) * shadows(truth.shape, 90, 100), 0, 255).astype(np.uint8)
    streaks = (striped == 255) & (np.arange(160) > 60)
    result = gsr.destripe(striped)
    assert streaks.sum() > 50
    assert rms(result[streaks], truth[streaks]) < 12
    assert (result[highlight] == 255).all()


def test_a_saturated_plane_comes_back():
    striped = np.clip(0.7 * TRUTH * shadows(TRUTH.shape, 90, 100), 0, 255).astype(np.uint8)
    assert (gsr.destripe(np.stack([striped, np.full_like(striped, 255)]))[1] == 255).all()


@pytest.mark.parametrize(
    "image", [TRUTH, data.gravel()[:128, :128], np.zeros((40, 40)), np.ones((3, 500)), np.eye(30, dtype=np.uint8)[::2]]
)
def test_no_stripes_no_change(image):
    with pytest.warns(UserWarning, match="No stripes were found"):
        assert np.array_equal(gsr.destripe(image), image)


def test_a_specimen_that_looks_like_stripes_is_not_changed_in_silence():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        gsr.destripe(data.brick()[160:352, 160:352])
    assert said


def test_corrections_are_followed():
    bands = 8 * np.sin(np.arange(160) * np.pi / 12)[:, None]
    striped = TRUTH + bands + noisy(np.zeros((160, 1)), 6, 1)
    assert rms(gsr.destripe(striped, stripe_width=4), TRUTH + bands) < rms(gsr.destripe(striped, stripe_width=4), TRUTH)
    assert rms(gsr.destripe(striped, stripe_width=20), TRUTH) < 3
    result, used = destriped(striped, length=12, spread=3, stripe_kind="shadows")
    assert (used.length, used.spread, used.stripe_kind) == (12, 3, "shadows")
    assert rms(np.diff(result - striped)) > 3 * rms(np.diff(gsr.destripe(striped) - striped))


def test_lambda_sets_how_much_goes():
    striped = TRUTH * shadows(TRUTH.shape, 90, 100)
    lam = destriped(striped)[1].lam
    assert rms(gsr.destripe(striped, lam=lam / 30), striped) < 0.8 * rms(gsr.destripe(striped, lam=lam), striped)


def test_tiles_leave_no_seams_and_lazy_arrays_agree():
    striped = TRUTH + noisy(np.zeros((160, 1)), 10, 1)
    whole, tiled = gsr.destripe(striped), gsr.destripe(striped, tile_size=80)
    assert rms(np.diff(tiled - whole)[:, 79]) < 0.3
    assert np.array_equal(gsr.destripe(da.from_array(striped, 50), tile_size=80).compute(), tiled)


@pytest.mark.parametrize("colour", ["rgb", "luminance", "separate"])
def test_colour(colour):
    truth = noisy(data.astronaut()[:128, 160:288] + 20.0, 2)
    striped = truth * shadows((128, 128), 90, 80)[..., None]
    assert gain(gsr.destripe(striped, channel_axis=-1, colour=colour), striped, truth) > 4


def test_planes_share_their_stripes_and_do_not_flicker():
    scenes = noisy(
        np.array([data.camera()[60 + 3 * n : 156 + 3 * n, 130 + 5 * n : 226 + 5 * n] + 30.0 for n in range(6)]), 2
    )
    striped = scenes * shadows((96, 96), 90, 80)
    alone, together = (gsr.destripe(striped, stack_axis=axis) for axis in (None, 0))
    assert rms(together, scenes) < rms(alone, scenes)
    assert rms(np.diff(together / striped, axis=0)) < 0.6 * rms(np.diff(alone / striped, axis=0))


def test_units_threads_and_the_error_map():
    striped = TRUTH * shadows(TRUTH.shape, 20, 50)
    result, error = gsr.destripe(striped, return_error=True, threads=2)
    assert np.array_equal(gsr.destripe(striped, threads=1), result)
    assert rms(gsr.destripe(striped * 1e-9) * 1e9, result) < 0.1
    assert np.mean(np.abs(result - TRUTH) < 2 * error) > 0.85
    assert rms(error) < 3 * rms(result, TRUTH)


def test_a_recipe_keeps_the_corrections(tmp_path):
    gsr.Recipe("destripe", angle=0, stripe_width=8).save(tmp_path / "recipe.json")
    recipe, striped = gsr.Recipe.load(tmp_path / "recipe.json"), TRUTH + noisy(np.zeros((160, 1)), 10, 1)
    assert recipe.to_dict()["format_version"] == 4
    assert np.array_equal(recipe.run(striped), gsr.destripe(striped, angle=0, stripe_width=8))


def test_settings_of_other_tasks_are_refused():
    with pytest.raises(TypeError, match="noise belongs to inpaint, deblur, denoise and recover, not to destripe"):
        gsr.destripe(TRUTH, noise=3)
    with pytest.raises(TypeError, match="angle belongs to destripe"):
        gsr.denoise(TRUTH, angle=0)
