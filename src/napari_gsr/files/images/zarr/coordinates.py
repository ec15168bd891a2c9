"""The axes of an OME-Zarr image, with their spacing and origin, in each version of the format."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....description.image import Axis
from ....description.units import unit_named
from .stores import axis_name

_VERSIONS = ("0.1", "0.2", "0.3", "0.4", "0.5", "0.6")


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
