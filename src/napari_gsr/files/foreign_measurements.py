"""A user's own measurements and matrix, brought into the layout that `recover` takes."""

from math import isqrt
from pathlib import Path

import numpy as np

from ..notes import Note
from .measurements import Measurements, whole_numbers
from .variables import read_variable, read_variables, split_variable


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
