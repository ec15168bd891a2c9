"""OME-Zarr images. Versions up to 0.6 are read; 0.5 is written, or 0.4 for an input in zarr's format 2."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ....description.image import Axis, Image, Trait
from ....description.optics import stored_optics
from ....description.units import unit_named
from ....description.windows import Halved
from ....restoration.layout import Layout
from ...lazy import pyramid_levels
from ..appearance import colour_of, is_inverting, ramp
from .stores import CHUNK, axis_name, copy, on_disk

_TYPES = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_SAMPLE_COLOURS = {
    2: ("FFFFFF", "FFFFFF"),
    3: ("FF0000", "00FF00", "0000FF"),
    4: ("FF0000", "00FF00", "0000FF", "FFFFFF"),
}
_VERSIONS = ("0.1", "0.2", "0.3", "0.4", "0.5", "0.6")


def read_multiscale(path: Path, entries: dict[str, Any], attributes: dict[str, Any], level: int) -> Image:
    """`entries` are those of the group's `attributes` that OME defines."""
    multiscale = entries["multiscales"][0]
    folder = path / multiscale["datasets"][level]["path"]
    array = zarr.open_array(folder, mode="r")
    axes = read_axes(path, multiscale, entries.get("version", multiscale.get("version")), array.ndim)
    traits: set[Trait] = {"ome-zarr", "zarr2"} if array.metadata.zarr_format == 2 else {"ome-zarr"}
    image = Image(
        on_disk(folder, array),
        axes,
        levels=len(multiscale["datasets"]),
        traits=frozenset(traits),
        record=attributes.get("gsr"),
        sources=(path,),
    )
    if not {"y", "x"} <= set(image.names):
        image = image.renamed([*image.names[:-2], "y", "x"])
    count = 1 if attributes.get("gsr_colour_samples") else image.size("c")
    image = replace(image, optics=stored_optics(count, attributes, "gsr_optics"))
    channels = entries.get("omero", {}).get("channels", [])
    names = tuple(str(channel.get("label", "")) for channel in channels)
    if attributes.get("gsr_colour_samples"):
        image = replace(image, channel_names=names[:1] if any(names) else ())
        return image.renamed(["s" if name == "c" else name for name in image.names]).ending_in("s")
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


def ome_zarr_unsupported_reason(image: Image) -> str | None:
    names = _arranged(image).names
    if "q" in names or len(names) > len(_TYPES) or len(set(names)) < len(names):
        return (
            f"OME-Zarr holds five axes at most, with one axis of channels or colours, not axes {', '.join(image.names)}"
        )
    return None


def write_ome_zarr(path: Path, image: Image) -> None:
    samples, image, old = image.size("s"), _arranged(image), "zarr2" in image.traits
    if samples > 1:
        # The colours become the channels, and the picture's one name and table serve them all.
        image = replace(image, channel_names=image.channel_names[:1] * samples, luts=())
    group = zarr.create_group(path, zarr_format=2 if old else 3)
    data, datasets = image.data, []
    for level in range(pyramid_levels(image.size("y"), image.size("x"), image.levels)):
        data = Halved(data, len(image.axes) - 2, "labels" in image.traits, image.no_data) if level else data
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
    axes = [{"name": axis.name, "type": _TYPES.get(axis.name, axis.kind), "unit": axis.unit} for axis in image.axes]
    axes = [{key: value for key, value in entry.items() if value} for entry in axes]
    multiscale = {"name": image.name, "axes": axes, "datasets": datasets} | ({"version": "0.4"} if old else {})
    entries: dict[str, Any] = {"multiscales": [multiscale]}
    if image.channel_names or image.luts or samples > 1:
        entries["omero"] = {"channels": _channels(image, samples, data)}
    own = {
        "gsr": image.record,
        "gsr_colour_samples": samples > 1,
        "gsr_optics": asdict(image.optics) if image.optics else None,
    }
    group.update_attributes(ome_attributes(entries, old) | {key: value for key, value in own.items() if value})


def ome_attributes(entries: dict[str, Any], old: bool) -> dict[str, Any]:
    return entries if old else {"ome": {"version": "0.5", **entries}}


def _arranged(image: Image) -> Image:
    image = image.renamed(["c" if name == "s" else name for name in image.names])
    custom = [axis.name for axis in image.axes if axis.is_custom]
    return image.with_unknown_axes_as("ztc").ending_in([*"tc", *custom, *"zyx"])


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


def read_axes(path: Path, multiscale: dict[str, Any], version: Any, count: int) -> tuple[Axis, ...]:
    """Those of the finest level, which has `count` of them."""
    if version and str(version)[:4].rstrip(".-dr") not in _VERSIONS:
        said = f"{path} is OME-Zarr {version}, and this release knows versions up to {_VERSIONS[-1]}."
        warnings.warn(f"{said} Check the axes and pixel size of the result.", stacklevel=2)
    entries, steps = _system(path, multiscale)
    entries = [{"name": entry} if isinstance(entry, str) else entry for entry in entries or "tczyx"[-count:]]
    scale, origin = np.ones(count), np.zeros(count)
    for step in steps:
        if not _is_plain(step):
            _say_dropped(path, step)
            continue
        scale, origin = scale * step.get("scale", 1), origin * step.get("scale", 1) + step.get("translation", 0)
    axes = []
    for entry, name, size, start in zip(entries, _names(entries), scale.tolist(), origin.tolist(), strict=True):
        spacing, kind = size if entry.get("unit") or size != 1 else None, Axis(name).is_custom and entry.get("type")
        axes.append(Axis(name, spacing, unit_named(entry.get("unit")), start, kind or None))
    return tuple(axes)


def _system(path: Path, multiscale: dict[str, Any]) -> tuple[list[Any], list[dict[str, Any]]]:
    """The axes' entries, and the transformations from the finest level's indices to them."""
    own = multiscale["datasets"][0].get("coordinateTransformations") or []
    shared = multiscale.get("coordinateTransformations") or []
    systems = {system["name"]: system["axes"] for system in multiscale.get("coordinateSystems", ())}
    if not systems:
        return multiscale.get("axes", []), list(_flat([*own, *shared]))
    # Since 0.6 each transformation leads to a named system. The levels' own is followed one step further, if it can be.
    name = next((end for step in own if (end := _end(step, "output")) in systems), next(iter(systems)))
    entries, steps, followed = systems[name], list(_flat(own)), False
    for step in shared:
        onward = systems.get(_end(step, "output"), ()) if _end(step, "input") == name else ()
        if not followed and len(onward) == len(entries) and all(map(_is_plain, _flat([step]))):
            entries, steps, followed = onward, [*steps, *_flat([step])], True
        else:
            _say_dropped(path, step)
    return entries, steps


def _end(step: dict[str, Any], key: str) -> Any:
    """The name of a transformation's input or output system. Drafts of 0.6 stored it as a plain string."""
    return end.get("name") if isinstance(end := step.get(key), dict) else end


def _flat(steps: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for step in steps:
        yield from (
            _flat(step["transformations"]) if "transformations" in step and step["type"] == "sequence" else [step]
        )


def _is_plain(step: dict[str, Any]) -> bool:
    return step.get("type") == "identity" or "scale" in step or "translation" in step


def _say_dropped(path: Path, step: dict[str, Any]) -> None:
    warnings.warn(f"{path}: its {step.get('type')} transformation is not applied, nor kept in a result.", stacklevel=2)


def _names(entries: list[dict[str, Any]]) -> list[str]:
    """An axis's type counts before its name. Those of space are z, y and x in turn, unless they are so named."""
    names = [{"time": "t", "channel": "c"}.get(entry.get("type", "")) or axis_name(entry["name"]) for entry in entries]
    space = [index for index, entry in enumerate(entries) if entry.get("type") == "space"]
    free = [name for name in "xyz" if name not in names]
    for index in reversed(space):
        if names[index] not in tuple("xyz") and free:
            names[index] = free.pop(0)
    return names
