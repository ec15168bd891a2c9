"""How to turn each mechanism off from outside, so that the package needs no switches.

A row gives the kinds of damage that the mechanism is for, and what to replace with what. A function is replaced in
the module that calls it. `tests/test_ablation.py` fails if a target no longer exists.
"""

import numpy as np
from fitting import FITTED

from napari_gsr.restoration.tasks.masking import Levelled
from napari_gsr.restoration.tasks.schedule import Stage

TASKS, ESTIMATION, ERROR = "restoration.tasks.", "restoration.estimation.", "restoration.error."
DENOISING, INPAINTING = TASKS + "denoising.", TASKS + "inpainting."


def _always(value):
    return lambda *_, **__: value


def _unchanged(first, *_, **__):
    return first


def _zeros(first, *_):
    return np.zeros_like(first)


def _shrinking_without(option, shrinking=Stage.shrinking):
    def without(stage, **options):
        return shrinking(stage, **{name: each for name, each in options.items() if name != option})

    return {TASKS + "schedule.Stage.shrinking": without}


MECHANISMS = {
    # What is added back after denoising
    "faint-spots": ("white photons", {DENOISING + "faint._spots": _zeros}),
    "transients": ("series flashes", {DENOISING + "plan.lost_change": _zeros}),
    "flashes": ("flashes", {DENOISING + "transients._flashes": _zeros}),
    "local-means": ("photons", {"restoration.block.Block.to_user_with_local_means": lambda self, x: self.to_user(x)}),
    # The denoiser's other steps
    "multiscale": ("dim", {ESTIMATION + "models.fine_noise": _always(None)}),
    "coarser-scales": ("dim", {FITTED + "Multiscale.coarser_share": 0.0}),
    "isolated-pixels": ("dim", {DENOISING + "multiscale.isolated_pixels": _zeros}),
    "few-photons": ("sparse", {DENOISING + "plan.bin_size": _always(0)}),
    "levelling": ("vignetted", {DENOISING + "plan.Levelled": lambda data, _: Levelled(data, None)}),
    "fixed-pattern": ("patterned", {DENOISING + "plan.without_fixed_pattern": _unchanged}),
    "whitening": ("grain", {TASKS + "masking.is_white": _always(True)}),
    # The schedule
    "sparse-start": ("white", {DENOISING + "plan.with_sparse_start": lambda whole, _: [whole]}),
    "light-start": ("exact", {TASKS + "deblurring.least_squares.with_light_start": _unchanged}),
    "narrow-window": ("holes exact", {FITTED + "Stages.light_window": 1.0}),
    "narrowing": ("holes exact sensed", {FITTED + "Stages.narrowing": (1.0, 1.0)}),
    "settling": ("holes exact sensed", {TASKS + "schedule._settling": _unchanged}),
    "shifting-grid": ("white holes", {TASKS + "schedule._SHIFTS": np.zeros(2)}),
    "taper": ("white holes", _shrinking_without("taper")),
    "eased-threshold": ("white sensed", _shrinking_without("rule")),
    # Inpainting
    "wide-patches": ("holes", {INPAINTING + "holes._SCALES": ()}),
    "dense-outlines": ("holes", {INPAINTING + "plan._DENSE_FROM": np.inf}),
    "match-weights": ("holes", {FITTED + "Inpainting.weight_in_holes": 1.0}),
    "rank-weights": ("holes", _shrinking_without("weigh_by_rank")),
    # Destriping
    "long-edges": ("stripes", {ESTIMATION + "stripes.estimate.steepest_stripe": _always(np.inf)}),
    "bright-part": ("shadowed", {ESTIMATION + "stripes.estimate.smoothed": _zeros}),
    "shadows": ("stripes", {ESTIMATION + "stripes.estimate.find_black": _always(None)}),
    "kept-brightness": ("stripes", {TASKS + "destriping.smoothed": _zeros}),
    # The exposures of a stack
    "blank-planes": (
        "uneven_volume",
        {ESTIMATION + "exposure._blank": lambda _, cells, __: np.zeros(len(cells), bool)},
    ),
    "flicker": ("uneven_volume", {FITTED + "Exposure.least_flicker": np.inf}),
    # Deblurring
    "missing-haze": ("hazy_spots", {FITTED + "CountedVolumes.overshoot": 0.0}),
    "boost": ("hazy_spots", {FITTED + "CountedVolumes.boost": 1.0}),
    "dark-details": ("dim_blur stars", {FITTED + "CountedPlanes.depth": 0.0}),
    "detail": ("exact", {ESTIMATION + "blur.planes.lam_factor": _always(1.0)}),
    "flat-mean": ("exact", _shrinking_without("flatten_mean")),
    "ringing": ("blind", {ESTIMATION + "blur.search._ringing": _always(1.0)}),
    # The error map. These show with --score error.
    "residual-in-stand-in": ("photons", {ERROR + "bootstrap._with_residual": _unchanged}),
    "detail-in-stand-in": ("exact", {ERROR + "bootstrap._with_detail": _unchanged}),
    "hidden-detail": ("exact dim_blur", {FITTED + "ErrorMap.of_hidden": 0.0}),
    "moved-holes": ("holes", {ERROR + "holes._FEWEST_PIXELS": np.inf}),
}
