"""The second dock, and its hand-over to the first."""

import numpy as np
from scipy import ndimage

import napari_gsr as gsr


def test_each_experiment_is_as_described_and_sets_up_its_restoration(viewer, dock, run, wait, truth):
    source = viewer.add_image(truth.copy(), scale=(2, 2))
    degrade = viewer.window.add_plugin_dock_widget("napari-gsr", "Degrade image")[1]
    dock.keep_every.value, dock.preset.value = 0, "fast"

    def degraded(experiment, task):
        degrade.experiment.value, degrade.status.value = experiment, ""
        degrade.degrade.native.click()
        wait(lambda: degrade.status.value)
        layer = dock.image.value
        assert (dock.task.value, dock.reference.value, degrade.image.value) == (task, source, source)
        assert tuple(layer.scale) == (2, 2)
        return layer.data

    degrade.share.value = 0.3
    sampled = degraded("samples", "inpaint")
    known = dock.mask.value.data == 0
    assert 0.27 < known.mean() < 0.33
    np.testing.assert_array_equal(sampled, truth * known)

    written = degraded("text", "inpaint")
    assert 0.03 < dock.mask.value.data.mean() < 0.3
    np.testing.assert_array_equal(written, np.where(dock.mask.value.data, truth.max(), truth))

    degrade.psf.value, degrade.psf_size.value, degrade.sigma.value = "uniform", 4, 1
    residual = degraded("blur", "deblur") - ndimage.convolve(truth.astype(float), gsr.psf.uniform(4))
    assert 2.4 < residual.std() < 2.7
    assert (dock.psf.value, dock.psf_size.value, dock.mask.value) == ("uniform", 4, None)

    degrade.sigma.value = 4
    assert 9.5 < (degraded("noise", "denoise") - truth.astype(float)).std() < 10.7

    degrade.block_size.value = 8
    degraded("sensing", "recover")
    expected = gsr.recover(*gsr.sense(truth, 0.25, block_size=8), truth.shape, preset="fast")
    np.testing.assert_array_equal(run().data, expected)
    np.testing.assert_array_equal(source.data, truth)
