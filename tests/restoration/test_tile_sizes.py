import numpy as np
import pytest

import napari_gsr as gsr
from napari_gsr.files.recipe import asked_by


@pytest.mark.parametrize(
    ("shape", "tile"),
    [((64, 512, 512), (64, 512, 512)), ((16, 800, 800), (16, 800, 800)), ((16, 1000, 1000), (16, 656, 656))],
)
def test_a_shallow_stacks_margins_count_towards_a_deconvolutions_memory(shape, tile):
    """Sixteen planes are solved as 28, so 16 × 1,000² in one piece would take over 2 GB."""
    recipe = gsr.Recipe("deblur", psf=gsr.psf.gaussian((2, 1, 1)))
    assert asked_by(recipe).job(np.broadcast_to(np.float32(1), shape)).tile_shape() == tile


@pytest.mark.parametrize("planes", [16, 64, 100, 128, 200, 384, 1000])
def test_what_is_solved_at_once_stays_as_small_at_any_depth(planes):
    """An inner tile, with a halo of 55 pixels and 25 planes and margins of 12 and 6. 18 million voxels take 1.8 GB."""
    recipe = gsr.Recipe("deblur", psf=gsr.psf.gaussian((2, 1, 1)))
    depth, edge, _ = asked_by(recipe).job(np.broadcast_to(np.float32(1), (planes, 3000, 3000))).tile_shape()
    assert 15e6 < (min(depth + 50, planes) + 12) * (edge + 134) ** 2 < 18e6
