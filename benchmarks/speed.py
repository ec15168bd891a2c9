"""The solver's speed against plain NumPy, and how it scales: python benchmarks/speed.py

NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= in front of the command compiles for an older processor.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

from harness import fastest, hardware, print_heading, print_row, unpin_blas

unpin_blas()

import experiments as ex  # noqa: E402
import numpy as np  # noqa: E402
import plain  # noqa: E402
from threadpoolctl import threadpool_limits  # noqa: E402

import napari_gsr as gsr  # noqa: E402

ITERATIONS = 20
FIRST_RESULT = "import numpy, napari_gsr; napari_gsr.denoise(numpy.random.default_rng(0).random((32, 32)))"


def against_numpy() -> None:
    case = ex.blurred(ex.camera(512)[64:320, 128:384], ex.UNIFORM, 2, 0.554, 0.0075, iterations=ITERATIONS)

    def in_numpy() -> None:
        # Threads only slow LAPACK down on matrices this small.
        with threadpool_limits(1):
            plain.group_step(case.degraded, 188.2)

    ours, theirs = fastest([case.as_published, in_numpy])
    ours /= ITERATIONS
    print_row("Paper iteration, 256²", f"{ours * 1e3:.0f} ms; NumPy {theirs:.1f} s", f"{theirs / ours:.0f}× faster")


@cache
def threaded_runs() -> dict:
    truth, psf = ex.camera(512), gsr.psf.widefield(520, 1.3, (250, 100, 100), shape=(21, 41, 41))
    return {
        "512² paper iterations": ex.blurred(truth, ex.UNIFORM, 2, 0.554, 0.0075, iterations=ITERATIONS).as_published,
        "512² inpainting": ex.masked(truth, ex.text_mask(truth.shape)).restore,
        "512² denoising": ex.noisy(truth, 25).restore,
        "512² deblurring": ex.blurred_scene(truth, np.s_[:, :], ex.UNIFORM, 2).restore,
        "32 × 128² deconvolution": ex.widefield_stack((32, 128, 128), psf).restore,
    }


def on_one_thread(name: str) -> None:
    threaded_runs()[name](threads=1)


def with_two_threads() -> None:
    """Two processes that share nothing show how much a second core of this machine can give at all."""
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for name, run in threaded_runs().items():
            jobs = [partial(run, threads=threads) for threads in (1, 2)]
            jobs.append(lambda name=name: list(processes.map(on_one_thread, [name] * 2)))
            one, two, apart = fastest(jobs, rounds=7)
            ratios = f"{one / two:.2f}× faster; two processes {2 * one / apart:.2f}×"
            print_row(f"Two threads, {name}", f"{two:.2f} s; one thread {one:.2f} s", ratios)


def with_tiles_side_by_side() -> None:
    run = ex.blurred_scene(ex.camera(2048), np.s_[:, :], ex.UNIFORM, 2).restore
    one, two = fastest((partial(run, threads=threads) for threads in (1, 2)), rounds=2)
    print_row("Two threads, 2,048² deblurring", f"{two:.1f} s; one thread {one:.1f} s", f"{one / two:.2f}× faster")


def memory_of_a_tile() -> None:
    truth = ex.camera(1024)
    for name, case in (
        ("inpainting", ex.masked(truth, np.tile(ex.text_mask((512, 512)), (2, 2)))),
        ("denoising", ex.noisy(truth, 25)),
        ("deblurring", ex.blurred_scene(truth, np.s_[:, :], ex.UNIFORM, 2)),
    ):
        tracemalloc.start()
        result = case.restore()
        working = tracemalloc.get_traced_memory()[1] - result.nbytes
        tracemalloc.stop()
        per_pixel = f"{working / result.size:.0f} bytes per pixel"
        print_row(f"A 1,024² tile, {name}", f"{working / 1e6:.0f} MB at the peak", per_pixel)


def with_one_scratch() -> None:
    cases = []
    for edge in (256, 4096):
        scratch = np.zeros((edge, edge), bool)
        scratch[100:160, 120:123] = True
        cases.append(ex.masked(ex.camera(edge).astype(np.uint8), scratch))
    small, large = fastest(case.restore for case in cases)
    print_row("One scratch on 4,096²", f"{large:.2f} s; on 256² {small:.2f} s", f"{large / small:.1f}× the time")


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        start = partial(subprocess.run, [sys.executable, "-c", FIRST_RESULT], env=environment, check=True)
        (cold,), (warm,) = fastest([start], rounds=1), fastest([start])
    print_row("Import and a first result", f"{warm:.1f} s; {cold:.0f} s the first time ever", "")


if __name__ == "__main__":
    print(hardware())
    print_heading("What", "Measured", "Ratio")
    for benchmark in (
        against_numpy,
        with_two_threads,
        with_tiles_side_by_side,
        memory_of_a_tile,
        with_one_scratch,
        start_up,
    ):
        benchmark()
