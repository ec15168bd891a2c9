"""Checking values against their annotations with pydantic, whose report becomes one plain line."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from functools import cache, partial
from math import inf
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    Strict,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from ..notes import Note

# What was expected, for each of pydantic's errors that means a wrong type.
_TYPES = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "True or False",
    "string_type": "text",
    "is_instance_of": "a {class}",
    "too_short": "a list of {min_length} values",
    "too_long": "a list of {max_length} values",
    **dict.fromkeys(("tuple_type", "list_type"), "a list"),
    **dict.fromkeys(("dict_type", "model_type"), "an object of names and values"),
}
THREE = Field(min_length=3, max_length=3)
_adapter = cache(TypeAdapter)
annotations_of: Callable[[type], dict[str, Any]] = cache(partial(get_type_hints, include_extras=True))


def validated(kind: Any, value: Any, name: str) -> Any:
    """The value as this type. Otherwise a TypeError or ValueError says which part of it is wrong."""
    try:
        return _adapter(kind).validate_python(value.item() if isinstance(value, np.str_) else value)
    except ValidationError as error:
        fault = error.errors()[0]
    part = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    about = partial(Note, "{name}{part} {fault}", name=name, part=part)
    context, received = fault.get("ctx", {}), fault["input"]
    match fault["type"]:
        case "missing":
            raise ValueError(about(fault="is missing. Add it."))
        case "literal_error":
            choices = context["expected"].replace(" or ", ", ")
            raise ValueError(about(fault=f"must be {'one of ' * (',' in choices)}{choices}, not {received!r}."))
        case "value_error":
            raise ValueError(about(fault=str(context["error"])))
        case other:
            raise TypeError(about(fault=f"must be {_TYPES.get(other, 'valid').format(**context)}, not {received!r}."))


def validate_fields(frozen: Any, prefix: str) -> None:
    """For a dataclass's `__post_init__`. pydantic's own dataclasses would raise its report."""
    for each in fields(frozen):
        if (value := getattr(frozen, each.name)) is not each.default:
            kind = annotations_of(type(frozen))[each.name]
            object.__setattr__(frozen, each.name, validated(kind, value, prefix + each.name))


def requiring(holds: Callable[[Any], Any], words: str) -> AfterValidator:
    """An annotation for a rule. The words follow "must"."""

    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(f"must {words}, not {value!r}.")
        return value

    return AfterValidator(check)


@dataclass(frozen=True)
class Between:
    """An annotation for a finite float or int. NumPy's numbers count, and so does 60.0 as an int, but not True."""

    least: float = -inf
    most: float = inf

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> Any:
        def plain(value: Any) -> Any:
            value = value.item() if isinstance(value, np.generic) else value
            return int(value) if kind is int and isinstance(value, float) and value.is_integer() else value

        words = "finite" + f" and at least {self.least:g}" * (self.least > -inf)
        words = f"between {self.least:g} and {self.most:g}" if self.most < inf else words
        in_range = requiring(lambda value: self.least <= value <= self.most and abs(value) < inf, f"be {words}")
        return handler.generate_schema(Annotated[kind, Strict(), BeforeValidator(plain), in_range])


class JsonObject(BaseModel, defer_build=True):
    """It has no keys but its fields."""

    @model_validator(mode="before")
    @classmethod
    def _has_only_fields(cls, entries: Any) -> Any:
        return _with_keys(cls.model_fields, entries)


@cache
def object_with(*keys: str) -> Any:
    """The type of a dict with any of these keys, whose values are checked by whatever takes them."""
    return Annotated[dict[str, Any], BeforeValidator(partial(_with_keys, keys))]


def _with_keys(known: Collection[str], entries: Any) -> Any:
    for key in entries if isinstance(entries, Mapping) else ():
        if key not in known:
            raise ValueError(f"has the unknown key {key!r}. {suggestion(key, known, 'keys')}")
    return entries


def suggestion(unknown: Any, known: Collection[str], plural: str) -> str:
    guess = "".join(f"Did you mean {match!r}? " for match in get_close_matches(str(unknown), known, 1))
    return f"{guess}The {plural} are: {', '.join(known)}."
