"""Waiting for what a worker writes to the records."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Self

from sqlalchemy.exc import SQLAlchemyError

from records.store import Records
from rulebook.messages import Receipt

_MOST_LOOKED_UP = 5000
_FIRST_PAUSE, _SLOWEST_PAUSE = 0.01, 0.1


class Watch:
    """Paces a reader that waits for the records to change.

    While it is entered, a worker in this process wakes it at once. One in another process cannot, so it also looks
    often at first, and then less often.
    """

    def __init__(self, records: Records) -> None:
        self._records, self._written, self._pause = records, asyncio.Event(), _FIRST_PAUSE
        self._wake = _in_this_loop(lambda _: self._written.set())

    def __enter__(self) -> Self:
        self._records.watchers.add(self._wake)
        return self

    def __exit__(self, *_: object) -> None:
        self._records.watchers.discard(self._wake)

    def hurry(self) -> None:
        self._pause = _FIRST_PAUSE

    async def pause(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_SLOWEST_PAUSE if self._records.has_worker else self._pause):
                await self._written.wait()
        self._written.clear()
        self._pause = min(self._pause * 1.15, _SLOWEST_PAUSE)


class Receipts:
    """A worker in this process hands receipts over once it has committed them. The rest are looked up, in one query."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._expected: dict[str, asyncio.Future[Receipt]] = {}
        self._awaited: dict[str, None] = {}
        self._hand_over: Callable[[Sequence[Receipt]], None] | None = None
        self._looking: tuple[asyncio.Task[None], Watch] | None = None

    @contextmanager
    def expecting(self, message: str) -> Iterator[None]:
        """Enter this before sending, since the receipt can come sooner than Temporal's own answer."""
        if self._hand_over is None:
            self._hand_over = _in_this_loop(self._deliver)
            self._records.watchers.add(self._hand_over)
        self._expected[message] = asyncio.get_running_loop().create_future()
        try:
            yield
        finally:
            del self._expected[message]
            self._awaited.pop(message, None)
            if not self._expected and self._hand_over is not None:
                self._records.watchers.discard(self._hand_over)
                self._hand_over = None

    async def of(self, message: str) -> Receipt:
        self._awaited[message] = None
        if self._looking is None or self._looking[0].done():
            pace = Watch(self._records)
            self._looking = asyncio.create_task(self._look(pace)), pace
        self._looking[1].hurry()
        return await self._expected[message]

    async def _look(self, pace: Watch) -> None:
        while self._awaited:
            await pace.pause()
            if wanted := list(self._awaited)[:_MOST_LOOKED_UP]:
                with suppress(SQLAlchemyError):  # the database may be back before the sender's patience ends
                    self._deliver(await asyncio.to_thread(self._records.receipts_for, wanted))

    def _deliver(self, receipts: Sequence[Receipt]) -> None:
        for receipt in receipts:
            if (answer := self._expected.get(receipt.id)) and not answer.done():
                self._awaited.pop(receipt.id, None)
                answer.set_result(receipt)


def _in_this_loop(hear: Callable[[Sequence[Receipt]], object]) -> Callable[[Sequence[Receipt]], None]:
    """A watcher of the records, which is called in the writer's thread."""
    loop = asyncio.get_running_loop()

    def watcher(receipts: Sequence[Receipt]) -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(hear, receipts)

    return watcher
