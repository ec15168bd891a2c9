from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

import napari_gsr as gsr
from napari_gsr.files.measurements import Measurements, read_foreign_measurements, read_measurements, write_measurements
from napari_gsr.files.variables import read_variable

KEPT = Path(__file__).parents[1] / "data" / "measurements-v1.npz"
IMAGE = np.arange(8 * 12.0).reshape(8, 12) ** 1.5
MATRIX = np.random.default_rng(0).standard_normal((5, 16))
BLOCKS = [IMAGE[top : top + 4, left : left + 4] for top in (0, 4) for left in (0, 4, 8)]
MEASURED = np.array([MATRIX @ block.ravel() for block in BLOCKS])


def test_version_1_is_still_read():
    kept = read_measurements(KEPT)
    image = np.arange(8 * 12 * 3).reshape(8, 12, 3) % 251
    assert (kept.shape, kept.channel_axis, kept.metadata["dtype"]) == ((8, 12, 3), 2, "uint8")
    np.testing.assert_allclose(kept.measurements[1, 5], kept.matrix @ image[4:, 8:, 1].ravel())


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(shape=st.lists(st.integers(1, 9), min_size=2, max_size=4), side=st.integers(2, 5), ratio=st.floats(0.1, 1))
def test_any_measurements_survive_their_file(tmp_path_factory, shape, side, ratio):
    path = tmp_path_factory.getbasetemp() / "measured.NPZ"
    measured, matrix = gsr.sense(np.random.default_rng(0).random(shape), ratio, block_size=side)
    axis = 0 if len(shape) == 3 else None
    write_measurements(path, Measurements(measured, matrix, tuple(shape), axis, {"note": "µ"}), overwrite=True)
    loaded = read_measurements(path)
    assert (loaded.shape, loaded.channel_axis, loaded.metadata) == (tuple(shape), axis, {"note": "µ"})
    np.testing.assert_array_equal(loaded.measurements, measured)
    np.testing.assert_array_equal(loaded.matrix, matrix)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "version 2"),
        ({"shape": (8, 16)}, r"need \(8, 5\)"),
        ({"shape": (8.5, 12)}, "whole numbers"),
        ({"matrix": np.array([{}], object)}, "pickled"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, change, message):
    np.savez(tmp_path / "m.npz", **{"measurements": MEASURED, "matrix": MATRIX, "shape": (8, 12)} | change)
    with pytest.raises(ValueError, match=f"m.npz.*{message}"):
        read_measurements(tmp_path / "m.npz")


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "m.npz").write_bytes(KEPT.read_bytes()[:900])
    with pytest.raises(ValueError, match="truncated"):
        read_measurements(tmp_path / "m.npz")


def test_one_matlab_file_may_hold_everything(tmp_path):
    io.savemat(tmp_path / "all.mat", {"y": MEASURED.T, "Phi": sparse.csc_array(MATRIX), "shape": [8.0, 12], "s": "a"})
    found = read_foreign_measurements(tmp_path / "all.mat", None, None)
    assert found.shape == (8, 12)
    np.testing.assert_array_equal(found.measurements, MEASURED)
    np.testing.assert_array_equal(found.matrix, MATRIX)


def test_matlabs_column_order(tmp_path):
    columns = [IMAGE[top : top + 4, left : left + 4].ravel("F") for left in (0, 4, 8) for top in (0, 4)]
    np.save(tmp_path / "y.npy", MATRIX @ np.transpose(columns))
    np.save(tmp_path / "phi.npy", MATRIX)
    found = read_foreign_measurements(tmp_path / "y.npy", tmp_path / "phi.npy", (8, 12), column_major=True)
    np.testing.assert_allclose(found.measurements, [found.matrix @ block.ravel() for block in BLOCKS])


def test_matlab_7_3(tmp_path):
    path, compressed = tmp_path / "new.mat", sparse.csc_array(MATRIX)
    with h5py.File(path, "w", userblock_size=512) as file:
        file["dense"] = MATRIX.T
        file["thin/data"], file["thin/ir"], file["thin/jc"] = compressed.data, compressed.indices, compressed.indptr
        file["thin"].attrs["MATLAB_sparse"] = len(MATRIX)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    for name in ("dense", "thin"):
        np.testing.assert_array_equal(read_variable(f"{path}:{name}", ()), MATRIX)
    with pytest.raises(ValueError, match=r"holds dense \(5, 16\), thin \(5, 16\). Name the one"):
        read_variable(path, ("phi",))


def test_a_whole_image_in_column_major_order(tmp_path):
    random = np.random.default_rng(0)
    image, matrix = random.random((3, 5)), random.random((20, 15))
    np.savez(tmp_path / "all.npz", y=matrix @ image.ravel(order="F"), A=matrix)
    found = read_foreign_measurements(tmp_path / "all.npz", None, (3, 5), column_major=True)
    np.testing.assert_allclose(found.matrix @ image.ravel(), found.measurements)


def test_matlabs_vector_and_scipys_sparse_file_are_of_the_whole_image(tmp_path):
    matrix = sparse.random(20, 16, 0.5, "csr", random_state=0)
    io.savemat(tmp_path / "y.mat", {"y": np.arange(20.0)[:, None]})
    sparse.save_npz(tmp_path / "H.npz", matrix)
    found = read_foreign_measurements(tmp_path / "y.mat", tmp_path / "H.npz", (4, 4))
    np.testing.assert_array_equal(found.measurements, np.arange(20.0))
    np.testing.assert_array_equal(found.matrix, matrix.toarray())
