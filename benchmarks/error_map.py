"""How well the error map is calibrated: python benchmarks/error_map.py [KIND ...] [--folder PICTURES]

An honest map has about 95% of the true errors within twice its value, and is large where they are.
"""

import argparse
import warnings
from zlib import crc32

import numpy as np
from damage import KINDS, pictures
from harness import print_heading, print_row
from scipy import ndimage, stats

USUAL = "photons", "grain", "exact", "dim_blur", "volume", "holes", "stripes", "sensed"


def calibration(case):
    """The percentage of pixels within twice the map, and the map's rank correlation with the local true error."""
    result, error = case.restore(return_error=True)
    wrong = result - case.truth
    local = ndimage.gaussian_filter(wrong**2, 2, axes=(-2, -1))
    ranks = stats.spearmanr(error[case.scored].ravel(), local[case.scored].ravel())[0]
    return 100 * np.mean((np.abs(wrong) <= 2 * error)[case.scored]), ranks


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=USUAL, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--folder", action="append", default=[], help="more pictures")
    parser.add_argument("--size", type=int, default=160)
    given = parser.parse_args(arguments)
    found = pictures(given.folder, given.size)
    print_heading("Damage", "Within twice the map", "Least", "Rank correlation")
    warnings.simplefilter("ignore")
    for kind in given.kinds:
        cases = [KINDS[kind](x, np.random.default_rng(crc32((name + kind).encode()))) for name, x in found.items()]
        within, ranks = np.transpose([*map(calibration, cases)])
        print_row(kind, f"{within.mean():.0f}%", f"{within.min():.0f}%", f"{ranks.mean():.2f}")


if __name__ == "__main__":
    main()
