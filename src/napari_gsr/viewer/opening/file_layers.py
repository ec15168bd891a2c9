"""Files as layers: tuples of data, keywords and kind, as napari's readers give them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr
from napari.utils import Colormap
from pint import get_application_registry

from ...files.images import ending, read_image
from ...files.images.image import Axis, Image, guessed_axes, with_own_metadata
from ...files.lazy import halved, is_small, operable, pyramid_levels
from ...files.measurements import read_measurements
from ...restoration.arrays import Array, cast, is_lazy, read
from ..degrading import simulations
from ..layers.metadata import FILE, OPTICS, RECORD
from ..layers.slices import whole

_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")


def layers_from(path: Path) -> list[tuple]:
    return measurement_layers(path) if path.suffix.lower() == ".npz" else list(_image_layers(path))


def measurement_layers(path: Path) -> list[tuple]:
    measured = read_measurements(path)
    estimate, origin = simulations.from_measurements(measured)
    axes = with_own_metadata(Image(estimate, guessed_axes(estimate.shape)), measured.metadata).axes
    rgb = measured.channel_axis in (-1, estimate.ndim - 1) and estimate.shape[-1] in (3, 4)
    limits = (0, 255) if measured.metadata.get("dtype") == "uint8" else _limits(estimate, rgb)
    keywords = {"rgb": rgb, "contrast_limits": limits, **_placement(axes[: estimate.ndim - rgb])}
    return simulations.layer_data((estimate, origin), path.stem, keywords, {})


def _limits(estimate: np.ndarray, rgb: bool) -> tuple[float, float]:
    low, high = np.quantile(estimate[..., :3] if rgb else estimate, [0.001, 0.999]).tolist()
    return low, high if high > low else low + 1


def _image_layers(path: Path) -> Iterator[tuple]:
    """A layer for each fluorescence channel, as napari would split them."""
    image = read_image(path).ending_in("yxs")
    levels, rgb = _levels(path, image), image.size("s") > 2
    if "s" in image.names and not rgb:
        levels = [level[..., 0] for level in levels]
    keywords: dict[str, Any] = {"rgb": rgb, **_placement([axis for axis in image.axes if axis.name not in ("c", "s")])}
    if rgb and image.data.dtype == np.uint16:
        keywords["contrast_limits"] = (0, 2**16 - 1)
    count, stem = image.size("c"), path.name.removesuffix(ending(path))
    for channel in range(count):
        index = (*[slice(None)] * image.names.index("c"), channel) if "c" in image.names else ()
        data = [level[index] for level in levels]
        name = image.channel_names[channel] if image.channel_names else channel
        known = {FILE: path.absolute(), RECORD: image.record, OPTICS: image.optics.of_channel(channel)}
        own = {
            "name": f"{stem} {name}" if count > 1 else stem,
            "metadata": {key: value for key, value in known.items() if value},
            "multiscale": len(data) > 1,
        }
        if count > 1:
            own |= {"blending": "additive", "colormap": _CHANNEL_COLOURS[channel % len(_CHANNEL_COLOURS)]}
        if image.luts and not rgb:
            own["colormap"] = Colormap(image.luts[channel].T / 255, name=str(own["name"]))
        yield data if len(data) > 1 else data[0], keywords | own, "image"


def _levels(path: Path, image: Image) -> list[Array]:
    data, dtype = image.data, np.dtype(image.data.dtype)
    if not is_lazy(data) or is_small(data.shape, dtype):
        # The graphics card takes only this machine's byte order.
        return [cast(read(data, whole(data.shape)), dtype.newbyteorder("="))]
    levels = [operable(data).astype(dtype.newbyteorder("=")), *_stored_levels(path, image)]
    while len(levels) < pyramid_levels(image.size("y"), image.size("x"), 1):
        levels.append(halved(levels[-1], image.names.index("y")))
    return levels


def _stored_levels(path: Path, image: Image) -> list[Array]:
    """An OME-Zarr image's own coarser levels, which spare reading the finest to show an overview."""
    if "ome-zarr" not in image.traits or not path.is_dir():
        return []
    attributes: Any = zarr.open_group(path, mode="r").attrs.asdict()
    multiscales = attributes.get("ome", attributes).get("multiscales", [{"datasets": []}])
    arrays = [da.from_zarr(zarr.open_array(path / each["path"], mode="r")) for each in multiscales[0]["datasets"]]
    if "s" in image.names:
        arrays = [da.moveaxis(array, -3 - ("z" in image.names), -1) for array in arrays]
    return arrays[1:] if arrays and arrays[0].shape == tuple(image.data.shape) else []


def _placement(axes: Sequence[Axis]) -> dict[str, Any]:
    registry = get_application_registry()
    keywords = {
        "scale": [axis.spacing or 1.0 for axis in axes],
        "translate": [axis.origin for axis in axes],
        "units": [axis.unit if axis.unit and axis.unit in registry else "pixel" for axis in axes],
    }
    names = [axis.name for axis in axes]
    return keywords | ({"axis_labels": names} if len(names) > 2 and "q" not in names else {})
