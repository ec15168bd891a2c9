"""Quality and time beside other tools that need no training, in one run.

    python benchmarks/peers.py [--plot FILE] [--only WORD]

Peers that are not installed are left out: opencv-contrib-python-headless, and bm3d (for non-commercial use only).
A peer with a strength to set gets the one, out of a few, that is best for each picture; napari-gsr gets its defaults.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from harness import fastest, hardware, print_heading, print_row, unpin_blas

unpin_blas()

import experiments as ex  # noqa: E402
import numpy as np  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from skimage import color, data, restoration  # noqa: E402

import napari_gsr as gsr  # noqa: E402

PRESETS = ("fast", "balanced", "best")
NOISE, BLUR_NOISE, PAD = 25, 2**0.5, 24
Tool = tuple[str, list[Callable[[], np.ndarray]]]


def scenes() -> Iterator[tuple[np.ndarray, tuple[slice, slice]]]:
    """A picture, and the 256 × 256 window of it that is restored."""
    for picture, top, left in (
        (data.camera(), 64, 128),
        (data.astronaut(), 32, 96),
        (data.cat(), 22, 100),
        (data.brick(), 128, 128),
        (data.immunohistochemistry(), 128, 128),
    ):
        grey = color.rgb2gray(picture) * 255 if picture.ndim == 3 else picture.astype(float)
        yield grey.round(), (slice(top, top + 256), slice(left, left + 256))


def inpainters(case: ex.Case, mask: np.ndarray) -> Iterator[Tool]:
    yield "scikit-image biharmonic", [partial(restoration.inpaint_biharmonic, case.degraded, mask)]
    if find_spec("cv2"):
        import cv2

        pixels = case.degraded.astype(np.uint8)
        yield "OpenCV Telea", [partial(cv2.inpaint, pixels, np.uint8(mask), r, cv2.INPAINT_TELEA) for r in (2, 3, 5)]

        def fsr() -> np.ndarray:
            cv2.xphoto.inpaint(pixels, np.uint8(~mask), filled := np.empty_like(pixels), cv2.xphoto.INPAINT_FSR_FAST)
            return filled

        if hasattr(cv2, "xphoto"):
            yield "OpenCV FSR", [fsr]


def denoisers(case: ex.Case) -> Iterator[Tool]:
    image = case.degraded
    means = partial(restoration.denoise_nl_means, image, patch_size=5, sigma=NOISE)
    yield "scikit-image TV", [partial(restoration.denoise_tv_chambolle, image, weight) for weight in (12, 18, 25, 35)]
    yield "scikit-image non-local means", [partial(means, h=share * NOISE) for share in (0.4, 0.55, 0.7)]
    if find_spec("bm3d"):
        import bm3d

        yield "BM3D", [partial(bm3d.bm3d, image, NOISE)]


def deblurrers(case: ex.Case, psf: np.ndarray) -> Iterator[Tool]:
    def padded(deblur: Callable[..., np.ndarray], *args) -> np.ndarray:
        """The peers assume nothing, or the far side, beyond the frame. A margin that fades out spares them that."""
        image = np.pad(case.degraded, PAD, "linear_ramp", end_values=case.degraded.mean()) / 255
        return deblur(image, *args)[PAD:-PAD, PAD:-PAD] * 255

    wiener, lucy = (partial(padded, f, psf) for f in (restoration.wiener, restoration.richardson_lucy))
    yield "scikit-image Wiener", [partial(wiener, balance) for balance in (0.002, 0.005, 0.012, 0.03)]
    yield "scikit-image Richardson-Lucy", [partial(lucy, count) for count in (15, 30, 60)]


def trials(scene: np.ndarray, window: tuple[slice, slice]) -> Iterator[tuple[str, ex.Case, Iterator[Tool]]]:
    truth = scene[window]
    for name, mask in (("Text", ex.text_mask(truth.shape)), ("10 px strokes", ex.stroke_mask(truth.shape, 10))):
        yield name, (case := ex.masked(truth, mask)), inpainters(case, mask)
    yield f"Noise, σ = {NOISE}", (case := ex.noisy(truth, NOISE)), denoisers(case)
    yield "9 × 9 blur", (case := ex.blurred_scene(scene, window, ex.UNIFORM, BLUR_NOISE)), deblurrers(case, ex.UNIFORM)
    soft, guess = (ex.blurred_scene(scene, window, gsr.psf.gaussian(2), BLUR_NOISE), gsr.psf.gaussian(2.6))
    untouched = ("The blurred picture", [soft.degraded.copy])
    wrong = replace(soft, restore=partial(gsr.deblur, soft.degraded, guess))
    yield "Gaussian blur, PSF 30% too wide", wrong, chain(deblurrers(wrong, guess), [untouched])
    yield "Gaussian blur, no PSF", replace(soft, restore=partial(gsr.deblur, soft.degraded)), iter([untouched])


def measure(only: str) -> dict[str, dict[str, np.ndarray]]:
    """For each task and tool, the mean PSNR and seconds."""
    results: dict[str, dict[str, list]] = {}
    for scene, window in scenes():
        for task, case, peers in trials(scene, window):
            if only not in task:
                continue
            tools = [(f"GSR {preset}", [partial(case.restore, preset=preset)]) for preset in PRESETS] + list(peers)
            best = [max(((case.psnr(run()), run) for run in runs), key=lambda pair: pair[0]) for _, runs in tools]
            times = fastest((run for _, run in best), rounds=2)
            for (tool, _), (score, _), seconds in zip(tools, best, times, strict=True):
                results.setdefault(task, {}).setdefault(tool, []).append((score, seconds))
    return {task: {tool: np.mean(rows, axis=0) for tool, rows in tools.items()} for task, tools in results.items()}


def plot(results: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    figure = Figure((11, 7), layout="constrained")
    for panel, (task, tools) in zip(figure.subplots(2, 2).flat, list(results.items())[:4], strict=True):
        ours = np.array([tools[f"GSR {preset}"] for preset in PRESETS])
        panel.semilogx(ours[:, 1], ours[:, 0], "o-")
        for tool, (score, seconds) in tools.items():
            if not tool.startswith("GSR"):
                panel.plot(seconds, score, "s", color="C1")
            offset = (0, -14 if tool == "GSR fast" else 6)
            label = tool.removeprefix("scikit-image ").replace("GSR b", "b")
            panel.annotate(label, (seconds, score), offset, textcoords="offset points", ha="center", fontsize=9)
        panel.set(title=task, xlabel="Seconds", ylabel="PSNR (dB)")
        panel.margins(0.15)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plot", type=Path, default=Path("peers.png"))
    parser.add_argument("--only", default="", help="the kinds of damage with this word in their name, and no plot")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print(hardware())
    results = measure(arguments.only)
    print_heading("Damage", "Tool", "PSNR (dB)", "Seconds")
    for task, tools in results.items():
        for index, (tool, (score, seconds)) in enumerate(tools.items()):
            print_row("" if index else task, tool, f"{score:.2f}", f"{seconds:.3f}")
    if not arguments.only:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
