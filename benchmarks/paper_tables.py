"""The paper's Tables 2 and 4–6 and its text removal, with preset="paper" and with the defaults.

    python benchmarks/paper_tables.py FOLDER

If the folder holds the authors' test pictures under their names, each experiment runs on those that have a published
figure. Otherwise it runs on every picture. Noise, samples and matrices are drawn anew.
"""

import argparse
import csv
from collections.abc import Callable
from functools import partial
from pathlib import Path

import experiments as ex
import numpy as np
from harness import print_heading, print_row

import napari_gsr as gsr


def all_experiments(folder: Path) -> dict[str, Callable[[np.ndarray], ex.Case]]:
    return {
        "text": lambda truth: ex.masked(truth, ex.text_mask(truth.shape, folder)),
        **{f"{share:.0%} samples": partial(ex.sampled, share=share) for share in (0.2, 0.3, 0.5)},
        "uniform blur": lambda truth: ex.blurred(truth, ex.UNIFORM, 2, 0.554, 0.0075),
        "Gaussian blur": lambda truth: ex.blurred(truth, ex.GAUSSIAN, 2, 0.41, 0.0125),
        **{f"blur scenario {number}": partial(ex.scenario, number=number) for number in ex.SCENARIOS},
        **{f"{ratio:.0%} measurements": partial(ex.sensed, ratio=ratio) for ratio in (0.2, 0.3, 0.4)},
    }


def published_figures() -> dict[tuple[str, str], dict[str, str]]:
    with Path(__file__).with_name("published.csv").open(encoding="utf-8") as file:
        return {(row["experiment"], row["picture"]): row for row in csv.DictReader(file)}


def decibels(experiment: str, case: ex.Case, image: np.ndarray) -> str:
    """The paper gives ISNR for the scenarios, and PSNR elsewhere."""
    gain = "scenario" in experiment
    return f"{gsr.metrics.isnr(case.truth, case.degraded, image) if gain else case.psnr(image):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="run the experiments whose names hold this text")
    arguments = parser.parse_args()
    pictures, published = ex.pictures_in(arguments.folder), published_figures()
    authors_own = any(picture in pictures for _, picture in published)

    print_heading("Experiment", "Picture", "Published dB", "`paper`", "Default", "Published FSIM", "`paper`")
    for experiment, spoil in all_experiments(arguments.folder).items():
        for name, path in pictures.items():
            figures = published.get((experiment, name), {})
            if arguments.only not in experiment or (authors_own and not figures):
                continue
            case = spoil(ex.read_grey(path))
            result = case.as_published()
            scores = (decibels(experiment, case, image) for image in (result, case.restore()))
            fsim = gsr.metrics.fsim(case.truth, result, 255)
            print_row(experiment, name, figures.get("dB", ""), *scores, figures.get("FSIM", ""), f"{fsim:.4f}")


if __name__ == "__main__":
    main()
