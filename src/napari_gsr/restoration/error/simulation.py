"""Recording a scene as the model says that the data were recorded. Scenes span about 0–1."""

from dataclasses import replace

import numpy as np

from ...solver.filters import cosine_frequencies, filtered
from ...solver.likelihoods.stripes import StripeBasis
from ..layout import Box
from ..model.imaging import ImagingModel
from ..model.noise import Noise, field_level, normalised, variance
from ..model.noise_spectrum import is_white, spectra
from ..model.units import StripeUnits
from ..observation import Observation


def recorded(
    scene: np.ndarray, like: Observation, model: ImagingModel, noise: Noise, frame: Box, random: np.random.Generator
) -> Observation:
    """In the image's units, with the same pixels unknown as in the real observation."""
    scale, noise = model.intensities, normalised(noise, model.intensities.low, model.intensities.span)
    clean = model.operator(scene.shape).forward(scene := scene.astype(np.float32))
    if model.sensing:
        errors = noise.sigma / model.sensing.strengths * random.standard_normal(clean.shape)
        return replace(like, values=scale.low * model.sensing.flat + scale.span * (clean + errors))
    if model.stripes:
        return replace(like, values=np.where(like.known, _striped(scene, model, random), like.values))
    values = clean + _noise(clean, noise, like.box, frame, random)
    with np.errstate(over="ignore"):
        values = np.minimum(scale.low + scale.span * values.astype(float), like.ceiling)
    return replace(like, values=np.where(like.known, values, like.values))


def _striped(scene: np.ndarray, model: ImagingModel, random: np.random.Generator) -> np.ndarray:
    assert model.stripes
    scale, shape, units = model.intensities, scene.shape[2:], StripeUnits(model.intensities, model.stripes)
    basis = StripeBasis(model.stripes.spectrum(shape), shape)
    stripes = basis.drawn(scene.shape[:2], model.stripes.correlations, random) * units.per_stripe
    with np.errstate(over="ignore"):
        return scale.low + scale.span * (scene - units.removed(scene, -stripes)[1]).astype(float)


def _noise(clean: np.ndarray, noise: Noise, box: Box, frame: Box, random: np.random.Generator) -> np.ndarray:
    if noise.gain and not (noise.sigma or noise.speckle) and is_white(noise) and noise.gain > 1e-6:
        photons = np.clip((clean - noise.offset) / noise.gain, 0, 1e9)
        return noise.gain * (random.poisson(photons) - photons)
    field = random.standard_normal(clean.shape, np.float32)
    if not is_white(noise):
        field = filtered(field, np.sqrt(spectra(noise, len(clean), *cosine_frequencies(clean.shape))))
    rows, columns = np.arange(box.top, box.bottom) % frame.bottom, np.arange(box.left, box.right) % frame.right
    return field * np.sqrt(variance(noise, clean)) * field_level(noise, rows[:, None], columns, frame.shape)
