"""Compressive-sensing measurements in our own .npz file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..restoration.arrays import Array
from ..restoration.job import Job
from ..restoration.settings import Settings
from .atomic import PathLike, replacing
from .images.npy import read_npz
from .limits import UnreadableFileError

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Measurements:
    """The arguments of `recover`. The leading axes of `measurements` are the image's other than rows and columns.

    `metadata` is ready for JSON: how the measurements were taken, and the image's axes and pixel size.
    """

    measurements: Array
    matrix: np.ndarray
    shape: tuple[int, ...]
    channel_axis: int | None = None
    metadata: dict[str, Any] = field(default_factory=dict)


def read_measurements(path: PathLike) -> Measurements:
    arrays = read_npz(Path(path))
    if missing := [name for name in ("measurements", "matrix", "shape") if name not in arrays]:
        raise UnreadableFileError(
            f"{path} is not a measurement file: it holds {', '.join(arrays) or 'nothing'}, "
            f"and lacks {', '.join(missing)}."
        )
    try:
        if (found := int(arrays.get("format_version", FORMAT_VERSION))) > FORMAT_VERSION:
            raise ValueError(
                f"It has format version {found}, but this release reads up to {FORMAT_VERSION}. Update napari-gsr."
            )
        measured = Measurements(
            arrays["measurements"],
            arrays["matrix"],
            whole_numbers(arrays["shape"]),
            int(arrays["channel_axis"]) if "channel_axis" in arrays else None,
            dict(json.loads(str(arrays.get("metadata", "{}")))),
        )
        _check(measured)
    except (ValueError, TypeError) as error:
        raise UnreadableFileError(f"{path}: {error}") from None
    return measured


def write_measurements(path: PathLike, measurements: Measurements, overwrite: bool = False) -> None:
    _check(measurements)
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "measurements": np.asarray(measurements.measurements),
        "matrix": measurements.matrix,
        "shape": np.array(measurements.shape, np.int64),
        "metadata": json.dumps(measurements.metadata),
    }
    if measurements.channel_axis is not None:
        arrays["channel_axis"] = measurements.channel_axis
    with replacing(Path(path), overwrite) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def whole_numbers(shape: np.ndarray) -> tuple[int, ...]:
    """A shape as a file holds it; MATLAB's are rows of floats."""
    if shape.dtype.kind not in "iuf" or not np.isfinite(shape).all() or (shape % 1).any():
        raise ValueError(f"shape must be the image's size in whole numbers, not {shape.tolist()}.")
    return tuple(int(size) for size in shape.ravel())


def _check(measured: Measurements) -> None:
    settings = Settings(channel_axis=measured.channel_axis)
    Job("recover", measured.measurements, settings, matrix=measured.matrix, shape=measured.shape)
