"""This machine's cores, and work that shares them."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Found = TypeVar("Found")

_MOST_THREADS = 4
# On shorter columns, threads spend their time waiting for the interpreter.
_LEAST_ROWS = 50_000
# The options of glibc's mallopt, with their values.
_MALLOC = {
    "M_TRIM_THRESHOLD": (-1, 256 * 2**20),
    "M_MMAP_THRESHOLD": (-3, 32 * 2**20),
    "M_ARENA_MAX": (-8, 1),
}


def usable_cores() -> int:
    """The cores that this process may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def prepare_for_jobs() -> None:
    """Set up a process that executes jobs beside others like it."""
    threadpool_limits(1)
    keep_freed_memory()


def keep_freed_memory() -> None:
    """Arrays come and go all the time, and memory that is given back must be faulted in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option in _MALLOC.values():
            mallopt(*option)


def side_by_side(work: Callable[[Item], Found], items: Iterable[Item], rows: int) -> list[Found]:
    """For work on columns of this length, which NumPy or Arrow does without the interpreter's lock.

    The results, or the first error, are those of a plain loop. No thread outlives the call.
    """
    if rows < _LEAST_ROWS or (threads := min(usable_cores(), _MOST_THREADS)) == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
