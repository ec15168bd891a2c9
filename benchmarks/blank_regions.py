"""How well blank regions are told from pictures: python benchmarks/blank_regions.py [FOLDER ...] [--vary Blank]

It counts what is taken for blank, with and without the user's word, and fits the limits in `fitted.Blank`.
"""

import argparse

import numpy as np
from damage import KINDS, pictures
from fitting import fit
from harness import print_heading, print_row

from napari_gsr.restoration.estimation.measuring import looks_blank
from napari_gsr.restoration.estimation.noise.random_part import NoiseSample
from napari_gsr.restoration.observation import Observation

# What it costs to take a picture for blank, over the reverse, without and with the user's word.
COSTS = {False: 2.0, True: 0.5}


def sample(image):
    return NoiseSample([Observation.of_plane(image)], [0], image.shape)


def scores(pairs):
    return [
        sum(looks_blank(blank, told) - cost * looks_blank(picture, told) for told, cost in COSTS.items())
        for blank, picture in pairs
    ]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", help="more pictures")
    parser.add_argument("--sizes", nargs="+", type=int, default=(16, 32, 64, 160))
    parser.add_argument("--vary", action="append", default=[], metavar="CLASS[.NAME]")
    given, random, groups = parser.parse_args(arguments), np.random.default_rng(0), {}
    print_heading("Size", "Noise", "Blank regions", "... when told", "Pictures", "... when told")
    for size in given.sizes:
        scenes = pictures(given.folders, size).values()
        for kind in ("white", "photons", "grain", "offsets", "sparse", "clean"):
            pairs = [[sample(KINDS[kind](each, random).damaged) for each in (0 * x + 60, x)] for x in scenes]
            shares = [np.mean([looks_blank(each[n], told) for each in pairs]) for n in (0, 1) for told in COSTS]
            print_row(size, kind, *(f"{share:.0%}" for share in shares))
            groups.setdefault(kind, []).extend(pairs)
    if given.vary:
        fit(given.vary, groups, scores)


if __name__ == "__main__":
    main()
