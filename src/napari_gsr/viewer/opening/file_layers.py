"""Files as layers: tuples of data, keywords and kind, as napari's readers give them."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils import Colormap
from pint import get_application_registry

from ...description.image import Axis, Image, guessed_axes, with_own_metadata
from ...description.windows import Halved
from ...files.images import read_series, stem
from ...files.images.dpi import with_dpi_apart
from ...files.images.series import Series
from ...files.lazy import as_numpy_or_dask, is_small, pyramid_levels
from ...files.measurements import read_measurements
from ...resolving.profiles import encoding_of
from ...restoration.arrays import Array, cast, is_lazy, read
from ..degrading import simulations
from ..layers.metadata import CHANNEL, ENCODING, FILE, LABELS, NO_DATA, OPTICS, RECORD, SERIES
from ..layers.slices import whole

_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_MOST_SCENES = 100


def layers_from(path: Path) -> list[tuple]:
    if path.suffix.lower() == ".npz":
        return measurement_layers(path)
    if len(series := read_series(path)) > _MOST_SCENES:
        warnings.warn(f"{path} holds {len(series)} images; only the first {_MOST_SCENES} are opened.", stacklevel=2)
    # The first comes last, so that it lies on top and is selected.
    return [layer for each in reversed(series[:_MOST_SCENES]) for layer in _image_layers(path, each)]


def measurement_layers(path: Path) -> list[tuple]:
    measured = read_measurements(path)
    estimate, origin = simulations.from_measurements(measured)
    axes = with_dpi_apart(with_own_metadata(Image(estimate, guessed_axes(estimate.shape)), measured.metadata)).axes
    rgb = measured.channel_axis in (-1, estimate.ndim - 1) and estimate.shape[-1] in (3, 4)
    limits = (0, 255) if measured.metadata.get("dtype") == "uint8" else _limits(estimate, rgb)
    keywords = {"rgb": rgb, "contrast_limits": limits, **_placement(axes[: estimate.ndim - rgb])}
    return simulations.layer_data((estimate, origin), path.stem, keywords, {})


def _limits(estimate: np.ndarray, rgb: bool) -> tuple[float, float]:
    low, high = np.quantile(estimate[..., :3] if rgb else estimate, [0.001, 0.999]).tolist()
    return low, high if high > low else low + 1


def _image_layers(path: Path, series: Series) -> Iterator[tuple]:
    """A layer for each fluorescence channel, as napari would split them. Of several scenes, the first is shown."""
    image = series.read(0).ending_in("yxs")
    levels, rgb = _levels(series, image), image.size("s") > 2
    if "s" in image.names and not rgb:
        levels = [level[..., 0] for level in levels]
    keywords: dict[str, Any] = {"rgb": rgb, **_placement([axis for axis in image.axes if axis.name not in ("c", "s")])}
    keywords |= {"visible": False} if series.number else {}
    if rgb and image.data.dtype == np.uint16:
        keywords["contrast_limits"] = (0, 2**16 - 1)
    count, title = image.size("c"), f"{stem(series.file)} {series.name}".strip()
    stated: dict[str, Any] = {} if image.no_data is None else {NO_DATA: image.no_data}
    stated |= {ENCODING: encoding} if (encoding := encoding_of(image.icc_profile)) != "auto" else {}
    for channel in range(count):
        index = (*[slice(None)] * image.names.index("c"), channel) if "c" in image.names else ()
        data = [level[index] for level in levels]
        name = image.channel_names[channel] if image.channel_names else channel
        optics = image.optics.of_channel(channel)
        known = {FILE: path.absolute(), SERIES: series.number, RECORD: image.record, OPTICS: optics}
        known[CHANNEL] = (
            (channel, count, str(name) if image.channel_names else f"channel {name}") if count > 1 else None
        )
        own = {
            "name": f"{title} {name}" if count > 1 else title,
            "metadata": {key: value for key, value in known.items() if value} | stated,
            "multiscale": len(data) > 1,
        }
        if _is_labels(image):
            placed = {key: value for key, value in keywords.items() if key != "rgb"}
            yield data if len(data) > 1 else data[0], placed | own, "labels"
            continue
        if count > 1:
            # As when napari splits channels, the first hides any image beneath.
            blending = "additive" if channel else "translucent_no_depth"
            own |= {"blending": blending, "colormap": _CHANNEL_COLOURS[channel % len(_CHANNEL_COLOURS)]}
        if image.luts and not rgb:
            own["colormap"] = Colormap(image.luts[channel].T / 255, name=str(own["name"]))
        yield data if len(data) > 1 else data[0], keywords | own, "image"


def _is_labels(image: Image) -> bool:
    return LABELS in (image.record or {})


def _levels(series: Series, image: Image) -> list[Array]:
    # The graphics card takes only this machine's byte order.
    data, dtype = image.data, np.dtype(image.data.dtype).newbyteorder("=")
    if not is_lazy(data) or is_small((series.total, *data.shape), dtype):
        return [cast(read(data, whole(data.shape)), dtype)]
    # Use the file's own pyramid, so that an overview does not read the full resolution.
    levels = [data, *(series.read(level).ending_in("yxs").data for level in range(1, image.levels))]
    rows = image.names.index("y")
    while pyramid_levels(levels[-1].shape[rows], levels[-1].shape[rows + 1], 1) > 1:
        levels.append(Halved(levels[-1], rows, _is_labels(image), image.no_data))
    return [as_numpy_or_dask(level).astype(dtype) for level in levels]


def _placement(axes: Sequence[Axis]) -> dict[str, Any]:
    registry = get_application_registry()
    keywords = {
        "scale": [axis.spacing or 1.0 for axis in axes],
        "translate": [axis.origin for axis in axes],
        "units": [axis.unit if axis.unit and axis.unit in registry else "pixel" for axis in axes],
    }
    names = [axis.name for axis in axes]
    return keywords | ({"axis_labels": names} if len(names) > 2 and "q" not in names else {})
