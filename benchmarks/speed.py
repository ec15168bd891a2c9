"""The solver's speed against plain NumPy, and how it scales: python benchmarks/speed.py

NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= in front of the command compiles for an older processor.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from harness import fastest, hardware, print_heading, print_row, unpin_blas

unpin_blas()

import experiments as ex  # noqa: E402
import numpy as np  # noqa: E402
from threadpoolctl import threadpool_limits  # noqa: E402

ITERATIONS = 20
FIRST_RESULT = "import numpy, napari_gsr; napari_gsr.denoise(numpy.random.default_rng(0).random((32, 32)))"


def against_numpy() -> None:
    group_step = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "oracle.py"))["group_step"]
    case = ex.blurred(ex.camera(512)[64:320, 128:384], ex.UNIFORM, 2, 0.554, 0.0075, iterations=ITERATIONS)

    def plain() -> None:
        # Threads only slow LAPACK down on matrices this small.
        with threadpool_limits(1):
            group_step(case.degraded[None, None], 188.2)

    ours, theirs = fastest([case.as_published, plain])
    ours /= ITERATIONS
    print_row("Paper iteration, 256²", f"{ours * 1e3:.0f} ms; NumPy {theirs:.1f} s", f"{theirs / ours:.0f}× faster")


def with_two_threads() -> None:
    truth = ex.camera(512)
    blur = ex.blurred(truth, ex.UNIFORM, 2, 0.554, 0.0075, iterations=ITERATIONS)
    for name, run in (
        ("paper iterations", blur.as_published),
        ("inpainting", ex.masked(truth, ex.text_mask(truth.shape)).restore),
        ("deblurring", ex.blurred_scene(truth, np.s_[:, :], ex.UNIFORM, 2).restore),
        ("denoising", ex.noisy(truth, 25).restore),
    ):
        one, two = fastest((partial(run, threads=threads) for threads in (1, 2)), rounds=5)
        print_row(f"Two threads, 512² {name}", f"{two:.2f} s; one thread {one:.2f} s", f"{one / two:.2f}× faster")


def with_image_size() -> None:
    for name, spoil in (
        ("inpainting", lambda truth: ex.masked(truth, np.tile(ex.text_mask((512, 512)), [len(truth) // 512] * 2))),
        ("deblurring", lambda truth: ex.blurred_scene(truth, np.s_[:, :], ex.UNIFORM, 2)),
        ("denoising", lambda truth: ex.noisy(truth, 25)),
    ):
        cases = [spoil(ex.camera(edge)) for edge in (512, 2048)]
        small, large = fastest((case.restore for case in cases), rounds=2)
        print_row(
            f"2,048² {name}", f"{large:.1f} s; 512² {small:.2f} s", f"{large / small / 16:.2f}× the time per pixel"
        )
        tracemalloc.start()
        result = cases[1].restore(tile_size=2048)
        working = tracemalloc.get_traced_memory()[1] - result.nbytes
        tracemalloc.stop()
        print_row(
            "… in one tile", f"{working / 1e6:.0f} MB at the peak", f"{working / result.size:.0f} bytes per pixel"
        )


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
    for benchmark in (against_numpy, with_two_threads, with_image_size, with_one_scratch, start_up):
        benchmark()
