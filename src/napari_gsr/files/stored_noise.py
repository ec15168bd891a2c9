"""Noise models as entries of a recipe or a record, and the file beside a recipe for a camera's offsets and gains."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import create_model

from ..restoration.model.noise import Noise, PoissonGaussian, present_parts
from ..restoration.model.pixel_maps import PixelMaps
from ..restoration.validation import THREE, Between, JsonObject, annotations_of, validated

# Every model has these keys, since programs read them from records.
_ALWAYS = ("gain", "sigma", "offset")
_PARTS: dict[str, Any] = {name: (kind | None, None) for name, kind in annotations_of(Noise).items()}
_MAPS_ENDING = ".noise.npy"
_MAPS_REMEDY = "Copy the one that was saved with the recipe, or measure the noise again and save the recipe."


class _StoredMaps(JsonObject):
    shape: Annotated[tuple[Annotated[int, Between(1)], ...], THREE]
    checksum: str


class _StoredNoise(create_model("Parts", __base__=JsonObject, **_PARTS)):  # type: ignore[misc]
    """null stands for a part's default, but a gain of null is one that is not known."""

    # It tells a Noise with no further parts from a PoissonGaussian, which deblurring takes differently.
    kind: Literal["Noise"] | None = None
    maps: _StoredMaps | None = None
    channels: "list[_StoredNoise] | None" = None

    def noise(self) -> Noise:
        parts = {name: value for name, value in self if value is not None and name != "kind"}
        parts["gain"] = self.gain if "gain" in self.model_fields_set else 0.0
        parts["maps"] = self.maps and PixelMaps(self.maps.shape, self.maps.checksum)
        parts["channels"] = [each.noise() for each in self.channels or ()]
        return Noise(**parts)


def noise_entry(noise: float | PoissonGaussian | Noise | None) -> Any:
    if isinstance(noise, Noise):
        return {"kind": "Noise", **_plain(noise)}
    return asdict(noise) if isinstance(noise, PoissonGaussian) else noise


def noise_from(entry: Any) -> Any:
    """The inverse of `noise_entry`, though maps come without their values."""
    if not isinstance(entry, Mapping):
        return entry
    if entry.keys() <= set(_ALWAYS):
        return PoissonGaussian(**{"gain": 0.0, **entry})
    return validated(_StoredNoise, entry, "recipe.settings.noise").noise()


def _plain(value: Any) -> Any:
    if isinstance(value, Noise):
        parts = {name: getattr(value, name) for name in _ALWAYS} | present_parts(value)
        return {name: _plain(part) for name, part in parts.items()}
    if isinstance(value, PixelMaps):
        return {"shape": list(value.shape), "checksum": value.checksum}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def maps_path(recipe: Path) -> Path:
    return recipe.parent / (recipe.stem + _MAPS_ENDING)


def is_maps_file(path: Path) -> bool:
    return path.name.endswith(_MAPS_ENDING) and path.with_name(path.name.removesuffix(_MAPS_ENDING) + ".json").exists()


def maps_in(noise: Any) -> list[PixelMaps]:
    """Those of any value of the setting, channel by channel."""
    if not isinstance(noise, Noise):
        return []
    return [*filter(None, [noise.maps]), *(maps for each in noise.channels for maps in maps_in(each))]


def joined_maps(noise: Noise) -> np.ndarray:
    """As the file holds them, with the shape (2, channels, height, width)."""
    arrays = [each.arrays for each in maps_in(noise)]
    if len({each.shape[2:] for each in arrays}) > 1:
        raise ValueError("The channels' noise was measured in frames of different sizes. Measure it in one size.")
    return np.concatenate(arrays, axis=1)


def with_maps_from(path: Path, noise: Noise) -> Noise:
    """The noise with the values of its maps, which must be the very ones that it was saved with."""
    if not path.is_file():
        raise ValueError(f"The camera's offset and gain for each pixel are in {path}, which is missing. {_MAPS_REMEDY}")
    wanted = maps_in(noise)
    try:
        found = _read_maps(path, wanted)
    except (ValueError, EOFError):
        found = []
    if found != wanted:
        raise ValueError(f"{path} is damaged, or belongs to another recipe. {_MAPS_REMEDY}")
    return _filled(noise, iter(found))


def _read_maps(path: Path, wanted: list[PixelMaps]) -> list[PixelMaps]:
    """The header is checked first, so that some other file is never loaded."""
    counts = [each.shape[0] for each in wanted]
    with path.open("rb") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        is_whole = path.stat().st_size >= file.tell() + np.prod(shape, dtype=float) * dtype.itemsize
        if shape != (2, sum(counts), *wanted[0].shape[1:]) or dtype.kind != "f" or not is_whole:
            return []
        file.seek(0)
        values = np.lib.format.read_array(file, allow_pickle=False)
    return [PixelMaps.of(each) for each in np.split(values, np.cumsum(counts)[:-1], axis=1)]


def _filled(noise: Noise, maps: Iterator[PixelMaps]) -> Noise:
    own = next(maps) if noise.maps else None
    return replace(noise, maps=own, channels=tuple(_filled(each, maps) for each in noise.channels))
