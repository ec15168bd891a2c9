"""A search for better values in `restoration/fitted.py`, one number at a time."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
from harness import print_heading, print_row

from napari_gsr.restoration import fitted

FITTED = "restoration.fitted."
# A number moves by at most this many doublings, in steps that halve from round to round.
REACH = 2
# Less than this is not worth another value.
LEAST_GAIN = 0.002


@contextmanager
def changed(replacements):
    """The package with these attributes replaced, each named from `napari_gsr` down."""
    with ExitStack() as stack:
        for target, value in replacements.items():
            stack.enter_context(mock.patch(f"napari_gsr.{target}", value))
        yield


def values_of(*names):
    """The fitted values that CLASS or CLASS.NAME stands for, as replacements. With no name, all of them."""
    every = {
        f"{owner}.{key}": value
        for owner, members in vars(fitted).items()
        if isinstance(members, type)
        for key, value in vars(members).items()
        if not key.startswith("_")
    }
    found = {}
    for name in names or every:
        if not (own := {FITTED + key: value for key, value in every.items() if name in (key, key.split(".")[0])}):
            raise SystemExit(f"restoration/fitted.py has no {name}. Name one of its classes, or CLASS.NAME.")
        found |= own
    return found


def moved(number, doublings):
    """A number keeps its type and sign, and stays on its side of one: a share stays a share, and a margin a margin."""
    factor = 2.0**doublings
    if isinstance(number, int):
        return max(round(number * factor), 1)
    if 0 < number < 1:
        rest = (1 - number) / (1 - number + number * factor)
        return 1 - _rounded(rest) if rest < 0.1 else _rounded(1 - rest)
    return 1 + _rounded((number - 1) * factor) if number > 1 else _rounded(number * factor)


def _rounded(number):
    return float(f"{number:.3g}")


def with_number(value, index, number):
    """A value with one of its numbers replaced. None if that changes the order within a tuple, which may be a range."""
    if not isinstance(value, tuple):
        return number
    new = (*value[:index], number, *value[index + 1 :])
    return new if np.array_equal(np.sign(np.diff(new)), np.sign(np.diff(value))) else None


def search(start, score, rounds):
    """The values with the highest `score()` that steps from `start` lead to. Each number goes on while it gains."""
    best, highest, places, scores = dict(start), score(), {}, {}

    def scored(values):
        if (key := tuple(values.values())) not in scores:
            try:
                with changed(values):
                    scores[key] = score()
            # Some limits depend on other values. Where the package cannot run is outside the valid range.
            except Exception as error:
                print(f"Not valid: {_differences(best, values)}, which gives {error!r}")
                scores[key] = -np.inf
        return scores[key]

    scores[tuple(start.values())] = highest
    for step in 0.5 ** np.arange(rounds):
        for target, value in start.items():
            for index, number in enumerate(value if isinstance(value, tuple) else [value]):
                for move in (float(step), -float(step)):
                    while abs(place := places.get((target, index), 0) + move) <= REACH:
                        new = with_number(best[target], index, moved(number, place) if place else number)
                        if new is None or not scored(trial := best | {target: new}) > highest + LEAST_GAIN:
                            break
                        best, highest, places[target, index] = trial, scored(trial), place
    return best


def _differences(old, new):
    return " ".join(f"{key.removeprefix(FITTED)}={value}" for key, value in new.items() if value != old[key])


def fit(names, groups, scores, rounds=2):
    """Fit to two cases in three of each group, and print what that gains on those and on the others.

    `scores` gives a figure for each case of a list. Each group counts the same, however many cases it has.
    """
    held_out = {name: cases[2::3] for name, cases in groups.items()}
    used = {name: [each for n, each in enumerate(cases) if n % 3 != 2] for name, cases in groups.items()}
    start = values_of(*names)
    best = search(start, lambda: np.mean([np.mean(scores(cases)) for cases in used.values()]), rounds)

    def gains(cases):
        with changed(best):
            after = scores(cases)
        found = np.subtract(after, scores(cases))
        return f"{found.mean():+.2f} on {len(cases)}, at worst {found.min():+.2f}" if cases else "too few cases"

    if best == start:
        print("\nNo other value does better.")
        return best
    print_heading("Value", "Now", "Fitted")
    for key in best:
        if best[key] != start[key]:
            print_row(key.removeprefix(FITTED), start[key], best[key])
    print_heading("Cases", "Gain where fitted", "Gain where held out")
    for name in groups:
        print_row(name, gains(used[name]), gains(held_out[name]))
    return best
