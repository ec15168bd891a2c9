"""From a TIFF's stored samples to the picture that a viewer shows."""

from dataclasses import replace

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from ....description.image import Axis, Image
from ....restoration.arrays import Array
from ...lazy import as_numpy_or_dask
from .. import appearance

# tifffile's names for the files of microscopes' own programs, which hold measured intensities whatever their palette.
_INSTRUMENTS = {"lsm", "stk", "metaseries", "fluoview", "micromanager", "scanimage"}
# Neighbouring entries of a display's look-up table seldom differ by this much; those of a photograph's palette do.
_SMOOTH_STEP = 32


def needs_pillow(page: TiffPage) -> bool:
    if page.photometric == PHOTOMETRIC.YCBCR and not _is_raw_ycbcr(page):
        return page.compression not in (COMPRESSION.JPEG, COMPRESSION.JPEG2000, COMPRESSION.APERIO_JP2000_YCBC)
    profiled_inks = page.photometric == PHOTOMETRIC.SEPARATED and page.iccprofile and page.bitspersample == 8
    return bool(profiled_inks) or page.photometric == PHOTOMETRIC.CIELAB


def _is_raw_ycbcr(page: TiffPage) -> bool:
    """Which Pillow misreads before its version 13."""
    whole = page.subsampling in (None, (1, 1)) and page.samplesperpixel == 3
    return page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.NONE and whole


def as_shown(image: Image, page: TiffPage) -> Image:
    data, bits = image.data, page.bitspersample
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _with_palette(image, _eight_bit(np.asarray(page.colormap)), page)
    if page.colormap is not None and page.colormap.shape == (3, 256) and "c" not in image.names:
        image = replace(image, luts=(_eight_bit(page.colormap),))
    if page.photometric == PHOTOMETRIC.MINISWHITE and "imagej" in image.traits:
        # This is how ImageJ stores an inverting look-up table, as its binary masks have.
        image = replace(image, luts=image.luts or (255 - appearance.ramp(b"\xff\xff\xff"),) * image.size("c"))
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        data = _inverted(as_numpy_or_dask(data), bits)
        if image.names[-1] == "s":
            data = np.concatenate([data[..., :1], as_numpy_or_dask(image.data)[..., 1:]], axis=-1)
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        data = appearance.from_cmyk(data)
    elif _is_raw_ycbcr(page):
        data = appearance.from_ycbcr(data)
    if bits in (2, 4):
        data = as_numpy_or_dask(data) * np.uint8(255 // (2**bits - 1))
    if page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,) and image.names[-1] == "s":
        data = appearance.from_premultiplied(data)
    return replace(image, data=data)


def _inverted(data: Array, bits: int) -> Array:
    if data.dtype.kind == "f":
        return 1 - data
    return data.dtype.type(2**bits - 1) - data if data.dtype.kind == "u" else ~data


def _eight_bit(colormap: np.ndarray) -> np.ndarray:
    return (colormap >> 8 if colormap.max() > 255 else colormap).astype(np.uint8)


def _with_palette(image: Image, palette: np.ndarray, page: TiffPage) -> Image:
    if "c" in image.names:
        return image
    # ImageJ and OME files hold intensities with a look-up table, or now and then a photograph with its palette.
    in_use = palette[:, : np.flatnonzero(palette.any(axis=0)).max(initial=1) + 1].astype(int)
    smooth = np.mean(np.abs(np.diff(in_use)).max(axis=0) >= _SMOOTH_STEP) < 0.1
    is_table = smooth and palette.shape[1] >= 256 and image.traits & {"imagej", "ome-tiff"}
    if is_table or _INSTRUMENTS & page.parent.flags:
        return replace(image, luts=(palette[:, np.linspace(0, palette.shape[1] - 1, 256).round().astype(int)],))
    data = appearance.through_palette(image.data, palette)
    return replace(image, data=data, axes=(*image.axes, Axis("s"))[: data.ndim])
