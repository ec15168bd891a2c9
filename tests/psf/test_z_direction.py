"""Which way up a stack is, from its pixels."""

import numpy as np
import pytest
from scenes import DEEP_PSF, deep_spots
from scipy import ndimage, signal

import napari_gsr as gsr
from napari_gsr.restoration.psfs.z_direction import LEAST_EVIDENCE, is_asymmetric, z_evidence

PSF = gsr.psf.widefield(**DEEP_PSF)
STACK = deep_spots(PSF)


@pytest.mark.parametrize(("make", "laser"), [(gsr.psf.widefield, {}), (gsr.psf.confocal, {"excitation": 488})])
def test_towards_is_the_mirror_image_of_the_default(make, laser):
    away = make(**DEEP_PSF, **laser)
    np.testing.assert_allclose(make(**DEEP_PSF, **laser, z_direction="towards"), away[::-1], atol=1e-9)
    assert is_asymmetric(away) and not is_asymmetric(make(**DEEP_PSF | {"depth": 0}, **laser))
    with pytest.raises(ValueError, match='"away" or "towards"'):
        make(**DEEP_PSF, **laser, z_direction="up")


def test_a_shift_is_no_asymmetry():
    assert not is_asymmetric(np.pad(gsr.psf.gaussian((1, 1, 1)), ((0, 3), (0, 0), (0, 0))))


def test_spots_tell_both_ways():
    assert z_evidence(STACK, PSF) > LEAST_EVIDENCE
    assert z_evidence(STACK[::-1], PSF) < -LEAST_EVIDENCE


@pytest.mark.parametrize(
    ("where", "value"), [(np.s_[:5], 0), (np.s_[8], 100), (np.s_[..., :8], 0), (np.s_[:5], np.nan), (STACK > 400, 400)]
)
def test_blank_planes_filled_borders_and_saturation_do_not_mislead(where, value):
    stack = STACK.astype(float)
    stack[where] = value
    assert z_evidence(stack, PSF) > LEAST_EVIDENCE


@pytest.mark.parametrize("way", [1, -1])
def test_dense_tissue_that_bleaches_does_not_mislead(way):
    random = np.random.default_rng(0)
    tissue = signal.fftconvolve(ndimage.gaussian_filter(random.random((32, 64, 64)), 1), PSF, "same")[
        8:-8, 16:-16, 16:-16
    ]
    stack = random.poisson(4000 * tissue * np.linspace(1, 0.5, len(tissue))[::way, None, None])
    assert z_evidence(stack, PSF) > -LEAST_EVIDENCE


@pytest.mark.parametrize("stack", [np.zeros((8, 9, 9)), np.full((8, 9, 9), np.nan), STACK[:2], STACK[:, :1, :1]])
def test_nothing_to_judge_by(stack):
    assert z_evidence(stack, PSF) == 0
