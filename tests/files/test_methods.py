"""The methods paragraph states what was done, with the values that were used."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scenes import camera, noisy
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.files.images import read_image
from napari_gsr.files.methods import methods_paragraph
from napari_gsr.files.recipe import asked_by, provenance


def record_of(recipe, image, **inputs):
    return json.loads(json.dumps(provenance(recipe, asked_by(recipe).job(image, **inputs))))


def test_given_settings_are_stated():
    recipe = gsr.Recipe("deblur", psf=gsr.psf.gaussian(1.5), lam=0.5, mu=0.01, noise=2, group_size=30, iterations=4)
    assert record_of(recipe, camera(48))["methods"] == (
        "The image was deconvolved by group-based sparse representation (Zhang, Zhao and Gao, IEEE Transactions on "
        f"Image Processing 23(8), 2014), using napari-gsr {gsr.__version__}. The preset was “balanced”. The "
        "parameters were regularisation weight λ = 0.5, μ = 0.01, 30 patches per group, patch size 6 px, search window "
        "26 px, iterations = 4; the noise was given (σ 2); the point-spread function was computed from the "
        "Gaussian model (sigma 1.5 px); the counts were denoised first, and the data steps were those of Richardson "
        "and Lucy."
    )


def test_estimates_are_called_estimates_for_each_channel():
    channels = np.stack([noisy(np.full((96, 96), 100.0), sigma) for sigma in (5, 20)])
    _, first, second = record_of(gsr.Recipe("denoise", channel_axis=0), channels)["methods"].split("In channel")
    stated = [float(re.search(r"estimated from the image \(σ ([\d.]+)", text)[1]) for text in (first, second)]
    assert stated == pytest.approx([5, 20], rel=0.05)


def test_a_psf_that_was_estimated_or_changed_is_not_passed_off_as_given():
    blurred = noisy(ndimage.gaussian_filter(camera(128).astype(float), 1.5), 1)
    found = record_of(gsr.Recipe("deblur"), blurred)["methods"]
    assert "function was estimated from the image (a Gaussian blur of sigma 1." in found
    changed = record_of(gsr.Recipe("deblur", psf=gsr.psf.gaussian(3.5)), blurred)["methods"]
    assert "(sigma 3.5 px), adjusted to fit the image" in changed


@pytest.mark.parametrize(("scale", "words"), [(1, "wavelength 520 nm, NA 1.3"), (1e-3, "0.25 × 0.1 × 0.1 µm")])
def test_optics_have_their_units(scale, words):
    psf = gsr.psf.widefield(520 * scale, 1.3, np.array([250, 100, 100]) * scale, shape=(5, 9, 9))
    assert words in record_of(gsr.Recipe("deblur", psf=psf, noise=1), noisy(np.ones((6, 24, 24)), 1))["methods"]


def test_earlier_steps_come_first_and_a_fill_is_no_measurement():
    first = record_of(gsr.Recipe("inpaint", texture=1), camera(48), mask=np.eye(48))
    text = methods_paragraph(record_of(gsr.Recipe("denoise"), camera(48)) | {"earlier": first, "stopped": True})
    places = [text.index(words) for words in ("inpainted", "not measurements", "copied", "then denoised", "stopped")]
    assert places == sorted(places) and text.count("Zhang") == 1


@pytest.mark.parametrize(("name", "release"), [("result-v1.tif", "0.1.0"), ("result-v2.tif", "0.2.0")])
def test_results_of_earlier_releases_are_described(name, release):
    record = read_image(Path(__file__).parents[1] / "data" / name).record
    text = methods_paragraph(record)
    assert f"napari-gsr {release}." in text and f"λ = {record['lam']:.4g}," in text
