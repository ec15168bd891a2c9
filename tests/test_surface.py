"""Programs rely on these names and signatures. They may gain optional arguments, and nothing else may change."""

import inspect
import re
from dataclasses import fields

import pytest

import napari_gsr as gsr
from napari_gsr.restoration.settings import SPECS

SIGNATURES = {
    "inpaint": "(image, mask, *, texture=0, **options)",
    "deblur": "(image, psf=None, *, boundary='open', encoding='auto', mask=None, **options)",
    "denoise": "(image, **options)",
    "destripe": (
        "(image, *, angle=None, length=None, spread=None, stripe_width=None, stripe_kind=None, mask=None, **options)"
    ),
    "recover": "(measurements, matrix, shape, **options)",
    "sense": "(image, ratio, *, block_size=32, seed=0)",
    "metrics.psnr": "(reference, image, data_range=None)",
    "metrics.isnr": "(reference, degraded, restored)",
    "metrics.fsim": "(reference, image, data_range=None, *, channel_axis=None)",
    "psf.estimate": "(image, *, kind='auto', channel_axis=None)",
    "psf.gaussian": "(sigma, *, size=None)",
    "psf.uniform": "(size)",
    "psf.disk": "(radius)",
    "psf.motion": "(length, angle=0.0)",
    "psf.airy": "(wavelength, na, pixel_size, *, size=None)",
    "psf.from_bead": "(image, *, size=None, ndim=2, bead_voxel_size=None, voxel_size=None)",
    "psf.widefield": (
        "(wavelength, na, voxel_size, *, immersion_index=1.515, sample_index=None, depth=0, shape=None, "
        "z_direction=None)"
    ),
    "psf.confocal": (
        "(wavelength, na, voxel_size, *, excitation, pinhole=1.0, pinhole_spacing=None, immersion_index=1.515, "
        "sample_index=None, depth=0, shape=None, z_direction=None)"
    ),
    "psf.light_sheet": (
        "(wavelength, na, voxel_size, *, thickness, immersion_index=1.333, sample_index=None, depth=0, shape=None, "
        "z_direction=None)"
    ),
    "measure_noise": "(image, *, blank=None, maps=True, channel_axis=None, stack_axis=None, colour='auto')",
    "Noise": (
        "(*, sigma=0.0, gain=0.0, offset=0.0, speckle=0.0, grain=(), colour=1.0, colour_grain=None, rows=0.0, "
        "columns=0.0, ripples=(), field=(), varies_by_plane=False, fixed_pattern=0.0, maps=None, impulses=0.0, "
        "stuck=(), jpeg=0.0, mosaic=False, channels=())"
    ),
    "PoissonGaussian": "(gain, sigma=0.0, offset=0.0)",
    "Recipe": "(task, *, psf=None, **options)",
    "Recipe.run": "(self, data, *, mask=None, matrix=None, shape=None, callback=None, return_error=False)",
    "Recipe.save": "(self, path)",
    "Recipe.load": "(path)",
    "Recipe.to_dict": "(self)",
    "Recipe.from_dict": "(entries)",
}
OPTIONS = (
    "preset lam mu group_size window_size patch_size stride iterations penalty method noise data_range channel_axis "
    "stack_axis colour tile_size dtype threads callback return_error"
)
OF_ONE_TASK = "boundary encoding texture angle length spread stripe_width stripe_kind"


@pytest.mark.parametrize("name", SIGNATURES)
def test_signature(name):
    found = gsr
    for part in name.split("."):
        found = getattr(found, part)
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(found).parameters.values()]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


def test_nothing_else_is_public():
    modules = {f"{module}.{name}" for module in ("metrics", "psf") for name in getattr(gsr, module).__all__}
    pinned = {re.sub(r"^Recipe\..*", "Recipe", name) for name in SIGNATURES}
    assert {*gsr.__all__, *modules} == pinned | {"metrics", "psf", "Iteration", "Options"}


def test_the_typed_options_are_the_settings():
    assert (
        set(gsr.Options.__annotations__)
        == set(OPTIONS.split())
        == set(SPECS) ^ {*OF_ONE_TASK.split(), "callback", "return_error"}
    )


def test_the_iteration_record():
    public = [field.name for field in fields(gsr.Iteration) if not field.name.startswith("_")]
    assert public == ["number", "total", "change", "settings", "region", "counts"]
    assert hasattr(gsr.Iteration, "image")


def test_the_attributes_of_a_recipe_and_a_noise_model():
    recipe, noise = gsr.Recipe("denoise", lam=2), gsr.PoissonGaussian(1, 2, 3)
    assert (recipe.task, recipe.psf, recipe.options["lam"]) == ("denoise", None, 2)
    assert (noise.gain, noise.sigma, noise.offset) == (1, 2, 3)
