"""`recover` through an operator on the whole image."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scenes import camera
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, lsqr

import napari_gsr as gsr
from napari_gsr.metrics import psnr
from napari_gsr.restoration.inputs import operators

TRUTH = camera(48).astype(float)
SHAPE, SIZE = TRUTH.shape, TRUTH.size
PAIRS = sparse.kron(sparse.eye(24), [[0.5, 0.5]])
BINNING = sparse.kron(PAIRS, PAIRS).tocsr()
WIDTHS = (2.5, 0.6), (0.6, 2.5)
VIEWS = LinearOperator(
    (2 * SIZE, SIZE),
    lambda image: np.ravel([ndimage.gaussian_filter(image.reshape(SHAPE), width) for width in WIDTHS]),
    lambda views: sum(map(ndimage.gaussian_filter, views.reshape(2, *SHAPE), WIDTHS)).ravel(),
    dtype=float,
)


def measured(operator, sigma, image=TRUTH):
    return operator @ image.ravel() + np.random.default_rng(0).normal(0, sigma, operator.shape[0])


def best_least_squares(operator, values):
    return max(psnr(TRUTH, lsqr(operator, values, iter_lim=n)[0].reshape(SHAPE)) for n in (2, 4, 8, 16, 32, 64))


@pytest.mark.parametrize("sigma", [0.5, 3, 15])
def test_the_noise_is_found_and_least_squares_is_beaten(sigma):
    values, records = measured(VIEWS, sigma), []
    result = gsr.recover(values, VIEWS, SHAPE, callback=records.append)
    assert records[-1].settings.noise == pytest.approx(sigma, rel=0.1)
    assert psnr(TRUTH, result) > best_least_squares(VIEWS, values)
    np.testing.assert_array_equal(records[-1].image, result)


def test_strong_noise_is_found_where_nothing_is_measured_twice():
    records = []
    gsr.recover(measured(BINNING, 25), BINNING, SHAPE, iterations=1, callback=records.append)
    assert records[-1].settings.noise == pytest.approx(25, rel=0.2)


def test_dense_sparse_and_functions_agree():
    values = measured(BINNING, 2)
    functions = LinearOperator(BINNING.shape, BINNING.dot, BINNING.T.dot)
    first, *others = (
        gsr.recover(values, kind, SHAPE, preset="fast") for kind in (BINNING, BINNING.toarray(), functions)
    )
    assert psnr(TRUTH, first) > best_least_squares(BINNING, values) + 1
    assert all(psnr(first, other, 255) > 50 for other in others)


@pytest.mark.parametrize(("gain", "unit", "offset"), [(1e6, 1, 0), (1, 1e-9, 0), (1e-5, 300, 1e4)])
def test_no_scale_or_offset_matters(gain, unit, offset):
    values = measured(VIEWS, 3)
    usual = gsr.recover(values, VIEWS, SHAPE, preset="fast")
    other = gsr.recover(gain * unit * (values + offset), gain * VIEWS, SHAPE, preset="fast")
    assert psnr(TRUTH, other / unit - offset) == pytest.approx(psnr(TRUTH, usual), abs=0.1)


def test_complex_samples_of_the_spectrum():
    radius = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, SHAPE)))
    kept = sparse.eye(SIZE).tocsr()[(np.random.default_rng(0).random(SHAPE) < (0.1 / (radius + 1e-9)) ** 1.5).ravel()]
    operator = LinearOperator(
        kept.shape,
        lambda image: kept @ np.fft.fft2(image.reshape(SHAPE), norm="ortho").ravel(),
        lambda values: np.fft.ifft2((kept.T @ values).reshape(SHAPE), norm="ortho").ravel(),
        dtype=complex,
    )
    values = operator @ TRUTH.ravel()
    result = gsr.recover(values, operator, SHAPE)
    assert result.dtype == float
    assert psnr(TRUTH, result) > psnr(TRUTH, operator.rmatvec(values).real.reshape(SHAPE)) + 3


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (np.stack([TRUTH, 0.5 * TRUTH, 200 - 0.7 * TRUTH], axis=-1)[:32, :32], {"channel_axis": -1}),
        (np.stack([TRUTH[n : n + 24, :24] for n in range(6)]), {}),
    ],
    ids=["colour", "stack"],
)
def test_the_operator_sees_the_image_in_the_order_of_its_shape(image, options):
    half = sparse.eye(image.size).tocsr()[np.random.default_rng(0).random(image.size) < 0.6]
    result = gsr.recover(half @ image.ravel(), half, image.shape, noise=0, preset="fast", **options)
    assert np.std(half @ (result - image).ravel()) < 1
    assert psnr(image, result, 255) > 27


@pytest.mark.parametrize("sigma", [0, 20])
def test_masks_of_zeros_and_ones_do_as_well_as_those_with_signs(sigma):
    masks = np.random.default_rng(0).integers(0, 2, (700, SIZE))
    ours, signed = (gsr.recover(measured(each, sigma), each, SHAPE) for each in (masks, masks - 0.5))
    assert psnr(TRUTH, ours) > psnr(TRUTH, signed) - 0.5 > 24


def test_noisy_blocks_with_a_matrix_that_is_weak_in_some_directions():
    blur = ndimage.gaussian_filter(np.eye(256).reshape(256, 16, 16), 1, axes=(1, 2)).reshape(256, 256)
    blocks = TRUTH.reshape(3, 16, 3, 16).swapaxes(1, 2).reshape(9, 256)
    values = blocks @ blur.T + np.random.default_rng(0).normal(0, 3, blocks.shape)
    assert psnr(TRUTH, gsr.recover(values, blur, SHAPE, noise=3), 255) > psnr(blocks, values, 255) + 1


def test_the_mean_alone_gives_an_even_picture():
    np.testing.assert_allclose(gsr.recover([3.0 * SIZE], np.ones((1, SIZE)), SHAPE, preset="fast"), 3, rtol=1e-4)


def test_an_even_picture_comes_back():
    np.testing.assert_allclose(gsr.recover(np.full(24 * 24, 7.0), BINNING, SHAPE), 7, rtol=1e-5)


def test_the_error_map_covers_the_truth():
    result, error = gsr.recover(measured(VIEWS, 5), VIEWS, SHAPE, return_error=True, preset="fast")
    assert 0.85 < np.mean(np.abs(result - TRUTH) < 2 * error) < 0.995


def test_a_recipe_runs_with_an_operator():
    values = measured(BINNING, 2)
    result = gsr.Recipe("recover", preset="fast").run(values, matrix=BINNING, shape=SHAPE)
    np.testing.assert_array_equal(result, gsr.recover(values, BINNING, SHAPE, preset="fast"))


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (BINNING.T, r"need \(576, 2304\)"),
        (LinearOperator(BINNING.shape, BINNING.dot), "has no adjoint"),
        (LinearOperator(BINNING.shape, BINNING.dot, (4 * BINNING.T).dot), "not its adjoint"),
        (LinearOperator(BINNING.shape, BINNING.dot, lambda values: np.roll(BINNING.T @ values, 1)), "not its adjoint"),
        (np.nan * BINNING, "NaN or infinity"),
        (0 * BINNING, "zero for any image"),
        (np.sum, "must be a LinearOperator"),
    ],
)
def test_a_wrong_operator_is_refused_before_the_run(group_steps, operator, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gsr.recover(measured(BINNING, 1), operator, SHAPE)
    assert not group_steps


def test_measurements_must_be_finite():
    with pytest.raises(ValueError, match="NaN or infinity"):
        gsr.recover(np.r_[np.inf, np.ones(575)], BINNING, SHAPE)


def test_what_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**5))
    with pytest.raises(ValueError, match="solved whole"):
        gsr.recover(measured(BINNING, 1), BINNING, SHAPE)


def test_a_run_takes_no_more_memory_than_is_asked_for():
    image = camera(192).astype(float)
    twice = sparse.vstack([sparse.eye(image.size)] * 2).tocsr()
    values = measured(twice, 5, image)
    gsr.recover(measured(BINNING, 1), BINNING, SHAPE, iterations=2, return_error=True)
    tracemalloc.start()
    gsr.recover(values, twice, image.shape, iterations=3, return_error=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.4 < peak / (operators._PIXEL_BYTES * image.size + operators._MEASUREMENT_BYTES * len(values)) < 1
