from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal

import napari_gsr as gsr
from napari_gsr.solver.interpolation import interpolate, triangulate
from napari_gsr.solver.likelihoods.gaussian import Gaussian
from napari_gsr.solver.likelihoods.poisson import ExpectationMaximisation, Poisson, richardson_lucy
from napari_gsr.solver.operators import Identity, Operator
from napari_gsr.solver.operators.blur import Mirror, mirrored_blur
from napari_gsr.solver.operators.linear_map import LinearMap
from napari_gsr.solver.operators.plane_blur import PlaneBlur
from napari_gsr.solver.operators.sensing import Projections, Sensing
from napari_gsr.solver.operators.volume_blur import MARGINS, VolumeBlur
from napari_gsr.solver.threads import Workers

quick = settings(max_examples=15, derandomize=True, deadline=None, database=None)


def normal(random, shape):
    return random.standard_normal(shape).astype(np.float32)


def kernel(random, ndim):
    psf = random.random(random.integers(1, 8, ndim))
    return psf / psf.sum()


def sensing(random, shape):
    rows = Projections(random.standard_normal((7, 16))).rows.astype(np.float32)
    return Sensing(rows, (*shape[:2], 4 * shape[2], 4 * shape[3]))


def linear_map(random, shape):
    matrix = random.standard_normal((9, np.prod(shape)))
    return LinearMap(lambda image: matrix @ image.ravel(), lambda data: (data @ matrix).reshape(shape), shape, 9)


OPERATORS = {
    "linear map": lambda random, shape, _: linear_map(random, shape),
    "identity": lambda random, shape, _: Identity(shape),
    "periodic": lambda random, shape, workers: PlaneBlur(kernel(random, 2), shape, True, workers),
    "open": lambda random, shape, workers: PlaneBlur(kernel(random, 2), shape, False, workers),
    "periodic volume": lambda random, shape, workers: VolumeBlur(kernel(random, 3), shape, MARGINS, True, workers),
    "open volume": lambda random, shape, workers: VolumeBlur(kernel(random, 3), shape, MARGINS, False, workers),
    "mirror": lambda random, shape, workers: Mirror(
        shape, VolumeBlur(kernel(random, 3), shape, MARGINS, False, workers)
    ),
    "mirrored": lambda random, shape, workers: mirrored_blur(kernel(random, 2), shape, workers),
    "sensing": lambda random, shape, _: sensing(random, shape),
    "sensed blur": lambda random, shape, workers: (
        (outer := sensing(random, shape)) @ PlaneBlur(kernel(random, 2), outer.shape, False, workers)
    ),
}


def make(kind, random, threads=1):
    return OPERATORS[kind](
        random, (*random.integers(1, 4, 2).tolist(), *random.integers(1, 14, 2).tolist()), Workers(threads)
    )


def gaussian(kind, random, is_even=False, threads=1):
    operator = make(kind, random, threads)
    weights = random.choice(np.float32([1] if is_even else [0, 0.5, 1]), operator.seen)
    return Gaussian(operator, normal(random, operator.seen), weights, np.zeros(operator.shape, np.float32), 6)


def test_every_operator_is_tested():
    assert {type(make(kind, np.random.default_rng(0))) for kind in OPERATORS} == set(Operator.__subclasses__())


@pytest.mark.parametrize("kind", OPERATORS)
@quick
@given(seed=st.integers(0, 1000))
def test_adjoint(kind, seed):
    random = np.random.default_rng(seed)
    operator = make(kind, random)
    image, data = normal(random, operator.shape), normal(random, operator.seen)
    assert np.vdot(operator.forward(image), data) == pytest.approx(np.vdot(image, operator.adjoint(data)), abs=2e-3)


@pytest.mark.parametrize("kind", ["identity", "open", "open volume", "mirrored"])
@quick
@given(seed=st.integers(0, 1000))
def test_nothing_lies_beyond_the_reach(kind, seed):
    operator = OPERATORS[kind](np.random.default_rng(seed), (1, 15, 15, 15), Workers())
    point = np.zeros(operator.shape, np.float32)
    point[:, *operator.frame][0, 7, 7, 7] = 1
    planes, *pixels = np.abs(np.argwhere(np.abs(operator.forward(point)[0]) > 1e-5) - 7).max(axis=0)
    assert (max(pixels), planes) == operator.reach


@pytest.mark.parametrize(("kind", "is_even"), [*((kind, False) for kind in OPERATORS), ("periodic", True)])
@quick
@given(seed=st.integers(0, 1000), mu=st.sampled_from([0.01, 0.3, 5]))
def test_data_step_zeroes_the_gradient(kind, is_even, seed, mu):
    random = np.random.default_rng(seed)
    fit = gaussian(kind, random, is_even)
    operator, target = fit.operator, normal(random, fit.operator.shape)
    # An iterative data step carries on from its last answer.
    for _ in range(12 if isinstance(operator, PlaneBlur) else 40):
        u = fit.data_step(target, mu)
    gradient = operator.adjoint(fit.weights * (operator.forward(u) - fit.data)) + mu * (u - target)
    assert np.abs(gradient).max() < 2e-3


def test_the_fast_path_agrees_with_the_plain_one_where_values_are_clipped():
    random = np.random.default_rng(0)
    blur = PlaneBlur(gsr.psf.gaussian(1), (1, 1, 20, 20), False, Workers())
    data, target = normal(random, blur.seen).clip(max=0.5), 1 + normal(random, blur.shape)
    fast, plain = (
        Gaussian(each, data, np.ones_like(data), target, 6, data == 0.5) for each in (blur, Identity(blur.seen) @ blur)
    )
    for _ in range(10):
        results = fast.data_step(target, 0.5), plain.data_step(target, 0.5)
    np.testing.assert_allclose(*results, atol=1e-3)


@pytest.mark.parametrize("psf_shape", [(3, 3), (4, 5), (2, 6), (1, 1), (13, 4), (3, 4, 5)])
def test_a_mirrored_blur_acts_as_scipy_convolves(psf_shape):
    random = np.random.default_rng(0)
    image, psf = normal(random, (1, 5, 11, 12)), random.random(psf_shape)
    expected = ndimage.convolve(image[0], psf.reshape(-1, *psf.shape[-2:]))
    np.testing.assert_allclose(mirrored_blur(psf, image.shape).forward(image)[0], expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["periodic", "open", "periodic volume", "open volume"])
@quick
@given(seed=st.integers(0, 1000))
def test_a_blur_acts_as_scipy_convolves(kind, seed):
    operator = make(kind, random := np.random.default_rng(seed))
    scene, psf = normal(random, operator.shape), operator.psf
    padded = np.pad(scene, [(0, 0), *[(8, 8)] * 3], "wrap" if operator.is_periodic else "constant")
    expected = ndimage.convolve(padded, psf.reshape(1, -1, *psf.shape[-2:]))[:, 8:-8, 8:-8, 8:-8][:, *operator.frame]
    np.testing.assert_allclose(operator.forward(scene), expected, atol=1e-4)


def poisson(random, threads=1):
    operator = make("open volume", random, threads)
    counts = random.poisson(20, operator.seen).astype(np.float32)
    em = ExpectationMaximisation(operator, counts, random.random(counts.shape) < 0.8, momentum=0.9)
    em.start_from(np.float32(20))
    return Poisson(em, 3.0, 40)


@quick
@given(seed=st.integers(0, 1000))
def test_the_photon_data_step_zeroes_the_gradient(seed):
    random = np.random.default_rng(seed)
    fit, mu = poisson(random), 0.5
    operator, em = fit.operator, fit.iteration
    target = random.uniform(15, 40, operator.shape).astype(np.float32)
    for _ in range(3):
        root = fit.data_step(target, mu) / 3
    excess = 1 - em.counts / (operator.forward(root**2 / 4) + em.from_beyond)
    of_light = operator.adjoint(excess if em.known is None else excess * em.known)
    assert np.abs(of_light * root / 2 + mu * (root - target / 3)).max() < 0.02


@pytest.mark.parametrize("sigmas", [1.2, (0.8, 1.2, 1.2)])
def test_with_no_prior_it_is_richardson_and_lucys_iteration_in_planes_and_volumes(sigmas):
    psf, counts = gsr.psf.gaussian(sigmas), np.random.default_rng(0).poisson(20, (1, 8, 16, 16)).astype(np.float32)
    blur = partial(ndimage.convolve, weights=psf.reshape(1, -1, *psf.shape[-2:]))
    expected = blur(counts)
    for _ in range(5):
        expected *= blur(counts / blur(expected))
    np.testing.assert_allclose(richardson_lucy(mirrored_blur(psf, counts.shape), counts, 5), expected, rtol=2e-3)


def test_the_fused_step_of_a_volume_agrees_with_the_plain_one():
    blur = make("open volume", random := np.random.default_rng(0))
    counts = random.poisson(20, blur.seen).astype(np.float32)
    fused, plain = (ExpectationMaximisation(each, counts, momentum=0.9) for each in (blur, Identity(blur.seen) @ blur))
    for each in (fused, plain) * 6:
        each.step()
    np.testing.assert_allclose(fused.light, plain.light, rtol=1e-5)


@pytest.mark.parametrize(
    ("kind", "is_even"), [("periodic", True), ("periodic", False), ("open", False), ("depth", False)]
)
@quick
@given(seed=st.integers(0, 1000))
def test_a_blur_gives_the_same_in_slabs_and_on_any_number_of_threads(kind, is_even, seed):
    def solved(threads):
        random = np.random.default_rng(seed)
        fit = poisson(random, threads) if kind == "depth" else gaussian(kind, random, is_even, threads)
        return [fit.data_step(10 + normal(random, fit.operator.shape), 0.5) for _ in range(2)][-1]

    whole = solved(1)
    with mock.patch("napari_gsr.solver.threads._SLAB_VALUES", 100):
        alone, shared = solved(1), solved(3)
    np.testing.assert_array_equal(shared, alone)
    np.testing.assert_allclose(alone, whole, atol=5e-3)


def test_interpolation_continues_a_ramp_across_a_gap():
    ramp = np.broadcast_to(np.arange(40, dtype=np.float32), (1, 30, 40))
    known = np.ones(ramp.shape, bool)
    known[:, 8:20, 13:26] = False
    np.testing.assert_allclose(interpolate(np.where(known, ramp, np.nan), known), ramp, atol=0.5)


def test_the_published_first_guess_is_exact_on_a_slope_and_survives_a_single_known_row():
    slope = np.tensordot([3, -2], np.indices((20, 25)), 1)[None].astype(np.float32)
    known = np.pad(np.random.default_rng(0).random((1, 18, 23)) < 0.2, [(0, 0), (1, 1), (1, 1)], constant_values=True)
    np.testing.assert_allclose(triangulate(slope * known, known), slope, atol=1e-4)
    row = np.indices(slope.shape)[1] == 7
    np.testing.assert_allclose(triangulate(np.float32(5) * row, row), 5, atol=1e-4)


def test_a_widefield_blur_needs_few_taps_and_is_still_exact_enough():
    psf = gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(41, 61, 61))
    light = ndimage.gaussian_filter(np.random.default_rng(0).random((1, 30, 70, 70)) ** 20, 1).astype(np.float32)
    blur = VolumeBlur(psf, (1, 26, 62, 62), np.array([2, 4, 4]), False, Workers())
    expected = signal.fftconvolve(light[0], psf, "same")[2:-2, 4:-4, 4:-4]
    assert np.abs(blur.forward(light)[0] - expected).max() < 1e-3 * expected.max()
    assert blur._spans[..., 2].mean() < 0.6 * len(psf)
