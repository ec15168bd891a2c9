import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scenes import noisy, portrait
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.description.optics import Optics
from napari_gsr.files import measurements
from napari_gsr.files.images import read_image
from napari_gsr.files.recipe import FORMAT_VERSION, asked_by, provenance
from napari_gsr.files.stored_psfs import unpacked
from napari_gsr.restoration.settings import SPECS

KEPT = Path(__file__).parents[1] / "data" / "recipe-v1.json"
QUICK = {"iterations": 2, "window_size": 8, "group_size": 8}


def values_of(name):
    spec = SPECS[name]
    if name == "dtype":
        return st.sampled_from(["uint8", ">u2", "float32"])
    if spec.choices:
        return st.sampled_from(spec.choices)
    if spec.kind is int:
        return st.integers(int(spec.minimum), 2 if name == "stride" else int(spec.maximum))
    numbers = st.floats(spec.minimum, spec.maximum)
    return (
        numbers | st.builds(gsr.PoissonGaussian, numbers, numbers, st.floats(-1e9, 1e9)) if name == "noise" else numbers
    )


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    options=st.fixed_dictionaries({}, optional={name: values_of(name) for name in SPECS}),
    psf=arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(1e-9, 1e9)),
)
def test_any_recipe_survives_its_file(tmp_path_factory, options, psf):
    path = tmp_path_factory.getbasetemp() / "recipe é.json"
    gsr.Recipe("deblur", psf=psf, **options).save(path)
    loaded = gsr.Recipe.load(path)
    assert loaded.psf.tobytes() == psf.tobytes()
    assert {name: loaded.options[name] for name in options} == options
    assert set(json.loads(path.read_text())["settings"]) == set(SPECS)


def test_version_1_is_still_read():
    recipe = gsr.Recipe.load(KEPT)
    assert recipe == gsr.Recipe(
        "deblur",
        psf=[[0, 1, 0.5], [1, 4, 1]],
        preset="fast",
        lam=0.75,
        group_size=24,
        noise=gsr.PoissonGaussian(2, 1.5, 100),
        boundary="periodic",
        dtype="float32",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_windows_editor_changes_nothing(tmp_path, encoding):
    path = tmp_path / "saved.JSON"
    path.write_bytes(KEPT.read_text().replace("\n", "\r\n").encode(encoding))
    assert gsr.Recipe.load(path) == gsr.Recipe.load(KEPT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"lam"', '"lamda"', "unknown key 'lamda'.*Did you mean 'lam'"),
        ('"task"', '"mu": 1, "task"', "unknown key 'mu'.*inside \"settings\""),
        ('"gain"', '"gian"', "unknown key 'gian'"),
        ('"mu"', '"lam"', "'lam' appears twice"),
        ('"format_version": 1', '"format_version": 5, "new": 0', "version 5.*Update"),
        ('"format_version": 1,', "", "needs .format_version"),
        ("0.75", '"0,75"', "lam must be a number"),
        ("0.75", "NaN", "lam must be between"),
        ("0.75", "0,75", "not valid.*line 6"),
        ('"task": "deblur",', "", "task must be one of 'inpaint'"),
        ('"deblur"', '"sharpen"', "not 'sharpen'"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    path = tmp_path / "edited.json"
    path.write_text(KEPT.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"edited.json.*{message}"):
        gsr.Recipe.load(path)


def test_a_pickle_is_not_a_recipe(tmp_path):
    (tmp_path / "r.json").write_bytes(pickle.dumps({"task": "denoise"}))
    with pytest.raises(ValueError, match="not a recipe"):
        gsr.Recipe.load(tmp_path / "r.json")


def test_a_whole_number_may_have_a_point():
    recipe = gsr.Recipe.from_dict({"format_version": 1, "task": "denoise", "settings": {"group_size": 24.0}})
    assert recipe == gsr.Recipe("denoise", group_size=24)


def test_a_recipe_cannot_be_changed():
    psf = np.ones((3, 3))
    recipe = gsr.Recipe("deblur", psf=psf)
    psf[0, 0], recipe.options["lam"] = 5, 5
    assert recipe == gsr.Recipe("deblur", psf=np.ones((3, 3)))
    with pytest.raises(AttributeError):
        recipe.task = "denoise"
    with pytest.raises(ValueError, match="read-only"):
        recipe.psf[0, 0] = 5


def test_inputs_must_suit_the_task():
    with pytest.raises(ValueError, match="belongs to deblur"):
        gsr.Recipe("denoise", psf=[[1]])
    with pytest.raises(TypeError, match="needs the matrix"):
        gsr.Recipe("recover").run(np.ones((1, 4)))


def test_the_record_gives_the_same_pixels_as_the_function():
    image, psf = np.random.default_rng(0).random((24, 24)), gsr.psf.gaussian(0.7)
    recipe = gsr.Recipe("deblur", psf=psf, **QUICK)
    record = json.loads(json.dumps(provenance(recipe, asked_by(recipe).job(image))))
    assert (record["task"], record["version"], record["group_size"]) == ("deblur", gsr.__version__, 8)
    assert record["lam"] > 0 and record["recipe"]["settings"]["lam"] is None
    np.testing.assert_array_equal(gsr.Recipe.from_dict(record).run(image), gsr.deblur(image, psf, **QUICK))


def test_importing_it_loads_no_format_library():
    code = "import sys, napari_gsr; print({'napari', 'qtpy', 'dask', 'zarr', 'tifffile'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_recipe_keeps_what_its_psf_is(tmp_path):
    gsr.Recipe("deblur", psf=gsr.psf.gaussian(1.6)).save(tmp_path / "r.json")
    entries = gsr.Recipe.load(tmp_path / "r.json").to_dict()
    assert (entries["format_version"], entries["psf_description"]) == (4, {"kind": "gaussian", "sigma": 1.6})
    np.testing.assert_array_equal(gsr.Recipe.from_dict(entries | {"psf": None}).psf, entries["psf"])
    with pytest.warns(UserWarning, match="does not describe"):
        assert gsr.Recipe.from_dict(entries | {"psf": [[1, 2]]}).psf.tolist() == [[1, 2]]
    changed = gsr.psf.gaussian(1.6)
    changed[0] = 1
    for plain in (changed, gsr.psf.gaussian(1.6) ** 2, gsr.psf.motion(9, 30).T):
        assert "psf_description" not in gsr.Recipe("deblur", psf=plain).to_dict()
    assert gsr.Recipe.from_dict(gsr.Recipe("deblur").to_dict()).psf is None


def test_the_record_holds_the_psf_that_was_used_and_the_warnings():
    image, recipe = noisy(ndimage.convolve(portrait(), gsr.psf.disk(4)), 1), gsr.Recipe("deblur", psf=gsr.psf.disk(5))
    record = json.loads(json.dumps(provenance(recipe, asked_by(recipe).job(image))))
    assert record["psf_description"] == {"kind": "disk", "radius": pytest.approx(4, abs=0.15)}
    assert np.shape(record["psf"]) == (9, 9)
    assert ["contradicts" in line for line in record["warnings"]] == [True]
    assert gsr.Recipe.from_dict(record) == recipe


def test_psfs_with_depth_for_each_channel_are_kept_and_a_large_one_by_its_description(tmp_path):
    optics = gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(41, 41, 41))
    recipe = gsr.Recipe("deblur", psf=[optics, np.ones((2, 3, 3))], stack_axis=1, channel_axis=0)
    recipe.save(tmp_path / "r.json")
    assert gsr.Recipe.load(tmp_path / "r.json") == recipe
    assert (tmp_path / "r.json").stat().st_size < 2000


def test_version_2_is_still_read():
    psfs = [gsr.psf.gaussian((0.25, 0.25, 0.25)), np.arange(1.0, 9).reshape(2, 2, 2)]
    recipe = gsr.Recipe.load(KEPT.with_name("recipe-v2.json"))
    assert recipe.options == gsr.Recipe("deblur", channel_axis=1, stack_axis=0, preset="fast").options
    np.testing.assert_allclose(recipe.psf[0], psfs[0])
    np.testing.assert_array_equal(recipe.psf[1], psfs[1])
    assert recipe.to_dict()["channel_psfs"][0]["psf_description"] == {"kind": "gaussian", "sigma": [0.25] * 3}


def test_the_record_in_a_result_of_the_first_release_is_still_read():
    recipe = gsr.Recipe.from_dict(read_image(KEPT.with_name("result-v1.tif")).record)
    assert recipe == gsr.Recipe("deblur", psf=gsr.psf.uniform(3), preset="fast", noise=2)


def test_a_record_with_a_recipe_of_version_2_is_still_read():
    record = read_image(KEPT.with_name("result-v2.tif")).record
    psf, recipe = gsr.psf.gaussian((0.25, 0.25, 0.25)), gsr.Recipe.from_dict(record)
    assert recipe.options == gsr.Recipe("deblur", stack_axis=0, preset="fast", noise=2).options
    np.testing.assert_allclose(recipe.psf, psf)
    assert record["psf_description"] == {"kind": "gaussian", "sigma": [0.25] * 3}
    assert record["recipe"]["format_version"] == 2 and record["used"][0]["stack_axis"] == 0


def test_the_optics_in_a_result_of_version_3_are_still_read():
    image = read_image(KEPT.with_name("result-v3-optics.tif"))
    assert image.optics == Optics((520,), (488,), 0.8, 1.0, "towards", ("confocal",), (1.2,))
    entries = gsr.Recipe.from_dict(image.record).to_dict()
    assert (entries["optics"], entries["stack_axis_name"]) == ({"kind": "optics", "given": {"na": 0.7}}, "z")
    assert entries["psf_description"].items() >= {"kind": "confocal", "na": 0.7, "pinhole": 1.2}.items()


def test_a_compressed_psf_of_version_3_is_still_read():
    record = read_image(KEPT.with_name("result-v3-packed.tif")).record
    assert "lzma" in record["recipe"]["psf"]
    np.testing.assert_array_equal(gsr.Recipe.from_dict(record).psf, np.arange(1, 892).reshape(9, 9, 11) % 5 + 1)


def test_the_encoding_and_the_baseline_of_version_4_are_read():
    expected = gsr.Recipe("deblur", psf=gsr.psf.uniform(3), method="richardson-lucy", iterations=5, encoding="srgb")
    assert gsr.Recipe.load(KEPT.with_name("recipe-v4.json")) == expected
    assert gsr.Recipe.from_dict(read_image(KEPT.with_name("result-v4.tif")).record).options["encoding"] == "srgb"


def test_the_optics_of_each_channel_keep_their_gaps():
    optics = {"kind": "confocal", "given": {"wavelength": [None, 650], "microscope": "widefield"}, "assumed": {"na": 1}}
    own = {"optics": optics | {"z_direction": "towards"}, "stack_axis_name": "z", "psf_voxel_size": [None, 65, 65]}
    assert gsr.Recipe.from_dict({"format_version": 3, "task": "deblur"} | own).to_dict().items() >= own.items()


def test_every_format_version_has_a_kept_file():
    versions = {"recipe": FORMAT_VERSION, "result": FORMAT_VERSION, "measurements": measurements.FORMAT_VERSION}
    expected = {f"{kind}-v{n + 1}" for kind, newest in versions.items() for n in range(newest)}
    assert expected <= {path.stem for path in KEPT.parent.iterdir()}


def test_the_options_of_a_recipe_can_be_handed_to_its_function():
    recipe, image = gsr.Recipe("deblur", psf=gsr.psf.gaussian(0.5), iterations=2), portrait()[:20, :20]
    np.testing.assert_array_equal(gsr.deblur(image, recipe.psf, **recipe.options), recipe.run(image))


def test_a_psfs_size_may_have_a_point(tmp_path):
    description = {
        "kind": "widefield",
        "wavelength": 520,
        "na": 1,
        "voxel_size": [300, 99, 99],
        "shape": [5.0, 41.0, 9],
    }
    text = json.dumps({"format_version": 2.0, "task": "deblur", "psf_description": description})
    (path := tmp_path / "r.json").write_text(text)
    assert gsr.Recipe.load(path).psf.shape == (5, 41, 9)
    entries = {"format_version": 2, "task": "deblur", "psf_description": {"kind": "uniform", "size": 41.0}}
    assert gsr.Recipe.from_dict(entries).psf.shape == (41, 41)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1 column 1"),
        ("```json\n{}\n```", "line 1 column 1"),
        ('{\n"task": "denoise" // mine\n}', "line 2 column 19"),
        ("{“task”: 1}", "double quotes: line 1 column 2"),
        ('{"psf": None}', "line 1 column 9"),
        ('{"task": 1', "line 1 column 11"),
    ],
)
def test_what_is_not_json_is_named(tmp_path, text, message):
    (path := tmp_path / "r.json").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=f"r.json is not a recipe.*{message}"):
        gsr.Recipe.load(path)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 9) | st.floats() | st.text(max_size=3) | st.just(10**400),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


def places_in(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places_in(value[key])


@pytest.mark.filterwarnings("ignore:.*does not describe")
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(path=st.sampled_from(sorted(KEPT.parent.glob("recipe-*.json"))), value=JSON, data=st.data())
def test_any_wrong_entry_is_told_in_one_plain_line(path, value, data):
    places = list(places_in(entries := json.loads(path.read_text())))
    owner, key = places[data.draw(st.integers(0, len(places) - 1))]
    owner[key] = value
    try:
        gsr.Recipe.from_dict(entries)
    except (ValueError, TypeError) as error:
        assert type(error) in (ValueError, TypeError)
        assert "\n" not in str(error) and "valid" not in str(error)


def test_a_large_psf_that_was_altered_is_recorded_compactly_and_a_damaged_one_refused():
    stack = noisy(np.stack([portrait()[:48, 8 * z : 8 * z + 48] for z in range(4)]), 1)
    recipe = gsr.Recipe("deblur", psf=gsr.psf.widefield(520, 1.3, (250, 100, 100)))
    record = provenance(recipe, job := asked_by(recipe).job(stack))
    used = job.blurs()[0].psf
    assert len(json.dumps(record)) < used.size + 5000 and recipe.psf.size > 10**6
    np.testing.assert_allclose(unpacked(record["psf"]), used / used.max(), atol=5e-4)
    with pytest.raises(ValueError, match="damaged"):
        gsr.Recipe.from_dict(record["recipe"] | {"psf": record["psf"] | {"lzma": record["psf"]["lzma"][:-200]}})
