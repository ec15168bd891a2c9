"""What is asked for: a recipe, and how to read the inputs that it is applied to."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..files.images import FORMATS, ending, read_record
from ..files.recipe import Recipe
from ..notes import Note
from ..resolving.blurs import MeasuredBlur
from ..resolving.microscopes import Microscope
from ..resolving.z_choice import WantedDirection
from ..restoration.settings import check_options_of


@dataclass(frozen=True)
class Request:
    """What applies to every input. `overrides` are settings that the user gave in place of the recipe's.

    Those, `blur` and `z_direction` are as `resolve` takes them.
    """

    recipe: Recipe
    overrides: dict[str, Any] = field(default_factory=dict)
    mask: Path | None = None
    invert_mask: bool = False
    matrix: Path | None = None
    shape: tuple[int, ...] | None = None
    column_major: bool = False
    other_inputs: tuple[Path, ...] = ()
    blur: Microscope | MeasuredBlur | None = None
    z_direction: WantedDirection = None

    @property
    def plain_overrides(self) -> dict[str, Any]:
        """Those that mean the same for any file."""
        return {name: value for name, value in self.overrides.items() if name != "stack_axis"}

    def __post_init__(self) -> None:
        task = self.recipe.task
        Recipe(task, psf=self.recipe.psf, **self.recipe.options | self.plain_overrides)
        check_options_of(task, self.overrides)
        if self.invert_mask and self.mask is None:
            raise ValueError(Note("{option.invert_mask} needs a {option.mask}."))
        if task != "deblur" and self.z_direction is not None:
            raise ValueError(Note("{option.z_direction} belongs to deblur, not to {task}. Leave it out.", task=task))
        if task == "recover" and self.mask is not None:
            raise ValueError(Note("recover takes no {option.mask}. Leave it out."))
        if task != "recover" and (self.matrix or self.shape or self.column_major):
            said = "{option.matrix}, {option.shape} and {option.column_major} belong to recover, not to {task}. "
            raise ValueError(Note(said + "Leave them out.", task=task))


def read_recipe(path: Path) -> Recipe:
    """From a recipe file, or from a result, which records its own."""
    if ending(path).lower() not in FORMATS:
        return Recipe.load(path)
    record = read_record(path)
    if record is None:
        raise ValueError(f"{path} is an image that records no recipe. Give the recipe first, and then the inputs.")
    return Recipe.from_dict(record)
