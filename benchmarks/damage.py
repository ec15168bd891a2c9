"""Pictures, and kinds of damage drawn at random, on which the defaults are scored and fitted.

A kind takes a picture on a scale of 0–255 and a random generator, and returns a `Case`.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage, signal
from skimage import data, draw

import napari_gsr as gsr
from napari_gsr.files.images.reading import read_image

BUNDLED = "astronaut brick camera cat cell clock coffee coins gravel hubble_deep_field immunohistochemistry moon page"
STRIPES = "row offsets", "curtains", "slanted shadows"


@dataclass(frozen=True)
class Case:
    """The result of `restore` is compared with `truth` at the `scored` pixels."""

    truth: np.ndarray
    damaged: np.ndarray
    restore: Callable[..., np.ndarray]
    scored: object = ...
    angle: float | None = None
    """Of stripes, for a peer that has to be told."""
    is_real: bool = False

    def errors(self, image):
        """At the scored pixels, and the gain that was applied. A real frame and its reference differ in exposure."""
        gain, offset = np.polyfit(image.ravel() * 1.0, self.truth.ravel(), 1) if self.is_real else (1.0, 0.0)
        return (gain * image + offset - self.truth)[self.scored], gain


def pictures(folders, size, bundled=True):
    """The middle of each picture, in grey."""
    found = {name: getattr(data, name)() for name in BUNDLED.split() if bundled}
    for path in sorted(path for folder in folders for path in Path(folder).iterdir() if path.is_file()):
        pixels = np.asarray(read_image(path).data)
        found[path.stem] = pixels if pixels.dtype == np.uint8 else (pixels - pixels.min()) * (255 / np.ptp(pixels))
    greys = {name: np.atleast_3d(each)[..., :3].mean(axis=2) for name, each in found.items()}
    return {name: grey[*_middle(grey.shape, size)] for name, grey in greys.items()}


def _middle(shape, size):
    return [slice(start := max(edge - size, 0) // 2, start + size) for edge in shape]


def real_pairs(folder, size):
    """The middle of each NAME_noisy.tif, with NAME_clean.tif as its truth. Three axes are RGB, or else a stack."""
    cases = []
    for path in sorted(Path(folder).rglob("*_noisy.tif")):
        twin = path.with_name(path.name.removesuffix("noisy.tif") + "clean.tif")
        if not twin.exists():
            raise SystemExit(f"{path} has no {twin.name} beside it. Add that, or move the file out of the folder.")
        noisy, clean = tifffile.imread(path), tifffile.imread(twin).astype(float)
        if noisy.shape != clean.shape or noisy.ndim not in (2, 3) or not 0 < np.ptp(clean) < np.inf:
            raise SystemExit(f"{path} and {twin.name} must be finite pictures or stacks of one shape, and not blank.")
        options = {} if noisy.ndim == 2 else {"channel_axis": -1} if noisy.shape[-1] == 3 else {"stack_axis": 0}
        part = (
            (*_middle(noisy.shape[:2], size),) if "channel_axis" in options else (..., *_middle(noisy.shape[-2:], size))
        )
        case = _denoising(clean[part] * (255 / np.ptp(clean)), noisy[part], dtype="float32", **options)
        cases.append(replace(case, is_real=True))
    if not cases:
        raise SystemExit(f"{folder} holds no file named NAME_noisy.tif. Name a folder of such pairs.")
    return cases


def _between(random, low, high):
    return low * (high / low) ** random.random()


def _noise(random, shape, sigma, widths=0):
    field = ndimage.gaussian_filter(random.standard_normal(shape), widths)
    return field * (sigma / field.std())


def _jpeg(image, quality):
    Image.fromarray(np.uint8(image.clip(0, 255) + 0.5)).save(file := io.BytesIO(), "JPEG", quality=int(quality))
    return np.asarray(Image.open(file), float)


def _denoising(truth, damaged, **options):
    return Case(truth, damaged, partial(gsr.denoise, damaged, **options))


def white(x, random):
    return _denoising(x, x + _noise(random, x.shape, _between(random, 3, 50)))


def photons(x, random):
    gain = _between(random, 0.5, 60)
    return _denoising(x, gain * (random.poisson(x / gain) + _noise(random, x.shape, random.uniform(0.1, 2))))


def grain(x, random):
    widths = random.uniform(0.4, 1.1) * np.ones(2) if random.random() < 0.5 else (0, _between(random, 0.7, 3))
    return _denoising(x, x + _noise(random, x.shape, _between(random, 6, 25), widths))


def offsets(x, random):
    sigma, shape = _between(random, 3, 15), (len(x), 1) if random.random() < 0.5 else (1, x.shape[1])
    return _denoising(x, x + _noise(random, x.shape, sigma) + _noise(random, shape, sigma * random.uniform(0.4, 1.5)))


def impulses(x, random):
    wrong = random.random(x.shape) < _between(random, 0.002, 0.04)
    values = random.choice([0, 255], x.shape) if random.random() < 0.3 else random.uniform(0, 255, x.shape)
    return _denoising(x, np.where(wrong, values, x + _noise(random, x.shape, _between(random, 3, 12))))


def clean(x, random):
    return _denoising(x, x + _noise(random, x.shape, _between(random, 0.5, 2)))


def dim(x, random):
    """An oversampled frame with few photons."""
    x, gain = ndimage.gaussian_filter(x, random.uniform(1.5, 3)), _between(random, 8, 60)
    return _denoising(x, gain * (random.poisson(x / gain) + _noise(random, x.shape, 1.5)))


def sparse(x, random):
    """Most pixels hold no photon."""
    gain = x.mean() / _between(random, 0.03, 0.5)
    return _denoising(x, gain * random.poisson(x / gain))


def vignetted(x, random):
    """Flat-field correction has raised the noise towards the corners."""
    radii = np.hypot(*np.meshgrid(*(np.linspace(-0.7, 0.7, edge) for edge in x.shape), indexing="ij"))
    return _denoising(x, x + _noise(random, x.shape, _between(random, 3, 8)) * random.uniform(3, 6) ** radii)


def mosaic(x, random):
    """A colour camera's raw frame."""
    colours = _in_colour(x, random) * (random.uniform(0.4, 0.7), 1, random.uniform(0.5, 0.8))
    raw = np.take_along_axis(colours, (np.indices(x.shape) % 2).sum(axis=0)[..., None], 2)[..., 0]
    gain = _between(random, 0.2, 6)
    return _denoising(raw, gain * (random.poisson(raw / gain) + _noise(random, x.shape, 2)))


def _in_colour(x, random):
    """With tints that change along the picture's own edges."""
    tints = [
        np.interp(ndimage.median_filter(x, 5), np.linspace(0, 255, 5), random.uniform(0.7, 1, 5)) for _ in range(3)
    ]
    return np.stack([x * tint for tint in tints], axis=-1)


def camera(x, random):
    """Noise as demosaicking and a camera's own filters leave it: fine in the brightness, and coarse in the colour."""
    x, sigma = _in_colour(ndimage.gaussian_filter(x, 0.8), random), _between(random, 3, 9)
    colour = _noise(random, x.shape, sigma * random.uniform(0.4, 1), (*[random.uniform(1.2, 2.4)] * 2, 0))
    noise = (
        _noise(random, (*x.shape[:2], 1), sigma, (*[random.uniform(0.65, 0.9)] * 2, 0))
        + colour
        - colour.mean(2, keepdims=True)
    )
    return _denoising(x, x + noise * (1.3 - np.abs(x.mean(2, keepdims=True) - 80) / 180), channel_axis=-1, colour="rgb")


def clean_colour(x, random):
    x = _in_colour(x, random)
    return _denoising(x, x + _noise(random, x.shape, _between(random, 0.5, 2)), channel_axis=-1, colour="rgb")


def jpeg(x, random):
    return _denoising(x, _jpeg(x, _between(random, 8, 60)))


def noisy_jpeg(x, random):
    return _denoising(x, _jpeg(x + _noise(random, x.shape, _between(random, 6, 20)), random.uniform(55, 90)))


def enlarged(x, random):
    factor = random.choice([1.5, 2, 3])
    small = ndimage.zoom(ndimage.gaussian_filter(x, factor / 3), 1 / factor, order=1)
    zoom = partial(ndimage.zoom, zoom=factor, order=random.choice([1, 3]), mode="reflect", grid_mode=True)
    return _denoising(zoom(small), zoom(small + _noise(random, small.shape, _between(random, 6, 20))))


def series(x, random):
    """A drifting scene, with its frames restored together."""
    drift = random.uniform(-1, 1, 2) * _between(random, 0.2, 3)
    frames = np.stack([ndimage.shift(x, n * drift, mode="mirror")[32:96, 32:96] for n in range(10)])
    return _denoising(frames, frames + _noise(random, frames.shape, _between(random, 8, 30)), stack_axis=0)


def patterned(x, random):
    """A moving scene under a sensor's fixed pattern."""
    frames, sigma = np.stack([x[2 * n : 2 * n + 64, 3 * n : 3 * n + 64] for n in range(10)]), _between(random, 5, 15)
    damaged = frames + _noise(random, frames.shape, sigma) + _noise(random, frames.shape[1:], sigma)
    return _denoising(frames, damaged, stack_axis=0)


def _psfs(random, error=1.0):
    """A PSF, and one that is this many times as wide."""
    width, angle = random.uniform(0.9, 2.4), random.uniform(0, 180)
    shapes = gsr.psf.gaussian, lambda w: gsr.psf.disk(2 * w), lambda w: gsr.psf.motion(6 * w, angle)
    shape = shapes[random.integers(len(shapes))]
    return shape(width), shape(width * error)


def _recorded(x, psf, random):
    blurred, kind = ndimage.convolve(x, psf), random.integers(5)
    if kind == 0:
        gain = _between(random, 0.1, 2)
        return gain * random.poisson((blurred.clip(0) + 2) / gain) - 2
    noisy = blurred + _noise(random, x.shape, _between(random, 1, 6), 0.7 if kind == 1 else 0)
    return _jpeg(noisy, random.uniform(75, 95)) if kind == 2 else noisy


def _deblurring(truth, damaged, psf, scored=...):
    return Case(truth, damaged, partial(gsr.deblur, damaged, psf), scored)


def exact(x, random):
    psf, _ = _psfs(random)
    return _deblurring(x, _recorded(x, psf, random), psf)


def guessed(x, random):
    psf, guess = _psfs(random, random.uniform(1.1, 1.5))
    return _deblurring(x, _recorded(x, psf, random), guess)


def blind(x, random):
    return _deblurring(x, _recorded(x, _psfs(random)[0], random), None)


def sharp(x, random):
    """Blind deblurring of a picture that needs none. Halving it takes away its own softness."""
    x = ndimage.zoom(x, 0.5, order=1)
    return _deblurring(x, _recorded(x, np.ones((1, 1)), random), None)


def spots(x, random):
    """Bright points on a dim specimen. The brightest saturate, and their surroundings are scored."""
    points, psf = np.zeros(x.shape), gsr.psf.gaussian(random.uniform(1.3, 2.4))
    points[*random.integers(8, np.subtract(x.shape, 8), (25, 2)).T] = np.geomspace(500, 3e4, 25)
    truth = 10 + x / 8 + ndimage.gaussian_filter(points, 1)
    counts = random.poisson(ndimage.convolve(truth, psf))
    return _deblurring(truth, counts.clip(0, 255.0), psf, ~ndimage.maximum_filter(counts >= 255, 7))


def stars(x, random):
    """Points on an even sky, which alone is scored. The picture is not used."""
    points, psf = np.zeros(x.shape), gsr.psf.gaussian(random.uniform(1.3, 2.6))
    points[*random.integers(8, np.subtract(x.shape, 8), (15, 2)).T] = np.geomspace(1000, 5e4, 15)
    recorded = 50 + ndimage.convolve(points, psf) + _noise(random, x.shape, _between(random, 4, 12))
    return _deblurring(50 + points, recorded, psf, ndimage.maximum_filter(points, 7) == 0)


def dim_blur(x, random):
    psf, gain = gsr.psf.gaussian(random.uniform(2, 4)), _between(random, 3, 15)
    return _deblurring(x, gain * random.poisson(ndimage.convolve(x, psf) / gain), psf)


def flashes(x, random):
    """A still scene in which one spot brightens for a few frames. That spot is scored."""
    scene, spot = x[32:96, 32:96] + 20, np.hypot(*(np.indices((64, 64)) - 30)) < random.uniform(3, 7)
    course = np.r_[np.zeros(10), 0.3 * np.exp(-np.arange(14) / 2)][:, None, None]
    truth, gain = scene * (1 + course * spot), _between(random, 2, 12)
    damaged = gain * random.poisson(truth / gain)
    return Case(truth, damaged, partial(gsr.denoise, damaged, stack_axis=0), np.s_[10:13, spot])


def dirt(x, random):
    """Hot pixels, a dead column and scattered gaps in a blurred picture."""
    psf = gsr.psf.gaussian(random.uniform(1.2, 2.4))
    damaged = ndimage.convolve(x, psf) + _noise(random, x.shape, _between(random, 1, 4))
    damaged += random.uniform(40, 200) * (random.random(x.shape) < 1e-3)
    damaged[:, random.integers(x.shape[1])] = 0
    damaged[random.random(x.shape) < _between(random, 1e-3, 0.1)] = np.nan
    return _deblurring(x, damaged, psf)


def volume(x, random):
    """The picture's bright parts on a wavy sheet, through a microscope."""
    x = (x - np.median(x)).clip(0)[16:80, 16:80] + 1
    height = 10 + _noise(random, x.shape, 2.5, 6)
    truth = x * np.exp(-((np.arange(20)[:, None, None] - height) ** 2) / 2)
    optics = gsr.psf.widefield if random.random() < 0.5 else partial(gsr.psf.confocal, excitation=488)
    psf = optics(520, 1.3, (250, 100, 100), shape=(15, 31, 31))
    blurred = signal.fftconvolve(truth, psf, "same").clip(0)
    gain, scale = blurred.max() / _between(random, 15, 1000), 255 / truth.max()
    return _deblurring((truth + 4 * gain) * scale, random.poisson(blurred / gain + 4) * gain * scale, psf)


def hazy_spots(x, random):
    """Faint spots beside a bright ball, which alone are scored. The PSF has more haze than the real one."""
    (z, rows, columns), psf = (
        np.ogrid[-12:12, -40:40, -40:40],
        gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(23, 61, 61)),
    )
    radii, spots = np.sqrt(9 * z**2 + rows**2 + columns**2), np.zeros((24, 80, 80))
    spots[*random.integers(6, np.subtract(spots.shape, 6), (40, 3)).T] = _between(random, 5e3, 3e4)
    truth = 200 + (radii < 16) * (4000 + 20 * x[:80, :80]) + ndimage.gaussian_filter(spots * (radii > 24), 0.7)
    real = 0.7 * psf + 0.3 * psf**2 / np.sum(psf**2)
    counts = random.poisson(200 + signal.fftconvolve(truth - 200, real, "same").clip(0))
    return _deblurring(truth / 8, counts / 8, psf, radii > 20)


def uneven_volume(x, random):
    """With a flickering lamp, and a blank plane."""
    even = volume(x, random)
    gains = random.normal(1, _between(random, 0.02, 0.1), (len(even.truth), 1, 1))
    gains /= gains.mean()
    gains[random.integers(len(gains))] = 0
    return _deblurring(even.truth, even.damaged * gains, even.restore.args[1])


def holes(x, random):
    """Brush strokes."""
    spine, ends = np.ones(x.shape, bool), random.integers(10, np.subtract(x.shape, 10), (4, 2, 2))
    for start, end in ends:
        spine[draw.line(*start, *(start + (end - start) // 2))] = False
    mask = ndimage.distance_transform_edt(spine) <= _between(random, 1.5, 10)
    return Case(x, np.where(mask, x.mean(), x), partial(gsr.inpaint, x * ~mask, mask), mask)


def worn(x, random):
    """Noise of a known strength, and scattered gaps."""
    sigma, mask = _between(random, 4, 30), random.random(x.shape) < random.uniform(0.05, 0.5)
    damaged = np.where(mask, x.mean(), x + _noise(random, x.shape, sigma))
    return Case(x, damaged, partial(gsr.inpaint, damaged, mask, noise=sigma))


def sensed(x, random):
    x = x[:96, :96]
    measured, matrix = gsr.sense(x, random.uniform(0.1, 0.4), seed=int(random.integers(1000)))
    return Case(x, np.full(x.shape, x.mean()), partial(gsr.recover, measured, matrix, x.shape))


def shadows(random, shape, angle, length):
    """Streaks of mixed widths with a standard deviation of one. Over `length` their correlation falls to 1/e."""
    edge = 2 * max(shape)
    across = [
        ndimage.gaussian_filter1d(random.normal(size=(edge, edge)), width, 0) * width**0.5 for width in (0.6, 2, 6)
    ]
    field = ndimage.rotate(ndimage.gaussian_filter1d(np.sum(across, axis=0), length / 2), angle, reshape=False)
    field = field[*(slice((edge - size) // 2, (edge + size) // 2) for size in shape)]
    return (field - field.mean()) / field.std()


def stripes(x, random, kind=None):
    """Row offsets, curtains or slanted shadows, over a little grain."""
    truth, kind = x * 0.8 + 20 + _noise(random, x.shape, _between(random, 1, 4)), kind or random.choice(STRIPES)
    if kind == "row offsets":
        damaged = truth + random.normal(0, _between(random, 4, 12), (len(x), 1))
    else:
        angle, length = (90, 120) if kind == "curtains" else (random.uniform(5, 35), 50)
        damaged = truth * np.exp(_between(random, 0.05, 0.15) * shadows(random, x.shape, angle, length))
    return Case(truth, damaged, partial(gsr.destripe, damaged), angle=0 if kind == "row offsets" else angle)


def shadowed(x, random):
    """A specimen with shadows in a dark field, as under a light sheet."""
    radii = np.hypot(*np.meshgrid(*(np.linspace(-1, 1, edge) for edge in x.shape), indexing="ij"))
    light, dark = (x + 40) * np.clip((0.5 - radii) * 30, 0, 1), 20 + _noise(random, x.shape, 3)
    damaged = light * np.exp(0.12 * shadows(random, x.shape, random.choice([20, 90]), 100)) + dark
    return Case(light + dark, damaged, partial(gsr.destripe, damaged))


def unstriped(x, random):
    return Case(x, x, partial(gsr.destripe, x))


KINDS = {
    kind.__name__: kind
    for kind in (
        white,
        photons,
        grain,
        offsets,
        impulses,
        clean,
        dim,
        sparse,
        vignetted,
        mosaic,
        camera,
        clean_colour,
        jpeg,
        noisy_jpeg,
        enlarged,
        series,
        patterned,
        exact,
        guessed,
        blind,
        sharp,
        spots,
        stars,
        dim_blur,
        flashes,
        dirt,
        volume,
        hazy_spots,
        uneven_volume,
        holes,
        worn,
        sensed,
        stripes,
        shadowed,
        unstriped,
    )
}
