"""What the tasks' presets share: the effort of each preset, the rules for λ and μ, and the usual stages.

All figures are in the paper's units, and thresholds are for its 64 × 60 groups. docs/method.md gives the reasons.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...solver.group_step import Shrinkage
from ..settings import SPECS, Settings
from .schedule import PAPER_ACCURACY, PAPER_OVERLAP, Depth, Stage, grouping_of, threshold


@dataclass(frozen=True)
class Effort:
    """`step` is the stride as a share of the patch, and `length` multiplies the number of iterations.

    `data_steps` counts the steps of conjugate gradients in a data step of deblurring.
    """

    group_size: int
    window_size: int
    step: float
    length: float
    accuracy: float
    rematch: int
    data_steps: int


EFFORTS = {
    "fast": Effort(group_size=32, window_size=30, step=0.8, length=0.5, accuracy=3, rematch=3, data_steps=3),
    "balanced": Effort(group_size=44, window_size=40, step=0.7, length=1, accuracy=8, rematch=3, data_steps=6),
    "best": Effort(group_size=60, window_size=46, step=0.5, length=2, accuracy=8, rematch=2, data_steps=10),
    "paper": Effort(
        group_size=60, window_size=40, step=0.5, length=1, accuracy=PAPER_ACCURACY, rematch=1, data_steps=6
    ),
}
_PAPER_LAM, _PAPER_MU = 0.082, 0.0025
# A soft threshold takes something off every singular value, so it has to be lower than a hard one.
_SOFT_SHARE = 0.15
LEAST_SIGMA = 0.05
# By how unlike a stack's neighbouring planes are. Fitted to the PSNR of a video, of z-stacks and drifting scenes, and
# of unrelated frames, which still lend look-alikes but lose by deep patches.
_DEPTHS = (
    (0.6, Depth(planes=2, radius=8, window_size=10, patch_size=7)),
    (1.2, Depth(planes=3, stride=2, radius=4, window_size=14, patch_size=5)),
    (np.inf, Depth(radius=2)),
)
_DEEP_GROUPS = 1.36
# Fitted to the best PSNR over the paper's blurs and noise levels. The threshold is near the paper's for its usual
# noise, and follows σ outside that range.
_USUAL_LEVEL, _LEVEL_PER_SIGMA, _LEVEL_PER_ROOT_SIGMA = 190, 14.5, 210
# From the same fit, λ/σ² by the share of frequencies at which typical detail tops the noise, and by the noise passed.
_TYPICAL_DETAIL, _LARGEST_SPREAD = 50, 25
_LAM_BASE, _LAM_PER_SEEN, _LAM_PER_SPREAD, _LAM_OVER_PASSED_NOISE = 0.12, 0.35, 0.012, 0.038
# Fitted to the λ/σ² below which noise breaks through the threshold.
_CRITICAL_SHARE_OF_MU, _SAFE_LAM_BASE, _SAFE_LAM_PER_EXPOSED = 0.1, 0.21, 0.2
# How many times its automatic value λ may be before μ follows it.
_NOISY_HEADROOM, _EXACT_HEADROOM = 1.5, 50
# The first two of the narrowing stages have patches this much larger than the last, up to a limit.
_NARROWING, _WIDEST_NARROWING = (1.5, 1.25), 32


def depth_for(unlikeness: float) -> Depth:
    return next(depth for most, depth in _DEPTHS if unlikeness <= most)


def lam_for(level: float, mu: float) -> float:
    return level**2 * mu / (2 * PAPER_OVERLAP)


def _mu(level: float, lam: float) -> float:
    return lam / lam_for(level, 1)


def filled(
    given: Settings, depth: Depth, lam: float, mu: float, iterations: float, patch_size: int = 8, method: str = "sbi"
) -> Settings:
    """`lam` is for the ℓ0 penalty, and `iterations` for the balanced preset."""
    effort = EFFORTS[given.preset]
    if given.penalty == "l1":
        lam = _SOFT_SHARE * (2 * lam * mu / PAPER_OVERLAP) ** 0.5
    patch_size = given.patch_size or max(patch_size, given.stride or 1)
    automatic = {
        "lam": float(np.clip(lam, SPECS["lam"].minimum, SPECS["lam"].maximum)),
        "mu": float(np.clip(mu, SPECS["mu"].minimum, SPECS["mu"].maximum)),
        "group_size": round(effort.group_size * (_DEEP_GROUPS if depth.planes > 1 else 1)),
        "window_size": depth.window_size or effort.window_size,
        "patch_size": patch_size,
        "stride": round(effort.step * patch_size),
        "iterations": round(effort.length * iterations),
        "method": method,
    }
    return replace(given, **{name: value for name, value in automatic.items() if getattr(given, name) is None})  # type: ignore[arg-type]


def following(given: Settings, lam: float, mu: float, headroom: float = _NOISY_HEADROOM) -> tuple[float, float]:
    """λ and μ, with μ rising once the user's λ is more than `headroom` times this one.

    A far higher threshold alone would not smooth more: split Bregman adds the residual back until it passes.
    """
    if given.lam and given.penalty == "l0":
        mu *= max(given.lam / (headroom * lam), 1)
    return lam, mu


def fit_to_noise(given: Settings, sigma: float, passed: np.ndarray, caution: float = 1.0) -> tuple[float, float]:
    """λ and μ for an operator that passes these shares of the power at its frequencies.

    λ is about σ²/4, as in the paper. It has to be higher when the operator passes most of the noise on to u − b,
    where the threshold must still stand above it.
    """
    sigma = max(sigma, LEAST_SIGMA)
    level = max(_LEVEL_PER_SIGMA * sigma, min(_USUAL_LEVEL, _LEVEL_PER_ROOT_SIGMA * sigma**0.5))
    seen = float(np.mean(passed / (passed + (sigma / _TYPICAL_DETAIL) ** 2)))
    spread = sigma * float(np.mean(passed)) ** 0.5
    best = sigma**2 * (_LAM_BASE + _LAM_PER_SEEN * seen + _LAM_PER_SPREAD * min(spread, _LARGEST_SPREAD))
    lam = max(best, _LAM_OVER_PASSED_NOISE * spread * level * seen**2)
    # Noise is amplified most at frequencies that pass about this much. Once it tops the threshold, it stays for good.
    critical = _CRITICAL_SHARE_OF_MU * _mu(level, lam)
    exposed = float(np.mean(4 * critical * passed / (passed + critical) ** 2))
    lam = max(caution * lam, sigma**2 * (_SAFE_LAM_BASE + _SAFE_LAM_PER_EXPOSED * exposed))
    return following(given, lam, _mu(level, lam))


def fit_to_exact_data(given: Settings, level: float) -> tuple[float, float]:
    if given.preset == "paper":
        return _PAPER_LAM, _PAPER_MU
    return following(given, lam_for(level, _PAPER_MU), _PAPER_MU, _EXACT_HEADROOM)


def stage(used: Settings, start: float, end: float, iterations: int, patch_size: int | None = None) -> Stage:
    effort, grouping = EFFORTS[used.preset], grouping_of(used)
    if patch_size:
        stride = round(grouping.stride * patch_size / grouping.patch_size)
        grouping = replace(grouping, patch_size=patch_size, stride=stride)
    return Stage(grouping, Shrinkage(end, centred=True, accuracy=effort.accuracy), start, iterations, effort.rematch)


def strength(used: Settings, level: float) -> float:
    """A fixed threshold of a schedule, which never lies below the one that λ and μ set."""
    return max(level * (_SOFT_SHARE if used.penalty == "l1" else 1), threshold(used))


def narrowing(used: Settings, start: float, usual_end: float = 0.0) -> list[Stage]:
    """Three stages in which the patches shrink to their final size while the threshold falls to its final value.

    Only the last stage heads below `usual_end`. A steeper fall throughout would freeze the smooth first guess.
    """
    assert used.iterations and used.patch_size
    levels = [*np.geomspace(start, strength(used, usual_end), 4)[:3].tolist(), threshold(used)]
    share = used.iterations // 3
    sizes = [max(min(int(used.patch_size * scale + 0.5), _WIDEST_NARROWING), used.patch_size) for scale in _NARROWING]
    return [
        stage(used, levels[0], levels[1], share, sizes[0]),
        stage(used, levels[1], levels[2], share, sizes[1]),
        stage(used, levels[2], levels[3], used.iterations - 2 * share),
    ]
