"""Solving a job's tiles on this machine's threads or on a cluster, with only a few in hand at a time."""

import asyncio
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import numpy as np

from ..files.option_names import option
from ..restoration.job import Job
from ..restoration.layout import Region
from ..solver.threads import Cancelled, default_threads
from .reporting import Advance

if TYPE_CHECKING:
    from distributed import Client, Future

Store = Callable[[Region, np.ndarray], None]
Stop = Callable[[], bool]
_SECONDS_TO_CONNECT = 10


def solve_here(job: Job, regions: list[Region], store: Store, advance: Advance, cancelled: Stop) -> None:
    cores, stop = job.settings.threads or default_threads(), threading.Event()
    side_by_side = job.tiles_at_once(len(regions))

    def solve(region: Region) -> np.ndarray:
        record, share = None, 0.0
        for record in job.iterate(region, stop.is_set, cores // side_by_side):
            advance(record.number / record.total - share)
            share = record.number / record.total
        advance(1 - share)
        return job.unrestored(region) if record is None else record.image

    with futures.ThreadPoolExecutor(side_by_side, thread_name_prefix="gsr-tile") as pool:
        try:
            _collect(regions, lambda region: pool.submit(solve, region), lambda: side_by_side, store, cancelled)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def solve_on_cluster(
    client: "Client", job: Job, regions: list[Region], store: Store, advance: Advance, cancelled: Stop
) -> None:
    """Workers send their tiles back, so only an input that is read tile by tile has to be on a shared disk."""

    def stored(region: Region, solved: tuple[np.ndarray, list[str]]) -> None:
        store(region, solved[0])
        job.note(solved[1])
        advance(1)

    # As a task, not as scattered data, the job outlives the workers that hold it.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        shared = client.submit(Job.prepared, job, pure=False)
    unfetched: WeakSet[Future] = WeakSet()

    async def fetch(tile: "Future") -> tuple[np.ndarray, list[str]]:
        return await client.gather(tile, asynchronous=True)

    # Not the client's own executor, which fails or hangs if a tile's worker dies while the tile is fetched.
    def submit(region: Region) -> futures.Future:
        unfetched.add(tile := client.submit(_solve_remotely, shared, region, pure=False))
        return asyncio.run_coroutine_threadsafe(fetch(tile), client.loop.asyncio_loop)  # type: ignore[union-attr]

    try:
        _collect(regions, submit, lambda: sum(client.nthreads().values()) or 1, stored, cancelled)
    finally:
        client.cancel(list(unfetched))


def _solve_remotely(job: Job, region: Region) -> tuple[np.ndarray, list[str]]:
    return job.restore(region, threads=1), job.caveats()


def _collect(
    regions: list[Region],
    submit: Callable[[Region], futures.Future],
    capacity: Callable[[], int],
    store: Callable[[Region, Any], None],
    cancelled: Stop,
) -> None:
    waiting, pending = iter(regions), dict[futures.Future, Region]()
    while True:
        if cancelled():
            raise Cancelled
        pending |= {submit(region): region for region in islice(waiting, max(2 * capacity() - len(pending), 0))}
        if not pending:
            return
        # On Windows, Ctrl-C does not end a wait that has no time limit.
        for future in futures.wait(pending, timeout=0.5, return_when=futures.FIRST_COMPLETED).done:
            store(pending.pop(future), future.result())


@contextmanager
def cluster(address: str | None, warn: Callable[[str], None]) -> Iterator["Client | None"]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            f"{option('scheduler')} needs dask's cluster package. Install it: pip install distributed"
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"No dask scheduler answers at {address} ({error}). Check {option('scheduler')}.") from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet; waiting for them.")
        yield client
