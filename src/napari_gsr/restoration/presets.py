"""The presets."""

from dataclasses import replace

from ..solver.group_step import Shrinkage
from .schedule import Stage, grouping_of, lam_for, threshold


def _filled(settings, **values):
    values = (
        dict(group_size=60, window_size=40, patch_size=8, stride=4 if settings.preset == "paper" else 6, method="sbi")
        | values
    )
    values["stride"] = min(values["stride"], settings.patch_size or 8)
    values["patch_size"] = max(values["patch_size"], settings.stride or 1)
    return replace(settings, **{k: v for k, v in values.items() if getattr(settings, k) is None})


def for_inpainting(settings, sigma):
    if settings.preset == "paper":
        return _filled(settings, lam=0.082, mu=0.0025, iterations=200)
    return _filled(settings, lam=lam_for(60, 0.0025), mu=0.0025, iterations=30)


for_recovery = for_inpainting


def for_deblurring(settings, sigma, psf):
    lam = 0.25 * max(sigma, 0.5) ** 2
    return _filled(settings, lam=lam, mu=lam / lam_for(max(130, 22 * sigma), 1), iterations=20)


def for_denoising(settings, sigma):
    return _filled(settings, lam=lam_for(max(sigma, 0.01) * 8, 10), mu=10, iterations=4, method="ist")


def recovery_stages(used):
    return [Stage(grouping_of(used), Shrinkage(threshold(used.lam, used.mu)), 500, used.iterations)]


def deblurring_stages(used):
    return [replace(recovery_stages(used)[0], start=350, fixed_mu=False)]


def denoising_stages(used):
    return [replace(recovery_stages(used)[0], start=2.3 * threshold(used.lam, used.mu), rematch=1)]
