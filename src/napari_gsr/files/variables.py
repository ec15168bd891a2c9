"""Arrays that users saved from NumPy or MATLAB."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import io, sparse

from .images.npy import read_npy, read_npz
from .limits import UnreadableFileError, check_fits, reading

_MAT = "a MATLAB file"


def split_variable(source: str | Path) -> tuple[Path, str | None]:
    """FILE.mat:NAME or FILE.npz:NAME as the file and the name; any other path is left whole."""
    named = re.fullmatch(r"(.+\.(?:mat|npz)):([\w.-]+)", str(source), re.IGNORECASE)
    return (Path(named[1]), named[2]) if named else (Path(source), None)


def read_variable(source: str | Path, usual_names: Sequence[str]) -> np.ndarray:
    """The variable that `source` names, or the file's only array, or the one with a usual name."""
    path, name = split_variable(source)
    variables = read_variables(path)
    arrays = [key for key, value in variables.items() if value.size > 1]
    usual = [key for key in arrays if key.lower() in usual_names]
    choices = [name] if name else arrays if len(arrays) == 1 else usual
    if len(choices) != 1 or choices[0] not in variables:
        held = ", ".join(f"{key} {value.shape}" for key, value in variables.items()) or "no numeric array"
        raise UnreadableFileError(f"{path} holds {held}. Name the one to use, as in {path}:NAME.")
    return variables[choices[0]]


def read_variables(path: Path) -> dict[str, np.ndarray]:
    readers = {".npy": _read_single, ".npz": _read_archive, ".mat": _read_mat}
    if path.suffix.lower() not in readers:
        raise UnreadableFileError(f"{path} is not a .npy, .npz or .mat file. Save the array as one of these.")
    return {name: value for name, value in readers[path.suffix.lower()](path).items() if value.dtype.kind in "biufc"}


def _read_single(path: Path) -> dict[str, np.ndarray]:
    data = read_npy(path).data
    check_fits(path, data.shape, data.dtype)
    return {path.stem: data[...]}


def _read_archive(path: Path) -> dict[str, np.ndarray]:
    if not {"format", "data", "shape"} <= (arrays := read_npz(path)).keys():
        return arrays
    with reading(path, "a sparse matrix of SciPy's"):
        matrix = sparse.load_npz(path)
        check_fits(path, matrix.shape, matrix.dtype)
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return {path.stem: matrix.toarray()}


def _read_mat(path: Path) -> dict[str, np.ndarray]:
    with reading(path, _MAT), path.open("rb") as file:
        if io.matlab.matfile_version(file)[0] == 2:
            return _read_hdf5(path)
        names = []
        for name, shape, kind in io.whosmat(file):
            if kind not in ("cell", "struct", "object", "char", "function", "opaque"):
                check_fits(path, shape, float)
                names.append(name)
        loaded = io.loadmat(file, variable_names=names)
        return {name: loaded[name].toarray() if sparse.issparse(loaded[name]) else loaded[name] for name in names}


def _read_hdf5(path: Path) -> dict[str, np.ndarray]:
    """MATLAB 7.3 stores arrays with their axes reversed, and sparse ones as groups."""
    import h5py

    variables = {}
    with h5py.File(path, "r") as file:
        for name, item in file.items():
            if "MATLAB_sparse" in item.attrs:
                shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
                check_fits(path, shape, float)
                matrix = sparse.csc_array((item["data"][()], item["ir"][()], item["jc"][()]), shape)
                matrix.check_format()
                variables[name] = matrix.toarray()
            elif isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char":
                check_fits(path, item.shape, item.dtype)
                variables[name] = np.asarray(item[()]).T
    return variables
