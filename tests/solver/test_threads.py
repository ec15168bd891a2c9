import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from napari_gsr.solver.threads import Workers


@pytest.mark.parametrize("threads", [2, 3])
def test_concurrent_runs_keep_their_order_and_share_the_cap(threads):
    busy, counts, calls = set(), [], []

    def square(n):
        busy.add(threading.get_ident())
        counts.append(len(busy))
        calls.append(n)
        time.sleep(0.001 * (n % 3))
        busy.remove(threading.get_ident())
        return n * n

    with ThreadPoolExecutor(4) as callers:
        results = list(callers.map(lambda _: list(Workers(threads).map(square, range(60))), range(4)))
    assert results == [[n * n for n in range(60)]] * 4
    assert sorted(calls) == sorted([*range(60)] * 4)
    assert 1 < max(counts) <= threads


def test_an_error_reaches_the_caller_and_frees_its_core():
    for failing in range(6):
        with pytest.raises(ZeroDivisionError):
            list(Workers(2).map(lambda n, failing=failing: 1 / (n - failing), range(6)))
    assert list(Workers(2).map(abs, [-1, -2])) == [1, 2]
