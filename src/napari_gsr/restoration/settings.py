"""Every setting, with its range and help text. The dock's controls, the flags and the recipe all come from here."""

from dataclasses import Field, dataclass, field, fields
from typing import Annotated, Any, Literal, get_args

import numpy as np

from ..notes import Note, option_name
from .model.noise import Noise, PoissonGaussian
from .model.stripes import StripeKind
from .validation import Between, suggestion, validated

Task = Literal["inpaint", "deblur", "denoise", "destripe", "recover"]
Preset = Literal["fast", "balanced", "best", "paper"]
Penalty = Literal["l0", "l1"]
Method = Literal["sbi", "ist", "richardson-lucy"]
Boundary = Literal["open", "periodic"]
Encoding = Literal["auto", "srgb", "linear"]
Colour = Literal["auto", "rgb", "luminance", "separate"]
TASKS: tuple[Task, ...] = get_args(Task)
BASELINE: Method = "richardson-lucy"
OF_GROUPS = ("lam", "mu", "group_size", "window_size", "patch_size", "stride", "penalty")
"""The settings that the baseline has no use for."""
MASKED_TASKS: tuple[Task, ...] = ("inpaint", "deblur", "destripe")


@dataclass(frozen=True)
class Spec:
    """What a setting accepts, and what to tell the user about it. `kind` is int, float or str."""

    kind: type
    label: str
    help: str
    minimum: float = 0
    maximum: float = 0
    choices: tuple[str, ...] = ()
    tasks: tuple[Task, ...] = TASKS

    def checked(self, name: str, value: Any) -> Any:
        kind: Any = Annotated[self.kind, Between(self.minimum, self.maximum)]
        return validated(Literal[self.choices] if self.choices else kind, value, name)


def _setting(label: str, help: str, default: Any = None, tasks: tuple[Task, ...] = TASKS) -> Any:
    return field(default=default, metadata={"label": label, "help": help, "tasks": tasks})


def _spec(setting: Field) -> Spec:
    """From an annotation that is a number with its range, a literal, or text. Any of them may allow None."""
    kind, *others = get_args(setting.type)
    if isinstance(span := others[-1], Between):
        return Spec((*get_args(kind), kind)[0], minimum=span.least, maximum=span.most, **setting.metadata)
    choices = get_args(setting.type if isinstance(kind, str) else kind)
    return Spec(str, choices=choices, **setting.metadata)


@dataclass(frozen=True)
class Settings:
    """How to restore. None leaves the choice to the preset and the image."""

    preset: Preset = _setting(
        "Preset",
        "'fast' is the quickest, 'best' recovers the most detail, 'paper' is the published algorithm, unchanged.",
        "balanced",
    )
    lam: Annotated[float | None, Between(1e-6, 1e6)] = _setting(
        "λ", "Regularisation strength. Higher gives a smoother result; lower keeps more detail, and more noise."
    )
    mu: Annotated[float | None, Between(1e-6, 1e3)] = _setting(
        "μ",
        "Higher takes smaller steps, so the result stays closer to the input; "
        "lower changes it faster, and too low leaves patterns.",
    )
    group_size: Annotated[int | None, Between(1, 512)] = _setting(
        "c", "Patches in a group. More cleans repeated texture better; fewer runs faster and leaves more grain."
    )
    window_size: Annotated[int | None, Between(2, 256)] = _setting(
        "Window", "Width in pixels of the search for similar patches. Wider finds more distant repeats, and is slower."
    )
    patch_size: Annotated[int | None, Between(2, 64)] = _setting(
        "Patch", "Edge of a patch in pixels. Larger follows coarse structure; smaller keeps fine detail."
    )
    stride: Annotated[int | None, Between(1, 64)] = _setting(
        "Stride",
        "Pixels between reference patches, at most the patch size. Smaller is a little cleaner and much slower.",
    )
    iterations: Annotated[int | None, Between(1, 10000)] = _setting(
        "Iterations", "The exact number of iterations. By default the preset decides."
    )
    penalty: Penalty = _setting(
        "Penalty", "'l0' keeps strong structure at full contrast; 'l1' fades all of it a little.", "l0"
    )
    method: Method | None = _setting(
        "Method",
        "'sbi' (split Bregman) sharpens and fills in fewer iterations; 'ist' (iterative shrinkage) suits noisy "
        "data; 'richardson-lucy' deblurs with no groups at all, as a baseline.",
    )
    noise: Annotated[float | PoissonGaussian | Noise | None, Between(0, 1e300)] = _setting(
        "Noise",
        "Standard deviation of the noise, in the image's units. Higher removes more grain. "
        "In inpainting, giving it cleans the known pixels too.",
        tasks=("inpaint", "deblur", "denoise", "recover"),
    )
    data_range: Annotated[float | None, Between(1e-300, 1e300)] = _setting(
        "Data range", "The span of values that counts as black to white. Larger treats faint detail as unimportant."
    )
    boundary: Boundary = _setting(
        "Boundary",
        "'open' suits real images; 'periodic' assumes that the blur wraps around, and rings at the edges if not.",
        "open",
        tasks=("deblur",),
    )
    encoding: Encoding = _setting(
        "Encoding",
        "'srgb' deblurs a photograph's light; 'linear' takes the values as light, as a microscope's counts are; 'auto' "
        "goes by the file's profile, or else chooses 'srgb' for an 8-bit colour photograph.",
        "auto",
        tasks=("deblur",),
    )
    texture: Annotated[float, Between(0, 1)] = _setting(
        "Texture",
        "From 0, the best estimate, to 1, which copies nearby grain into the fill. That detail is not measured.",
        0.0,
        tasks=("inpaint",),
    )
    angle: Annotated[float | None, Between(-360, 360)] = _setting(
        "Angle",
        "Direction of the stripes, in degrees anticlockwise from the rows: 0 is horizontal, 90 is vertical.",
        tasks=("destripe",),
    )
    length: Annotated[float | None, Between(8, 1e6)] = _setting(
        "Length",
        "How far a stripe runs, in pixels. Shorter removes stripes that come and go, and more of the specimen.",
        tasks=("destripe",),
    )
    spread: Annotated[float | None, Between(0, 15)] = _setting(
        "Spread",
        "How many degrees the stripes fan out to each side. More follows a fan, and removes more of the specimen.",
        tasks=("destripe",),
    )
    stripe_width: Annotated[float | None, Between(1, 64)] = _setting(
        "Width",
        "The widest stripe to remove, in pixels. Wider removes broad bands; narrower keeps the specimen's shading.",
        tasks=("destripe",),
    )
    stripe_kind: StripeKind | None = _setting(
        "Kind",
        "'shadows' multiply the light, so they vanish in the dark; 'offsets' add the same at any brightness.",
        tasks=("destripe",),
    )
    channel_axis: Annotated[int | None, Between(-32, 31)] = _setting(
        "Channel axis", "The axis that holds colours or fluorescence channels."
    )
    stack_axis: Annotated[int | None, Between(-32, 31)] = _setting(
        "Stack axis",
        "The axis, z or time, whose planes are restored together. By default each plane is restored alone.",
    )
    colour: Colour = _setting(
        "Colour",
        "'rgb' restores the colours together and keeps alpha; 'luminance' restores brightness alone; 'separate' "
        "restores each channel by itself; 'auto' chooses 'rgb' for a photograph and 'separate' otherwise.",
        "auto",
    )
    tile_size: Annotated[int | None, Between(16, 65536)] = _setting(
        "Tile", "Edge of a tile in pixels. Smaller tiles appear sooner and need less memory."
    )
    dtype: str | None = _setting(
        "Result type",
        "Number type of the result. By default the image's own, or float32 if rounding or clipping would lose light.",
    )
    threads: Annotated[int | None, Between(1, 1024)] = _setting(
        "Threads", "The most processor cores to use. The result is the same for any number."
    )

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not getattr(Settings, name) and not (
                name == "noise" and isinstance(value, PoissonGaussian | Noise)
            ):
                vars(self)[name] = (
                    _dtype_name(value) if name == "dtype" else SPECS[name].checked(option_name(name), value)
                )
        if self.stride and self.patch_size and self.stride > self.patch_size:
            said = "{option.stride} must be at most {option.patch_size} ({most}), not {given}: pixels would be skipped."
            raise ValueError(Note(said, most=self.patch_size, given=self.stride))

    @property
    def is_published(self) -> bool:
        """Whether this is the paper's algorithm, with none of our departures from it."""
        return self.preset == "paper"

    @property
    def has_manual_strength(self) -> bool:
        """Whether the user has set how strongly to restore, and so gets a given PSF unchanged too."""
        return self.is_published or self.lam is not None or self.method == BASELINE


SPECS: dict[str, Spec] = {setting.name: _spec(setting) for setting in fields(Settings)}


def _dtype_name(value: Any) -> str:
    try:
        dtype = np.dtype(value)
    except (TypeError, ValueError):
        dtype = np.dtype(object)
    if dtype.kind not in "iuf":
        said = "{option.dtype} must be an integer or floating-point type such as 'uint16' or 'float32', not {given}."
        raise TypeError(Note(said, given=repr(value)))
    return dtype.name if dtype.isnative else dtype.str


def check_options_of(task: Task, options: dict[str, Any]) -> None:
    """Refuse a setting that belongs to other tasks, unless it is at its default."""
    for name, value in options.items():
        if name in SPECS and task not in SPECS[name].tasks and value != getattr(Settings, name):
            *others, last = SPECS[name].tasks
            owners = " and ".join(filter(None, [", ".join(others), last]))
            said = "{name} belongs to {owners}, not to {task}. Leave it out."
            raise TypeError(Note(said, name=option_name(name), owners=owners, task=task))


def settings_from(options: dict[str, Any]) -> Settings:
    """Settings from keywords or a recipe's entries, naming any that is unknown."""
    for name in options:
        if name not in SPECS:
            raise TypeError(f"Unknown setting {name!r}. {suggestion(name, SPECS, 'settings')}")
    return Settings(**options)
