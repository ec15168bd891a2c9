"""Ways to spoil a grey picture or stack of 0–255, each with the call that restores it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage, signal
from skimage import data
from skimage.color import rgb2ycbcr

import napari_gsr as gsr
from napari_gsr.viewer.degrading import simulations

_OFFSETS = np.arange(-7, 8) ** 2
_RATIONAL, _BINOMIAL = 1 / (1 + np.add.outer(_OFFSETS, _OFFSETS)), np.array([[1, 4, 6, 4, 1]])
UNIFORM, GAUSSIAN = gsr.psf.uniform(9), gsr.psf.gaussian(1.6, size=25)
# The paper's Table 3: PSF, variance of the noise (None for a blurred signal-to-noise ratio of 40 dB), λ and μ.
SCENARIOS = {
    1: (_RATIONAL, 2, 0.640, 0.0125),
    2: (_RATIONAL, 8, 1.383, 0.075),
    3: (UNIFORM, None, 0.082, 0.0025),
    4: (_BINOMIAL.T @ _BINOMIAL, 49, 12.293, 0.375),
    5: (GAUSSIAN, 4, 0.819, 0.025),
    6: (gsr.psf.gaussian(0.4, size=25), 64, 46.099, 0.625),
}


def camera(edge: int) -> np.ndarray:
    """scikit-image's cameraman, cropped or mirrored out to this edge."""
    return np.pad(data.camera(), (0, max(edge - 512, 0)), "symmetric")[:edge, :edge].astype(float)


@dataclass(frozen=True)
class Case:
    """`restore` takes the library's options, and `published` holds those that the paper used."""

    truth: np.ndarray
    degraded: np.ndarray
    restore: Callable[..., np.ndarray]
    published: dict = field(default_factory=dict)

    def as_published(self, **changes) -> np.ndarray:
        return self.restore(**{"preset": "paper", "data_range": 255, **self.published, **changes})

    def psnr(self, image: np.ndarray) -> float:
        return gsr.metrics.psnr(self.truth, image, 255)


def pictures_in(folder: Path) -> dict[str, Path]:
    endings = {".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp"}
    found = {path.name: path for path in sorted(folder.glob("*")) if path.suffix.lower() in endings}
    if not found:
        raise SystemExit(f"{folder} holds no pictures. Name a folder of 8-bit PNG, TIFF, JPEG or BMP files.")
    return found


def read_grey(path: Path) -> np.ndarray:
    """A colour picture gives its studio-range luma, on which the paper reports."""
    image = Image.open(path)
    if image.mode.startswith(("I", "F")):
        raise SystemExit(f"{path} has more than 8 bits. The paper's settings are for 8-bit pictures.")
    colours = np.asarray(image.convert("RGB"))
    grey = (colours == colours[..., :1]).all()
    return colours[..., 0].astype(float) if grey else rgb2ycbcr(colours)[..., 0].round()


def text_mask(shape: tuple[int, int], folder: Path | None = None) -> np.ndarray:
    """The authors' mask, repeated, if the folder holds it."""
    if folder and (path := folder / "TextMask256.png").exists():
        return (read_grey(path) <= 128)[np.ix_(*(np.arange(size) % 256 for size in shape))]
    return simulations.text(np.zeros(shape), False, 18)[1].mask > 0


def stroke_mask(shape: tuple[int, int], width: int) -> np.ndarray:
    random, sheet = np.random.default_rng(1), Image.new("1", shape[::-1])
    for _ in range(10):
        middle, turn = random.uniform(0.1, 0.9, 2) * shape[::-1], random.uniform(0, np.pi)
        half = 20 * np.array([np.cos(turn), np.sin(turn)])
        ImageDraw.Draw(sheet).line([*(middle - half), *(middle + half)], 1, width)
    return np.array(sheet, np.uint8) > 0


def masked(truth: np.ndarray, mask: np.ndarray) -> Case:
    degraded = np.where(mask, 0, truth)
    return Case(truth, degraded, partial(gsr.inpaint, degraded, mask))


def sampled(truth: np.ndarray, share: float) -> Case:
    return masked(truth, simulations.random_samples(truth, False, share, 0)[1].mask > 0)


def _grain(shape: tuple[int, ...], sigma: float) -> np.ndarray:
    return np.random.default_rng(0).normal(0, sigma, shape)


def noisy(truth: np.ndarray, sigma: float) -> Case:
    degraded = truth + _grain(truth.shape, sigma)
    return Case(truth, degraded, partial(gsr.denoise, degraded, noise=sigma))


def blurred(truth: np.ndarray, psf: np.ndarray, variance: float | None, lam: float, mu: float, **published) -> Case:
    """Blur that wraps around, as in the paper."""
    degraded = ndimage.convolve(truth, psf / psf.sum(), mode="wrap")
    sigma = (variance or degraded.var() / 1e4) ** 0.5
    degraded += _grain(truth.shape, sigma)
    restore = partial(gsr.deblur, degraded, psf, boundary="periodic", noise=sigma)
    return Case(truth, degraded, restore, {"lam": lam, "mu": mu, **published})


def scenario(truth: np.ndarray, number: int) -> Case:
    return blurred(truth, *SCENARIOS[number], iterations=80)


def blurred_scene(scene: np.ndarray, window: tuple[slice, slice], psf: np.ndarray, sigma: float) -> Case:
    """Blur that reaches in from beyond the frame, as in a camera."""
    degraded = ndimage.convolve(scene, psf)[window]
    degraded += _grain(degraded.shape, sigma)
    return Case(scene[window], degraded, partial(gsr.deblur, degraded, psf, noise=sigma))


def _specimen(shape: tuple[int, ...]) -> np.ndarray:
    """Filaments that wander through a volume, and the membranes of cells between them."""
    random, filaments = np.random.default_rng(0), np.zeros(shape, np.float32)
    for _ in range(filaments.size // 40_000 + 1):
        heading = random.normal(size=3) + random.normal(0, 0.04, (600, 3)).cumsum(axis=0)
        steps = heading / np.linalg.norm(heading, axis=1, keepdims=True) * (0.1, 0.25, 0.25)
        np.add.at(filaments, tuple(((random.uniform(0, shape) + steps.cumsum(axis=0)).astype(int) % shape).T), 1)
    field = ndimage.gaussian_filter(random.standard_normal(shape, np.float32), (5, 12, 12), mode="wrap")
    membranes = np.exp(-(((field / field.std() - 1.3) / 0.08) ** 2))
    return ndimage.gaussian_filter(filaments + 0.5 * membranes, (0.6, 1, 1))


def widefield_stack(shape: tuple[int, ...], psf: np.ndarray) -> Case:
    """The middle of a larger specimen, recorded with eight photons to a grey level."""
    specimen = _specimen(tuple(np.add(shape, psf.shape) - 1))
    specimen = 5 + specimen * (250 / np.quantile(specimen, 0.9999))
    seen = signal.fftconvolve(specimen, psf.astype(np.float32), "valid")
    counts = np.random.default_rng(0).poisson(8 * seen).astype(np.float32) / 8
    inner = tuple(slice(width // 2, width // 2 + size) for size, width in zip(shape, psf.shape, strict=True))
    return Case(specimen[inner], counts, partial(gsr.deblur, counts, psf))


def noisy_stack(truth: np.ndarray, sigma: float) -> Case:
    degraded = (truth + _grain(truth.shape, sigma)).astype(np.float32)
    return Case(truth, degraded, partial(gsr.denoise, degraded, noise=sigma, stack_axis=0))


def sensed(truth: np.ndarray, ratio: float) -> Case:
    measurements, matrix = gsr.sense(truth, ratio)
    return Case(truth, measurements, partial(gsr.recover, measurements, matrix, truth.shape))
