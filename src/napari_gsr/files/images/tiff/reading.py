"""Reading TIFF files of every flavour."""

import struct
import warnings
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path

import numpy as np
import zarr
from PIL import TiffImagePlugin
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from ....restoration.arrays import Array
from ...lazy import OnDisk, is_small, operable
from ...limits import UnreadableFileError, check_fits, check_length, reading
from .. import appearance
from ..image import Axis, Image, Trait
from ..pillow import from_pillow
from .metadata import with_tiff_metadata

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
# Neighbouring entries of a display's look-up table seldom differ by this much; those of a photograph's palette do.
_SMOOTH_STEP = 32


def read_tiff(path: Path) -> Image:
    with reading(path, "TIFF"), TiffFile(path) as tiff:
        _check_complete(path, tiff)
        series, page = tiff.series[0], tiff.series[0].keyframe
        if _needs_pillow(page) and series.ndim == 3:
            check_fits(path, series.shape, np.uint16)
            with TiffImagePlugin.TiffImageFile(path) as photo:
                return from_pillow(photo)
        image = with_tiff_metadata(_stored(path, tiff), tiff)
        # An array that tifffile saved keeps its order of axes, as it does for tifffile.
        if series.kind != "shaped" or page.photometric == PHOTOMETRIC.SEPARATED:
            image = image.ending_in("s")
        return appearance.upright(_as_shown(image, page), page.tags.valueof("Orientation"))


def _stored(path: Path, tiff: TiffFile) -> Image:
    first, page = tiff.series[0], tiff.series[0].keyframe
    alike = [i for i, series in enumerate(tiff.series) if (series.shape, series.dtype) == (first.shape, first.dtype)]
    if len(alike) < len(tiff.series):
        warnings.warn(f"{path} holds images of different sizes; only those like the first are read.", stacklevel=2)
    if tiff.is_ome and len(alike) > 1:
        stacked = f"{path} holds {len(alike)} series. They are read as one stack"
        warnings.warn(f"{stacked}, with the first one's channel names and pixel size.", stacklevel=2)
    parts = [_pixels(path, tiff.series[index], index, len(alike)) for index in alike]
    names = [_axis_name(code, page) for code in first.axes]
    if len(parts) > 1:
        parts, names = [np.stack([operable(part) for part in parts])], ["q", *names]
    traits: dict[Trait, bool] = {
        "imagej": tiff.is_imagej,
        "ome-tiff": tiff.is_ome,
        "bigtiff": tiff.is_bigtiff,
        "compressed": page.compression != COMPRESSION.NONE,
        "lossy": page.compression in _JPEG,
    }
    files = {Path(each.parent.filehandle.path) for each in first if each} if first.is_multifile else set()
    return Image(
        parts[0],
        tuple(map(Axis, names if {"y", "x"} <= set(names) else ["q"] * (len(names) - 2) + ["y", "x"])),
        icc_profile=None if page.photometric == PHOTOMETRIC.SEPARATED else page.iccprofile,
        levels=len(first.levels),
        traits=frozenset(trait for trait, present in traits.items() if present),
        sources=tuple(sorted(files)),
    )


def _axis_name(code: str, page: TiffPage) -> str:
    if code != "S":
        return code.lower() if code in "TZCYX" else "q"
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE):
        return "s" if page.extrasamples in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,)) else "c"
    return "s" if len(page.extrasamples) <= 1 else "c"


def _pixels(path: Path, series: TiffPageSeries, index: int, count: int) -> Array:
    if not is_small((count, *series.shape), series.dtype):
        if series.dataoffset is not None:
            dtype = series.dtype.newbyteorder(series.keyframe.parent.byteorder)
            mapped = partial(np.memmap, dtype=dtype, mode="r", offset=series.dataoffset, shape=series.shape)
            return OnDisk(path, "TIFF", mapped)
        if is_small(series.keyframe.chunks, series.dtype):
            return OnDisk(path, "TIFF", partial(_open_chunked, index=index))
        check_fits(path, (count, *series.shape), series.dtype)
    return series.asarray()


def _open_chunked(path: Path, index: int) -> Array:
    return zarr.open_array(TiffFile(path).aszarr(series=index, level=0), mode="r")


def _check_complete(path: Path, tiff: TiffFile) -> None:
    """tifffile reads what it can of a damaged file, and fills in the rest with zeros."""
    truncated = UnreadableFileError(
        f"{path} is truncated: its header claims more pixels than it holds. Copy or export it again, "
        "with any files that belong to it."
    )
    if not len(tiff.pages):
        raise truncated
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))[0] >= tiff.filehandle.size:
        raise truncated
    planes = sum(series.size // series.keyframe.size for series in tiff.series)
    if not tiff.is_ome and (tiff.imagej_metadata or {}).get("images", 0) > planes * tiff.pages.first.samplesperpixel:
        raise truncated
    for series in tiff.series:
        key = series.keyframe
        if series.dataoffset is not None:
            check_length(path, series.dataoffset + series.nbytes)
            continue
        for page in series:
            if page is None or len(page.dataoffsets) < prod(key.chunked):
                raise truncated
            ends = np.add(page.dataoffsets, page.databytecounts)
            check_length(Path(page.parent.filehandle.path), int(ends.max()))


def _needs_pillow(page: TiffPage) -> bool:
    if page.photometric == PHOTOMETRIC.YCBCR:
        return page.compression not in (COMPRESSION.JPEG, COMPRESSION.JPEG2000, COMPRESSION.APERIO_JP2000_YCBC)
    profiled_inks = page.photometric == PHOTOMETRIC.SEPARATED and page.iccprofile and page.bitspersample == 8
    return bool(profiled_inks) or page.photometric == PHOTOMETRIC.CIELAB


def _as_shown(image: Image, page: TiffPage) -> Image:
    data, bits = image.data, page.bitspersample
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _with_palette(image, _eight_bit(np.asarray(page.colormap)))
    if page.colormap is not None and page.colormap.shape == (3, 256) and "c" not in image.names:
        image = replace(image, luts=(_eight_bit(page.colormap),))
    if page.photometric == PHOTOMETRIC.MINISWHITE and "imagej" in image.traits:
        # This is how ImageJ stores an inverting look-up table, as its binary masks have.
        image = replace(image, luts=image.luts or (255 - appearance.ramp(b"\xff\xff\xff"),) * image.size("c"))
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        data = _inverted(operable(data), bits)
        if image.names[-1] == "s":
            data = np.concatenate([data[..., :1], operable(image.data)[..., 1:]], axis=-1)
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        data = appearance.from_cmyk(data)
    if bits in (2, 4):
        data = operable(data) * np.uint8(255 // (2**bits - 1))
    if page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,) and image.names[-1] == "s":
        data = appearance.from_premultiplied(data)
    return replace(image, data=data)


def _inverted(data: Array, bits: int) -> Array:
    if data.dtype.kind == "f":
        return 1 - data
    return data.dtype.type(2**bits - 1) - data if data.dtype.kind == "u" else ~data


def _eight_bit(colormap: np.ndarray) -> np.ndarray:
    return (colormap >> 8 if colormap.max() > 255 else colormap).astype(np.uint8)


def _with_palette(image: Image, palette: np.ndarray) -> Image:
    if "c" in image.names:
        return image
    # A microscope's program keeps the measured intensities, and only displays them through the table.
    in_use = palette[:, : np.flatnonzero(palette.any(axis=0)).max(initial=1) + 1].astype(int)
    smooth = np.mean(np.abs(np.diff(in_use)).max(axis=0) >= _SMOOTH_STEP) < 0.1
    if smooth and palette.shape == (3, 256) and image.traits & {"imagej", "ome-tiff"}:
        return replace(image, luts=(palette,))
    data = appearance.through_palette(image.data, palette)
    return replace(image, data=data, axes=(*image.axes, Axis("s"))[: data.ndim])
