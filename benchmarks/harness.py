"""What all benchmarks share: timing, and the way that results are printed."""

import os
import platform
from collections.abc import Callable, Iterable
from pathlib import Path
from time import perf_counter

import psutil


def unpin_blas() -> None:
    """Let OpenBLAS choose its own kernel, since an old one would slow the peers. Call this before importing NumPy."""
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)


def fastest(jobs: Iterable[Callable[[], object]], rounds: int = 3) -> list[float]:
    """The least time that each job took. They take turns, so that a busy spell of the machine hits them alike."""
    jobs = list(jobs)
    least = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            began = perf_counter()
            job()
            least[index] = min(least[index], perf_counter() - began)
    return least


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.processor())
    return f"{name}, {psutil.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))
