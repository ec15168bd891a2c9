"""Every setting, with its range and help text. The dock's controls, the flags and the recipe all come from here."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from .model.noise import Noise, PoissonGaussian
from .model.stripes import StripeKind

Task = Literal["inpaint", "deblur", "denoise", "destripe", "recover"]
Preset = Literal["fast", "balanced", "best", "paper"]
Penalty = Literal["l0", "l1"]
Method = Literal["sbi", "ist"]
Boundary = Literal["open", "periodic"]
Colour = Literal["auto", "rgb", "luminance", "separate"]
TASKS: tuple[Task, ...] = get_args(Task)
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
        if self.kind is str:
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                raise ValueError(f"{name} must be one of {', '.join(map(repr, self.choices))}, not {value!r}.")
            return value
        wanted, words = (Integral, "a whole number") if self.kind is int else (Real, "a number")
        if isinstance(value, bool) or not isinstance(value, wanted):
            raise TypeError(f"{name} must be {words}, not {value!r}.")
        if not self.minimum <= (value if self.kind is int else float(value)) <= self.maximum:  # type: ignore[operator]
            raise ValueError(f"{name} must be between {self.minimum:g} and {self.maximum:g}, not {value}.")
        return self.kind(value)


def _setting(default: Any, *spec: Any, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(*spec, **more)})


@dataclass(frozen=True)
class Settings:
    """How to restore. None leaves the choice to the preset and the image."""

    preset: Preset = _setting(
        "balanced",
        str,
        "Preset",
        "'fast' is the quickest, 'best' recovers the most detail, 'paper' is the published algorithm, unchanged.",
        choices=get_args(Preset),
    )
    lam: float | None = _setting(
        None,
        float,
        "λ",
        "Regularisation strength. Higher gives a smoother result; lower keeps more detail, and more noise.",
        1e-6,
        1e6,
    )
    mu: float | None = _setting(
        None,
        float,
        "μ",
        "Higher takes smaller steps, so the result stays closer to the input; "
        "lower changes it faster, and too low leaves patterns.",
        1e-6,
        1e3,
    )
    group_size: int | None = _setting(
        None,
        int,
        "c",
        "Patches in a group. More cleans repeated texture better; fewer runs faster and leaves more grain.",
        1,
        512,
    )
    window_size: int | None = _setting(
        None,
        int,
        "Window",
        "Width in pixels of the search for similar patches. Wider finds more distant repeats, and is slower.",
        2,
        256,
    )
    patch_size: int | None = _setting(
        None,
        int,
        "Patch",
        "Edge of a patch in pixels. Larger follows coarse structure; smaller keeps fine detail.",
        2,
        64,
    )
    stride: int | None = _setting(
        None,
        int,
        "Stride",
        "Pixels between reference patches, at most the patch size. Smaller is a little cleaner and much slower.",
        1,
        64,
    )
    iterations: int | None = _setting(
        None,
        int,
        "Iterations",
        "The exact number of iterations. By default the preset decides.",
        1,
        10000,
    )
    penalty: Penalty = _setting(
        "l0",
        str,
        "Penalty",
        "'l0' keeps strong structure at full contrast; 'l1' fades all of it a little.",
        choices=get_args(Penalty),
    )
    method: Method | None = _setting(
        None,
        str,
        "Method",
        "'sbi' (split Bregman) sharpens and fills in fewer iterations; 'ist' (iterative shrinkage) suits denoising.",
        choices=get_args(Method),
    )
    noise: float | PoissonGaussian | Noise | None = _setting(
        None,
        float,
        "Noise",
        "Standard deviation of the noise, in the image's units. Higher removes more grain. "
        "In inpainting, giving it cleans the known pixels too.",
        0,
        1e300,
        tasks=("inpaint", "deblur", "denoise", "recover"),
    )
    data_range: float | None = _setting(
        None,
        float,
        "Data range",
        "The span of values that counts as black to white. Larger treats faint detail as unimportant.",
        1e-300,
        1e300,
    )
    boundary: Boundary = _setting(
        "open",
        str,
        "Boundary",
        "'open' suits real images; 'periodic' assumes that the blur wraps around, and rings at the edges if not.",
        choices=get_args(Boundary),
        tasks=("deblur",),
    )
    texture: float = _setting(
        0.0,
        float,
        "Texture",
        "From 0, the best estimate, to 1, which copies nearby grain into the fill. That detail is not measured.",
        0,
        1,
        tasks=("inpaint",),
    )
    angle: float | None = _setting(
        None,
        float,
        "Angle",
        "Direction of the stripes, in degrees anticlockwise from the rows: 0 is horizontal, 90 is vertical.",
        -360,
        360,
        tasks=("destripe",),
    )
    length: float | None = _setting(
        None,
        float,
        "Length",
        "How far a stripe runs, in pixels. Shorter removes stripes that come and go, and more of the specimen.",
        8,
        1e6,
        tasks=("destripe",),
    )
    spread: float | None = _setting(
        None,
        float,
        "Spread",
        "How many degrees the stripes fan out to each side. More follows a fan, and removes more of the specimen.",
        0,
        15,
        tasks=("destripe",),
    )
    stripe_width: float | None = _setting(
        None,
        float,
        "Width",
        "The widest stripe to remove, in pixels. Wider removes broad bands; narrower keeps the specimen's shading.",
        1,
        64,
        tasks=("destripe",),
    )
    stripe_kind: StripeKind | None = _setting(
        None,
        str,
        "Kind",
        "'shadows' multiply the light, so they vanish in the dark; 'offsets' add the same at any brightness.",
        choices=get_args(StripeKind),
        tasks=("destripe",),
    )
    channel_axis: int | None = _setting(
        None, int, "Channel axis", "The axis that holds colours or fluorescence channels.", -32, 31
    )
    stack_axis: int | None = _setting(
        None,
        int,
        "Stack axis",
        "The axis, z or time, whose planes are restored together. By default each plane is restored alone.",
        -32,
        31,
    )
    colour: Colour = _setting(
        "auto",
        str,
        "Colour",
        "'rgb' restores the colours together and keeps alpha; 'luminance' restores brightness alone; 'separate' "
        "restores each channel by itself; 'auto' chooses 'rgb' for a photograph and 'separate' otherwise.",
        choices=get_args(Colour),
    )
    tile_size: int | None = _setting(
        None, int, "Tile", "Edge of a tile in pixels. Smaller tiles appear sooner and need less memory.", 16, 65536
    )
    dtype: str | None = _setting(
        None,
        str,
        "Result type",
        "Number type of the result. By default the image's own, or float32 if rounding or clipping would lose light.",
    )
    threads: int | None = _setting(
        None, int, "Threads", "The most processor cores to use. The result is the same for any number.", 1, 1024
    )

    def __post_init__(self) -> None:
        if self.dtype is not None:
            object.__setattr__(self, "dtype", _dtype_name(self.dtype))
        for setting in fields(self):
            name, value = setting.name, getattr(self, setting.name)
            if not (value is setting.default or (name == "noise" and isinstance(value, PoissonGaussian | Noise))):
                object.__setattr__(self, name, SPECS[name].checked(name, value))
        if self.stride and self.patch_size and self.stride > self.patch_size:
            raise ValueError(
                f"stride must be at most patch_size ({self.patch_size}), not {self.stride}: pixels would be skipped."
            )

    @property
    def is_published(self) -> bool:
        """Whether this is the paper's algorithm, with none of our departures from it."""
        return self.preset == "paper"

    @property
    def has_manual_strength(self) -> bool:
        """Whether the user has set how strongly to restore, and so gets a given PSF unchanged too."""
        return self.is_published or self.lam is not None or self.is_noise_complete

    @property
    def is_noise_complete(self) -> bool:
        """Whether the given noise stands for all that the model gets wrong. A `Noise` describes the sensor alone."""
        return isinstance(self.noise, float | PoissonGaussian)


SPECS: dict[str, Spec] = {setting.name: setting.metadata["spec"] for setting in fields(Settings)}


def _dtype_name(value: Any) -> str:
    try:
        dtype = np.dtype(value)
    except (TypeError, ValueError):
        dtype = np.dtype(object)
    if dtype.kind not in "iuf":
        raise TypeError(
            f"dtype must be an integer or floating-point type such as 'uint16' or 'float32', not {value!r}."
        )
    return dtype.name if dtype.isnative else dtype.str


def check_options_of(task: Task, options: dict[str, Any], spelling: Callable[[str], str] = str) -> None:
    """Refuse a setting that belongs to other tasks, unless it is at its default.

    `spelling` writes its name as the user does.
    """
    for name, value in options.items():
        if name in SPECS and task not in SPECS[name].tasks and value != getattr(Settings, name):
            *others, last = SPECS[name].tasks
            owners = " and ".join(filter(None, [", ".join(others), last]))
            raise TypeError(f"{spelling(name)} belongs to {owners}, not to {task}. Leave it out.")


def settings_from(options: dict[str, Any]) -> Settings:
    """Settings from keywords or a recipe's entries, naming any that is unknown."""
    for name in options:
        if name not in SPECS:
            guess = "".join(f" Did you mean {match!r}?" for match in get_close_matches(str(name), SPECS, 1))
            raise TypeError(f"Unknown setting {name!r}.{guess} The settings are: {', '.join(SPECS)}.")
    return Settings(**options)
