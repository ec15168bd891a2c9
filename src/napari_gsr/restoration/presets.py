"""The presets: the values that each task uses unless told otherwise, and the stages that it runs through.

All figures are in the paper's units, and thresholds are for its 64 × 60 groups. docs/method.md gives the reasons.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..solver.group_step import Grouping, Shrinkage
from ..solver.kernels.shrinkage import Rule
from . import holes
from .schedule import PAPER_ACCURACY, PAPER_OVERLAP, Stage, grouping_of, threshold
from .settings import SPECS, Settings


@dataclass(frozen=True)
class _Effort:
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


_EFFORTS = {
    "fast": _Effort(group_size=32, window_size=30, step=0.8, length=0.5, accuracy=3, rematch=3, data_steps=3),
    "balanced": _Effort(group_size=44, window_size=40, step=0.7, length=1, accuracy=8, rematch=3, data_steps=6),
    "best": _Effort(group_size=60, window_size=46, step=0.5, length=2, accuracy=8, rematch=2, data_steps=10),
    "paper": _Effort(
        group_size=60, window_size=40, step=0.5, length=1, accuracy=PAPER_ACCURACY, rematch=1, data_steps=6
    ),
}
_PAPER_LAM, _PAPER_MU = 0.082, 0.0025
# A soft threshold takes something off every singular value, so it has to be lower than a hard one.
_SOFT_SHARE = 0.15
# The final thresholds for exact data.
_INPAINTING_END, _RECOVERY_END = 50, 45
_TRUST_IN_HOLES = 0.1
_LEAST_SIGMA = 0.05


def _lam(level: float, mu: float) -> float:
    return level**2 * mu / (2 * PAPER_OVERLAP)


def _mu(level: float, lam: float) -> float:
    return lam / _lam(level, 1)


def _filled(
    given: Settings, lam: float, mu: float, iterations: float, patch_size: int = 8, method: str = "sbi"
) -> Settings:
    """`lam` is for the ℓ0 penalty, and `iterations` for the balanced preset."""
    effort = _EFFORTS[given.preset]
    if given.penalty == "l1":
        lam = _SOFT_SHARE * (2 * lam * mu / PAPER_OVERLAP) ** 0.5
    patch_size = given.patch_size or max(patch_size, given.stride or 1)
    automatic = {
        "lam": float(np.clip(lam, SPECS["lam"].minimum, SPECS["lam"].maximum)),
        "mu": float(np.clip(mu, SPECS["mu"].minimum, SPECS["mu"].maximum)),
        "group_size": effort.group_size,
        "window_size": effort.window_size,
        "patch_size": patch_size,
        "stride": round(effort.step * patch_size),
        "iterations": round(effort.length * iterations),
        "method": method,
    }
    return replace(given, **{name: value for name, value in automatic.items() if getattr(given, name) is None})  # type: ignore[arg-type]


def _following(given: Settings, lam: float, mu: float, headroom: float) -> tuple[float, float]:
    """λ and μ, with μ rising once the user's λ is more than `headroom` times this one.

    A far higher threshold alone would not smooth more: split Bregman adds the residual back until it passes.
    """
    if given.lam and given.penalty == "l0":
        mu *= max(given.lam / (headroom * lam), 1)
    return lam, mu


def _fit_to_noise(given: Settings, sigma: float, passed: np.ndarray, caution: float = 1.0) -> tuple[float, float]:
    """λ and μ for an operator that passes these shares of the power at its frequencies.

    λ is about σ²/4, as in the paper. It has to be higher when the operator passes most of the noise on to u − b,
    where the threshold must still stand above it.
    """
    sigma = max(sigma, _LEAST_SIGMA)
    level = max(14.5 * sigma, min(190, 210 * sigma**0.5))
    seen = float(np.mean(passed / (passed + (sigma / 50) ** 2)))
    spread = sigma * float(np.mean(passed)) ** 0.5
    lam = max(sigma**2 * (0.12 + 0.35 * seen + 0.012 * min(spread, 25)), 0.038 * spread * level * seen**2)
    # Noise is amplified most at frequencies that pass about this much. Once it tops the threshold, it stays for good.
    critical = 0.1 * _mu(level, lam)
    exposed = float(np.mean(4 * critical * passed / (passed + critical) ** 2))
    lam = max(caution * lam, sigma**2 * (0.21 + 0.2 * exposed))
    return _following(given, lam, _mu(level, lam), 1.5)


def _exact_data(given: Settings, level: float) -> tuple[float, float]:
    if given.preset == "paper":
        return _PAPER_LAM, _PAPER_MU
    return _following(given, _lam(level, _PAPER_MU), _PAPER_MU, 50)


def for_inpainting(given: Settings, sigma: float) -> Settings:
    lam, mu = _fit_to_noise(given, sigma, np.ones(1)) if sigma else _exact_data(given, _INPAINTING_END)
    paper = given.preset == "paper"
    return _filled(given, lam, mu, 200 if paper else 36, patch_size=8 if paper else 7)


def for_recovery(given: Settings, sigma: float, ratio: float) -> Settings:
    paper, passed = given.preset == "paper", (np.arange(100) < 100 * ratio).astype(float)
    lam, mu = _fit_to_noise(given, sigma, passed) if sigma else _exact_data(given, _RECOVERY_END)
    # Smaller patches recover more, given the iterations that they need.
    return _filled(given, lam, mu, 120 if paper else 48, patch_size={"paper": 8, "best": 6}.get(given.preset, 7))


def for_deblurring(given: Settings, sigma: float, psf: np.ndarray, caution: float) -> Settings:
    paper, passed = given.preset == "paper", np.abs(fft.fft2(psf, [max(64, size) for size in psf.shape])) ** 2
    lam, mu = _fit_to_noise(given, sigma, passed, caution)
    return _filled(given, lam, mu, 100 if paper else 24, patch_size=8 if paper or sigma > 15 else 6)


def for_denoising(given: Settings, sigma: float) -> Settings:
    if given.preset == "paper":
        return _filled(given, *_fit_to_noise(given, sigma, np.ones(1)), 20)
    # IST with this μ feeds a sixth of the residual back after each group step.
    mu, level = 6.0, 2.5 * max(sigma, _LEAST_SIGMA)
    patch_size = 6 if sigma < 35 else 7 if sigma < 50 else 8
    passes = {"fast": 4, "balanced": 6, "best": 7}[given.preset]
    return _filled(given, _lam(level, mu), mu, passes / _EFFORTS[given.preset].length, patch_size, "ist")


def _stage(used: Settings, start: float, end: float, iterations: int, patch_size: int | None = None) -> Stage:
    effort, grouping = _EFFORTS[used.preset], grouping_of(used)
    if patch_size:
        stride = round(grouping.stride * patch_size / grouping.patch_size)
        grouping = replace(grouping, patch_size=patch_size, stride=stride)
    return Stage(grouping, Shrinkage(end, centred=True, accuracy=effort.accuracy), start, iterations, effort.rematch)


def _strength(used: Settings, level: float) -> float:
    """A fixed threshold of a schedule, which never lies below the one that λ and μ set."""
    return max(level * (_SOFT_SHARE if used.penalty == "l1" else 1), threshold(used))


def _narrowing(used: Settings, start: float, usual_end: float = 0.0) -> list[Stage]:
    """Three stages in which the patches shrink to their final size while the threshold falls to its final value.

    Only the last stage heads below `usual_end`. A steeper fall throughout would freeze the smooth first guess.
    """
    assert used.iterations and used.patch_size
    levels = [*np.geomspace(start, _strength(used, usual_end), 4)[:3].tolist(), threshold(used)]
    share = used.iterations // 3
    sizes = [max(min(int(used.patch_size * scale + 0.5), 32), used.patch_size) for scale in (1.5, 1.25)]
    return [
        _stage(used, levels[0], levels[1], share, sizes[0]),
        _stage(used, levels[1], levels[2], share, sizes[1]),
        _stage(used, levels[2], levels[3], used.iterations - 2 * share),
    ]


def _wide_stage(
    used: Settings, patch_size: int, start: float, end: float, iterations: int, wanted: np.ndarray
) -> Stage:
    stage = _stage(used, start, end, iterations)
    window = min(stage.grouping.window_size * max(patch_size, 20) // 20, 256)
    return replace(
        stage, grouping=Grouping(patch_size, patch_size // 2, stage.grouping.group_size, window), wanted=wanted
    )


def inpainting_stages(used: Settings, missing: np.ndarray, everywhere: bool) -> list[Stage]:
    """Wide holes get their outlines from large patches first, and their faint texture from large patches last."""
    assert used.iterations
    narrowing = _narrowing(used, _strength(used, 800), _INPAINTING_END)
    fine = [replace(stage, wanted=None if everywhere else missing) for stage in narrowing]
    outlines, textures, wider = [], [], np.zeros_like(missing)
    for rung, wanted in holes.rungs(missing):
        if rung.patch_size > fine[0].grouping.patch_size:
            start, end = _strength(used, rung.start), _strength(used, rung.end)
            outlines.append(_wide_stage(used, rung.patch_size, start, end, -(-used.iterations // 4), wanted))
        if rung.texture_patch_size > fine[0].grouping.patch_size and not everywhere and (wanted & ~wider).any():
            end, count = threshold(used), -(-used.iterations // 3)
            textures.append(
                _wide_stage(used, rung.texture_patch_size, _strength(used, 130), end, count, wanted & ~wider)
            )
        wider = wanted
    trust = np.where(missing, np.float32(_TRUST_IN_HOLES), np.float32(1))
    return [
        replace(stage, trust=trust, shrinkage=replace(stage.shrinkage, favour_detail=stage.wanted is not None))
        for stage in outlines + fine + textures
    ]


def recovery_stages(used: Settings) -> list[Stage]:
    stages = _narrowing(used, _strength(used, 700), _RECOVERY_END)
    return [replace(stage, shrinkage=replace(stage.shrinkage, rule=Rule.EASED)) for stage in stages]


def deblurring_stages(used: Settings) -> list[Stage]:
    # In flat parts the mean of look-alikes is itself noise, which would grow into a worm-like pattern.
    return [
        replace(stage, fixed_mu=False, shrinkage=replace(stage.shrinkage, flattening=1.0))
        for stage in _narrowing(used, 6 * threshold(used))
    ]


def data_steps(used: Settings) -> int:
    return _EFFORTS[used.preset].data_steps


def denoising_stages(used: Settings) -> list[Stage]:
    assert used.iterations
    # Fewer passes must each take more off. The rough Lanczos stop is part of the shrinkage here: thresholds lie
    # among the noise's own singular values, of which it finds only the strongest.
    start = threshold(used) * 4 * (6 / used.iterations) ** 0.45
    end = threshold(used) * max(6 / used.iterations**2, 1)
    shrinkage = Shrinkage(end, Rule.EASED, centred=True, accuracy=3)
    return [Stage(grouping_of(used), shrinkage, start, used.iterations, rematch=1 if used.preset == "best" else 2)]
