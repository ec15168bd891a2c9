"""Compressive-sensing measurements: our own .npz file, and a user's own arrays in the layout that `recover` takes."""

import json
from dataclasses import dataclass, field
from math import isqrt, prod
from pathlib import Path
from typing import Any

import numpy as np

from ..notes import Note
from ..restoration.arrays import Array
from ..restoration.job import Job
from ..restoration.settings import Settings
from .atomic import PathLike, replacing
from .images.npy import read_npz
from .limits import UnreadableFileError
from .variables import read_variable, read_variables, split_variable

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


def read_foreign_measurements(
    source: Path, matrix_source: Path | None, shape: tuple[int, ...] | None, column_major: bool = False
) -> Measurements:
    """The matrix and the shape are looked for beside the measurements unless they are given."""
    path = split_variable(source)[0]
    measured = read_variable(source, ("measurements", "y", "b"))
    beside = read_variables(path) if matrix_source is None or shape is None else {}
    if matrix_source is None and len(beside) == 1:
        raise ValueError(Note("{path} holds no matrix. Give it with {option.matrix} FILE.", path=path))
    matrix = read_variable(matrix_source or path, ("matrix", "phi", "a"))
    if shape is None:
        if "shape" not in beside:
            said = "{path} does not say how large the image is. Give {option.shape} HEIGHT,WIDTH."
            raise ValueError(Note(said, path=path))
        shape = whole_numbers(beside["shape"])
    if matrix.ndim != 2 or len(shape) < 2:
        return Measurements(measured, matrix, shape)
    # MATLAB's vectors have two axes.
    is_vector, whole = measured.size in measured.shape, (measured.size, prod(shape))
    if is_vector and whole in (matrix.shape, matrix.T.shape):
        matrix = matrix if matrix.shape == whole else matrix.T
        if column_major:
            matrix = matrix[:, np.arange(prod(shape)).reshape(shape, order="F").ravel()]
        return Measurements(measured.ravel(), matrix, shape)
    # A matrix with independent rows has no more rows than columns, so the shapes show what is transposed.
    if matrix.shape[0] > matrix.shape[1]:
        matrix = matrix.T
    if measured.ndim == 2 and measured.shape[0] == len(matrix) and (column_major or measured.shape[1] != len(matrix)):
        measured = measured.T
    if column_major:
        measured, matrix = _row_major(measured, matrix, shape)
    return Measurements(measured, matrix, shape)


def _row_major(measured: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """From MATLAB's im2col, which runs down the columns both within a block and from block to block."""
    side = isqrt(matrix.shape[1])
    rows, columns = (-(-size // side) for size in shape[-2:])
    if side * side != matrix.shape[1] or measured.shape[-2:-1] != (rows * columns,):
        return measured, matrix  # `recover` will say which shape is wrong.
    blocks, pixels = np.arange(rows * columns).reshape(columns, rows), np.arange(side * side).reshape(side, side)
    return measured[..., blocks.T.ravel(), :], matrix[:, pixels.T.ravel()]
