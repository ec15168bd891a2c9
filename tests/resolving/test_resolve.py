"""One function gives the channels, the stack axis and the PSFs, whatever describes the image."""

import numpy as np
import pytest
from napari.components import ViewerModel

import napari_gsr as gsr
from napari_gsr.description.image import Axis, Image
from napari_gsr.description.optics import Optics
from napari_gsr.resolving.blurs import MeasuredBlur
from napari_gsr.resolving.microscopes import AUTOMATIC, NO_VOXEL, Microscope
from napari_gsr.resolving.resolve import Asked, resolve
from napari_gsr.viewer.layers.metadata import OPTICS
from napari_gsr.viewer.state.recipes import adopt, recipe_maker
from napari_gsr.viewer.state.session import Session

PIXELS = np.random.default_rng(0).random((2, 6, 16, 16))
AXES = (Axis("c"), Axis("z", 0.3, "micrometer"), Axis("y", 0.1, "micrometer"), Axis("x", 0.1, "micrometer"))
LENS = Optics((450.0, 610.0), (), 1.2, 1.333, modality=("widefield", "widefield"))
DEBLUR = Asked("deblur", gsr.Recipe("deblur").options)


@pytest.fixture
def session():
    viewer = ViewerModel()
    placed = {"axis_labels": tuple("czyx"), "scale": (1, 0.3, 0.1, 0.1), "units": ("pixel", "um", "um", "um")}
    session = Session(viewer, "deblur")
    session.source = viewer.add_image(PIXELS, metadata={OPTICS: LENS}, **placed)
    return session


def test_a_file_and_a_layer_get_the_psfs_of_their_optics(session):
    expected = [gsr.psf.widefield(light, 1.2, (300, 100, 100), immersion_index=1.333) for light in LENS.emission]
    for found in (
        resolve(DEBLUR, Image(PIXELS, AXES, optics=LENS), blur=Microscope(AUTOMATIC)),
        recipe_maker(session)(),
    ):
        assert (found.options["channel_axis"], found.options["stack_axis"]) == (0, -3)
        assert all(np.array_equal(*pair) for pair in zip(found.psf, expected, strict=True))


@pytest.mark.parametrize(("role", "axis", "is_3d"), [("z", 1, True), ("t", 0, False)])
def test_a_bare_array_has_z_last_and_time_first(role, axis, is_3d):
    found = resolve(Asked("deblur", {"stack_axis": role}), Image(PIXELS, ()))
    assert found.options["stack_axis"] == axis and found.job(PIXELS).model_options.is_3d_blur == is_3d


def test_an_image_that_is_mistaken_for_a_psf_is_refused_unread():
    huge = np.broadcast_to(np.float32(1), (10**4, 10**5, 10**5))
    with pytest.raises(ValueError, match="The PSF has shape"):
        resolve(DEBLUR, Image(PIXELS, AXES), blur=MeasuredBlur([huge], NO_VOXEL))


def test_optics_typed_for_a_later_channel_are_other_work(session):
    before = session.request()
    session.type_optics("wavelength", 670.0, session.channels(session.source)[1:])
    assert not session.request().is_same_work(before)


def test_a_psf_that_sliders_can_show_keeps_its_voxel_size():
    entries = gsr.Recipe("deblur", psf=gsr.psf.gaussian((1, 2, 2))).to_dict() | {"psf_voxel_size": [200, 80, 80]}
    adopt(session := Session(ViewerModel()), gsr.Recipe.from_dict(entries))
    assert recipe_maker(session)().to_dict()["psf_voxel_size"] == [200, 80, 80]
