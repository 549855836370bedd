"""Running compiled work in parallel threads.

The way that work is split never depends on the number of threads, so neither does any result.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import TypeVar

import numba

Item = TypeVar("Item")
Output = TypeVar("Output")
MAX_CHUNKS = 8


def in_parallel(function: Callable[[Item], Output], items: Sequence[Item]) -> list[Output]:
    """Call `function` on each item in parallel threads, and return the results in order.

    The threads end with the call, so the process can still fork safely.
    """
    if len(items) == 1:
        return [function(items[0])]
    # This is the number of cores, unless NUMBA_NUM_THREADS is set, as it is in joblib's workers.
    threads = vars(numba.config)["NUMBA_NUM_THREADS"]
    if threads == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


@lru_cache
def shares(count: int, min_size: int) -> tuple[tuple[int, int], ...]:
    """Split range(count) into (start, stop) chunks of at least `min_size` items each.

    The number of chunks is even, or is 1 if there are too few items for two.
    """
    chunks = min(count // (2 * min_size) * 2, MAX_CHUNKS) or 1
    return tuple((k * count // chunks, (k + 1) * count // chunks) for k in range(chunks))
