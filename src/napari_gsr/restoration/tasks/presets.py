"""The presets' values, and filling them into the settings that the user has left automatic."""

from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from ...solver.group_step import Grouping
from .. import fitted
from ..model.imaging import ImagingModel
from ..regularisation import PAPER_OVERLAP
from ..settings import BASELINE, SPECS, Method, Preset, Settings

# Enough for a group step to agree with a full SVD to 0.1 out of 255, RMS.
PAPER_ACCURACY = 10
# That of the quickest presets.
ROUGH_ACCURACY = 3
# A soft threshold takes something off every singular value, so it has to be lower than a hard one.
_SOFT_SHARE = 0.15


class PresetValues(NamedTuple):
    group_size: int
    deep_group_size: int
    """For patches that span several planes."""
    window_size: int
    patch_size: int | None
    """None leaves it to the task, which goes by the noise."""
    step: float
    """The stride as a share of the patch."""
    iterations: int
    accuracy: float
    """Of Lanczos iteration."""
    rematch: int
    """Groups are matched anew every so many iterations."""
    data_steps: int = 0
    """The steps within a data step that has no closed form."""
    light_share: float = 1.0
    """Early iterations have groups that are this much smaller. Under one, they are also fewer and more local."""


# Each preset trades PSNR for time; `python benchmarks/speed.py` prints both.
# fmt: off
PRESETS: dict[str, dict[Preset, PresetValues]] = {
    #                            c  deep  window  patch  step  iterations  accuracy  rematch  data steps  light
    "denoise": {
        "fast":     PresetValues(32,  44,     30,  None,  0.85,         4,        3,       2),
        "balanced": PresetValues(40,  60,     40,  None,  0.85,         6,        3,       2,          0,   0.9),
        "best":     PresetValues(60,  82,     46,  None,  0.5,          7,        3,       1),
        "paper":    PresetValues(60,  82,     40,     8,  0.5,         20, PAPER_ACCURACY, 1),
    },
    "inpaint": {
        "fast":     PresetValues(28,  44,     30,     7,  0.8,         18,        3,       3,          0,   0.6),
        "balanced": PresetValues(36,  60,     40,     7,  0.85,        36,        3,       3,          0,   0.6),
        "best":     PresetValues(60,  82,     46,     7,  0.5,         72,        8,       2),
        "paper":    PresetValues(60,  82,     40,     8,  0.5,        200, PAPER_ACCURACY, 1),
    },
    "deblur": {
        "fast":     PresetValues(32,  44,     30,  None,  0.8,         11,        3,       4,          2,   0.5),
        "balanced": PresetValues(44,  60,     40,  None,  0.7,         23,        8,       7,          6,   0.5),
        "best":     PresetValues(60,  82,     46,  None,  0.5,         48,        8,       2,         10),
        "paper":    PresetValues(60,  82,     40,     8,  0.5,        100, PAPER_ACCURACY, 1,          6),
    },
    "sharpen": {
        "fast":     PresetValues(20,  44,     20,  None,  0.85,         3,        3,       3,          3),
        "balanced": PresetValues(28,  60,     26,  None,  0.8,          4,        3,       4,          3),
        "best":     PresetValues(60,  82,     40,  None,  0.5,          6,        3,       2,          2),
    },
    BASELINE: dict.fromkeys(get_args(Preset), PresetValues(1, 1, 2, 2, 1, 30, 0, 1)),
    "deconvolve": {
        "fast":     PresetValues(44,  44,     10,     5,  0.8,          4,        3,       3,          5),
        "balanced": PresetValues(60,  60,     10,     5,  0.7,          8,        3,       5,          5,   0.45),
        "best":     PresetValues(82,  82,     10,     5,  0.5,         20,        3,       3,          5),
        "paper":    PresetValues(82,  82,     10,     5,  0.5,         14, PAPER_ACCURACY, 1,          5),
    },
    "destripe": {
        "fast":     PresetValues(32,  44,     20,     6,  0.8,          2,        3,       2,          6),
        "balanced": PresetValues(32,  44,     30,     6,  0.8,          4,        3,       2,          8),
        "best":     PresetValues(60,  82,     40,     6,  0.6,          8,        3,       2,         14),
        "paper":    PresetValues(60,  82,     40,     8,  0.5,         20, PAPER_ACCURACY, 1,          8),
    },
    "recover": {
        "fast":     PresetValues(32,  44,     30,  None,  0.8,         24,        3,       3,          3),
        "balanced": PresetValues(44,  60,     40,  None,  0.7,         48,        8,       3,          6),
        "best":     PresetValues(60,  82,     46,     6,  0.5,         96,        8,       2,         10),
        "paper":    PresetValues(60,  82,     40,     8,  0.5,        120, PAPER_ACCURACY, 1,          6),
    },
}
# fmt: on


class StackSearch(NamedTuple):
    """How groups extend through a stack: a patch's planes, the step between reference patches, and the search radius.

    Neighbouring planes offer so many matches that a narrower window, and in denoising a smaller patch, can be enough.
    """

    planes: int = 1
    stride: int = 1
    radius: int = 0
    window_size: int | None = None
    patch_size: int | None = None


_FOR_VIDEO = StackSearch(planes=2, radius=8, window_size=10, patch_size=7)
_FOR_SIMILAR_PLANES = StackSearch(planes=3, stride=2, radius=4, window_size=14, patch_size=5)
# Unrelated frames still offer similar patches, but lose by deep ones.
_FOR_UNRELATED_PLANES = StackSearch(radius=2)


def stack_search(model: ImagingModel) -> StackSearch:
    if model.plane_change is None:
        return StackSearch()
    if model.plane_change <= fitted.Stacks.video_change:
        return _FOR_VIDEO
    return _FOR_SIMILAR_PLANES if model.plane_change <= fitted.Stacks.similar_change else _FOR_UNRELATED_PLANES


@dataclass(frozen=True)
class ResolvedSettings:
    """The `given` settings with nothing left automatic."""

    given: Settings
    preset: PresetValues
    lam: float
    mu: float
    grouping: Grouping
    iterations: int
    method: Method

    @property
    def threshold(self) -> float:
        return self.threshold_for(PAPER_OVERLAP)

    def threshold_for(self, overlap: float) -> float:
        """With τ = λK/(μN), the hard threshold of the ℓ0 penalty is √(2τ), and the soft one of ℓ1 is τ."""
        tau = self.lam * overlap / self.mu
        return tau if self.given.penalty == "l1" else (2 * tau) ** 0.5

    def at_least_threshold(self, hard_threshold: float) -> float:
        """A fixed threshold of a schedule, converted to the penalty and never below the one that λ and μ set."""
        return max(hard_threshold * (_SOFT_SHARE if self.given.penalty == "l1" else 1), self.threshold)

    @property
    def reach(self) -> tuple[int, int]:
        """How far the groups that cover a pixel extend from it, in effect: in pixels and in planes."""
        grouping = self.grouping
        return grouping.window_size // 2 + 2 * grouping.patch_size, grouping.depth_radius + grouping.depth - 1

    def as_settings(self) -> Settings:
        sizes = {name: getattr(self.grouping, name) for name in ("group_size", "window_size", "patch_size", "stride")}
        return replace(self.given, lam=self.lam, mu=self.mu, iterations=self.iterations, method=self.method, **sizes)


def resolve(
    given: Settings, table: str, search: StackSearch, lam: float, mu: float, patch_size: int = 8, method: Method = "sbi"
) -> ResolvedSettings:
    """What the user has given comes first, then the preset's row of the `table`, then the other arguments.

    `lam` is for the ℓ0 penalty.
    """
    preset = PRESETS[table][given.preset]
    if given.penalty == "l1":
        lam = _SOFT_SHARE * (2 * lam * mu / PAPER_OVERLAP) ** 0.5
    patch_size = given.patch_size or max(preset.patch_size or patch_size, given.stride or 1)
    grouping = Grouping(
        patch_size,
        given.stride or round(preset.step * patch_size),
        given.group_size or (preset.deep_group_size if search.planes > 1 else preset.group_size),
        given.window_size or search.window_size or preset.window_size,
        search.planes,
        search.stride,
        search.radius,
    )
    return ResolvedSettings(
        given,
        preset,
        given.lam or float(np.clip(lam, SPECS["lam"].minimum, SPECS["lam"].maximum)),
        given.mu or float(np.clip(mu, SPECS["mu"].minimum, SPECS["mu"].maximum)),
        grouping,
        given.iterations or preset.iterations,
        given.method or method,
    )
