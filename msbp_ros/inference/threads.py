"""Work that is shared between cores, with the same result however many there are."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

# Enough nodes to dwarf the cost of waking a thread, and few enough for their messages to stay in cache.
BLOCK_NODES = 256


def in_shares(work: Callable[[int, int], object], count: int, threads: int) -> None:
    """Call `work(low, high)` once a thread, on `count` nodes that do not depend on each other.

    Each share is of whole blocks. Only kernels, which release the GIL, gain.
    """
    blocks = -(-count // BLOCK_NODES)
    if (shares := min(threads, blocks)) <= 1:
        work(0, count)
        return
    bounds = [min(blocks * share // shares * BLOCK_NODES, count) for share in range(shares + 1)]
    side_by_side(lambda share: work(bounds[share], bounds[share + 1]), shares)


def in_blocks(work: Callable[[int, int], object], count: int, threads: int) -> None:
    """Call `work(low, high)` for each block, where the result depends on which nodes are worked on together."""

    def share(first: int, end: int) -> None:
        for low in range(first, end, BLOCK_NODES):
            work(low, min(low + BLOCK_NODES, end))

    in_shares(share, count, threads)


def side_by_side(work: Callable[[int], object], threads: int) -> None:
    """Call `work` with the number of each thread. The caller is the first of them."""
    others = [_pool(threads - 1).submit(work, thread) for thread in range(1, threads)]
    try:
        if threads:
            work(0)
    finally:
        for other in others:
            other.result()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "msbp")


# A forked child has the pools but not their threads, and would wait for them for ever.
os.register_at_fork(after_in_child=_pool.cache_clear)
