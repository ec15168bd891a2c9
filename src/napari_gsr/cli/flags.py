"""The flags that several commands share. Those for the settings are made from `SPECS`."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..batch.runner import Runner
from ..files.images.zarr.stores import axis_name
from ..resolving.axes import ROLES
from ..restoration.model.noise import PoissonGaussian
from ..restoration.psfs.z_direction import Z_DIRECTIONS
from ..restoration.settings import SPECS, Settings, Spec, Task
from .console import Terminal
from .wording import COMMAND, RUN, flag_for

Output = Annotated[
    Path,
    Option("--output", "-o", metavar="OUT", help="The result: .tif, .ome.tif, .btf, .png, .npy, .zarr or .ome.zarr."),
]
Mask = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="An image that is black where pixels are good, and not where they are missing or to be protected.",
    ),
]
InvertMask = Annotated[bool, Option("--invert-mask", help="The mask is black where pixels are missing.")]
Matrix = Annotated[
    Path | None, Option(metavar="FILE", help="Your own sensing matrix: FILE.npy, FILE.mat or FILE.mat:NAME.")
]
Shape = Annotated[str | None, Option(metavar="HEIGHT,WIDTH", help="The image's size, for your own measurements.")]
ColumnMajor = Annotated[
    bool, Option("--column-major", help="Your own blocks, and their pixels, run down the columns, as from im2col.")
]
ZDirection = Annotated[
    str | None,
    Option(
        metavar="away|towards|auto",
        help="Whether the planes run away from the objective or towards it, for a PSF with an index mismatch. With "
        "auto, it is read from the file or judged from the image. That is the default, except for a recipe's own PSF.",
    ),
]
NoiseFrom = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Measure the noise in this file: a picture, a blank crop, or a stack of dark or flat frames. Eight or "
        "more such frames also give each pixel's offset and gain, and must have the image's size.",
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing output. An input is never replaced.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the dask cluster with this scheduler.")]
SaveRecipe = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the settings to this JSON file, for 'run' or the dock.")
]
ErrorFile = Annotated[
    Path | None,
    Option(
        "--error",
        metavar="FILE",
        help="Also write each pixel's expected error, as float32 in the result's units. It takes three more runs. "
        "For several results, give a folder: each map is NAME-error there.",
    ),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only errors and warnings.")]

Command = Callable[..., Any]
# A message fills in the braces with an example.


@dataclass(frozen=True)
class CommonFlags:
    """What the flags of every restoring command amount to."""

    settings: dict[str, Any]
    runner: Runner
    save_recipe: Path | None
    noise_from: Path | None
    error: Path | None


def with_shared_flags(task: Task | None) -> Callable[[Command], Command]:
    """Spell out a command's `shared` as the flags for running, and one for each setting of the task, or of any task."""

    def decorate(command: Command) -> Command:
        own = [each for each in inspect.signature(command).parameters.values() if each.name != "shared"]
        running = [
            *([_keyword("noise_from", NoiseFrom)] if task not in ("destripe", "recover") else []),
            *([_keyword("save_recipe", SaveRecipe)] if task else []),
            _keyword("error", ErrorFile),
            _keyword("overwrite", Overwrite, False),
            _keyword("scheduler", Scheduler),
            _keyword("quiet", Quiet, False),
        ]
        settings = [_flag(name, spec, task) for name, spec in SPECS.items() if task is None or task in spec.tasks]

        @wraps(command)
        def parsed(
            overwrite: bool, scheduler: str | None, quiet: bool, save_recipe: Path | None = None, **rest: Any
        ) -> None:
            given = _given_settings({each.name: rest.pop(each.name) for each in settings})
            if (noise_from := rest.pop("noise_from", None)) is not None and "noise" in given:
                raise ValueError("--noise and --noise-from both say what the noise is. Give one of them.")
            runner, error = Runner(Terminal(quiet, COMMAND if task else RUN), overwrite, scheduler), rest.pop("error")
            command(**rest, shared=CommonFlags(given, runner, save_recipe, noise_from, error))

        parsed.__signature__ = inspect.Signature(own + running + settings)  # type: ignore[attr-defined]
        parsed.__annotations__ = {each.name: each.annotation for each in own + running + settings}
        return parsed

    return decorate


def _keyword(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _flag(name: str, spec: Spec, task: Task | None) -> inspect.Parameter:
    kind, metavar = spec.kind, "|".join(spec.choices) or {int: "N", float: "NUMBER", str: "TYPE"}[spec.kind]
    if name == "noise":
        kind, metavar = str, "SIGMA|GAIN,SIGMA,OFFSET"
    if name == "stack_axis":
        kind, metavar = str, "|".join((*ROLES, "N", "none"))
    option = Option(
        flag_for(name),
        help=spec.help,
        metavar=metavar,
        show_default=task is not None and (getattr(Settings, name) or False),
        rich_help_panel="Settings" if task else "Settings, in place of the recipe's",
    )
    return _keyword(name, Annotated[kind | None, option])


def _given_settings(flags: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in flags.items() if value is not None}
    if "noise" in options:
        values = numbers(options["noise"], (1, 3), "--noise SIGMA or --noise GAIN,SIGMA,OFFSET")
        options["noise"] = values[0] if len(values) == 1 else PoissonGaussian(*values)
    if "stack_axis" in options:
        options["stack_axis"] = _stack_axis(options["stack_axis"])
    return options


def _stack_axis(text: str) -> int | str | None:
    if text.lower() == "none":
        return None
    if (name := axis_name(text)) in ROLES:
        return name
    if not re.fullmatch(r"[-+]?\d+", text):
        raise ValueError(f"Expected --stack-axis z, t or an axis's number, or none, not {text!r}.")
    return int(text)


def parsed_z_direction(text: str | None) -> Any:
    if text is not None and text.lower() not in (*Z_DIRECTIONS, "auto"):
        raise ValueError(f"Expected --z-direction away, towards or auto, not {text!r}.")
    return text and text.lower()


def parsed_shape(text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    if not re.fullmatch(r"\d+(\s*[,x×]\s*\d+)+", text.strip("()[] ")):
        raise ValueError(f"Expected --shape HEIGHT,WIDTH in whole numbers, as in 256,256, not {text!r}.")
    return tuple(map(int, re.findall(r"\d+", text)))


def numbers(text: str, counts: tuple[int, ...], expected: str) -> list[float]:
    """Numbers between commas; whole ones are ints."""
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in counts:
        raise ValueError(f"Expected {expected}, with a point for decimals, not {text!r}.")
    return [int(value) if value.is_integer() else value for value in values]
