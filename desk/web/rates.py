"""Each member's share of the web service, so that one member's flood cannot delay or lock out another.

A share is the member's in one fund, however many tokens it has. Each web process keeps its own count.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from starlette.exceptions import HTTPException

MOST_HELD = 200
"""A member's instructions that may wait for a worker. Beyond it, one member could fill a backlog that all share."""
HELD_RETRY_SECONDS = 5
_HONEST_QUEUE, _REST = 4, 9
"""With more reads than this waiting, a member rests this many times as long as its last read took."""
_REFUSAL_SECONDS, _LONGEST_PAUSE = 0.005, 1.0


@dataclass(frozen=True)
class Rate:
    """`burst` may come at once, and the allowance for them is restored at `per_second`."""

    what: str
    burst: int
    per_second: int


INSTRUCTIONS = Rate("instructions", burst=100, per_second=5)
"""The burst is two submissions for each of the 50 portfolios that a default may have."""
READS = Rate("other requests", burst=200, per_second=10)
"""These are counted apart, so that a program that polls too fast can still bid."""


class Allowance:
    def __init__(self, rate: Rate, clock: Callable[[], float] = time.monotonic) -> None:
        self._rate, self._clock = rate, clock
        self._left, self._at = float(rate.burst), clock()

    def spend(self) -> None:
        """A request that is refused costs nothing, so one that waits as it was told gets through."""
        rate, now = self._rate, self._clock()
        self._left, self._at = min(rate.burst, self._left + (now - self._at) * rate.per_second), now
        if self._left < 1:
            cause = f"A member may send {rate.burst} {rate.what} at once, and then {rate.per_second} a second"
            raise too_many(cause, math.ceil((1 - self._left) / rate.per_second))
        self._left -= 1


class Share:
    """`held` are the ids of the member's messages that were not answered in time."""

    def __init__(self) -> None:
        self.instructions, self.reads, self.held = Allowance(INSTRUCTIONS), Allowance(READS), set[str]()
        self._reading, self._readers, self._next_refusal = asyncio.Lock(), 0, 0.0

    async def spend(self, allowance: Allowance) -> None:
        """Refusals are paced, because a program that ignores them would keep the process busy with refusing it."""
        try:
            allowance.spend()
        except HTTPException:
            now = time.monotonic()
            self._next_refusal = min(max(self._next_refusal, now) + _REFUSAL_SECONDS, now + _LONGEST_PAUSE)
            await asyncio.sleep(self._next_refusal - now)
            raise

    @asynccontextmanager
    async def turn_to_read(self) -> AsyncIterator[None]:
        """A thread that draws a page slows all else in the process, so a member's pages are drawn one at a time."""
        self._readers += 1
        try:
            async with self._reading:
                began = time.monotonic()
                yield
                if self._readers > _HONEST_QUEUE:
                    await asyncio.sleep(min((time.monotonic() - began) * _REST, _LONGEST_PAUSE))
        finally:
            self._readers -= 1


def shares() -> defaultdict[tuple[str, str], Share]:
    """By fund and member. Only a valid token for a fund that exists makes one, so their number is bounded."""
    return defaultdict(Share)


def too_many(cause: str, seconds: int) -> HTTPException:
    words = f"{cause}, so this was not recorded. Wait {seconds} s, and send it again."
    return HTTPException(429, words, {"Retry-After": str(seconds)})
