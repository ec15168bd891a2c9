"""Saving layers: which files they become, and which files may be replaced.

A layer is given as napari gives it to a writer: a tuple of data, keywords and kind.
"""

from contextlib import suppress
from pathlib import Path

from napari import current_viewer

from ...batch.reporting import Reporter
from ...batch.saving import save_images
from ...description.image import Image
from ...files.images import FORMATS, ending, read_record
from ...files.images.series import file_name_parts
from ..layers.calibration import voxel_entry
from ..layers.file_axes import lookup_of, metadata_to_save, remember
from ..layers.geometry import finest
from ..layers.metadata import LABELS, MARK
from ..opening.file_matching import look_up, napari_file
from ..wording import in_dock_words
from .layer_images import channels_image, drawn_on, input_files, labels_image, mask_image, with_metadata


def write_layers(path: str, layers: list[tuple]) -> list[str]:
    """napari's writer. The images become channels of one file, and each labels layer a file beside it."""
    target = Path(path) if Path(path).suffix else Path(f"{path}{MARK}.ome.tif")
    try:
        return list(map(str, _write(target, list(map(_with_file_axes, layers)))))
    except ValueError as error:
        # `viewer.layers.save` swallows a ValueError, and reports only that no writer was found.
        raise OSError(in_dock_words(error)) from error


def _with_file_axes(saved: tuple) -> tuple:
    """A writer is not told a layer's file, so the layer is found by its pixels. No dock need be open."""
    viewer = current_viewer()
    layer = next((each for each in (viewer.layers if viewer else ()) if each.data is saved[0]), None)
    if layer is None:
        return saved
    if lookup_of(layer) is None and (path := napari_file(layer)):
        remember(layer, look_up(path, finest(layer), saved[1].get("rgb", False)))
    return with_metadata(saved, metadata_to_save(layer))


def _write(target: Path, layers: list[tuple]) -> list[Path]:
    images, labels = ([layer for layer in layers if layer[2] == kind] for kind in ("image", "labels"))
    files = {target: channels_image(images)} if images else {}
    for file, layer in zip(_label_paths(target, labels, bool(images)), labels, strict=True):
        files[file] = labels_image(drawn_on(layer, images))
        _check_holds_labels(file, files[file], layer[1]["name"])
        # The dialog has asked only about the target, so only the labels that were saved with it are replaced too.
        if file != target and file.exists() and not (target.exists() and _is_saved_labels(file)):
            raise FileExistsError(f"The labels “{layer[1]['name']}” would replace {file}. Choose another name.")
    save_images(files, input_files(images), True, Reporter())
    return list(files)


def save_layers(path: Path, layers: list[tuple], mask: tuple | None, reporter: Reporter) -> list[Path]:
    """Replaces a file of this name, about which a dialog has asked, but never one that a result was made from."""
    files = {path: channels_image(layers)}
    if mask is not None:
        beside = path.with_name(f"{_bare_name(path)}-mask{ending(path)}")
        if beside.exists() and not path.exists():
            raise FileExistsError(f"The mask would replace {beside}. Choose another name for the result.")
        files[beside] = mask_image(with_metadata(mask, voxel_entry(layers[0][1]["metadata"])))
    save_images(files, input_files(layers), True, reporter)
    return list(files)


def _bare_name(path: Path) -> str:
    return path.name.removesuffix(ending(path)).removesuffix(MARK)


def _label_paths(target: Path, labels: list[tuple], with_images: bool) -> list[Path]:
    """With no image to save, the first labels layer takes the target's own name."""
    name, parts = _bare_name(target), file_name_parts([keywords["name"] for _, keywords, _ in labels])
    suffix = target.name.removeprefix(name)
    paths = [target.with_name(f"{name}-labels{f'-{part}' if part else ''}{suffix}") for part in parts]
    return paths if with_images else [target, *paths[1:]]


def _check_holds_labels(path: Path, image: Image, name: str) -> None:
    """The format's own message would advise Result type, which does not apply to labels."""
    chosen = FORMATS.get(ending(path).lower())
    if chosen is not None and chosen.unsupported_reason(image):
        able = [end for end in (".ome.tif", ".tif", ".ome.zarr", ".zarr") if not FORMATS[end].unsupported_reason(image)]
        raise ValueError(
            f"A {ending(path)} file cannot hold the labels “{name}”, which are {image.data.dtype} of shape "
            f"{tuple(image.data.shape)}. Nothing was saved. End the name in {' or '.join(able)}."
        )


def _is_saved_labels(path: Path) -> bool:
    with suppress(OSError, ValueError, ImportError):
        return LABELS in (read_record(path) or {})
    return False
