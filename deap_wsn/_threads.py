"""Sharing compiled work among the cores.

How work is split never depends on the number of threads, so no result does.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import TypeVar

import numba

Item = TypeVar("Item")
Answer = TypeVar("Answer")
MOST_SHARES = 8


def in_parallel(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """The function's answers, in order. The threads end with the call, so forking stays safe."""
    if len(items) == 1:
        return [function(items[0])]
    # numba's count is that of the cores, or NUMBA_NUM_THREADS, which joblib sets in its workers.
    threads = vars(numba.config)["NUMBA_NUM_THREADS"]
    if threads == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


@lru_cache
def shares(count: int, least: int) -> tuple[tuple[int, int], ...]:
    """Split range(count) into an even number of (start, stop) of at least `least`, or into one."""
    parts = min(count // (2 * least) * 2, MOST_SHARES) or 1
    return tuple((k * count // parts, (k + 1) * count // parts) for k in range(parts))
