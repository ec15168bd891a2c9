"""What each mechanism and each fitted value earns, on random damage and on real recordings.

python benchmarks/ablation.py white holes --folder my_pictures      the defaults' scores
python benchmarks/ablation.py dim --pairs my_pairs --off multiscale what a mechanism's absence costs
python benchmarks/ablation.py --off all                             each mechanism, on the damage that it is for
python benchmarks/ablation.py holes --set Inpainting.last_level=30  another value in restoration/fitted.py
python benchmarks/ablation.py white --pairs my_pairs --vary Denoising   fit the values of a class

A fit uses two cases in three, and reports its gain on the others too. It prints the values, and changes no file.
"""

import argparse
import ast
import warnings
from time import process_time
from zlib import crc32

import numpy as np
from damage import KINDS, pictures, real_pairs
from fitting import changed, fit, values_of
from harness import print_heading, print_row
from mechanisms import MECHANISMS

# Beyond this PSNR no difference can be seen, and one such picture would dominate a mean.
VISIBLE = 45
# The share of the errors that are to lie within twice the error map.
COVERAGE = 0.95


def decibels(image, case):
    wrong, _ = case.errors(image)
    found = 10 * np.log10(255**2 / (np.nanmean(wrong**2) + 1e-12))
    return found if case.is_real else min(found, VISIBLE)


def psnr(case):
    return decibels(case.restore(), case)


def error(case):
    """The quantile loss, in dB. It is least if twice the map covers the right share of the errors in every place."""
    result, expected = case.restore(return_error=True)
    wrong, gain = case.errors(result)
    excess = np.abs(wrong) - 2 * gain * expected[case.scored]
    return -20 * np.log10(np.nanmean(excess * (COVERAGE - (excess < 0))) / 255 + 1e-12)


def warning(case):
    """One if a result that is worse than its input has a warning, or if another has none."""
    with warnings.catch_warnings(record=True, action="always") as said:
        is_harmed = psnr(case) < decibels(case.damaged, case) - 0.5
    return float(is_harmed == any(issubclass(each.category, UserWarning) for each in said))


SCORES = {each.__name__: each for each in (psnr, error, warning)}


def timed(score, cases):
    """Each case's score, how many came with a warning, and the time."""
    scores, warned, began = [], 0, process_time()
    for case in cases:
        with warnings.catch_warnings(record=True, action="always") as said:
            scores.append(score(case))
        warned += bool(said)
    return np.array(scores), warned, process_time() - began


def parsed(arguments):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--pairs", help="a folder with NAME_noisy.tif beside NAME_clean.tif, in subfolders too")
    parser.add_argument("--folder", action="append", default=[], help="more pictures to damage")
    parser.add_argument("--no-bundled", action="store_true", help="leave out scikit-image's pictures")
    parser.add_argument("--size", type=int, default=192, help="the edge of the middle part that is used")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--score", choices=SCORES, default="psnr", help="of the result, its error map or its warnings")
    parser.add_argument("--off", action="append", default=[], choices=["all", *MECHANISMS])
    parser.add_argument("--set", action="append", default=[], metavar="CLASS.NAME=VALUE")
    parser.add_argument("--vary", action="append", default=[], metavar="CLASS[.NAME]")
    parser.add_argument("--rounds", type=int, default=2, help="of a fit, each with steps half as large")
    given = parser.parse_args(arguments)
    if unknown := set(given.kinds) - set(KINDS):
        parser.error(f"There is no damage called {', '.join(sorted(unknown))}. Choose from {', '.join(KINDS)}.")
    if not (given.kinds or given.pairs or given.off):
        parser.error("Name a kind of damage, a folder of --pairs, or a mechanism to turn --off.")
    return given


def cases_for(given, kinds):
    found = pictures(given.folder, given.size, not given.no_bundled) if kinds else {}
    groups = {
        kind: [
            KINDS[kind](x, np.random.default_rng([given.seed, crc32((name + kind).encode())]))
            for name, x in found.items()
        ]
        for kind in kinds
    }
    return groups | ({"real pairs": real_pairs(given.pairs, given.size)} if given.pairs else {})


def changes_for(given):
    """Each change's label and replacements, and the kinds to try it on."""
    for name in MECHANISMS if "all" in given.off else given.off:
        kinds, replacements = MECHANISMS[name]
        yield f"no {name}", replacements, given.kinds or kinds.split()
    for text in given.set:
        name, value = text.split("=")
        yield text, dict.fromkeys(values_of(name), ast.literal_eval(value)), given.kinds


def compare(groups, changes, score):
    def report(kind, change, gains, warned, time):
        print_row(kind, change, *(f"{each(gains):+.2f}" for each in (np.mean, np.min, np.max)), warned, time)

    print_heading("Cases", "Change", "Mean", "Worst", "Best", "Warned", "Time")
    for kind, cases in groups.items():
        timed(score, cases[:1])
        usual, warned, seconds = timed(score, cases)
        before = [decibels(each.damaged, each) for each in cases] if score is psnr else 0
        report(kind, "defaults" + ", over the input" * (score is psnr), usual - before, warned, f"{seconds:.1f} s")
        for label, replacements, kinds in changes:
            if kind in kinds or cases[0].is_real:
                with changed(replacements):
                    scores, warned, time = timed(score, cases)
                report(kind, label, scores - usual, warned, f"× {time / seconds:.2f}")


def main(arguments=None):
    given = parsed(arguments)
    changes, score = list(changes_for(given)), SCORES[given.score]
    groups = cases_for(given, given.kinds or dict.fromkeys(kind for *_, kinds in changes for kind in kinds))
    compare(groups, changes, score)
    if given.vary:
        fit(given.vary, groups, lambda cases: timed(score, cases)[0], given.rounds)


if __name__ == "__main__":
    main()
