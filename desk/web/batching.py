"""One trip to the database for all the requests that are waiting."""

import asyncio
from collections.abc import Callable, Hashable, Mapping
from itertools import islice
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
MOST_AT_ONCE = 128
"""Different keys in one trip. So the first of a rush are on their way to Temporal while the rest are being read."""


class Batched(Generic[K, V]):
    """Nothing is cached: each answer comes from a trip that began after it was asked for."""

    def __init__(self, fetch: Callable[[list[K]], Mapping[K, V] | None]) -> None:
        self._fetch = fetch
        self._waiting: dict[K, list[asyncio.Future[V | None]]] = {}
        self._task: asyncio.Task[None] | None = None

    async def __call__(self, key: K) -> V | None:
        answer: asyncio.Future[V | None] = asyncio.get_running_loop().create_future()
        # Join the next trip, never the one under way, which may have read a token just before it was revoked.
        self._waiting.setdefault(key, []).append(answer)
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._drain())
        return await answer

    async def _drain(self) -> None:
        while self._waiting:
            batch = {key: self._waiting.pop(key) for key in list(islice(self._waiting, MOST_AT_ONCE))}
            found: Mapping[K, V] | None = None
            fault = None
            try:
                found = await asyncio.to_thread(self._fetch, list(batch))
            except Exception as error:  # whatever it is, everyone in the batch must hear of it
                fault = error
            for key, answer in ((key, answer) for key, answers in batch.items() for answer in answers):
                if not answer.done():  # Its request may have been cancelled during the trip.
                    answer.set_exception(fault) if fault else answer.set_result(found.get(key) if found else None)
