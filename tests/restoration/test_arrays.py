"""Any array, in any units."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scenes import astronaut, camera, noisy, rms, scattered, spots

import napari_gsr as gsr

MASK = scattered((40, 40), 0.3)
IMAGE = np.clip(noisy(camera(40), 5), 0, 255)
TASKS = {
    "inpaint": lambda image, **options: gsr.inpaint(image, MASK, preset="fast", **options),
    "deblur": lambda image, **options: gsr.deblur(image, gsr.psf.gaussian(0.7), preset="fast", **options),
    "denoise": lambda image, **options: gsr.denoise(image, preset="fast", **options),
    "recover": lambda image, **options: gsr.recover(*gsr.sense(image, 0.5, block_size=8), image.shape, **options),
}
PICTURE_TASKS = ["inpaint", "deblur", "denoise"]


@pytest.mark.parametrize("task", PICTURE_TASKS)
@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i2", "u4", ">i4", "u8", "i8", "f2", ">f4", "f8", "g"])
def test_any_dtype_gives_the_same_picture_in_that_dtype(task, dtype):
    values = np.rint(IMAGE / 2.1)
    result = TASKS[task](values.astype(dtype))
    assert result.dtype == np.dtype(dtype)
    expected = TASKS[task](values)
    limits = np.finfo(dtype) if result.dtype.kind == "f" else np.iinfo(dtype)
    np.testing.assert_allclose(result, expected.clip(limits.min, limits.max), atol=0.51)


@pytest.mark.parametrize("task", TASKS)
def test_memory_order_does_not_matter_and_the_input_is_not_written(task):
    expected = TASKS[task](IMAGE)
    for view in (np.asfortranarray(IMAGE), IMAGE[::-1].copy()[::-1], np.repeat(IMAGE, 2, 1)[:, ::2]):
        view.flags.writeable = False
        np.testing.assert_array_equal(TASKS[task](view), expected)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize(("factor", "shift"), [(16, 100), (1 / 255, 0), (1e-20, 0), (1e200, 0), (1, -1e6)])
def test_a_change_of_units_changes_only_the_units(task, factor, shift):
    assert rms((TASKS[task](IMAGE * factor + shift) - shift) / factor, TASKS[task](IMAGE)) < 0.3


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("value", [0.0, 7.0, -1e-9])
def test_a_constant_image_stays_constant(task, value):
    np.testing.assert_allclose(TASKS[task](np.full((40, 40), value)), value, rtol=1e-4)


@pytest.mark.parametrize("task", ["inpaint", "denoise"])
def test_hot_pixels_do_not_spoil_the_rest(task):
    hot = IMAGE.copy()
    hot[1, 1] = hot[2, 5] = 6e7
    assert rms(TASKS[task](hot)[20:], camera(40)[20:]) < 1.15 * rms(TASKS[task](IMAGE)[20:], camera(40)[20:])


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
@pytest.mark.parametrize("filler", [0, 1e30, np.nan, -np.inf])
def test_what_lies_under_the_mask_has_no_influence(task, filler):
    options = {"mask": MASK} if task == "deblur" else {}
    np.testing.assert_array_equal(TASKS[task](np.where(MASK, filler, IMAGE), **options), TASKS[task](IMAGE, **options))


def test_nan_counts_as_missing():
    holed = np.where(MASK, np.nan, IMAGE)
    np.testing.assert_array_equal(gsr.inpaint(holed, np.zeros_like(MASK)), gsr.inpaint(IMAGE, MASK))
    assert rms(gsr.denoise(holed), camera(40)) < 12


def test_an_empty_mask_returns_a_copy():
    result = gsr.inpaint(IMAGE, np.zeros_like(MASK))
    np.testing.assert_array_equal(result, IMAGE)
    assert not np.shares_memory(result, IMAGE)


def test_the_result_can_have_another_dtype():
    image = IMAGE.astype(np.uint8)
    result = gsr.denoise(image, dtype=np.float32)
    assert result.dtype == np.float32
    assert 0 < np.abs(result.clip(0, 255) - gsr.denoise(image)).max() <= 0.501
    assert gsr.denoise(IMAGE * 4, dtype="uint8").max() == 255


def test_alpha_passes_through_and_the_channel_axis_may_be_anywhere():
    alpha = np.maximum(IMAGE, 1)
    rgba = np.dstack([noisy(astronaut(40), 8), alpha])
    result = gsr.denoise(rgba, channel_axis=-1)
    np.testing.assert_array_equal(result[..., 3], alpha)
    np.testing.assert_array_equal(result[..., :3], gsr.denoise(rgba[..., :3], channel_axis=2))
    for axis in (0, 1):
        moved = gsr.denoise(np.moveaxis(rgba, -1, axis), channel_axis=axis)
        np.testing.assert_array_equal(np.moveaxis(moved, axis, -1), result)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
@pytest.mark.parametrize("task", PICTURE_TASKS)
def test_fluorescence_channels_are_restored_as_if_alone(task, count):
    channels = np.stack([np.rot90(IMAGE, n) * 3.0**n for n in range(count)])
    np.testing.assert_array_equal(TASKS[task](channels, channel_axis=0), [TASKS[task](each) for each in channels])


@pytest.mark.parametrize("sigma", [0, 25, 50])
def test_a_photograph_is_known_for_one_under_heavy_noise(sigma):
    photo, records = noisy(astronaut(96), sigma), []
    gsr.denoise(photo, channel_axis=-1, iterations=1, callback=records.append)
    assert [record.settings.colour for record in records] == ["rgb"]


def test_stains_that_coincide_do_not_bleed():
    channels = noisy(np.stack([spots(), spots(), spots()]), 2)
    channels[1, :12, :12] = noisy(np.zeros((12, 12)), 2)
    np.testing.assert_array_equal(gsr.denoise(channels, channel_axis=0), [gsr.denoise(each) for each in channels])


def test_a_fourth_stain_on_the_last_axis_is_not_alpha():
    stains = noisy(np.dstack([np.roll(spots(), 3 * n, axis=1) for n in range(4)]), 2)
    np.testing.assert_array_equal(gsr.denoise(stains, channel_axis=-1)[..., 3], gsr.denoise(stains[..., 3]))
    for alpha in (np.ones((48, 48)), np.indices((48, 48))[0] / 47, noisy(np.zeros((48, 48)), 1)):
        stains[..., 3] = alpha
        np.testing.assert_array_equal(gsr.denoise(stains, channel_axis=-1)[..., 3], alpha)


def test_a_masked_arrays_masked_values_are_missing():
    masked = np.ma.masked_array(np.where(MASK, 1e4, IMAGE), MASK)
    np.testing.assert_array_equal(gsr.inpaint(masked, np.zeros(MASK.shape)), gsr.inpaint(IMAGE, MASK))


@pytest.mark.parametrize("task", PICTURE_TASKS)
@pytest.mark.parametrize("is_computed", [False, True])
def test_a_masked_dask_array_keeps_its_mask(task, is_computed):
    spoilt = np.where(hidden := scattered(MASK.shape, 0.1, seed=5), 1e4, IMAGE)
    if is_computed:
        masked = da.ma.masked_equal(da.from_array(spoilt, 16), 1e4)
    else:
        masked = da.from_array(np.ma.masked_array(spoilt, hidden), 16, asarray=False)
    np.testing.assert_array_equal(TASKS[task](masked), TASKS[task](np.where(hidden, np.nan, IMAGE)))


@pytest.mark.parametrize("masked", [np.ma.masked_greater, lambda x, top: da.ma.masked_greater(da.from_array(x), top)])
def test_masked_values_are_neither_sensed_nor_recovered_from(masked):
    measured, matrix = gsr.sense(IMAGE, 0.5, block_size=8)
    with pytest.raises(ValueError, match="masked"):
        np.asarray(gsr.sense(masked(IMAGE, 100), 0.5, block_size=8)[0])
    with pytest.raises(ValueError, match="masked"):
        np.asarray(gsr.recover(masked(measured, 100), matrix, IMAGE.shape))


def test_a_stack_shares_its_estimates_and_may_have_a_mask_per_plane():
    stack, masks = np.stack([IMAGE, IMAGE, IMAGE + 100]), np.stack([MASK, ~MASK, MASK])
    records = []
    result = gsr.denoise(stack, callback=records.append)
    assert len({record.settings for record in records}) == 1
    np.testing.assert_array_equal(result[0], result[1])
    np.testing.assert_array_equal(gsr.inpaint(stack, masks) != stack, masks)


def test_a_stack_of_measurements_is_recovered_plane_by_plane():
    stack = np.stack([IMAGE, IMAGE.T])
    assert rms(gsr.recover(*gsr.sense(stack, 0.6, block_size=8), stack.shape), stack) < 8


def test_a_callback_sees_every_iterate_and_can_stop_at_one():
    records = []
    result = gsr.inpaint(IMAGE, MASK, iterations=7, callback=records.append)
    assert [(record.number, record.total) for record in records] == [(n, 7) for n in range(1, 8)]
    np.testing.assert_array_equal(records[-1].image, result)
    stopped = gsr.inpaint(IMAGE, MASK, iterations=7, callback=lambda record: record.number == 3)
    np.testing.assert_array_equal(stopped, records[2].image)
    assert rms(stopped, result) > 0.1


def test_a_settled_run_ends_early():
    records = []
    gsr.deblur(np.ones((20, 20)), np.ones((3, 3)), callback=records.append)
    assert len(records) == records[-1].number == records[-1].total < records[0].total


any_settings = st.fixed_dictionaries(
    {"iterations": st.integers(1, 4)},
    optional={
        "preset": st.sampled_from(["fast", "balanced", "best", "paper"]),
        "lam": st.floats(1e-6, 1e6),
        "mu": st.floats(1e-6, 1e3),
        "group_size": st.integers(1, 512),
        "window_size": st.integers(2, 256),
        "patch_size": st.integers(4, 64),
        "stride": st.integers(1, 4),
        "penalty": st.sampled_from(["l0", "l1"]),
        "method": st.sampled_from(["sbi", "ist"]),
        "noise": st.floats(0, 1e300) | st.builds(gsr.PoissonGaussian, *[st.floats(0, 1e30)] * 3),
        "data_range": st.floats(1e-300, 1e300),
        "tile_size": st.just(16),
    },
)
any_image = arrays.arrays(
    arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.floating_dtypes() | arrays.boolean_dtypes(),
    st.tuples(st.integers(1, 19), st.integers(1, 19)),
    elements={"allow_nan": False, "allow_infinity": False},
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(image=any_image, options=any_settings, task=st.sampled_from(PICTURE_TASKS))
def test_any_image_and_valid_settings_give_a_finite_result(image, options, task):
    mask = scattered(image.shape, 0.4)
    mask[0, 0] = False
    args = {"inpaint": (mask,), "deblur": (np.ones((3, 2)),), "denoise": ()}[task]
    result = getattr(gsr, task)(image, *args, **options)
    assert result.shape == image.shape
    assert result.dtype == image.dtype or (image.dtype.kind, result.dtype.kind) in (("i", "f"), ("u", "f"))
    assert np.isfinite(result).all()
    if task == "inpaint" and not options.get("noise"):
        assert result[~mask].tobytes() == image[~mask].tobytes()
