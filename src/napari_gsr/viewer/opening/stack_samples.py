"""Sample stacks, simulated when they are asked for."""

import numpy as np
from scipy import ndimage
from skimage import data

from ... import psf
from ...description.optics import Optics
from ..blur.named_blur import BlurSpec
from ..layers.metadata import OPTICS, ORIGIN, Origin

_SHAPE, _VOXEL, _LIGHT, _NA = (32, 96, 96), (200.0, 100.0, 100.0), 520.0, 1.3
_PHOTONS, _BACKGROUND = 600, 10


def _layers(name: str, pixels: np.ndarray, origin: Origin, metadata: dict, **keywords: object) -> list[tuple]:
    return [
        (origin.truth, {"name": f"{name} original", "visible": False, **keywords}, "image"),
        (pixels, {"name": name, "metadata": {ORIGIN: origin, **metadata}, **keywords}, "image"),
    ]


def _specimen() -> np.ndarray:
    """A hollow nucleus among filaments."""
    random, middle = np.random.default_rng(3), np.array(_SHAPE) / 2
    filaments = np.zeros(_SHAPE)
    for _ in range(14):
        turns = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.02, 500))
        steps = np.column_stack([np.full(500, random.normal(0, 0.015)), 0.25 * np.sin(turns), 0.25 * np.cos(turns)])
        path = np.cumsum(steps, axis=0)
        path += middle * random.uniform(0.4, 1.6, 3) - path[250]
        filaments += np.histogramdd(path, _SHAPE, [(0, size) for size in _SHAPE])[0]
    radius = np.linalg.norm((np.moveaxis(np.indices(_SHAPE), 0, -1) - middle) * _VOXEL, axis=-1)
    return ndimage.gaussian_filter(filaments, (0.6, 0.8, 0.8)) + 0.5 * np.exp(-(((radius - 1700) / 130) ** 2))


def z_stack() -> list[tuple]:
    specimen = _specimen()
    # Imported late, since it would double the time that the dock takes to open.
    from scipy import signal

    # Nothing glows beyond the stack.
    seen = signal.fftconvolve(specimen, psf.widefield(_LIGHT, _NA, _VOXEL), "same").clip(0)
    truth = np.rint(specimen * _PHOTONS / seen.max() + _BACKGROUND).astype(np.uint16)
    counts = np.random.default_rng(0).poisson(seen * _PHOTONS / seen.max() + _BACKGROUND).astype(np.uint16)
    origin, optics = Origin("deblur", blur=BlurSpec("widefield"), truth=truth), Optics((_LIGHT,), (), _NA, 1.515)
    placed = {"scale": np.array(_VOXEL) / 1000, "units": ["micrometer"] * 3, "axis_labels": list("zyx")}
    return _layers("z-stack", counts, origin, {OPTICS: optics}, contrast_limits=(0, 2 * _PHOTONS), **placed)


def time_series() -> list[tuple]:
    """A slow pan across a photograph, in dim light."""
    truth = np.stack([data.camera()[90 + n // 3 :, 180 + n :][:128, :128] for n in range(16)])
    frames = np.random.default_rng(0).normal(truth, 25).round().clip(0, 255).astype(np.uint8)
    origin = Origin("denoise", truth=truth, along="t")
    return _layers("series", frames, origin, {}, contrast_limits=(0, 255), axis_labels=list("tyx"))
