import numpy as np
import zarr
from hypothesis import given, settings
from hypothesis.extra.numpy import basic_indices

from napari_gsr.description import windows

VALUES = np.random.default_rng(0).random((3, 1, 13, 10))
STORED = zarr.create_array({}, data=VALUES)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(basic_indices((10, 3, 13), allow_newaxis=False))
def test_a_rearranged_array_is_indexed_as_numpys_is(index):
    np.testing.assert_array_equal(windows.rearranged(STORED, (3, 0, 2))[index], VALUES[:, 0].transpose(2, 0, 1)[index])


def test_a_halved_window_of_several_blocks(monkeypatch):
    monkeypatch.setattr(windows, "_BLOCK", 2)
    means = VALUES[..., :12, :].reshape(3, 1, 6, 2, 5, 2).mean(axis=(3, 5))
    np.testing.assert_allclose(windows.Halved(STORED, 2)[1:, :, 1:, 2:], means[1:, :, 1:, 2:])
