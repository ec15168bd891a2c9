"""A task with every setting, as an object and as a JSON file."""

import inspect
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..psf.description import MAKERS, Description, description_of, with_description
from ..psf.estimation import find_blur
from ..restoration.arrays import Array, real_array
from ..restoration.iteration import Iteration
from ..restoration.job import Job
from ..restoration.noise import PoissonGaussian
from ..restoration.running import run
from ..restoration.settings import SPECS, TASKS, Settings, Spec, Task, settings_from
from ..restoration.tasks.deblurring.given_psf import checked_psf
from .atomic import PathLike, replacing

FORMAT_VERSION = 2
# Room for the largest PSF in UTF-16; anything larger is some other file.
_MOST_BYTES = 2**27


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recipe:
    """A task and all its settings. The dock, the library and the command line give the same pixels from it.

    Parameters
    ----------
    task : {"inpaint", "deblur", "denoise", "recover"}
    psf : array, shape (h, w), optional
        The blur, for "deblur" only. Left out, it is found from each image.
    **options
        See `Options`; "deblur" also has `boundary`. The callback is given to `run`.

    Examples
    --------
    >>> recipe = Recipe("denoise", preset="fast", noise=12)
    >>> Recipe.from_dict(recipe.to_dict()) == recipe
    True
    """

    task: Task
    psf: np.ndarray | None
    _settings: Settings

    def __init__(self, task: Task, *, psf: ArrayLike | None = None, **options: Any) -> None:
        if task not in TASKS:
            raise ValueError(f"The task must be one of {', '.join(map(repr, TASKS))}, not {task!r}.")
        description = description_of(psf)
        if psf is not None:
            if task != "deblur":
                raise ValueError(f"A psf belongs to deblur, not to {task}. Leave it out.")
            checked_psf(psf)
            psf = with_description(np.array(psf, float), description)
            psf.flags.writeable = False
        vars(self).update(task=task, psf=psf, _settings=settings_from(options))

    @property
    def options(self) -> dict[str, Any]:
        """Every setting by name, with None for those left automatic."""
        return {name: getattr(self._settings, name) for name in SPECS}

    def run(
        self,
        data: ArrayLike,
        *,
        mask: ArrayLike | None = None,
        matrix: ArrayLike | None = None,
        shape: Sequence[int] | None = None,
        callback: Callable[[Iteration], object] | None = None,
    ) -> Array:
        """Restore an image, or for "recover" the measurements, as the task's own function does."""
        return run(job_for(self, data, mask=mask, matrix=matrix, shape=shape), callback)

    def to_dict(self) -> dict[str, Any]:
        """The recipe as its file holds it, in the earliest format version that can."""
        newer = _described(self.psf)
        finds_blur = self.task == "deblur" and self.psf is None
        return {
            "format_version": 2 if newer or finds_blur else 1,
            "task": self.task,
            "settings": asdict(self._settings),
            **newer,
            "psf": None if self.psf is None else self.psf.tolist(),
        }

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> "Recipe":
        """The inverse of `to_dict`. It also takes the record in a result's metadata."""
        entries = _mapping(entries, "A recipe")
        entries = _mapping(entries.get("recipe", entries), "A recipe")
        found = entries.get("format_version")
        if type(found) is int and found > FORMAT_VERSION:
            raise ValueError(
                f"The recipe has format version {found}, but this release reads up to {FORMAT_VERSION}. "
                "Update napari-gsr."
            )
        _check_keys(entries, ("format_version", "task", "settings", "psf_description", "psf"), "the recipe")
        if found not in range(1, FORMAT_VERSION + 1) or isinstance(found, bool):
            raise ValueError(f'A recipe needs "format_version": 1 or {FORMAT_VERSION}, not {json.dumps(found)}.')
        options = dict(_mapping(entries.get("settings", {}), 'The recipe\'s "settings"'))
        _check_keys(options, tuple(SPECS), "the recipe's settings")
        if isinstance(options.get("noise"), Mapping):
            _check_keys(options["noise"], ("gain", "sigma", "offset"), "the recipe's noise model")
            options["noise"] = PoissonGaussian(**{"gain": 0.0, **options["noise"]})
        given = {name: _whole(name, value) for name, value in options.items() if value is not None}
        return cls(entries.get("task"), psf=_psf_of(entries), **given)  # type: ignore[arg-type]

    def save(self, path: PathLike) -> None:
        """Write the recipe as JSON, in place of any file of that name."""
        entries = self.to_dict()
        text = json.dumps({**entries, "psf": None}, indent=2)
        if self.psf is not None:
            rows = ",\n    ".join(map(json.dumps, entries["psf"]))
            text = text.replace('"psf": null', f'"psf": [\n    {rows}\n  ]')
        with replacing(Path(path), overwrite=True) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """Read a recipe file: JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES)
        try:
            return cls.from_dict(json.loads(content, object_pairs_hook=_without_repeats))
        except (UnicodeDecodeError, RecursionError):
            raise ValueError(f"{path} is not a recipe: expected JSON text in UTF-8 or UTF-16.") from None
        except json.JSONDecodeError as error:
            raise ValueError(f"{path} is not a recipe: its JSON is not valid. {error}.") from None
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}: {error}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._meaning() == other._meaning()

    def _meaning(self) -> tuple[Any, ...]:
        return self.task, self._settings, self.to_dict()["psf"]

    def __hash__(self) -> int:
        return hash((self.task, self._settings))

    def __repr__(self) -> str:
        psf = [] if self.psf is None else [f"psf=<{self.psf.shape[0]} × {self.psf.shape[1]}>"]
        defaults = vars(Settings())
        given = [f"{name}={value!r}" for name, value in self.options.items() if value != defaults[name]]
        return f"Recipe({', '.join([repr(self.task), *psf, *given])})"


def job_for(recipe: Recipe, data: Any, *, mask: Any = None, matrix: Any = None, shape: Any = None) -> Job:
    """The recipe applied to these inputs, checked but not yet run."""
    if recipe.task == "recover":
        if matrix is None or shape is None or mask is not None:
            raise TypeError("A recipe for recover needs the matrix and the image's shape, and takes no mask.")
    elif matrix is not None or shape is not None:
        raise TypeError(f"matrix and shape belong to recover, not to {recipe.task}. Leave them out.")
    settings = settings_from(recipe.options)
    return Job(recipe.task, data, settings, mask=mask, psf=recipe.psf, find_blur=find_blur, matrix=matrix, shape=shape)


def provenance(recipe: Recipe, job: Job) -> dict[str, Any]:
    """What a result records, ready for JSON.

    The task, the values used and the PSF used (for the first channel, where they differ) are at the top level. "used"
    has them for each channel, and "recipe" has what was asked for, which gives the same pixels again.
    """
    values = [asdict(settings) for settings in job.used()]
    blurs = [{**_described(each.psf), "psf": each.psf.tolist()} for each in job.findings() if each]
    if len(blurs) > 1:
        values = [own | blur for own, blur in zip(values, blurs, strict=True)]
    return {
        "task": recipe.task,
        **values[0],
        **(blurs[0] if blurs else {}),
        "used": values,
        "warnings": job.caveats(),
        "recipe": recipe.to_dict(),
        "version": version("napari-gsr"),
    }


def _described(psf: np.ndarray | None) -> dict[str, Any]:
    description = description_of(psf)
    return {} if description is None else {"psf_description": {"kind": description.kind, **description.arguments}}


def _psf_of(entries: Mapping[str, Any]) -> Any:
    """The pixels as stored, so that a result never depends on how a later release samples a shape."""
    pixels = entries.get("psf")
    if entries.get("psf_description") is None:
        return pixels
    arguments = dict(_mapping(entries["psf_description"], 'The recipe\'s "psf_description"'))
    kind = Spec(str, "", "", choices=tuple(MAKERS)).checked(
        'The "kind" in "psf_description"', arguments.pop("kind", None)
    )
    _check_keys(arguments, tuple(inspect.signature(MAKERS[kind]).parameters), f"the description of a {kind} PSF")
    description = Description(kind, arguments)
    if pixels is None:
        return description.make()
    psf = with_description(np.array(real_array(pixels, "PSF"), float), description)
    if description_of(psf) is None:
        advice = 'Its pixels are used; set "psf" to null to use the description.'
        warnings.warn(f'The recipe\'s "psf_description" does not describe its "psf". {advice}', stacklevel=3)
    return psf


def _mapping(value: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be an object of names and values, not a {type(value).__name__}.")
    return value


def _check_keys(entries: Mapping[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in entries:
        if key not in known:
            hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(str(key), known, 1))
            if key in SPECS and "settings" in known:
                hint = ' It belongs inside "settings".'
            raise ValueError(f"Unknown key {key!r} in {where}.{hint} The keys are: {', '.join(known)}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"The key {key!r} appears twice. Keep one.")
        entries[key] = value
    return entries


def _whole(name: str, value: Any) -> Any:
    """JSON has one kind of number, and some programs write 60 as 60.0."""
    return int(value) if SPECS[name].kind is int and isinstance(value, float) and value.is_integer() else value
