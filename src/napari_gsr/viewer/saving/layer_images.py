"""Layers as an image for a file: their pixels, their calibration, and what made them.

A layer is given as napari gives it to a writer: a tuple of data, keywords and kind.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from napari.utils.colormaps import ensure_colormap

from ...description.image import Axis, Image
from ...description.optics import Optics, joined_channels
from ...files.images import read_image
from ...files.lazy import as_numpy_or_dask
from ...files.methods import joined_paragraphs
from ...files.stored_psfs import with_psfs_once
from ...restoration.arrays import Array
from ..layers.calibration import typed_voxel, voxel_entry
from ..layers.file_axes import FileAxes, placed_axes, standard_names
from ..layers.metadata import FILE_AXES, INPUT, LABELS, LAYERS, NO_DATA, OPTICS, RECORD

_PLACE = ("scale", "translate", "rotate", "shear", "affine")
_LOOK = ("contrast_limits", "gamma", "opacity")


def with_metadata(layer: tuple, entries: dict[str, Any]) -> tuple:
    """A copy, since the keywords hold the layer's own dictionary."""
    return layer[0], layer[1] | {"metadata": layer[1].get("metadata", {}) | entries}, layer[2]


def drawn_on(labels: tuple, images: list[tuple]) -> tuple:
    """Labels that cover an image pixel for pixel share what its file says of the axes."""
    shape = tuple(_finest(labels).shape)
    for image in images:
        same_place = all(np.array_equal(labels[1][name], image[1][name]) for name in ("scale", "translate"))
        if same_place and tuple(_finest(image).shape[: len(shape)]) == shape:
            labels = with_metadata(labels, voxel_entry(image[1]["metadata"]))
            if from_file := _file_axes(image[1]):
                return with_metadata(labels, {FILE_AXES: from_file})
    return labels


def input_files(layers: list[tuple]) -> list[Path]:
    return list(dict.fromkeys(Path(each["metadata"][INPUT]) for _, each, _ in layers if INPUT in each["metadata"]))


def _finest(layer: tuple) -> Array:
    return layer[0][0] if layer[1].get("multiscale") else layer[0]


def channels_image(layers: list[tuple]) -> Image:
    # A voxel size that was typed for one channel holds for those that were not restored, too.
    typed = next(filter(None, (voxel_entry(keywords["metadata"]) for _, keywords, _ in layers)), {})
    layers = [with_metadata(layer, typed | voxel_entry(layer[1]["metadata"])) for layer in layers]
    first, arrays = layers[0][1], [_finest(layer) for layer in layers]
    image, original = Image(arrays[0], _axes(first)), _original(layers)
    if len(layers) > 1:
        _check_channels(layers, image)
        # Channels come just before the picture, as in ImageJ.
        at = len(image.axes) - 2
        data = da.stack([da.asarray(as_numpy_or_dask(array)) for array in arrays], at)
        image = Image(data, (*image.axes[:at], Axis("c"), *image.axes[at:]), _channel_names(layers, original))
    image = replace(image, optics=_optics(layers), no_data=first["metadata"].get(NO_DATA))
    if not first["rgb"] and "c" not in _axes_names(first):
        luts = tuple(_lut(keywords["colormap"]) for _, keywords, _ in layers)
        image = image if all((lut == lut[0]).all() for lut in luts) else replace(image, luts=luts)
    if len(layers) == 1 and (from_file := _file_axes(first)):
        if len(from_file.channel_names) == image.size("c"):
            image = replace(image, channel_names=from_file.channel_names)
        if len(from_file.luts) == image.size("c") and not image.luts:
            image = replace(image, luts=from_file.luts)
    if original is not None:
        image = replace(image, icc_profile=original.icc_profile, dpi=original.dpi)
        unplaced = all(axis == Axis(axis.name) for axis in image.axes) and FILE_AXES not in first["metadata"]
        if unplaced and len(layers) == 1 and tuple(original.data.shape) == tuple(image.data.shape):
            # The layer was opened by a reader that left the calibration behind.
            image = replace(image, axes=original.axes, channel_names=original.channel_names, luts=original.luts)
            return replace(image, record=_record(layers, placed=False))
    return replace(image, record=_record(layers, placed=_is_placed_as_saved(layers[0])))


def labels_image(layer: tuple) -> Image:
    """The labels with their own numbers and type. The record has our reader open them as labels again."""
    record = {LABELS: True, LAYERS: [_described(layer)] * _is_placed_as_saved(layer)}
    return Image(_finest(layer), _axes(layer[1]), traits=frozenset({"labels"}), record=record)


def mask_image(layer: tuple) -> Image:
    """255 where the layer is not zero, so that any program shows it."""
    return Image((da.asarray(as_numpy_or_dask(_finest(layer))) != 0).astype(np.uint8) * 255, _axes(layer[1]))


def _optics(layers: list[tuple]) -> Optics:
    stated = [(keywords["metadata"], _file_axes(keywords)) for _, keywords, _ in layers]
    each = [metadata.get(OPTICS, from_file.optics if from_file else Optics()) for metadata, from_file in stated]
    if len(layers) == 1 and "c" in _axes_names(layers[0][1]) and OPTICS not in layers[0][1]["metadata"]:
        return each[0]
    return joined_channels(each)


def _original(layers: list[tuple]) -> Image | None:
    """The file that the results were made from, if there is one and it can still be read."""
    inputs = input_files(layers)
    with suppress(OSError, ValueError, ImportError):
        return read_image(inputs[0]) if len(inputs) == 1 else None
    return None


def _file_axes(keywords: dict[str, Any]) -> FileAxes | None:
    found = keywords["metadata"].get(FILE_AXES)
    return found if found is not None and len(found.axes) == len(keywords["scale"]) else None


def _axes_names(keywords: dict[str, Any]) -> list[str]:
    """The `Axis` names. Unless y and x are both named, they are taken to be the last two axes but the channels."""
    labels, from_file = tuple(keywords["axis_labels"]), _file_axes(keywords)
    names = from_file.names_for(labels) if from_file else standard_names(labels)
    names = [name if names.count(name) == 1 else "q" for name in names]
    if {"y", "x"} <= set(names):
        return names
    *stack, channel = ["q" if name in ("y", "x") else name for name in names]
    return [*stack[:-2], "y", "x", "c"] if channel == "c" and len(stack) > 1 else [*stack[:-1], "y", "x"]


def _placed_axes(keywords: dict[str, Any]) -> list[Axis]:
    return placed_axes(_axes_names(keywords), keywords["scale"], keywords["units"], keywords["translate"])


def _axes(keywords: dict[str, Any]) -> tuple[Axis, ...]:
    axes, from_file = _placed_axes(keywords), _file_axes(keywords)
    typed = typed_voxel(keywords["metadata"], keywords["scale"])
    return (
        *typed.calibrating(from_file.calibrating(axes) if from_file else axes),
        *[Axis("s")] * keywords.get("rgb", False),
    )


def _is_placed_as_saved(layer: tuple) -> bool:
    """False if the saved axes have a spacing from the layer's file, or a typed one, that its own placement lacks."""
    axes = _placed_axes(layer[1])
    return list(_axes(layer[1])[: len(axes)]) == axes


def _check_channels(layers: list[tuple], first: Image) -> None:
    for layer in layers[1:]:
        same = tuple(_finest(layer).shape) == tuple(first.data.shape) and _axes(layer[1]) == first.axes
        if not same or first.channel_axis is not None:
            raise ValueError(
                f"“{layers[0][1]['name']}” and “{layer[1]['name']}” are not channels of one image: those are grey, "
                "and have the same size and position. Select one layer at a time."
            )


def _channel_names(layers: list[tuple], original: Image | None) -> tuple[str, ...]:
    """The input file's channel names, or else the words in which the layers' names differ."""
    names = [keywords["name"] for _, keywords, _ in layers]
    known = original.channel_names if original else ()
    found = [max((each for each in known if f" {each} " in f" {name} "), key=len, default="") for name in names]
    if all(found) and len(set(found)) == len(found):
        return tuple(found)
    words = [name.split() for name in names]
    from_each_end = (zip(*(each[::order] for each in words), strict=False) for order in (1, -1))
    start, end = (len(list(takewhile(lambda column: len(set(column)) == 1, each))) for each in from_each_end)
    return tuple(" ".join(each[start : len(each) - end]) or name for each, name in zip(words, names, strict=True))


def _lut(colormap: Any) -> np.ndarray:
    return np.rint(255 * ensure_colormap(colormap).map(np.linspace(0, 1, 256))[:, :3].T).astype(np.uint8)


def _record(layers: list[tuple], placed: bool) -> dict[str, Any] | None:
    """The first result's record, with every channel's settings and, if `placed`, each layer's placement."""
    records = [record for _, keywords, _ in layers if (record := keywords["metadata"].get(RECORD))]
    if not records:
        return None
    record = records[0] | {"used": [used for each in records for used in each.get("used", ())]}
    record |= {"stopped": True} if any(each.get("stopped") for each in records) else {}
    described = [(each.get("name", ""), (each["metadata"].get(RECORD) or {}).get("methods")) for _, each, _ in layers]
    if named := [(name, text) for name, text in described if text]:
        record["methods"] = joined_paragraphs(named)
    # With a fingerprint, a batch would mistake the file for one of its own finished outputs.
    record.pop("fingerprint", None)
    return with_psfs_once(record | ({LAYERS: [_described(layer) for layer in layers]} if placed else {}))


def _described(layer: tuple) -> dict[str, Any]:
    keywords, is_image = layer[1], layer[2] == "image"
    return {
        "shape": list(_finest(layer).shape),
        "axes": [axis.name for axis in _axes(keywords)],
        "record": keywords["metadata"].get(RECORD),
        "keywords": {
            **{name: np.asarray(keywords[name], float).tolist() for name in (*_PLACE, *_LOOK) if name in keywords},
            **{name: list(map(str, keywords[name])) for name in ("units", "axis_labels")},
            "blending": str(keywords["blending"]),
            **({"colormap": ensure_colormap(keywords["colormap"]).name} if is_image else {}),
        },
    }
