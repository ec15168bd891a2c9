"""OME-Zarr images. All versions are read; 0.5 is written, or 0.4 for an input in zarr's format 2."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ....restoration.layout import Layout
from ...lazy import halved, pyramid_levels
from ...limits import UnreadableFileError, reading
from ..appearance import colour_of, is_inverting, ramp
from ..image import Axis, Image, Trait
from ..optics import stated_optics
from ..units import unit_named
from .stores import CHUNK, axis_name, copy, on_disk, read_array_store

_TYPES = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_SAMPLE_COLOURS = {
    2: ("FFFFFF", "FFFFFF"),
    3: ("FF0000", "00FF00", "0000FF"),
    4: ("FF0000", "00FF00", "0000FF", "FFFFFF"),
}


def read_store(path: Path) -> Image:
    """An array, an OME-Zarr image, or a group that holds just one of either."""
    with reading(path, "zarr"):
        node = zarr.open(path, mode="r")
        if isinstance(node, zarr.Array):
            return read_array_store(path, node)
        attributes: dict[str, Any] = dict(node.attrs)
        entries = attributes.get("ome", attributes)
        if "multiscales" in entries:
            return _read_multiscale(path, entries, attributes)
        with warnings.catch_warnings(action="ignore"):
            members = sorted(name for name in node if name != "OME")
    if len(members) != 1:
        example = f" Name one, as in {path / members[0]}." if members else ""
        raise UnreadableFileError(f"{path} is a zarr group of {len(members)} images, not one image.{example}")
    return read_store(path / members[0])


def _read_multiscale(path: Path, entries: dict[str, Any], attributes: dict[str, Any]) -> Image:
    multiscale = entries["multiscales"][0]
    finest = multiscale["datasets"][0]
    array = zarr.open_array(path / finest["path"], mode="r")
    scale, origin = np.ones(array.ndim), np.zeros(array.ndim)
    for step in (*finest.get("coordinateTransformations", ()), *multiscale.get("coordinateTransformations", ())):
        scale, origin = scale * step.get("scale", 1), origin * step.get("scale", 1) + step.get("translation", 0)
    axes = []
    for index, entry in enumerate(multiscale.get("axes", "tczyx"[-array.ndim :])):
        entry = {"name": entry} if isinstance(entry, str) else entry
        name = {"time": "t", "channel": "c"}.get(entry.get("type", "")) or axis_name(entry["name"])
        spacing = float(scale[index]) if entry.get("unit") or scale[index] != 1 else None
        axes.append(Axis(name, spacing, unit_named(entry.get("unit")), float(origin[index])))
    traits: set[Trait] = {"ome-zarr", "zarr2"} if array.metadata.zarr_format == 2 else {"ome-zarr"}
    image = Image(
        on_disk(path / finest["path"], array),
        tuple(axes),
        levels=len(multiscale["datasets"]),
        traits=frozenset(traits),
        record=attributes.get("gsr"),
    )
    if not {"y", "x"} <= set(image.names):
        image = image.renamed([*image.names[:-2], "y", "x"])
    count = 1 if attributes.get("gsr_colour_samples") else image.size("c")
    image = replace(image, optics=stated_optics(count, **attributes.get("gsr_optics", {})))
    if attributes.get("gsr_colour_samples"):
        return image.renamed(["s" if name == "c" else name for name in image.names]).ending_in("s")
    channels = entries.get("omero", {}).get("channels", [])
    names = tuple(str(channel.get("label", "")) for channel in channels)
    luts = [
        ramp(bytes.fromhex(each["color"].lstrip("#")))[:, :: -1 if each.get("inverted") else 1]
        for each in channels
        if len(each.get("color", "")) in (6, 7)
    ]
    return replace(
        image,
        channel_names=names if any(names) and len(names) == image.size("c") else (),
        luts=tuple(luts) if len(luts) == image.size("c") else (),
    )


def ome_zarr_objection(image: Image) -> str | None:
    names = _arranged(image).names
    if set(names) - set(_TYPES) or len(set(names)) < len(names):
        return f"OME-Zarr holds time, z and one axis of channels or colours, not axes {', '.join(image.names)}"
    return None


def write_ome_zarr(path: Path, image: Image) -> None:
    samples, image, old = image.size("s"), _arranged(image), "zarr2" in image.traits
    group = zarr.create_group(path, zarr_format=2 if old else 3)
    data, datasets = image.data, []
    for level in range(pyramid_levels(image.size("y"), image.size("x"), image.levels)):
        data = halved(data, len(image.axes) - 2) if level else data
        array = group.create_array(
            str(level),
            shape=data.shape,
            dtype=data.dtype.name,
            chunks=(*[1] * (len(data.shape) - 2), *(min(size, CHUNK) for size in data.shape[-2:])),
            chunk_key_encoding={"name": "v2" if old else "default", "separator": "/"},
            dimension_names=None if old else image.names,
        )
        copy(data, array, Layout(tuple(data.shape), None))
        data = array
        datasets.append({"path": str(level), "coordinateTransformations": _placement(image, 2**level)})
    axes = [{"name": a.name, "type": _TYPES[a.name]} | ({"unit": a.unit} if a.unit else {}) for a in image.axes]
    multiscale = {"name": "", "axes": axes, "datasets": datasets} | ({"version": "0.4"} if old else {})
    entries: dict[str, Any] = {"multiscales": [multiscale]}
    if image.channel_names or image.luts or samples > 1:
        entries["omero"] = {"channels": _channels(image, samples, data)}
    own = {"gsr": image.record, "gsr_colour_samples": samples > 1, "gsr_optics": image.optics and asdict(image.optics)}
    attributes = entries if old else {"ome": {"version": "0.5", **entries}}
    group.update_attributes(attributes | {key: value for key, value in own.items() if value})


def _arranged(image: Image) -> Image:
    image = image.renamed(["c" if name == "s" else name for name in image.names])
    return image.with_unknown_axes_as("ztc").ending_in("tczyx")


def _placement(image: Image, step: int) -> list[dict[str, Any]]:
    steps = np.array([step if name in ("y", "x") else 1 for name in image.names])
    spacings = np.array([axis.spacing or 1.0 for axis in image.axes])
    # A coarse pixel's centre is the mean of those of the fine pixels in it.
    origins = [axis.origin for axis in image.axes] + spacings * (steps - 1) / 2
    scale = {"type": "scale", "scale": (spacings * steps).tolist()}
    return [scale, {"type": "translation", "translation": origins.tolist()}] if origins.any() else [scale]


def _channels(image: Image, samples: int, coarsest: zarr.Array) -> list[dict[str, Any]]:
    """How viewers should show each channel, with contrast limits from the middle plane."""
    channels = []
    for index in range(image.size("c")):
        plane = [index if name == "c" else image.size(name) // 2 for name in image.names[:-2]]
        values = np.asarray(coarsest[tuple(plane)], float)
        low, high = (float(end(values[np.isfinite(values)], initial=0)) for end in (np.min, np.max))
        if samples > 1 and coarsest.dtype == np.uint8:
            high = 255.0
        colour = colour_of(image.luts[index]).hex().upper() if image.luts else "FFFFFF"
        channels.append(
            {
                "label": image.channel_names[index] if image.channel_names else "",
                "color": _SAMPLE_COLOURS[samples][index] if samples > 1 else colour,
                "inverted": bool(image.luts) and is_inverting(image.luts[index]),
                "window": {"min": low, "max": high, "start": low, "end": high},
                "active": not (samples in (2, 4) and index == samples - 1),
            }
        )
    return channels
