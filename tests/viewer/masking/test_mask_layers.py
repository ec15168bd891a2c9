"""Layers as masks: mapped through the world, or refused."""

import numpy as np
import pytest
from napari.components import ViewerModel

from napari_gsr.viewer.state.session import Session


@pytest.fixture
def model():
    return ViewerModel()


def marked(model, source, mask):
    return np.asarray(Session(model, source=source, mask=mask).request().inputs.job_mask())


def test_labels_on_a_coarser_shifted_grid(model):
    source = model.add_image(np.zeros((20, 30)), scale=(0.5, 0.5), translate=(100, 200))
    labels = np.zeros((4, 5), int)
    labels[1, 2] = labels[3, 4] = 7
    expected = np.zeros((20, 30), bool)
    expected[4:6, 10:12] = expected[8:10, 14:16] = True
    np.testing.assert_array_equal(marked(model, source, model.add_labels(labels, translate=(101.25, 203.25))), expected)


def test_a_turned_binary_image(model):
    pattern = np.random.default_rng(0).random((8, 6)) < 0.3
    source = model.add_image(np.zeros((6, 8)))
    mask = model.add_image(pattern * np.uint8(255), rotate=90, translate=(5, 0))
    np.testing.assert_array_equal(marked(model, source, mask), np.rot90(pattern))


def test_other_units_are_converted(model):
    source = model.add_image(np.zeros((6, 6)), scale=(2, 2), units="um")
    mask = model.add_labels(np.eye(6, dtype=int), scale=(2000, 2000), units="nm")
    np.testing.assert_array_equal(marked(model, source, mask), np.eye(6))


def test_a_flat_mask_serves_every_plane(model):
    source = model.add_image(np.zeros((3, 6, 6)))
    np.testing.assert_array_equal(marked(model, source, model.add_labels(np.eye(6, dtype=int))), [np.eye(6)] * 3)


def test_shapes_are_drawn_at_the_images_resolution_in_their_own_plane(model):
    source = model.add_image(np.zeros((3, 100, 100)), scale=(1, 0.1, 0.1))
    shapes = model.add_shapes(ndim=3)
    shapes.add_rectangles(np.array([[0, -1, 1.95], [0, -1, 4.05], [0, 3.05, 4.05], [0, 3.05, 1.95]]))
    shapes.add_ellipses(np.array([[1, 3, 3], [1, 3, 7], [1, 7, 7], [1, 7, 3]]))
    shapes.add_lines(np.array([[2, 5, 1], [2, 5, 9]]), edge_width=0.5)
    rectangle, ellipse, line = marked(model, source, shapes)

    assert rectangle[:31, 20:41].all() and rectangle.sum() == 31 * 21
    radius = np.hypot(*(np.indices((100, 100)) - 50))
    assert ellipse[radius < 19.8].all() and not ellipse[radius > 20.1].any()
    assert line[48:53, 10:91].all() and line[:, 50].sum() == 5


@pytest.mark.parametrize(
    ("add", "reason"),
    [
        (lambda model: model.add_labels(np.ones((9, 9), int), translate=(50, 0)), "does not overlap"),
        (lambda model: model.add_labels(np.ones((20, 30), int)), "not its scale"),
        (lambda model: model.add_labels(np.ones((2, 20, 30), int)), "has 3 axes"),
        (lambda model: model.add_image(np.arange(81).reshape(9, 9)), "not a binary image"),
    ],
)
def test_a_mask_that_cannot_be_placed_is_refused(model, add, reason):
    source = model.add_image(np.zeros((20, 30)), scale=(0.5, 0.5))
    with pytest.raises(ValueError, match=reason):
        marked(model, source, add(model))


def test_a_flat_mask_is_refused_across_the_stack(model):
    source, mask = model.add_image(np.zeros((6, 6, 6))), model.add_labels(np.eye(6, dtype=int))
    model.dims.order = (1, 0, 2)
    with pytest.raises(ValueError, match="lacks an axis"):
        marked(model, source, mask)
