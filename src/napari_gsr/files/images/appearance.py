"""From stored values to the picture that a viewer shows."""

from dataclasses import replace

import numpy as np

from ...description.image import Image
from ...restoration.arrays import Array, cast
from ..lazy import as_numpy_or_dask

# EXIF orientation: whether rows and columns swap, and then which axes run backwards.
_ORIENTATIONS = {
    2: (False, "x"),
    3: (False, "yx"),
    4: (False, "y"),
    5: (True, ""),
    6: (True, "x"),
    7: (True, "yx"),
    8: (True, "y"),
}


def swaps_axes(orientation: int) -> bool:
    return orientation in _ORIENTATIONS and _ORIENTATIONS[orientation][0]


def upright(image: Image, orientation: int | None) -> Image:
    if orientation not in _ORIENTATIONS:
        return image
    swapped, flipped = _ORIENTATIONS[orientation]
    data, axes = as_numpy_or_dask(image.data), list(image.axes)
    rows, columns = image.names.index("y"), image.names.index("x")
    if swapped:
        data = data.swapaxes(rows, columns)
        axes[rows], axes[columns] = replace(axes[columns], name="y"), replace(axes[rows], name="x")
    index = tuple(slice(None, None, -1 if name in tuple(flipped) else 1) for name in image.names)
    return replace(image, data=data[index], axes=tuple(axes), orientation=int(orientation))


def through_palette(indices: Array, palette: np.ndarray) -> Array:
    """`palette` has shape (3, entries). The result has a last axis for RGB unless the palette is grey."""
    indices, table = (
        as_numpy_or_dask(indices).astype(np.uint16),
        palette[0] if (palette == palette[0]).all() else palette.T,
    )
    if isinstance(indices, np.ndarray):
        return table[indices]
    chunks = (*indices.chunks, *table.shape[1:])
    added = list(range(indices.ndim, len(chunks)))
    return indices.map_blocks(table.__getitem__, chunks=chunks, new_axis=added, dtype=table.dtype)


def from_cmyk(inks: Array) -> Array:
    """RGB, with any alpha, from samples on the last axis."""
    inks, full = as_numpy_or_dask(inks), _full_scale(inks.dtype)
    rgb = (full - inks[..., :3]) * (1 - inks[..., 3:4] / full)
    return np.concatenate([_cast(rgb, inks.dtype), inks[..., 4:]], axis=-1)


def from_ycbcr(samples: Array) -> Array:
    """RGB from luma and chroma on the last axis, by BT.601 at full range, as in JPEG."""
    samples, middle = as_numpy_or_dask(samples), (_full_scale(samples.dtype) + 1) // 2
    luma, blue, red = samples[..., 0], samples[..., 1] - middle, samples[..., 2] - middle
    rgb = [luma + 1.402 * red, luma - 0.344136 * blue - 0.714136 * red, luma + 1.772 * blue]
    return _cast(np.stack(rgb, axis=-1), samples.dtype)


def from_premultiplied(samples: Array) -> Array:
    """Colours that no longer depend on alpha, which is the last sample on the last axis."""
    samples = as_numpy_or_dask(samples)
    alpha = samples[..., -1:]
    opacity = np.where(alpha > 0, alpha / _full_scale(samples.dtype), 1)
    return np.concatenate([_cast(samples[..., :-1] / opacity, samples.dtype), alpha], axis=-1)


def ramp(colour: bytes) -> np.ndarray:
    """The look-up table from black to an RGB colour."""
    return np.rint(np.outer(list(colour), np.linspace(0, 1, 256))).astype(np.uint8)


def is_inverting(lut: np.ndarray) -> bool:
    return int(lut[:, 0].sum()) > int(lut[:, -1].sum())


def colour_of(lut: np.ndarray) -> bytes:
    """The RGB colour that stands for a look-up table: its brighter end."""
    return bytes(lut[:, 0 if is_inverting(lut) else -1].tolist())


def _full_scale(dtype: np.dtype) -> float:
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def _cast(values: Array, dtype: np.dtype) -> Array:
    if isinstance(values, np.ndarray):
        return cast(values, dtype)
    return values.map_blocks(cast, dtype, dtype=dtype)
