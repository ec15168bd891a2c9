"""napari's reader for what napari cannot read: microscopes' files, measurements, and results that the dock has saved.

napari picks readers by a file's name alone, and asks the user whenever two claim it. So of the formats that it reads
itself we claim only files with ``.gsr`` before their ending.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from napari import current_viewer
from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.plugins.utils import get_preferred_reader
from napari.utils.colormaps import AVAILABLE_COLORMAPS
from npe2 import read

from ...files.images import read_image
from ...files.images.zarr.stores import METADATA_FILES
from ...files.stored_psfs import with_psfs_everywhere
from ..layers.geometry import same_grid
from ..layers.metadata import LABELS, LAYERS, MARK, RECORD
from ..wording import explained, in_dock_words
from .file_layers import layers_from

_RESTORED = (
    *("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"),
    *("contrast_limits", "gamma", "opacity", "blending"),
)


def get_reader(path: str | list[str]) -> Callable[[str], list[Any]] | None:
    if not isinstance(path, str):
        return None
    if not path.lower().endswith(".npz") or _holds_measurements(path):
        return _read_for_napari
    # Someone who has told napari to give us every .npz file still gets the others as before.
    if get_preferred_reader(path) == "napari-gsr":
        return lambda name: read([name], stack=False, plugin_name="napari")
    return None


def _read_for_napari(name: str) -> list[tuple]:
    try:
        return opened(Path(name))
    except (ImportError, OSError, ValueError) as error:
        if current_viewer() is not None:
            from ..widgets.notice import notify_later

            # napari's notification opens with a paragraph of its own, and shows only its first line.
            notify_later(in_dock_words(explained(error)).replace(name, Path(name).name))
        raise


def opened(path: Path) -> list[tuple]:
    """A file's layers. Those that the dock has saved come back where they lay, and as they looked."""
    layers = layers_from(path.parent if path.name in (*METADATA_FILES, ".zattrs") else path)
    record = with_psfs_everywhere(layers[0][1].get("metadata", {}).get(RECORD) or {})
    described = record.get(LAYERS, ())
    for _, keywords, _ in layers if record else ():
        keywords["name"] = keywords["name"].replace(MARK, "", 1)
        keywords["metadata"][RECORD] = {key: value for key, value in record.items() if key != LAYERS}
        if LABELS in record:
            del keywords["metadata"][RECORD]
    return list(map(_as_described, layers, described)) if len(described) == len(layers) else layers


def add_file(viewer: ViewerModel, layers: list[tuple]) -> None:
    """Add a file's layers, with all its channels selected."""
    added = [viewer.add_layer(Layer.create(*layer)) for layer in layers]
    if len(added) > 1 and all(isinstance(each, Image) and each.visible and same_grid(each, added[0]) for each in added):
        viewer.layers.selection = added


def record_in(path: Path) -> dict[str, Any] | None:
    """The settings stored in a file, for a layer that another reader has opened."""
    with suppress(OSError, ValueError, ImportError):
        record = read_image(path).record
        return None if LABELS in (record or {}) else record
    return None


def _holds_measurements(path: str) -> bool:
    with suppress(OSError, BadZipFile), ZipFile(path) as archive:
        return {"measurements.npy", "matrix.npy"} <= set(archive.namelist())
    return False


def _as_described(layer: tuple, described: dict[str, Any]) -> tuple:
    """The layer with its saved placement, appearance and axes of length one, which formats drop.

    If the format has reordered the axes, the saved placement no longer applies and the file's own is kept.
    """
    data, keywords, kind = layer
    levels, shape = data if keywords.get("multiscale") else [data], described["shape"]
    metadata = {key: value for key, value in keywords["metadata"].items() if key != RECORD}
    keywords = keywords | {"metadata": metadata | ({RECORD: described["record"]} if described["record"] else {})}
    before, after = (
        [(name, size) for name, size in zip(names, sizes, strict=False) if size > 1]
        for names, sizes in ((described["axes"], shape), (keywords.get("axis_labels", ()), levels[0].shape))
    )
    moved = any(old[0] not in ("q", new[0]) for old, new in zip(before, after, strict=False))
    if moved or [size for size in levels[0].shape if size > 1] != [size for _, size in before]:
        return data, keywords, kind
    if list(levels[0].shape) != shape:
        dropped = tuple(slice(None) if size > 1 else 0 for size in levels[0].shape)
        levels = [level[dropped][tuple(slice(None) if size > 1 else None for size in shape)] for level in levels]
    saved = described["keywords"]
    keywords |= {name: saved[name] for name in _RESTORED if name in saved}
    if saved.get("colormap") in AVAILABLE_COLORMAPS:
        keywords["colormap"] = saved["colormap"]
    return levels if keywords.get("multiscale") else levels[0], keywords, kind
