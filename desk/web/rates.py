"""Each member's share of the web service, so that one member's flood cannot delay or lock out another.

A share is the member's in one fund, however many tokens it has. Each web process keeps its own count.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from starlette.exceptions import HTTPException

MOST_HELD = 200
"""A member's instructions that may wait for a worker. Beyond it, one member could fill a backlog that all share."""
HELD_RETRY_SECONDS = 5
READS_AT_ONCE = 2


@dataclass(frozen=True)
class Rate:
    """`burst` may come at once, and the allowance for them is restored at `per_second`."""

    what: str
    burst: int
    per_second: int


INSTRUCTIONS = Rate("instructions", burst=100, per_second=5)
"""The burst is two submissions for each of the 50 portfolios that a default may have."""
READS = Rate("other requests", burst=300, per_second=20)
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


@dataclass
class Share:
    """`held` are the ids of its messages that were not answered in time. `reading` keeps threads free for others."""

    instructions: Allowance = field(default_factory=lambda: Allowance(INSTRUCTIONS))
    reads: Allowance = field(default_factory=lambda: Allowance(READS))
    reading: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(READS_AT_ONCE))
    held: set[str] = field(default_factory=set)


def shares() -> defaultdict[tuple[str, str], Share]:
    """By fund and member. Only a valid token for a fund that exists makes one, so their number is bounded."""
    return defaultdict(Share)


def too_many(cause: str, seconds: int) -> HTTPException:
    words = f"{cause}, so this was not recorded. Wait {seconds} s, and send it again."
    return HTTPException(429, words, {"Retry-After": str(seconds)})
