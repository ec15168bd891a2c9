"""The baseline and a file's colour profile, in the dock."""

import numpy as np
import tifffile
from PIL import ImageCms
from scipy import ndimage

import napari_gsr as gsr


def test_the_baseline_hides_what_it_does_not_use_and_is_for_deblurring_alone(viewer, dock, run, noisy):
    viewer.add_image(noisy)
    dock.task.value = "deblur"
    dock.method.value = "richardson-lucy"
    assert not dock.lam.native.isVisibleTo(dock.native) and dock.preview.native.isVisibleTo(dock.native)
    np.testing.assert_allclose(run().data, gsr.deblur(noisy, method="richardson-lucy"), rtol=1e-5)
    dock.task.value = "denoise"
    assert "richardson-lucy" not in dock.method.choices and dock.lam.native.isVisibleTo(dock.native)


def test_a_files_profile_is_heeded_and_said(viewer, dock, run, wait, truth, tmp_path, answer_dialogs):
    photograph = np.dstack([ndimage.gaussian_filter(truth * 1.0, 1.5) * each for each in (250, 220, 180)]).astype(
        np.uint16
    )
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tifffile.imwrite(path := tmp_path / "photograph.tif", photograph, photometric="rgb", iccprofile=profile)
    answer_dialogs(path)
    dock.open_image.native.click()
    wait(lambda: len(viewer.layers))
    dock.task.value = "deblur"
    dock.psf.value = "gaussian"
    wait(lambda: "sRGB" in dock.encoding_used.value)
    assert run().metadata["gsr"]["encoding"] == "srgb"
