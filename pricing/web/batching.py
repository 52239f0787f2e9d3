"""One trip to the database for all the requests that wait for it."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST = 200


class Batcher(Generic[Item, Answer]):
    """Nobody waits for a batch to fill: those who arrive during one trip make up the next."""

    def __init__(self, answer_all: Callable[[list[Item]], Sequence[Answer]]) -> None:
        self._answer_all, self._thread = answer_all, ThreadPoolExecutor(1)
        self._waiting: list[tuple[Item, Future[Answer]]] = []
        self._changing = threading.Lock()

    async def answer(self, item: Item) -> Answer:
        """From a trip that began after this call did."""
        answer = Future[Answer]()
        with self._changing:
            self._waiting.append((item, answer))
            if len(self._waiting) % _MOST == 1:
                self._thread.submit(self._trip)
        return await asyncio.wrap_future(answer)

    def _trip(self) -> None:
        with self._changing:
            taken, self._waiting = self._waiting[:_MOST], self._waiting[_MOST:]
        batch = [(item, future) for item, future in taken if future.set_running_or_notify_cancel()]
        try:
            answers = self._answer_all([item for item, _ in batch])
        except Exception as error:
            for _, future in batch:
                future.set_exception(error)
        else:
            for (_, future), answer in zip(batch, answers, strict=True):
                future.set_result(answer)
