"""How wide the holes of a mask are, and which patch sizes that calls for.

A patch can only fill what it reaches across, so wide holes start with large patches and work down. The choice is
made pixel by pixel, so a wide hole does not slow down a thin scratch elsewhere, and tiles agree with each other.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

# A call of the distance transform costs as much as so many pixels of it.
_PIXELS_FOR_A_CALL = 2000


@dataclass(frozen=True)
class Scale:
    """Patches for holes whose middle is at least `depth` from a known pixel, and the thresholds they pass through."""

    patch_size: int
    depth: float
    start: float
    end: float


_SCALES = (
    Scale(64, 18, 1500, 1100),
    Scale(48, 12, 1500, 1000),
    Scale(32, 7, 1400, 900),
    Scale(24, 4.5, 1300, 700),
    Scale(16, 3, 1000, 500),
)


def _depths(missing: np.ndarray) -> np.ndarray:
    """Each pixel's distance from a known one in its plane."""
    depths = np.zeros(missing.shape, np.float32)
    for plane, out in zip(missing, depths, strict=True):
        if plane.all():
            out[:] = max(plane.shape)
        elif plane.any():
            labels, count = ndimage.label(plane, np.ones((3, 3)))
            # Hole by hole, unless there are so many that the whole plane is quicker.
            labels = labels if count * _PIXELS_FOR_A_CALL < plane.size else plane.view(np.uint8)
            for number, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
                place = np.s_[max(rows.start - 1, 0) : rows.stop + 1, max(columns.start - 1, 0) : columns.stop + 1]
                out[place] += ndimage.distance_transform_edt(labels[place] == number)
    return depths


def scales(missing: np.ndarray) -> list[tuple[Scale, np.ndarray]]:
    """The scales that this mask needs, largest first, each with the pixels that it is for."""
    depths = _depths(missing)
    deepest = depths.max()
    return [
        (scale, missing & ndimage.maximum_filter(depths >= scale.depth, 2 * int(scale.depth) + 1, axes=(1, 2)))
        for scale in _SCALES
        if scale.depth <= deepest
    ]


def extra_reach(missing: np.ndarray) -> int:
    """How much further than a thin scratch the widest hole draws on its surroundings."""
    deepest = _depths(missing).max()
    return next((2 * scale.patch_size + int(2 * deepest) for scale in _SCALES if scale.depth <= deepest), 0)
