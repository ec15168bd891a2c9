"""A PSF as small pictures."""

import numpy as np
from scipy import ndimage

# Of a PSF with depth, the part is shown that is brighter than this share of its peak.
_FAINTEST = 0.01


def views(psf: np.ndarray, stretch: float) -> list[np.ndarray]:
    """8-bit RGB squares: the PSF from above and, if it has depth, from the side, with planes `stretch` pixels apart."""
    if psf.ndim == 2:
        return [_picture(psf)]
    reach = np.abs(np.argwhere(psf > _FAINTEST * psf.max()) - np.array(psf.shape) // 2).max(axis=0) + 1
    core = psf[*(slice(max(size // 2 - n, 0), size // 2 + n + 1) for size, n in zip(psf.shape, reach, strict=True))]
    side = ndimage.zoom(core.max(axis=1), (np.clip(stretch, 0.5, 20), 1), order=1)
    return [_picture(core.max(axis=0)), _picture(side)]


def _picture(plane: np.ndarray) -> np.ndarray:
    margins = [((extra := max(plane.shape) + 2 - size) // 2, extra - extra // 2) for size in plane.shape]
    grey = np.pad(np.rint(255 * np.sqrt(plane.clip(0) / plane.max())).astype(np.uint8), margins)
    return np.dstack([grey] * 3)
