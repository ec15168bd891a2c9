"""Noise models as entries of a recipe or a record."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import create_model

from ..restoration.model.noise import Noise, PoissonGaussian, present_parts
from ..restoration.model.pixel_maps import PixelMaps
from ..restoration.validation import THREE, Between, JsonObject, annotations_of, validated

# Every model has these keys, since programs read them from records.
_ALWAYS = ("gain", "sigma", "offset")
_PARTS: dict[str, Any] = {name: (kind | None, None) for name, kind in annotations_of(Noise).items()}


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
