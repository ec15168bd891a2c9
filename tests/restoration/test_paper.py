"""preset="paper" against Table 1 written out with dense matrices."""

import numpy as np
import oracle
import pytest
from scenes import camera, decibels, noisy, rms, scattered
from scipy import ndimage

import napari_gsr as gsr

PSF = np.outer([1, 3, 2], [2, 1, 1]) / 24
SIZE = 24


@pytest.mark.parametrize("method", ["sbi", "ist"])
@pytest.mark.parametrize(("penalty", "lam"), [("l0", 0.5), ("l1", 0.004)])
def test_deblurring_follows_table_1(method, penalty, lam):
    blur = np.array([ndimage.convolve(e.reshape(SIZE, SIZE), PSF, mode="wrap").ravel() for e in np.eye(SIZE**2)]).T
    y, mu = noisy(blur @ camera(SIZE).ravel(), 2), 0.02
    tau = lam * (36 * 20 / 9) / mu
    threshold, rule = (np.sqrt(2 * tau), "HARD") if penalty == "l0" else (tau, "SOFT")
    u, b = y, 0
    for _ in range(3):
        x = oracle.group_step((u - b).reshape(1, 1, SIZE, SIZE), threshold, 6, 3, 20, 12, rule=rule).ravel()
        if method == "sbi":
            u = np.linalg.solve(blur.T @ blur + mu * np.eye(SIZE**2), blur.T @ y + mu * (x + b))
            b = b - (u - x)
        else:
            u = x + blur.T @ (y - blur @ x)

    sizes = {"patch_size": 6, "stride": 3, "group_size": 20, "window_size": 12, "iterations": 3}
    chosen = {"lam": lam, "mu": mu, "method": method, "penalty": penalty, "preset": "paper", "data_range": 255}
    result = gsr.deblur(y.reshape(SIZE, SIZE), PSF, boundary="periodic", **sizes, **chosen)
    assert rms(result.ravel(), x) < 0.3 < 3 < rms(y, x)


def test_deblurring_weights_all_pixels_alike_whatever_noise_it_finds():
    counts = np.random.default_rng(0).poisson(np.linspace(2, 200, 96) * np.ones((96, 1))).astype(float)
    records, options = [], {"preset": "paper", "iterations": 2}
    estimated = gsr.deblur(counts, PSF, callback=records.append, **options)
    used = records[-1].settings
    assert used.noise.gain > 0
    np.testing.assert_array_equal(estimated, gsr.deblur(counts, PSF, lam=used.lam, mu=used.mu, noise=1, **options))


def test_inpainting_and_recovery_default_to_the_papers_values():
    records = []
    stop = {"preset": "paper", "callback": lambda record: records.append(record) or True}
    gsr.inpaint(camera(32), scattered((32, 32), 0.5), **stop)
    gsr.recover(*gsr.sense(camera(32), 0.3), (32, 32), **stop)
    for record, iterations in zip(records, (200, 120), strict=True):
        used = record.settings
        assert (used.lam, used.mu, record.total) == (0.082, 0.0025, iterations)
        assert (used.patch_size, used.stride, used.group_size, used.window_size) == (8, 4, 60, 40)


def test_split_bregman_gets_there_sooner_than_ist():
    truth = camera()
    sensed = gsr.sense(truth, 0.3)
    sbi, ist = (gsr.recover(*sensed, truth.shape, preset="paper", iterations=25, method=m) for m in ("sbi", "ist"))
    assert decibels(sbi, truth) > decibels(ist, truth) + 0.3
