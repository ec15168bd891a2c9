"""Free-form camera shake, found from the picture's edges.

From coarse to fine, two steps alternate: the picture with the fewest nonzero gradients that the kernel can explain, and
the kernel that best turns those gradients into the blurred ones.
"""

import numpy as np
from scipy import fft, ndimage

from ...psfs.shapes import gaussian

_SMALLEST_KERNEL, _ROUNDS = 5, 5
# Fitted to the PSNR on really shaken photographs: what a gradient costs at first, and by what that falls each round.
_FIRST_PRICE, _PRICE_FALL, _LEAST_PRICE = 8e-3, 1.1, 1e-4
_FIRMEST_COUPLING, _COUPLING_RISE = 3.0, 3
_RIDGE, _KERNEL_STEPS = 0.015, 30
# Real edges are this soft before any shake. A kernel that included this softness would cause ringing.
_SOFTNESS_OF_EDGES = 0.45
# Weights below a share of the largest, and islands below a share of the whole, are noise.
_FAINT, _FAINT_AT_LAST, _SMALL_ISLAND = 0.04, 0.02, 0.05


def find_shake(picture: np.ndarray, size: int) -> np.ndarray:
    """A kernel of this odd size, for a picture that spans about 0–1 and is several times as large."""
    kernel, price = gaussian(0.6, size=3), _FIRST_PRICE
    for level in range(int(2 * np.log2(size / _SMALLEST_KERNEL)), -1, -1):
        scale = 2 ** (-level / 2)
        edge, shape = int(size * scale) | 1, tuple(int(length * scale) for length in picture.shape)
        kernel = _resized(kernel, 1 if len(kernel) == 3 else 2**0.5, (edge, edge), "grid-constant")
        small = _resized(picture, scale, shape, "nearest") if level else picture
        wrapped = made_periodic(small.astype(np.float32), edge + 2)
        inner = np.zeros_like(wrapped)
        inner[edge // 3 : shape[0] - edge // 3, edge // 3 : shape[1] - edge // 3] = 1
        blurred = fft.rfft2(gradients(wrapped))
        for _ in range(_ROUNDS):
            edges = _sparse_gradients(wrapped, kernel / kernel.sum(), price) * inner
            kernel = _centred(_cleaned(_best_kernel(edges, blurred, kernel, _RIDGE), _FAINT))
            price = max(price / _PRICE_FALL, _LEAST_PRICE)
    edges = ndimage.gaussian_filter(edges, _SOFTNESS_OF_EDGES, axes=(1, 2))
    return _centred(_cleaned(_best_kernel(edges, blurred, kernel, _RIDGE / 10), _FAINT_AT_LAST))


def _resized(array: np.ndarray, scale: float, shape: tuple[int, ...], mode: str) -> np.ndarray:
    """Scaled about its middle."""
    smooth = ndimage.gaussian_filter(array, 0.5 * max(scale**-2 - 1, 0) ** 0.5)
    offset = (np.array(array.shape) - 1) / 2 - (np.array(shape) - 1) / 2 / scale
    return ndimage.affine_transform(smooth, np.eye(2) / scale, offset, shape, order=1, mode=mode)


def made_periodic(picture: np.ndarray, margin: int) -> np.ndarray:
    """With a ramp from each side's end back to its start."""
    for _ in range(2):
        added = fft.next_fast_len(len(picture) + margin, real=True) - len(picture)
        picture = np.vstack([picture, np.linspace(picture[-1], picture[0], added + 2, dtype=np.float32)[1:-1]]).T
    return np.ascontiguousarray(picture)


def gradients(picture: np.ndarray) -> np.ndarray:
    return np.stack([np.roll(picture, -1, axis) - picture for axis in (0, 1)])


def roughness(shape: tuple[int, ...]) -> np.ndarray:
    """The power that taking gradients passes at each frequency."""
    down, across = (2 - 2 * np.cos(2 * np.pi * f) for f in (fft.fftfreq(shape[0]), fft.rfftfreq(shape[1])))
    return np.add.outer(down, across).astype(np.float32)


def transfer(kernel: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    placed = np.zeros(shape, np.float32)
    placed[: kernel.shape[0], : kernel.shape[1]] = kernel
    return fft.rfft2(np.roll(placed, [-(size // 2) for size in kernel.shape], (0, 1)))


def _sparse_gradients(blurred: np.ndarray, kernel: np.ndarray, price: float) -> np.ndarray:
    """Minimise ‖k*x − y‖² + price·‖∇x‖₀ by half-quadratic splitting, and return the thresholded gradients."""
    passing, shape = transfer(kernel, blurred.shape), blurred.shape
    data, passed = passing.conj() * fft.rfft2(blurred), np.abs(passing) ** 2
    rough = roughness(shape)
    picture, coupling = blurred, 2 * price
    while True:
        edges = gradients(picture)
        edges *= edges[0] ** 2 + edges[1] ** 2 > price / coupling
        if _COUPLING_RISE * coupling >= _FIRMEST_COUPLING:
            return edges
        pulled = np.roll(edges[0], 1, 0) + np.roll(edges[1], 1, 1) - edges[0] - edges[1]
        picture = fft.irfft2((data + fft.rfft2(coupling * pulled)) * (1 / (passed + coupling * rough)), shape)
        coupling *= _COUPLING_RISE


def _best_kernel(edges: np.ndarray, blurred: np.ndarray, start: np.ndarray, ridge: float) -> np.ndarray:
    """Non-negative least squares, by accelerated projected gradients. `blurred` is the gradients' spectrum."""
    size, spectra = len(start), fft.rfft2(edges)

    def correlation(other: np.ndarray, reach: int) -> np.ndarray:
        lags = np.arange(-reach, reach + 1)
        whole = fft.irfft2((spectra.conj() * other).sum(axis=0), edges.shape[1:])
        return whole.take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")

    own, wanted = correlation(spectra, size - 1), correlation(blurred, size // 2)
    own[size - 1, size - 1] *= 1 + ridge
    grid = (fft.next_fast_len(2 * size - 1, real=True),) * 2
    normal = transfer(own, grid).real
    step = 1 / (normal.max() + 1e-20)
    kernel = ahead = (start / start.sum()).astype(np.float32)
    for n in range(_KERNEL_STEPS):
        applied = fft.irfft2(fft.rfft2(ahead, grid) * normal, grid)[:size, :size]
        kernel, before = np.maximum(ahead - step * (applied - wanted), 0), kernel
        ahead = kernel + n / (n + 3) * (kernel - before)
    return kernel if kernel.any() else start


def _cleaned(kernel: np.ndarray, faint: float) -> np.ndarray:
    kernel = kernel * (kernel > faint * kernel.max())
    islands = ndimage.label(kernel > 0, np.ones((3, 3)))[0]
    masses = np.bincount(islands.ravel(), kernel.ravel())
    return kernel * (masses[islands] >= min(_SMALL_ISLAND * kernel.sum(), masses.max()))


def _centred(kernel: np.ndarray) -> np.ndarray:
    shift = np.rint(len(kernel) // 2 - np.array(ndimage.center_of_mass(kernel)))
    kernel = ndimage.shift(kernel.astype(float), shift, order=0)
    return kernel / kernel.sum()
