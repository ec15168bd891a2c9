"""Noise models as entries of a recipe or a record."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from ..restoration.model.noise import Noise, PoissonGaussian, present_parts
from ..restoration.model.pixel_maps import PixelMaps
from .json_checks import check_keys, mapping

# Every model has these keys, since programs read them from records.
_ALWAYS = ("gain", "sigma", "offset")
_PARTS = tuple(each.name for each in fields(Noise))
# It tells a Noise with no further parts from a PoissonGaussian, which deblurring takes differently.
_KIND = "Noise"


def noise_entry(noise: float | PoissonGaussian | Noise | None) -> Any:
    if isinstance(noise, Noise):
        return {"kind": _KIND, **_plain(noise)}
    return asdict(noise) if isinstance(noise, PoissonGaussian) else noise


def noise_from(entry: Any) -> Any:
    """The inverse of `noise_entry`, though maps come without their values."""
    if not isinstance(entry, Mapping):
        return entry
    if not entry.keys() <= set(_ALWAYS):
        return _model(entry, "the recipe's noise model")
    return PoissonGaussian(**{"gain": 0.0, **entry})


def _plain(value: Any) -> Any:
    if isinstance(value, Noise):
        parts = {name: getattr(value, name) for name in _ALWAYS} | present_parts(value)
        return {name: _plain(part) for name, part in parts.items()}
    if isinstance(value, PixelMaps):
        return {"shape": list(value.shape), "checksum": value.checksum}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _model(entry: Mapping[str, Any], where: str) -> Noise:
    check_keys(entry, ("kind", *_PARTS), where)
    # A gain of null is one that is not known. Any other null stands for the default.
    parts = {name: value for name, value in entry.items() if value is not None or name == "gain"}
    if (kind := parts.pop("kind", _KIND)) != _KIND:
        raise ValueError(f'The "kind" of {where} must be "{_KIND}", not {kind!r}.')
    if "maps" in parts:
        parts["maps"] = _maps(mapping(parts["maps"], f'The "maps" of {where}'), f'the "maps" of {where}')
    if not isinstance(channels := parts.get("channels", []), list | tuple):
        raise TypeError(f'The "channels" of {where} must be a list with an entry for each channel, not {channels!r}.')
    parts["channels"] = [
        _model(mapping(each, f"The noise model of channel {n}"), f"the noise model of channel {n}")
        for n, each in enumerate(channels)
    ]
    return Noise(**parts)


def _maps(entry: Mapping[str, Any], where: str) -> PixelMaps:
    check_keys(entry, ("shape", "checksum"), where)
    shape, checksum = entry.get("shape"), entry.get("checksum")
    is_shape = isinstance(shape, list | tuple) and len(shape) == 3 and all(map(_is_size, shape))
    if not (shape and is_shape and isinstance(checksum, str)):
        raise ValueError(
            f'Expected {where} to have a "shape" of channels, height and width, and a "checksum" as text, '
            f"not {dict(entry)!r}. Measure the noise again, and save the recipe."
        )
    return PixelMaps(tuple(map(int, shape)), checksum)


def _is_size(value: Any) -> bool:
    return (type(value) is int or (type(value) is float and value.is_integer())) and value > 0
