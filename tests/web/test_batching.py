"""Requests that share trips to the database."""

import asyncio
import threading

import pytest

from pricing.web.batching import Batcher


@pytest.mark.parametrize("waiting", [1, 200, 201, 400, 650])
def test_everyone_who_arrives_during_a_trip_gets_their_own_answer(waiting):
    trips, begun, may_end = [], threading.Event(), threading.Event()

    def doubled(numbers):
        trips.append(len(numbers))
        begun.set()
        may_end.wait(30)
        return [2 * number for number in numbers]

    async def ask():
        batcher = Batcher(doubled)
        asked = [asyncio.create_task(batcher.answer(0))]
        await asyncio.to_thread(begun.wait, 30)
        asked += [asyncio.create_task(batcher.answer(1 + at)) for at in range(waiting)]
        await asyncio.sleep(0)
        may_end.set()
        return await asyncio.wait_for(asyncio.gather(*asked), 10)

    assert asyncio.run(ask()) == list(range(0, 2 * waiting + 1, 2))
    assert trips == [1, *(min(200, left) for left in range(waiting, 0, -200))]
