"""Solving several of a job's tiles at once, with only a few in memory at a time."""

import threading
from collections.abc import Callable
from concurrent import futures
from itertools import islice
from typing import Any

import numpy as np

from ...solver.threads import Cancelled, default_threads
from ..job import Job
from ..layout import Region

Store = Callable[[Region, np.ndarray], None]
Advance = Callable[[float], None]
"""Takes the number of tiles done since the last call, often a fraction of one. Any thread may call it."""
Stop = Callable[[], bool]
Counted = Callable[[tuple[int, ...]], None]
"""Takes the iterations of a tile's channels, before the tile is stored. There are none if it needed no solving."""


def solve_here(
    job: Job, regions: list[Region], store: Store, advance: Advance, cancelled: Stop, counted: Counted = lambda _: None
) -> None:
    cores, stop = job.settings.threads or default_threads(), threading.Event()
    side_by_side, in_hand = job.tiles_at_once(), list[Region]()

    def solve(region: Region) -> tuple[np.ndarray, tuple[int, ...]]:
        record, share = None, 0.0
        in_hand.append(region)
        # The last tiles, or the only one with holes, get the cores that the others have left.
        for record in job.iterate(region, stop.is_set, cores, lambda: len(in_hand) >= cores):
            advance(record.number / record.total - share)
            share = record.number / record.total
        in_hand.remove(region)
        advance(1 - share)
        return (job.unrestored(region), ()) if record is None else (record.image, record.counts)

    def stored(region: Region, solved: tuple[np.ndarray, tuple[int, ...]]) -> None:
        counted(solved[1])
        store(region, solved[0])

    with futures.ThreadPoolExecutor(side_by_side, thread_name_prefix="gsr-tile") as pool:
        try:
            collect(regions, lambda region: pool.submit(solve, region), lambda: side_by_side, stored, cancelled)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def collect(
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
