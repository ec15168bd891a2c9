import numpy as np
import pytest
import scenes
from scipy import ndimage

import napari_gsr as gsr


@pytest.fixture
def defocused(viewer, dock):
    image = scenes.noisy(ndimage.convolve(scenes.portrait(), gsr.psf.disk(4)), 1)
    viewer.add_image(image)
    dock.task.value = "deblur"
    dock.preset.value = "fast"
    return image


def test_the_blur_is_found_shown_and_taken_over(dock, defocused, run, wait):
    wait(lambda: "defocus" in dock.psf_found.value)
    assert not dock.psf_thumbnail.native.pixmap().isNull()
    np.testing.assert_array_equal(run().data, gsr.deblur(defocused, preset="fast"))
    dock.adjust_psf.native.click()
    assert (dock.psf.value, dock.psf_radius.value) == ("disk", pytest.approx(4, abs=0.15))


def test_a_contradicted_psf_is_reported_and_comes_back_by_its_description(viewer, dock, defocused, run):
    dock.psf.value, dock.psf_sigma.value = "gaussian", 3.0
    result = run()
    assert "defocus, a disk" in dock.status.value
    assert result.metadata["gsr"]["psf_description"]["kind"] == "disk"
    dock.psf.value = "motion"
    viewer.layers.selection.active = result
    dock.from_result.native.click()
    assert (dock.psf.value, dock.psf_sigma.value) == ("gaussian", 3.0)
