"""Planes that are restored together."""

import dask.array as da
import numpy as np
import pytest
from scenes import beads, camera, cell, decibels, noisy, rms, scattered, weave
from scipy import ndimage, signal
from skimage import data, restoration

import napari_gsr as gsr

DRIFTING = np.stack([data.camera()[110 + n // 2 : 158 + n // 2, 220 + n : 268 + n] for n in range(8)]).astype(float)
PSF = gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(13, 21, 21))


def test_every_task_gains_from_the_neighbours():
    mask, psf = scattered(DRIFTING.shape, 0.7), gsr.psf.gaussian(1.2)
    calls = [
        (gsr.denoise, noisy(DRIFTING, 20)),
        (gsr.inpaint, DRIFTING * ~mask, mask),
        (gsr.deblur, noisy(ndimage.convolve(DRIFTING, psf[None]), 5), psf),
        (gsr.recover, *gsr.sense(DRIFTING, 0.15, block_size=16), DRIFTING.shape),
    ]
    for function, *inputs in calls:
        apart, together = (decibels(function(*inputs, preset="fast", stack_axis=axis), DRIFTING) for axis in (None, 0))
        assert together > apart + 0.4, function.__name__


def test_a_scratch_and_a_lost_frame_are_filled_from_the_frames_that_show_them():
    still = np.stack([camera(48) + 5 * n for n in range(6)])
    mask = np.zeros(still.shape, bool)
    mask[1, 10:34, 10:34] = mask[4] = True
    assert rms(gsr.inpaint(still * ~mask, mask, stack_axis=0, preset="fast")[mask], still[mask]) < 3
    assert rms(gsr.denoise(np.where(mask, np.nan, noisy(still, 3)), stack_axis=0)[4], still[4]) < 6


def test_a_hole_beside_a_cut_is_not_filled_from_the_other_scene():
    film = np.stack([weave(48)] * 4 + [camera(48)] * 4)
    mask = np.zeros(film.shape, bool)
    mask[3, 20:28, 8:40] = True
    assert rms(gsr.inpaint(film * ~mask, mask, stack_axis=0)[mask], film[mask]) < 8


def test_a_flash_stays_in_its_frame():
    still, flash = cell()[32:96, 32:96], beads((64, 64), [(20, 20), (44, 40)], 1500, 2)
    series = np.stack([still + flash * (n == 3) for n in range(7)])
    shares = ((gsr.denoise(noisy(series, 10), stack_axis=0) - still) * flash).sum(axis=(1, 2)) / (flash**2).sum()
    assert shares[3] > 0.8 and np.abs(np.delete(shares, 3)).max() < 0.1


def test_the_neighbours_tell_fine_texture_from_noise():
    records = []
    gsr.denoise(noisy(np.stack([noisy(np.zeros((48, 48)), 20, 1)] * 6), 10), stack_axis=0, callback=records.append)
    assert records[0].settings.noise == pytest.approx(10, rel=0.1)


def test_the_stack_axis_may_be_anywhere_and_the_other_axes_go_one_by_one():
    image = noisy(DRIFTING[:4, :24, :24], 10)
    expected = gsr.denoise(image, stack_axis=0, noise=10, data_range=255, preset="fast")
    options = {"noise": 10, "data_range": 255, "preset": "fast"}
    twice = np.stack([image, image], axis=1)
    # Rounding can tip a singular value over the threshold.
    assert rms(gsr.denoise(twice, stack_axis=0, **options)[:, 1], expected) < 0.2
    assert rms(gsr.denoise(twice, stack_axis=-4, channel_axis=1, **options)[:, 0], expected) < 0.2
    assert rms(gsr.denoise(twice.swapaxes(0, 1), stack_axis=1, **options)[0], expected) < 0.2
    assert rms(gsr.denoise(image, **options), expected) > 2


@pytest.mark.parametrize("seed", range(3))
def test_tiles_in_three_dimensions_agree_with_the_whole(seed):
    shape = np.random.default_rng(seed).integers(18, 36, 3)
    truth = 900 * ndimage.gaussian_filter(noisy(np.zeros(shape), 1, seed), 1.5)
    image, mask = noisy(truth, 8), scattered(shape, 0.4)
    for restore in (gsr.denoise, lambda each, **options: gsr.inpaint(each, mask, **options)):
        tiled = restore(da.from_array(image, 11), stack_axis=0, tile_size=16, preset="fast")
        assert min(tiled.numblocks) > 1
        tiled, whole = tiled.compute(), restore(image, stack_axis=0, preset="fast")
        assert rms(tiled, truth) == pytest.approx(rms(whole, truth), rel=0.02)
        assert worst_slice(tiled, whole, truth) < 1.1


def worst_slice(tiled, whole, truth):
    """How many times the whole's error the tiles have at most, in a slice along any axis. A seam would show here."""
    errors = np.square([tiled - truth, whole - truth])
    return max(np.sqrt(np.divide(*errors.mean(axis=axes))).max() for axes in ((1, 2), (1, 3), (2, 3)))


# Each is longer than a tile and its halo along one axis, so that there a tile does not see it all.
@pytest.mark.parametrize("shape", [(44, 18, 18), (18, 18, 60)])
def test_deconvolved_tiles_in_three_dimensions_agree_with_the_whole(shape):
    truth = 20 + 2000 * ndimage.gaussian_filter(noisy(np.zeros(shape), 1), 1.2).clip(0)
    counts = np.random.default_rng(0).poisson(ndimage.convolve(truth, PSF)).astype(np.float32)
    tiled = gsr.deblur(da.from_array(counts, 11), PSF, tile_size=16, preset="fast")
    assert min(tiled.numblocks) > 1
    tiled, whole = tiled.compute(), gsr.deblur(counts, PSF, preset="fast")
    assert rms(tiled, whole) < 0.1 * rms(whole, truth)
    assert worst_slice(tiled, whole, truth) < 1.1


def photons(psf=PSF, peak=200):
    """The middle of a larger specimen of filaments, and the truth there."""
    random, specimen = np.random.default_rng(1), np.zeros((22, 64, 64))
    for _ in range(12):
        path = random.uniform(0, specimen.shape) + np.outer(np.arange(200), random.normal(size=3) * (0.05, 0.2, 0.2))
        np.add.at(specimen, tuple((path.astype(int) % specimen.shape).T), 1)
    specimen, middle = ndimage.gaussian_filter(specimen, (0.7, 1, 1)), np.s_[3:-3, 8:-8, 8:-8]
    blurred = signal.fftconvolve(np.pad(specimen, 1), psf, "full")[*(slice(n // 2 + 1, None) for n in psf.shape)]
    blurred = blurred[:22, :64, :64][middle].clip(0)
    scale = peak / blurred.max()
    return random.poisson(scale * blurred + 5).astype(np.float32), scale * specimen[middle] + 5


COUNTS, TRUTH = photons()


@pytest.fixture(scope="module")
def deconvolved():
    return gsr.deblur(COUNTS, PSF, preset="fast")


def test_deconvolution_beats_richardson_lucy_and_keeps_the_light(deconvolved):
    padded = np.pad(COUNTS, 8, "edge")
    peers = [restoration.richardson_lucy(padded, PSF, n, clip=False)[8:-8, 8:-8, 8:-8] for n in (15, 50)]
    assert rms(deconvolved, TRUTH) < 0.8 * min(rms(each, TRUTH) for each in peers)
    assert deconvolved.min() >= 0 and deconvolved.sum() == pytest.approx(TRUTH.sum(), rel=0.07)


def test_deconvolution_keeps_the_units_and_survives_tiles_and_dirt(deconvolved):
    assert rms(gsr.deblur(COUNTS * 1e-3, PSF, preset="fast") * 1e3, deconvolved) < 0.05 * rms(deconvolved, TRUTH)
    assert rms(gsr.deblur(4 * COUNTS + 100, PSF, preset="fast"), 4 * TRUTH + 100) < 4.4 * rms(deconvolved, TRUTH)
    assert rms(gsr.deblur(COUNTS, PSF, preset="fast", tile_size=24), TRUTH) < 1.05 * rms(deconvolved, TRUTH)
    dirty = COUNTS.copy()
    dirty[:, 20, 30], dirty[5, 40, 8], dirty[:, :, :4] = 4000, 65535, 0
    result = gsr.deblur(dirty, PSF, preset="fast")
    assert not result[..., :4].any()
    assert rms(result[..., 7:], TRUTH[..., 7:]) < 1.15 * rms(deconvolved[..., 7:], TRUTH[..., 7:])


@pytest.mark.parametrize(
    "psf", [np.roll(PSF[:-1, :-1, :-1], 1, 1) * np.linspace(0.2, 1.8, 20), gsr.psf.gaussian((5, 1.5, 1.5))]
)
def test_the_psf_may_be_even_skewed_or_deeper_than_the_stack(psf):
    counts, truth = photons(psf / psf.sum())
    assert rms(gsr.deblur(counts, psf, preset="fast"), truth) < 0.8 * rms(counts, truth)


def test_each_channel_has_its_own_psf_and_time_points_go_one_by_one(deconvolved):
    narrow = gsr.psf.gaussian((1, 1, 1))
    other = photons(narrow)[0]
    result = gsr.deblur(np.stack([COUNTS, other], axis=1)[None], [PSF, narrow], channel_axis=2, preset="fast")
    np.testing.assert_array_equal(result[0, :, 0], deconvolved)
    np.testing.assert_array_equal(result[0, :, 1], gsr.deblur(other, narrow, preset="fast"))


@pytest.mark.parametrize("voxel_size", [(250, 30, 30), (80, 100, 100)])
def test_a_wrong_voxel_size_is_named_and_does_no_harm(voxel_size):
    with pytest.warns(UserWarning, match="contradicts.*voxel size"):
        result = gsr.deblur(COUNTS, gsr.psf.widefield(520, 1.3, voxel_size, shape=(21, 31, 31)), preset="fast")
    assert rms(result, TRUTH) < 0.8 * rms(COUNTS, TRUTH)


def test_with_no_psf_a_stack_gets_a_gaussian_and_a_note():
    counts, truth = photons(gsr.psf.gaussian((2, 1.5, 1.5)))
    with pytest.warns(UserWarning, match="optics"):
        assert rms(gsr.deblur(counts, stack_axis="z", preset="fast"), truth) < 0.8 * rms(counts, truth)


def test_more_lambda_is_smoother(deconvolved):
    records = []
    gsr.deblur(COUNTS, PSF, preset="fast", callback=lambda record: records.append(record) or True)
    less, more = (gsr.deblur(COUNTS, PSF, preset="fast", lam=records[0].settings.lam * n) for n in (0.1, 30))
    assert np.diff(less).std() > np.diff(deconvolved).std() > np.diff(more).std()
