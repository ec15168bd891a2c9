"""PSFs with depth."""

import numpy as np
import pytest
from microscPSF import microscPSF
from scipy import ndimage, signal

import napari_gsr as gsr


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize(("sample_index", "depth"), [(1.515, 0), (1.38, 4.0)])
def test_widefield_agrees_with_another_implementation_of_gibson_and_lanni(sample_index, depth):
    ours = gsr.psf.widefield(0.52, 1.3, (0.1, 0.04, 0.04), sample_index=sample_index, depth=depth, shape=(41, 41, 41))
    optics = microscPSF.m_params | {"NA": 1.3, "ni0": 1.515, "ni": 1.515, "ns": sample_index}
    stage = np.arange(-9, 3, 0.02)
    theirs = microscPSF.gLXYZFocalScan(optics, 0.04, 41, stage, pz=depth, wvl=0.52)
    # Their axis moves the objective away.
    focus = np.argmax(theirs[:, 20, 20])
    assert correlation(ours, theirs[focus - 100 : focus + 101 : 5][::-1]) > 0.99
    assert ours.sum() == pytest.approx(1) and ours.argmax() == ours.size // 2


@pytest.mark.parametrize("pinhole", [0, 1, 3])
def test_confocal_is_the_excitation_times_the_emission_seen_through_the_pinhole(pinhole):
    laser, emitted = (gsr.psf.widefield(light, 1.2, (150, 20, 20), shape=(9, 161, 161)) for light in (488, 520))
    opening = gsr.psf.disk(max(pinhole * 0.61 * 520 / 1.2 / 20, 0.3))
    expected = (laser * signal.fftconvolve(emitted, opening[None], "same"))[:, 60:-60, 60:-60]
    ours = gsr.psf.confocal(520, 1.2, (150, 20, 20), excitation=488, pinhole=pinhole, shape=(9, 41, 41))
    assert correlation(ours, expected) > 0.999


def test_a_gaussian_with_depth():
    point = np.pad([[[1.0]]], [(8, 8), (4, 4), (6, 6)])
    np.testing.assert_allclose(
        gsr.psf.gaussian((2, 1, 1.5)), ndimage.gaussian_filter(point, (2, 1, 1.5), mode="constant"), atol=1e-9
    )


@pytest.mark.parametrize("zoom", [1, 0.5])
def test_isolated_beads_are_averaged_and_resampled(zoom):
    planes, rows, columns = np.indices((31, 100, 100))
    places = [(15, 20.3, 20), (13.5, 22, 70.6), (16, 72, 24), (15, 70, 70), (15, 70, 77)]
    light = sum(
        np.exp(-(((planes - z) / 3) ** 2 + ((rows - y) / 2) ** 2 + ((columns - x) / 2) ** 2) / 2) for z, y, x in places
    )
    stack = np.random.default_rng(0).poisson(100 + 400 * light)
    psf = gsr.psf.from_bead(stack, ndim=3, bead_voxel_size=(100, 40, 40), voxel_size=np.array((100, 40, 40)) / zoom)
    offsets = np.indices(psf.shape) - np.reshape(psf.shape, (3, 1, 1, 1)) // 2
    assert np.abs((offsets * psf).sum(axis=(1, 2, 3))).max() < 0.15
    assert np.sqrt((offsets**2 * psf).sum(axis=(1, 2, 3))) == pytest.approx(zoom * np.array([3, 2, 2]), rel=0.12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gsr.psf.widefield(520, 1.4, (300, 100, 100), immersion_index=1.33), "NA of 1.4 needs"),
        (lambda: gsr.psf.widefield(520, 1.4, (0.3, 0.1, 0.1)), "same unit"),
        (lambda: gsr.psf.widefield(0.52, 1.4, (300, 100, 100)), "same unit"),
        (lambda: gsr.psf.widefield(520, 1.4, (0.3, 100, 100)), "same unit"),
        (lambda: gsr.psf.widefield(520, 1.4, (100, 100)), "three lengths"),
        (lambda: gsr.psf.confocal(520, 1.4, (300, 100, 100), excitation=0.488), "same unit"),
        (lambda: gsr.psf.gaussian((1, 2, 3, 4)), "two or three"),
        (lambda: gsr.psf.from_bead(np.ones((9, 9)), ndim=3), "3 axes"),
        (lambda: gsr.psf.from_bead(np.random.default_rng(0).random((9, 30, 30)), ndim=3), "No bead"),
        (lambda: gsr.psf.from_bead(np.ones((9, 9, 9)), ndim=3, voxel_size=(1, 1, 1)), "both"),
    ],
)
def test_bad_optics_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
