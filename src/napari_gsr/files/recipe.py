"""A task with every setting, as an object and as a JSON file."""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ..description.image import Image
from ..resolving.axes import role_in
from ..resolving.microscopes import NO_VOXEL, PerFile
from ..resolving.resolve import Asked, resolve
from ..restoration.arrays import Array, real_array
from ..restoration.inputs.psfs import checked_psfs, each_psf
from ..restoration.iteration import Iteration
from ..restoration.job import Job
from ..restoration.model.blur import BlurModel
from ..restoration.model.noise import Noise
from ..restoration.psfs.description import description_of, with_description
from ..restoration.running.whole import run
from ..restoration.settings import SPECS, Settings, Task, settings_from
from ..restoration.validation import THREE, Between, object_with, validated
from .atomic import PathLike, replacing
from .methods import with_methods
from .stored_noise import joined_maps, maps_in, maps_path, noise_entry, noise_from, with_maps_from
from .stored_optics import StoredOptics, per_file_entries
from .stored_psfs import PsfForm, StoredPsf, psf_entries, psf_from, with_psfs_everywhere, with_psfs_once

FORMAT_VERSION = 4
_BORROWED = "The fine detail of the filled pixels is borrowed from their surroundings, and was not measured."
ERROR_MAP = {"error_map": True}
"""What an error map's record has beyond that of its result."""
INPUT_TYPE = "input_dtype"
"""In the record of a result that became floating point unasked."""
# Room for the largest PSF in UTF-16; anything larger is some other file.
_MOST_BYTES = 2**27


class _StoredRecipe(StoredPsf):
    """What a recipe's file holds. Each version added keys to the one before."""

    format_version: Annotated[int, Between(1, FORMAT_VERSION)]
    # If it is left out, it is checked as None, so that the message lists the tasks.
    task: Task = Field(default=None, validate_default=True)
    settings: object_with(*SPECS) = {}  # type: ignore[valid-type]  # noqa: RUF012
    optics: StoredOptics | None = None
    stack_axis_name: Literal["z", "t"] | None = None
    psf_voxel_size: Annotated[tuple[Annotated[float, Between(1e-3, 1e12)] | None, ...], THREE] | None = None
    channel_psfs: list[StoredPsf] | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_version_first(cls, entries: Any) -> Any:
        """The likely causes of an unknown key are told before it is refused."""
        if not isinstance(entries, Mapping):
            return entries
        if (found := entries.get("format_version")) is None:
            raise ValueError(f'needs "format_version": 1 to {FORMAT_VERSION}.')
        if isinstance(found, int | float) and found > FORMAT_VERSION:
            raise ValueError(
                f"has format version {found}, but this release reads up to {FORMAT_VERSION}. Update napari-gsr."
            )
        if misplaced := [key for key in entries if key in SPECS]:
            raise ValueError(f'has the unknown key {misplaced[0]!r}. It belongs inside "settings".')
        return entries

    def psfs(self) -> Any:
        if self.channel_psfs is None:
            return psf_from(self)
        if self.psf is not None or self.psf_description is not None:
            raise ValueError('Beside "channel_psfs", "psf" and "psf_description" must be null or left out.')
        psfs = map(psf_from, self.channel_psfs)
        return [psf if isinstance(psf, np.ndarray) else real_array(psf, "PSF") for psf in psfs]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recipe:
    """A task and all its settings. The dock, the library and the command line give the same pixels from it.

    Parameters
    ----------
    task : {"inpaint", "deblur", "denoise", "destripe", "recover"}
    psf : array of shape (h, w) or (z, h, w), or a list with one for each channel, optional
        The blur, for "deblur" only. Left out, it is found from each image.
    **options
        The keywords of the task's function, such as `denoise`. The callback is given to `run`.

    Examples
    --------
    >>> recipe = gsr.Recipe("denoise", preset="fast", noise=12)
    >>> gsr.Recipe.from_dict(recipe.to_dict()) == recipe
    True
    """

    task: Task
    psf: Any
    _settings: Settings
    _per_file: PerFile

    def __init__(self, task: Task, *, psf: Any = None, **options: Any) -> None:
        validated(Task, task, "The task")
        if psf is not None:
            if task != "deblur":
                raise ValueError(f"A psf belongs to deblur, not to {task}. Leave it out.")
            checked_psfs(psf)
            copies = [with_description(np.array(each, float), description_of(each)) for each in each_psf(psf)]
            for each in copies:
                each.flags.writeable = False
            psf = copies if len(copies) > 1 else copies[0]
        if along := role_in(options):
            options["stack_axis"] = _usual_number(along, options.get("channel_axis"))
        vars(self).update(task=task, psf=psf, _settings=settings_from(options), _per_file=PerFile(along=along))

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
        return_error: bool = False,
    ) -> Array:
        """Restore an image, or for "recover" the measurements, as the task's own function does.

        Parameters
        ----------
        data : array
            The image or the measurements, shaped as for that function.
        mask : array, shape (H, W) or one for each plane, optional
            For "inpaint", "deblur" and "destripe".
        matrix, shape : optional
            For "recover", which needs both.
        callback : callable, optional
            Called with an `Iteration` after each iteration.
        return_error : bool
            Return a pair: the result, and each pixel's expected error as float32.

        Returns
        -------
        array
            In the image's units.
        """
        asked = asked_by(self)
        if self.task == "recover":
            if matrix is None or shape is None or mask is not None:
                raise TypeError("A recipe for recover needs the matrix and the image's shape, and takes no mask.")
            return run(asked.job(data, matrix=matrix, shape=shape), callback, return_error)
        if matrix is not None or shape is not None:
            raise TypeError(f"matrix and shape belong to recover, not to {self.task}. Leave them out.")
        return run(resolve(asked, Image(data, ())).job(data, mask=mask), callback, return_error)

    def to_dict(self) -> dict[str, Any]:
        """The recipe as its file holds it.

        Of a noise's offset and gain for each pixel it has only a checksum. `save` keeps their values too.
        """
        return self._entries("text")

    def _entries(self, form: PsfForm) -> dict[str, Any]:
        if isinstance(self.psf, list):
            psfs = {"psf": None, "channel_psfs": [psf_entries(each, form) for each in self.psf]}
        else:
            psfs = psf_entries(self.psf, form)
        own = {"format_version": FORMAT_VERSION, "task": self.task, "settings": _entries(self._settings)}
        return own | per_file_entries(self._per_file) | psfs

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> "Recipe":
        """The inverse of `to_dict`. It also takes the record in a result's metadata."""
        record = with_psfs_everywhere(validated(dict[str, Any], entries, "recipe"))
        stored = validated(_StoredRecipe, record.get("recipe", record), "recipe")
        options = {name: value for name, value in stored.settings.items() if value is not None}
        options["noise"] = noise_from(options.get("noise"))
        recipe = cls(stored.task, psf=stored.psfs(), **options)
        along = role_in(options) or stored.stack_axis_name
        per_file = PerFile(stored.optics and stored.optics.microscope(), along, stored.psf_voxel_size or NO_VOXEL)
        if recipe.task != "deblur" and per_file != PerFile(along=per_file.along):
            raise ValueError('"optics" and "psf_voxel_size" belong to deblur. Leave them out.')
        vars(recipe).update(_per_file=per_file)
        return recipe

    def save(self, path: PathLike) -> None:
        """Write the recipe as JSON, in place of any file of that name.

        If its noise has an offset and a gain for each pixel, those go beside it as ``NAME.noise.npy``.
        """
        # A row of a PSF stays on one line.
        text = re.sub(r"\[[^][{}]*\]", lambda row: json.dumps(json.loads(row[0])), json.dumps(self.to_dict(), indent=2))
        noise = self._settings.noise
        with replacing(Path(path), overwrite=True) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")
            # The maps get their name first, so that no recipe is ever without them.
            if isinstance(noise, Noise) and maps_in(noise):
                with replacing(maps_path(Path(path)), overwrite=True) as beside, beside.open("wb") as file:
                    np.save(file, joined_maps(noise), allow_pickle=False)

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """Read a recipe file: JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

        Any maps of its noise are read from ``NAME.noise.npy`` beside it.
        """
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES)
        try:
            recipe = cls.from_dict(json.loads(content, object_pairs_hook=_without_repeats))
            if not maps_in(noise := recipe.options["noise"]):
                return recipe
            return with_options(recipe, noise=with_maps_from(maps_path(Path(path)), noise))
        except json.JSONDecodeError as error:
            raise ValueError(f"{path} is not a recipe: its JSON is not valid. {error}.") from None
        except (UnicodeDecodeError, RecursionError):
            raise ValueError(f"{path} is not a recipe: expected a JSON object in UTF-8 or UTF-16.") from None
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}: {error}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._comparison_key() == other._comparison_key()

    def _comparison_key(self) -> tuple[Any, ...]:
        return self.task, self._settings, self._per_file, [(each.shape, each.tobytes()) for each in each_psf(self.psf)]

    def __hash__(self) -> int:
        return hash((self.task, self._settings))

    def __repr__(self) -> str:
        shapes = ", ".join(" × ".join(map(str, each.shape)) for each in each_psf(self.psf))
        psf = [f"psf=<{shapes}>"] if shapes else []
        defaults = vars(Settings())
        given = [f"{name}={value!r}" for name, value in self.options.items() if value != defaults[name]]
        return f"Recipe({', '.join([repr(self.task), *psf, *given])})"


def asked_by(recipe: Recipe) -> Asked:
    return Asked(recipe.task, recipe.options, recipe.psf, recipe._per_file)


def recipe_of(asked: Asked) -> Recipe:
    vars(recipe := Recipe(asked.task, psf=asked.psf, **asked.options)).update(_per_file=asked.per_file)
    return recipe


def with_options(recipe: Recipe, **changes: Any) -> Recipe:
    vars(changed := copy(recipe)).update(_settings=settings_from(recipe.options | changes))
    return changed


def with_result_type(recipe: Recipe, job: Job) -> Recipe:
    """With floating point as its type, if this job needs that, so that other images come out alike."""
    return with_options(recipe, dtype=job.dtype.name) if job.turns_to_float else recipe


def _blur_entries(blur: BlurModel) -> dict[str, Any]:
    found = {} if blur.is_as_given else {"blur_found": blur.description or blur.replacement or blur.better_fit}
    return found | ({"denoised_first": True} if blur.is_counted and blur.psf.size > 1 else {})


def provenance(recipe: Recipe, job: Job) -> dict[str, Any]:
    """What a result records, ready for JSON.

    The task, the values used and the PSF used (for the first channel, where they differ) are at the top level. "used"
    has them for each channel, and "recipe" has what was asked for, which gives the same pixels again.
    """
    values = [
        _entries(_of_channel(settings, model.channels.start))
        | ({"stripes": str(model.stripes)} if model.stripes else {})
        | (_blur_entries(model.blur) if model.blur else {})
        for settings, model in zip(job.resolved_settings(), job.models(), strict=True)
    ]
    # A PSF that was used as given is recorded as given, with its description.
    given = cycle(each_psf(recipe.psf) or [None])
    blurs = [
        psf_entries(psf, "exact") if each.is_as_given else psf_entries(each.psf, "rounded")
        for each, psf in zip(job.blurs(), given, strict=False)
    ]
    if len(blurs) > 1:
        values = [own | blur for own, blur in zip(values, blurs, strict=True)]
    record = {
        "task": recipe.task,
        **values[0],
        **(blurs[0] if blurs else {}),
        "used": values,
        **({"note": _BORROWED} if job.settings.texture and recipe.task == "inpaint" else {}),
        **(ERROR_MAP if job.gives_error else {}),
        "warnings": list(map(str, job.warnings())),
        **({INPUT_TYPE: job.source.dtype.name} if job.turns_to_float else {}),
        "recipe": with_result_type(recipe, job)._entries("exact"),
        "version": version("napari-gsr"),
    }
    return with_psfs_once(with_methods(record))


def _usual_number(name: str, channel_axis: Any) -> int:
    """Of the axis z or t in a bare array: z is the last before the picture, and time the first."""
    return int(channel_axis == 0) if name == "t" else -4 if channel_axis in (-1, -2, -3) else -3


def _entries(settings: Settings) -> dict[str, Any]:
    return vars(settings) | {"noise": noise_entry(settings.noise)}


def _of_channel(settings: Settings, channel: int) -> Settings:
    noise = settings.noise
    return replace(settings, noise=noise.channels[channel]) if isinstance(noise, Noise) and noise.channels else settings


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"The key {key!r} appears twice. Keep one.")
    return dict(pairs)
