"""One trip to the database for all the requests that are waiting."""

import asyncio
from collections.abc import Callable, Hashable, Mapping
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
MOST_AT_ONCE = 64
"""So that the first of a rush are on their way to Temporal while the rest are still being read."""


class Batched(Generic[K, V]):
    """Nothing is cached: each answer comes from a trip that began after it was asked for."""

    def __init__(self, fetch: Callable[[list[K]], Mapping[K, V] | None]) -> None:
        self._fetch = fetch
        self._waiting: list[tuple[K, asyncio.Future[V | None]]] = []
        self._task: asyncio.Task[None] | None = None

    async def __call__(self, key: K) -> V | None:
        answer: asyncio.Future[V | None] = asyncio.get_running_loop().create_future()
        # Join the next trip, never the one under way, which may have read a token just before it was revoked.
        self._waiting.append((key, answer))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._drain())
        return await answer

    async def _drain(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:MOST_AT_ONCE], self._waiting[MOST_AT_ONCE:]
            found: Mapping[K, V] | None = None
            fault = None
            try:
                found = await asyncio.to_thread(self._fetch, list({key for key, _ in batch}))
            except Exception as error:  # whatever it is, everyone in the batch must hear of it
                fault = error
            for key, answer in batch:
                if not answer.done():  # Its request may have been cancelled during the trip.
                    answer.set_exception(fault) if fault else answer.set_result(found.get(key) if found else None)
