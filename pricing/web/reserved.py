"""Threads for quotes and /readyz. Uploads that wait their turn can fill the common ones."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

_THREADS = ThreadPoolExecutor(40, "reserved")


async def in_reserved_thread(work: Callable[..., T], *arguments: Any) -> T:
    """`work(*arguments)`, without blocking the event loop."""
    return await asyncio.wrap_future(_THREADS.submit(work, *arguments))
