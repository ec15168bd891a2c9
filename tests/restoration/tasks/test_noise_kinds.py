"""Each kind of noise goes with nothing given, in tiles as in one piece, and a result that is off says so."""

import warnings

import numpy as np
import pytest
from scenes import as_jpeg, beads, cell, decibels, grain, noisy, portrait, rms, scattered
from scipy import ndimage
from skimage import data

import napari_gsr as gsr

TRUTH, (ROWS, COLUMNS) = portrait(), np.indices((160, 160))
WHITE, RANDOM = noisy(TRUTH, 10), np.random.default_rng(3)
SPOILT = {
    "rows": WHITE + RANDOM.normal(0, 10, (160, 1)),
    "columns": WHITE + RANDOM.normal(0, 10, (1, 160)),
    "ripple": WHITE + 12 * np.sin(1.3 * COLUMNS + 0.4 * ROWS),
    "impulses": np.where(scattered(TRUTH.shape, 0.03, 1), RANDOM.choice([0, 255], TRUTH.shape), WHITE),
    "field": noisy(TRUTH, 4.2 * 4 ** (COLUMNS / 160)),
    "grain": TRUTH + grain(TRUTH.shape, 15, 0.7),
    "scan": TRUTH + grain(TRUTH.shape, 15, (0, 2)),
}


def heard(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as said:
        return call(*arguments, **options), " ".join(str(each.message) for each in said)


@pytest.mark.parametrize("kind", ["rows", "columns", "ripple", "impulses", "field"])
def test_a_pattern_costs_little_more_than_white_noise(kind):
    # The slowest part of line offsets cannot be told from the scene.
    allowed = 2 if kind in ("rows", "columns") else 0.5
    assert decibels(heard(gsr.denoise, SPOILT[kind])[0], TRUTH) > decibels(gsr.denoise(WHITE), TRUTH) - allowed


@pytest.mark.parametrize("kind", ["grain", "scan"])
def test_grain_goes_better_than_with_any_white_noise(kind):
    white = max(decibels(heard(gsr.denoise, SPOILT[kind], noise=sigma)[0], TRUTH) for sigma in (15, 22, 30))
    assert decibels(gsr.denoise(SPOILT[kind]), TRUTH) > white + 0.3


@pytest.mark.parametrize("kind", SPOILT)
def test_tiles_agree_with_one_piece(kind):
    whole, tiled = (heard(gsr.denoise, SPOILT[kind], tile_size=size)[0] for size in (None, 80))
    assert rms(tiled, whole) < 0.12 * rms(whole, TRUTH)


def test_noisy_inpainting_uses_the_spectrum():
    mask, image = scattered(TRUTH.shape, 0.05), SPOILT["scan"]
    errors = [rms(heard(gsr.inpaint, image, mask, noise=each)[0], TRUTH) for each in (gsr.measure_noise(image), 15)]
    assert errors[0] < 0.9 * errors[1]


def test_grain_does_not_contradict_an_exact_psf():
    psf = gsr.psf.disk(3)
    image = ndimage.convolve(TRUTH, psf) + grain(TRUTH.shape, 3, 0.7)
    result, said = heard(gsr.deblur, image, psf)
    assert (said, decibels(result, TRUTH) > decibels(image, TRUTH) + 3) == ("", True)


def test_hot_pixels_are_replaced_and_counted():
    image, places = noisy(cell(), 5), (np.arange(8, 120, 10), np.arange(120, 8, -10))
    image[places] += np.geomspace(150, 3000, 12)
    result, said = heard(gsr.denoise, image)
    assert "About 12 hot" in said
    assert np.abs(result - cell())[places].max() < 10


def test_stars_of_one_pixel_stay():
    places = [(row, column) for row in range(12, 120, 25) for column in range(12, 120, 25)]
    truth = cell() + beads((128, 128), places, 900, 0.45)
    result, said = heard(gsr.denoise, noisy(truth, 5))
    assert said == ""
    np.testing.assert_allclose(result[*np.transpose(places)], truth[*np.transpose(places)], rtol=0.05)


def test_a_mosaic_does_as_well_as_its_sites_apart():
    colours = data.astronaut()[30:190, 130:290] * (0.5, 1, 0.7)
    truth = np.take_along_axis(colours, (ROWS % 2 + COLUMNS % 2)[..., None], 2)[..., 0]
    image, apart = noisy(truth, 12), np.empty(truth.shape)
    for row, column in np.ndindex(2, 2):
        apart[row::2, column::2] = gsr.denoise(image[row::2, column::2], noise=12)
    assert rms(gsr.denoise(image), truth) < rms(apart, truth)


def test_a_tenth_of_a_photon_does_as_well_as_the_best_gaussian_filter():
    truth = 0.1 * cell() / cell().mean()
    counts = np.random.default_rng(0).poisson(truth).astype(float)
    result = gsr.denoise(counts)
    assert rms(result, truth) < 1.05 * min(rms(ndimage.gaussian_filter(counts, width), truth) for width in (3, 5, 8))
    assert result.mean() == pytest.approx(counts.mean(), rel=0.02)


def test_jpeg_blocks_are_smoothed():
    image = as_jpeg(TRUTH, 10)
    assert decibels(gsr.denoise(image, dtype="f4"), TRUTH) > decibels(image, TRUTH) + 0.5


def test_a_fixed_pattern_leaves_a_moving_series():
    truth = np.stack([data.cell()[300 + 2 * t : 364 + 2 * t, 350 + 3 * t : 414 + 3 * t] for t in range(16)]) * 1.0
    image = noisy(truth, 10) + np.random.default_rng(1).normal(0, 10, (64, 64))
    as_white = gsr.denoise(image, noise=10, stack_axis=0)
    assert rms(gsr.denoise(image, stack_axis=0), truth) < 0.6 * rms(as_white, truth)


def test_planes_together_each_keep_their_own_level():
    truth = np.tile(TRUTH[32:128, 32:128], (8, 1, 1))
    image = noisy(truth, np.geomspace(5, 25, 8)[:, None, None])
    result, alone = gsr.denoise(image, stack_axis=0), gsr.denoise(image)
    assert all(rms(result[n], truth[n]) < rms(alone[n], truth[n]) for n in (0, -1))


BLURRED = noisy(ndimage.gaussian_filter(TRUTH, 1.5), 2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gsr.denoise(WHITE), ""),
        (lambda: gsr.denoise(WHITE, noise=10), ""),
        (lambda: gsr.denoise(WHITE, noise=30), "More was removed than noise"),
        (lambda: gsr.denoise(WHITE, lam=2000), "More was removed than noise"),
        (lambda: gsr.inpaint(WHITE, ROWS == 9, noise=40), "More was removed than noise"),
        (lambda: gsr.deblur(BLURRED, gsr.psf.gaussian(1.5), lam=300), "More was removed than noise"),
        (lambda: gsr.denoise(WHITE, noise=4), "grain was left"),
        (lambda: gsr.denoise(SPOILT["grain"], noise=7), "grain was left"),
        (lambda: gsr.denoise(WHITE, lam=1e-3), ""),
        (lambda: gsr.denoise(as_jpeg(data.grass()[160:352, 160:352], 40), dtype="f4"), "may have been texture"),
        (lambda: gsr.denoise(SPOILT["ripple"]), "ripple that repeats every 4.6"),
    ],
)
def test_a_result_is_checked(call, words):
    said = heard(call)[1]
    assert words in said if words else said == ""


@pytest.mark.parametrize(("kind", "part"), [("rows", "rows"), ("ripple", "ripples"), ("scan", "grain")])
def test_a_callback_gets_all_of_a_noise_that_was_estimated(kind, part):
    records = []
    heard(gsr.denoise, SPOILT[kind], iterations=1, callback=records.append)
    assert 7 < records[-1].settings.noise.sigma < 17 and getattr(records[-1].settings.noise, part)


@pytest.mark.parametrize(
    "truth",
    [
        100 + 60 * np.sin(COLUMNS / 2),
        120 + 40 * sum(np.cos(0.9 * (COLUMNS * np.cos(turn) + ROWS * np.sin(turn))) for turn in (0, 1.05, 2.1)),
        np.tile(data.grass()[80, :160, None], 160) * 1.0,
    ],
    ids=["sarcomeres", "lattice", "layers"],
)
def test_a_regular_specimen_is_not_noise(truth):
    assert rms(heard(gsr.denoise, noisy(truth, 6))[0], truth) < 4.5


@pytest.mark.parametrize(("width", "photons"), [(1.0, 120), (1.3, 60), (1.3, 120)])
def test_crowded_puncta_beside_an_empty_field_are_not_grain(width, photons):
    random = np.random.default_rng(0)
    spots = ndimage.gaussian_filter(1.0 * (random.random(ROWS.shape) < 0.03) * (COLUMNS >= 60), width)
    truth = spots / np.quantile(spots, 0.995) * photons + 5
    counts = random.poisson(truth).astype(float)
    assert rms(heard(gsr.denoise, counts)[0], truth) < 0.7 * rms(counts, truth)
