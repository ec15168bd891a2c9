"""A measured noise in recipes and records."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import napari_gsr as gsr
from napari_gsr.files.images import read_image
from napari_gsr.files.recipe import asked_by, provenance
from napari_gsr.restoration.model.pixel_maps import PixelMaps

KEPT = Path(__file__).parents[1] / "data" / "recipe-v3.json"
KEPT_MAPS = np.arange(1.0, 13).reshape(2, 1, 2, 3)
EVERY_PART = gsr.Noise(
    gain=2,
    sigma=1.5,
    offset=-3,
    speckle=0.1,
    grain=[(0.75, 0, 1.4)],
    colour=0.5,
    colour_grain=[],
    columns=0.25,
    ripples=[(3, 0.125, -0.25)],
    field=[[1, 2], [0.5, 1]],
    varies_by_plane=True,
    fixed_pattern=0.75,
    impulses=0.01,
    stuck=[0, 255],
    jpeg=1.25,
    mosaic=True,
)


def mapped(seed, channels=1):
    values = np.random.default_rng(seed).uniform(0.5, 2, (2, channels, 20, 24))
    return gsr.Noise(sigma=2, maps=PixelMaps.of(values))


@pytest.fixture
def kept(tmp_path):
    shutil.copy(KEPT.with_suffix(".noise.npy"), tmp_path / "copy.noise.npy")
    return Path(shutil.copy(KEPT, tmp_path / "copy.json"))


def test_version_3_is_still_read():
    first = gsr.Noise(gain=None, sigma=2.5, offset=100, rows=0.5, maps=PixelMaps.of(KEPT_MAPS))
    recipe = gsr.Recipe.load(KEPT)
    assert recipe == gsr.Recipe("denoise", preset="fast", channel_axis=0, noise=gsr.Noise(channels=[first, EVERY_PART]))
    np.testing.assert_array_equal(recipe.options["noise"].channels[0].maps.values, KEPT_MAPS)
    assert recipe.to_dict()["settings"]["noise"] == json.loads(KEPT.read_text())["settings"]["noise"]


def test_a_record_with_a_recipe_of_version_3_is_still_read():
    record = read_image(KEPT.with_name("result-v3.tif")).record
    noise = gsr.Noise(sigma=4, grain=[(1, 0, 1.4)], rows=2)
    assert gsr.Recipe.from_dict(record) == gsr.Recipe("denoise", preset="fast", noise=noise)
    assert record["version"] == "0.3.0"
    assert [record["noise"][name] for name in ("gain", "sigma", "offset", "rows")] == [0, 4, 0, 2]


@pytest.mark.parametrize(
    ("noise", "entry"),
    [
        (0.1, 0.1),
        (gsr.PoissonGaussian(0, 0.1), {"gain": 0, "sigma": 0.1, "offset": 0}),
        (gsr.Noise(sigma=0.1), {"kind": "Noise", "gain": 0, "sigma": 0.1, "offset": 0}),
        (gsr.Noise(gain=None, rows=1 / 3), {"kind": "Noise", "gain": None, "sigma": 0, "offset": 0, "rows": 1 / 3}),
    ],
)
def test_each_type_comes_back_from_its_file(tmp_path, noise, entry):
    gsr.Recipe("denoise", noise=noise).save(path := tmp_path / "r.json")
    saved, loaded = json.loads(path.read_text()), gsr.Recipe.load(path).options["noise"]
    assert (saved["format_version"], saved["settings"]["noise"]) == (4, entry)
    assert (type(loaded), loaded) == (type(noise), noise)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("parts", [[mapped(0)], [mapped(0, 3)], [mapped(0), gsr.Noise(sigma=1), mapped(1)]])
def test_maps_lie_beside_the_recipe(tmp_path, parts):
    recipe = gsr.Recipe("denoise", noise=parts[0] if len(parts) == 1 else gsr.Noise(channels=parts))
    recipe.save(path := tmp_path / "my.camera.json")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["my.camera.json", "my.camera.noise.npy"]
    assert path.stat().st_size < 1500
    values = [each.maps.values for each in parts if each.maps]
    np.testing.assert_array_equal(np.load(tmp_path / "my.camera.noise.npy"), np.concatenate(values, axis=1))
    loaded = pickle.loads(pickle.dumps(gsr.Recipe.load(path)))
    assert loaded == recipe
    noise = loaded.options["noise"]
    np.testing.assert_array_equal([each.maps.values for each in noise.channels or [noise] if each.maps], values)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: np.save(path, KEPT_MAPS + 1),
        lambda path: np.save(path, KEPT_MAPS[:, :, :1]),
        lambda path: np.save(path, -KEPT_MAPS),
        lambda path: np.save(path, KEPT_MAPS.astype(object)),
        lambda path: path.write_bytes(path.read_bytes()[:-4]),
        lambda path: path.write_bytes(path.read_bytes()[:40]),
        lambda path: path.write_bytes(b""),
    ],
)
def test_wrong_maps_are_refused(kept, spoil):
    spoil(kept.with_suffix(".noise.npy"))
    with pytest.raises(ValueError, match=r"copy.noise.npy is damaged, or belongs to another.*measure the noise again"):
        gsr.Recipe.load(kept)


def test_missing_maps_are_named(kept):
    with pytest.raises(ValueError, match=r"renamed.noise.npy, which is missing. Copy"):
        gsr.Recipe.load(kept.rename(kept.with_name("renamed.json")))


def test_a_recipe_from_a_record_has_no_maps_to_save_and_spoils_no_file(kept):
    before = {path: path.read_bytes() for path in kept.parent.iterdir()}
    with pytest.raises(ValueError, match="record does not hold"):
        gsr.Recipe.from_dict(gsr.Recipe("denoise", noise=mapped(0)).to_dict()).save(kept)
    assert {path: path.read_bytes() for path in kept.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"rows"', '"row"', "channels.0. has the unknown key 'row'. Did you mean 'rows'"),
        ('"Noise"', '"pink"', "kind must be 'Noise', not 'pink'"),
        ("2.5", '"2,5"', "sigma must be a number"),
        ("2.5", "-2.5", "sigma must be finite and at least 0"),
        ("[[0.75, 0.0, 1.4]]", "[0.75, 0.0, 1.4]", r"grain\[0\] must be a list, not 0.75"),
        ("[1, 2, 3]", "[2, 3]", r"maps.shape must be a list of 3 values, not \[2, 3\]"),
        ('"channels": [', '"channels": [7, ', r"channels\[0\] must be an object"),
    ],
)
def test_a_fault_is_named(kept, old, new, message):
    kept.write_text(json.dumps(json.loads(kept.read_text())).replace(old, new))
    with pytest.raises(ValueError, match=f"copy.json.*{message}"):
        gsr.Recipe.load(kept)


def test_further_parts_need_no_kind():
    entries = {"format_version": 3, "task": "denoise", "settings": {"noise": {"sigma": 3, "rows": 1, "grain": None}}}
    assert gsr.Recipe.from_dict(entries).options["noise"] == gsr.Noise(sigma=3, rows=1)


def test_the_record_of_an_estimated_noise_has_what_was_found():
    rng, recipe = np.random.default_rng(0), gsr.Recipe("denoise")
    image = rng.normal(100, 4, (256, 256)) + rng.normal(0, 6, (256, 1))
    record = provenance(recipe, asked_by(recipe).job(image))
    assert json.loads(json.dumps(record)) == record
    assert record["noise"].keys() >= {"gain", "sigma", "offset"} and "jpeg" not in record["noise"]
    assert (record["noise"]["sigma"], record["noise"]["rows"]) == pytest.approx((4, 6), rel=0.25)


def test_each_channel_records_its_own_noise_and_no_map():
    recipe = gsr.Recipe("denoise", channel_axis=0, noise=gsr.Noise(channels=[mapped(0), gsr.Noise(sigma=7)]))
    text = json.dumps(provenance(recipe, asked_by(recipe).job(np.random.default_rng(0).random((2, 20, 24)))))
    assert [each["noise"]["sigma"] for each in json.loads(text)["used"]] == [2, 7]
    # The maps alone would take 3,840 bytes, even as float32.
    assert len(text) < 3500 and gsr.Recipe.from_dict(json.loads(text)) == recipe
