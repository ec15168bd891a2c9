"""Warnings and errors as values, which the library, the command and the dock each put in their own words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Self


class Remedy(Enum):
    """What a user can do about a note, in the library's words. The dock has a button for most."""

    FLOAT32 = "set the result's dtype to float32"
    MEASURE = "measure the noise in a blank region with measure_noise"
    FIND_BLUR = "leave it out, and the blur is estimated"
    NAME_BLUR = "give a PSF"
    USE_BEAD = "prepare one from a bead image or stack with psf.from_bead"
    DRAW_STRIPE = "give their angle"
    REMOVED = "check that no real ones were removed"
    BRUSH = "give a mask"


class Note(str):
    """As text, it is in the library's words. An exception or a warning carries it as its argument.

    The gaps in `template` are the `figures`, which may be notes too; `{option.tile_size}` for the name of an option;
    and `{remedy}`, or `{Remedy}` to begin a sentence. Users' text goes in the figures, never in the template.
    """

    template: str
    kind: str
    remedy: Remedy | None
    figures: dict[str, Any]

    def __new__(cls, template: str, /, kind: str = "", remedy: Remedy | None = None, **figures: Any) -> Self:
        note = super().__new__(cls, LIBRARY.filled(template, remedy, figures))
        note.template, note.kind, note.remedy, note.figures = template, kind, remedy, figures
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), {"kind": self.kind, "remedy": self.remedy, **self.figures}


@dataclass(frozen=True)
class Wording:
    """How an interface spells an option's Python name, and the remedies that it words unlike the library."""

    spelling: Callable[[str], str] = str
    remedies: Mapping[Remedy, str] = field(default_factory=dict)

    def __call__(self, message: str | Exception) -> str:
        said = message_of(message)
        return self.filled(said.template, said.remedy, said.figures) if isinstance(said, Note) else said

    def filled(self, template: str, remedy: Remedy | None, figures: Mapping[str, Any]) -> str:
        gaps = {name: self(value) if isinstance(value, Note) else value for name, value in figures.items()}
        advice = self.remedies.get(remedy, remedy.value) if remedy else ""
        option = _OptionNames(self.spelling, figures)
        return template.format(**gaps, option=option, remedy=advice, Remedy=advice[:1].upper() + advice[1:])


class _OptionNames:
    """A spelling may have gaps for figures too."""

    def __init__(self, spelling: Callable[[str], str], figures: Mapping[str, Any]) -> None:
        self._spelling, self._figures = spelling, figures

    def __getattr__(self, name: str) -> str:
        return self._spelling(name).format_map(self._figures)


LIBRARY = Wording()


def message_of(said: str | Exception) -> str:
    """The note that an error or a warning carries, or else its text."""
    if isinstance(said, str):
        return said
    return said.args[0] if said.args and isinstance(said.args[0], Note) else str(said)


def labelled(label: str, said: str | Exception) -> Note:
    """The same note, after the name of the file, layer or channel that it is about."""
    note = message_of(said)
    kind, remedy = (note.kind, note.remedy) if isinstance(note, Note) else ("", None)
    return Note("{label}: {note}", kind, remedy, label=label, note=note)


def option_name(name: str) -> Note:
    """As a figure, where it varies which option is meant."""
    return Note(f"{{option.{name}}}")
