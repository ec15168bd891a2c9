"""Reading TIFF files of every flavour."""

import struct
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain
from math import prod
from pathlib import Path

import numpy as np
import zarr
from PIL import TiffImagePlugin
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from ....description.image import Axis, Image, Trait
from ....restoration.arrays import Array
from ...lazy import OnDisk, as_numpy_or_dask, is_small
from ...limits import UnreadableFileError, check_fits, check_length, check_sizes, reading
from .. import appearance
from ..pillow import from_pillow
from ..series import Series, file_name_parts
from ..vendors.ndtiff import INDEX, NdTiff
from .colours import as_shown, needs_pillow
from .metadata import declared_no_data, with_tiff_metadata
from .ome import MODULO_CODES
from .sets import TiffSet, open_set

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_MOST_COMPRESSION: dict[int, int] = {
    COMPRESSION.NONE: 1,
    COMPRESSION.PACKBITS: 64,
    COMPRESSION.ADOBE_DEFLATE: 1032,
    COMPRESSION.DEFLATE: 1032,
    COMPRESSION.LZW: 4096,
}
# Instruments whose files hold a thumbnail, a label or an overview beside the image.
_WITH_THUMBNAILS = ("svs", "lsm", "ndpi", "qpi", "bif")
_MODULO_AXES = {code: name for name, code in MODULO_CODES.items()}
POSITION = "stage position"
"""The name of such an axis until it is split off."""
_POSITION_WORDS = {("lsm", "P"): "position", ("lsm", "M"): "tile", ("mmstack", "R"): "position"}


def tiff_series(path: Path) -> list[Series]:
    """Each image of an OME set is a series. So is each stage position. The images in any other TIFF make one stack."""
    with reading(path, "TIFF"), (files := open_set(path)).tiff as tiff:
        if (tiff.micromanager_metadata or {}).get("MajorVersion", 0) >= 2:
            if path.with_name(INDEX).is_file():
                return NdTiff.series(path)
            advice = "Its positions, channels and planes are read as one plain stack. Copy the index beside it."
            warnings.warn(f"{path} is an NDTiff file, but {INDEX} is missing. {advice}", stacklevel=2)
        summary = (tiff.micromanager_metadata or {}).get("Summary") or {}
        check_sizes(path, ((key, summary.get(key) or 1) for key in ("Positions", "Frames", "Slices", "Channels")))
        _check_directories(path, tiff)
        if tiff.series[0].kind == "ome":
            return _ome_series(path, files)
        members = tuple(dict.fromkeys([files.holder, *files.files_of(tiff.series[0])]))
        whole = Series(partial(_read, path, files, _alike(path, tiff), members), path, members=members)
        return _split_positions(whole, tiff.series[0])


def _ome_series(path: Path, files: TiffSet) -> list[Series]:
    """A result is named after the file that its series starts in, and depends on the files of all that start there."""
    found, images = files.tiff.series, files.images()
    if len(found) < len(images):
        said = f"{path} describes {len(images)} images, of which {len(found)} can be read."
        warnings.warn(f"{said} For the others, copy all the files of the set into its folder.", stacklevel=2)
    own, sources = [files.files_of(series) for series in found], dict[Path, list[Path]]()
    for each in own:
        sources.setdefault(each[0], []).extend(each)
    members = tuple(dict.fromkeys([path, files.holder, *chain(*own)]))
    series = []
    for index, (first, *others) in enumerate(own):
        name = images[number := files.number_of(found[index])].get("Name") or f"Image{number}"
        read = partial(_read, path, files, [index], tuple(dict.fromkeys(sources[first])))
        file = path if len(sources) == 1 and path in (first, *others) else first
        series.append(Series(read, file, name=name if len(found) > 1 else "", members=members))
    return series


def _alike(path: Path, tiff: TiffFile) -> list[int]:
    first = tiff.series[0]
    alike = [i for i, series in enumerate(tiff.series) if (series.shape, series.dtype) == (first.shape, first.dtype)]
    if len(alike) < len(tiff.series) and first.kind not in _WITH_THUMBNAILS:
        warnings.warn(f"{path} holds images of different sizes; only those like the first are read.", stacklevel=2)
    return alike


def _read(path: Path, files: TiffSet, indices: list[int], sources: tuple[Path, ...], level: int) -> Image:
    """The file is opened again but not parsed again, which for each of many series would take long."""
    with reading(path, "TIFF"), files.tiff as tiff:
        tiff.filehandle.open()
        series = tiff.series[indices[0]]
        page = series.levels[level].keyframe
        for checked in [series] if series.kind == "ome" else tiff.series:
            _check_complete(path, checked)
        if needs_pillow(page) and series.ndim == 3:
            check_fits(path, series.shape, np.uint16)
            with TiffImagePlugin.TiffImageFile(page.parent.filehandle.path) as photo:
                photo.seek(page.index)
                return replace(from_pillow(photo), sources=sources)
        image = with_tiff_metadata(_stored(path, tiff, indices, level), files, series)
        # An array that tifffile saved keeps its order of axes, as it does for tifffile.
        if series.kind != "shaped" or page.photometric == PHOTOMETRIC.SEPARATED:
            image = image.ending_in("s")
        shown = as_shown(image, page)
        # The value is a stored one, and means nothing among converted colours.
        image = replace(shown, no_data=declared_no_data(page) if shown.data is image.data else None)
        image = appearance.upright(image, series.keyframe.tags.valueof("Orientation"))
        return replace(image, sources=sources)


def _stored(path: Path, tiff: TiffFile, indices: list[int], level: int) -> Image:
    first = tiff.series[indices[0]].levels[level]
    page, parts = first.keyframe, [_pixels(path, tiff, index, level, len(indices)) for index in indices]
    names = [POSITION if _is_position(code, first) else _axis_name(code, page) for code in first.axes]
    if len(parts) > 1:
        parts, names = [np.stack([as_numpy_or_dask(part) for part in parts])], ["q", *names]
    traits: dict[Trait, bool] = {
        "imagej": tiff.is_imagej,
        "ome-tiff": tiff.is_ome,
        "bigtiff": tiff.is_bigtiff,
        "compressed": page.compression != COMPRESSION.NONE,
        "lossy": page.compression in _JPEG,
    }
    return Image(
        parts[0],
        tuple(map(Axis, names if {"y", "x"} <= set(names) else ["q"] * (len(names) - 2) + ["y", "x"])),
        icc_profile=None if page.photometric == PHOTOMETRIC.SEPARATED else page.iccprofile,
        levels=min(len(tiff.series[index].levels) for index in indices),
        traits=frozenset(trait for trait, present in traits.items() if present),
    )


def _axis_name(code: str, page: TiffPage) -> str:
    if code != "S":
        return code.lower() if code in "TZCYX" else _MODULO_AXES.get(code, "q") if page.parent.is_ome else "q"
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE):
        return "s" if page.extrasamples in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,)) else "c"
    return "s" if len(page.extrasamples) <= 1 else "c"


def _pixels(path: Path, tiff: TiffFile, index: int, level: int, count: int) -> Array:
    series = tiff.series[index].levels[level]
    # In a set, this need not be the file that was named.
    file = series.keyframe.parent
    # A coarser level is for a viewer, which needs little of it.
    if level or not is_small((count, *series.shape), series.dtype):
        if series.dataoffset is not None and not series.is_multifile:
            dtype = series.dtype.newbyteorder(file.byteorder)
            mapped = partial(np.memmap, dtype=dtype, mode="r", offset=series.dataoffset, shape=series.shape)
            return OnDisk(Path(file.filehandle.path), "TIFF", mapped)
        if is_small(series.keyframe.chunks, series.dtype):
            return OnDisk(path, "TIFF", partial(_open_chunked, index=index, level=level))
        check_fits(path, (count, *series.shape), series.dtype)
    file.filehandle.open()
    return file.asarray(series=series)


def _open_chunked(path: Path, index: int, level: int) -> Array:
    return zarr.open_array(open_set(path).tiff.aszarr(series=index, level=level), mode="r")


def _truncated(path: Path) -> UnreadableFileError:
    return UnreadableFileError(
        f"{path} is truncated: its header claims more pixels than it holds. Copy or export it again, "
        "with any files that belong to it."
    )


def _check_directories(path: Path, tiff: TiffFile) -> None:
    if not len(tiff.pages):
        raise _truncated(path)
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))[0] >= tiff.filehandle.size:
        raise _truncated(path)
    planes = sum(series.size // series.keyframe.size for series in tiff.series)
    if not tiff.is_ome and (tiff.imagej_metadata or {}).get("images", 0) > planes * tiff.pages.first.samplesperpixel:
        raise _truncated(path)


def _check_complete(path: Path, series: TiffPageSeries) -> None:
    """tifffile reads what it can of a damaged file, and fills in the rest with zeros."""
    key = series.keyframe
    if series.dataoffset is not None and not series.is_multifile:
        check_length(Path(key.parent.filehandle.path), series.dataoffset + series.nbytes)
        return
    # The bytes that one strip or tile needs; a quarter of them, since colours may be subsampled.
    values = min(prod(key.chunks), key.size)
    least = values * np.min(key.bitspersample) / 8 / 4 / _MOST_COMPRESSION.get(key.compression, np.inf)
    for page in series:
        if page is None or len(page.dataoffsets) < prod(key.chunked) or 0 < max(page.databytecounts) < least:
            raise _truncated(path)
        check_length(Path(page.parent.filehandle.path), int(np.add(page.dataoffsets, page.databytecounts).max()))


def _is_position(code: str, stored: TiffPageSeries) -> bool:
    """Of LSM and Micro-Manager stacks, tifffile gives stage positions and mosaic tiles as axes of one array."""
    return (stored.kind, code) in _POSITION_WORDS


def _split_positions(whole: Series, stored: TiffPageSeries) -> list[Series]:
    """A series for each position, or `whole` itself if it has no such axis."""
    sizes = {code: size for code, size in zip(stored.axes, stored.shape, strict=True) if _is_position(code, stored)}
    if not sizes:
        return [whole]
    places, read = list(np.ndindex(*sizes.values())), lru_cache(1)(whole.read)
    words = [_POSITION_WORDS[stored.kind, code] for code in sizes]
    names = [" ".join(f"{word} {number + 1}" for word, number in zip(words, place, strict=True)) for place in places]
    return [
        replace(whole, read=partial(_at_position, read, place), name=part and name, part=part)
        for place, name, part in zip(places, names, file_name_parts(names), strict=True)
    ]


def _at_position(read: Callable[[int], Image], place: tuple[int, ...], level: int) -> Image:
    image, numbers = read(level), iter(place)
    index = tuple(next(numbers) if name == POSITION else slice(None) for name in image.names)
    axes = tuple(axis for axis in image.axes if axis.name != POSITION)
    return replace(image, data=as_numpy_or_dask(image.data)[index], axes=axes)
