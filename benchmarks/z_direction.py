"""How often the image tells which way z runs, and whether it is ever wrong: on simulated specimens.

python benchmarks/z_direction.py [SEED]
"""

import sys
from collections import defaultdict
from time import process_time

import numpy as np
from scipy import ndimage, signal

import napari_gsr as gsr
from napari_gsr.restoration.psfs.z_direction import LEAST_EVIDENCE, z_evidence

SHAPE = (32, 96, 96)
RECORDED = np.s_[4:-4, 8:-8, 8:-8]
PHOTONS = (20, 200, 2000)
FLAWS = ("none", "thin", "bleached", "blank planes")
# The microscope, the depth in nanometres and the sample's refractive index.
OPTICS = (
    ("widefield", 2e3, 1.33),
    ("widefield", 1e4, 1.33),
    ("widefield", 2e4, 1.45),
    ("confocal", 5e3, 1.33),
    ("confocal", 2e4, 1.33),
    ("air", 6e4, 1.4),
)


def psf_of(microscope, depth, index):
    if microscope == "air":
        return gsr.psf.widefield(520, 0.75, (1000, 250, 250), immersion_index=1, sample_index=index, depth=depth)
    laser = {"excitation": 488} if microscope == "confocal" else {}
    return getattr(gsr.psf, microscope)(520, 1.4, (250, 100, 100), sample_index=index, depth=depth, **laser)


def specimens(random):
    """The adherent cells, the cones and the tissue are themselves asymmetric along z, which could mislead."""
    z, y, x = np.indices(SHAPE) * np.reshape([2.5, 1, 1], (3, 1, 1, 1))
    texture = ndimage.gaussian_filter(random.normal(size=SHAPE), (0.7, 1.5, 1.5))
    texture /= texture.std()
    bead, filaments = np.zeros((2, *SHAPE))
    bead[16, 40, 50] = 1
    for _ in range(20):
        turns = ndimage.gaussian_filter1d(random.normal(size=(300, 3)), 25, axis=0) * [1, 4, 4]
        path = random.random(3) * SHAPE + np.cumsum(turns, 0)
        filaments[*path[((path >= 0) & (path < SHAPE)).all(1)].astype(int).T] = 1
    balls = random.uniform([20, 10, 10, 10], [60, 86, 86, 22], (4, 4))
    outside = np.min([np.sqrt((z - a) ** 2 + (y - b) ** 2 + (x - c) ** 2) - radius for a, b, c, radius in balls], 0)
    few, many = (np.min([np.hypot(y - a, x - b) for a, b in random.uniform(10, 86, (n, 2))], 0) for n in (2, 15))
    return {
        "spots": (random.random(SHAPE) > 0.9997) * random.uniform(0.3, 1, SHAPE),
        "one bead": bead,
        "filaments": filaments,
        "membranes": np.exp(-(outside**2) / 2),
        "nuclei": (outside < 0) * np.exp(0.4 * texture),
        "even balls": 1.0 * (outside < 0),
        "adherent cells": 1.0 * (z >= 20) * (z < 19 + 35 * np.exp(-(few**2) / 600)),
        "cones": 1.0 * (z >= 20) * (z < 39 - 3 * many),
        "dense tissue": (1 + 0.3 * texture).clip(0) * np.exp(-z / 60),
        "dark holes": 1 - (60 * ndimage.gaussian_filter(1.0 * (random.random(SHAPE) > 0.999), (0.8, 2, 2))).clip(0, 1),
    }


def recording(blurred, flaw, random):
    """With one of the ways in which a real stack departs from the model."""
    light = random.choice(PHOTONS) * blurred / blurred.max()
    if flaw == "thin":
        planes = random.integers(6, 17)
        light = light[random.integers(len(light) - planes) :][:planes]
    if flaw == "bleached":
        light = light * np.linspace(1, 0.5, len(light))[:: random.choice([-1, 1]), None, None]
    stack = random.poisson(5 + light) + random.normal(100, 2, light.shape)
    if flaw == "blank planes":
        stack[:: random.choice([-1, 1])][: random.integers(1, 9)] = 0
    return stack


def tally(evidence):
    return "/".join(map(str, np.bincount(np.digitize(evidence, [LEAST_EVIDENCE, -LEAST_EVIDENCE]), minlength=3)))


def main(seed):
    random, found, seconds = np.random.default_rng(seed), defaultdict(list), 0.0
    for microscope, depth, index in OPTICS:
        true = psf_of(microscope, depth, index)
        # Nobody knows the depth exactly.
        modelled = [psf_of(microscope, depth * factor, index) for factor in (0.7, 1, 1.4)]
        for name, specimen in specimens(random).items():
            blurred = signal.fftconvolve(specimen[:: random.choice([-1, 1])], true, "same").clip(0)[RECORDED]
            for flaw in FLAWS:
                stack = recording(blurred, flaw, random)
                way, began = random.choice([-1, 1]), process_time()
                found[name, flaw].append(way * z_evidence(stack[::way], modelled[random.integers(3)]))
                seconds += process_time() - began
    print(f"Right / undecided / wrong, of {len(OPTICS)}, by the recording's flaw")
    print(" " * 16 + "".join(f"{flaw:>14}" for flaw in FLAWS))
    for name in dict.fromkeys(name for name, _ in found):
        print(f"{name:16}" + "".join(f"{tally(found[name, flaw]):>14}" for flaw in FLAWS))
    every = np.concatenate(list(found.values()))
    print(f"In all: {tally(every)}")
    print(f"The most evidence for a wrong answer: {np.sort(-every)[:-4:-1].round(3)}; {LEAST_EVIDENCE} decides.")
    print(f"{seconds / len(every):.1f} s for a stack.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
