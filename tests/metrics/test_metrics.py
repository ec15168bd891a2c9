import numpy as np
import pytest
from scenes import astronaut, camera, noisy
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio

from napari_gsr import metrics


def test_psnr_is_scikit_images_and_integers_do_not_wrap():
    first, second = camera().astype(np.uint8), camera().T.astype(np.uint8)
    assert metrics.psnr(first, second) == pytest.approx(peak_signal_noise_ratio(first, second))
    assert metrics.psnr(np.zeros((2, 2)), np.full((2, 2), 0.1), data_range=1) == pytest.approx(20)
    assert metrics.psnr(first, first) == np.inf


def test_isnr_of_a_tenth_of_the_error_is_20_db():
    assert metrics.isnr(camera(), camera() + 10, camera() - 1) == pytest.approx(20)


def test_fsim_is_one_for_equal_images_symmetric_and_falls_with_damage():
    truth = camera(128)
    scores = [metrics.fsim(truth, ndimage.gaussian_filter(truth, sigma), 255) for sigma in (0, 0.5, 1, 3)]
    assert scores[0] == pytest.approx(1)
    assert scores == sorted(scores, reverse=True)
    assert scores[-1] < 0.8
    assert metrics.fsim(noisy(truth, 9) / 255, truth / 255, 1) == pytest.approx(
        metrics.fsim(truth, noisy(truth, 9), 255)
    )


def test_fsim_compares_colour_by_luminance():
    pair = astronaut(), noisy(astronaut(), 10)
    grey = [image @ [0.299, 0.587, 0.114] for image in pair]
    assert metrics.fsim(*pair, 255, channel_axis=-1) == pytest.approx(metrics.fsim(*grey, 255))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 8)])
def test_fsim_of_flat_images(shape):
    assert metrics.fsim(np.ones(shape), np.ones(shape)) == 1


def test_shapes_must_match():
    with pytest.raises(ValueError, match=r"reference \(2, 3\), image \(3,\)"):
        metrics.psnr(np.ones((2, 3)), np.ones(3))
