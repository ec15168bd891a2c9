"""Solving a job's tiles on a dask cluster."""

import asyncio
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import TYPE_CHECKING
from weakref import WeakSet

import numpy as np

from ..notes import Note
from ..restoration.job import Job
from ..restoration.layout import Region
from ..restoration.running.side_by_side import Advance, Counted, Stop, Store, collect

if TYPE_CHECKING:
    from distributed import Client, Future

_SECONDS_TO_CONNECT = 10
_Solved = tuple[np.ndarray, list[Note], tuple[int, ...]]
"""A tile's pixels, the job's warnings, and the iterations of the tile's channels."""


def solve_on_cluster(
    client: "Client", job: Job, regions: list[Region], store: Store, advance: Advance, cancelled: Stop, counted: Counted
) -> None:
    """Workers send their tiles back, so only an input that is read tile by tile has to be on a shared disk."""

    def stored(region: Region, solved: _Solved) -> None:
        counted(solved[2])
        store(region, solved[0])
        job.add_warnings(solved[1])
        advance(1)

    # The job is sent as a task, which dask can rerun. Scattered data is lost with the worker that holds it.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        shared = client.submit(Job.prepared, job, pure=False)
    unfetched: WeakSet[Future] = WeakSet()

    async def fetch(tile: "Future") -> _Solved:
        return await client.gather(tile, asynchronous=True)

    # The client's own executor is avoided: it fails or hangs if a worker dies while its tile is fetched.
    def submit(region: Region) -> futures.Future:
        unfetched.add(tile := client.submit(_solve_remotely, shared, region, pure=False))
        return asyncio.run_coroutine_threadsafe(fetch(tile), client.loop.asyncio_loop)  # type: ignore[union-attr]

    try:
        collect(regions, submit, lambda: sum(client.nthreads().values()) or 1, stored, cancelled)
    finally:
        client.cancel(list(unfetched))


def _solve_remotely(job: Job, region: Region) -> _Solved:
    last = deque(job.iterate(region, threads=1), maxlen=1)
    pixels, counts = (last[0].image, last[0].counts) if last else (job.unrestored(region), ())
    return pixels, job.warnings(), counts


@contextmanager
def cluster(address: str | None, warn: Callable[[str], None]) -> Iterator["Client | None"]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        said = "{option.scheduler} needs dask's cluster package. Install it: pip install distributed"
        raise ImportError(Note(said)) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        said = "No dask scheduler answers at {address} ({cause}). Check {option.scheduler}."
        raise OSError(Note(said, address=address, cause=str(error))) from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet; waiting for them.")
        yield client
