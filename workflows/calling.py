"""How patient a workflow is with its activities, and why it cannot be cancelled."""

import asyncio
import functools
from collections.abc import Awaitable, Callable, Coroutine
from datetime import timedelta
from typing import Any, TypeVar

from temporalio.common import RetryPolicy

A = TypeVar("A")
B = TypeVar("B")
R = TypeVar("R")

# An outage is waited out for as long as it lasts. The timeout is how soon work is retried when its worker dies.
TIMEOUT = timedelta(seconds=10)
RETRY = RetryPolicy(initial_interval=timedelta(milliseconds=200), maximum_interval=timedelta(seconds=3))


def uncancellable(run: Callable[[A, B], Awaitable[R]]) -> Callable[[A, B], Coroutine[Any, Any, R]]:
    """The rules give nobody a way to call off a default, so a request to cancel, one click in the UI, is ignored."""

    @functools.wraps(run)
    async def shielded(self: A, argument: B) -> R:
        work = asyncio.ensure_future(run(self, argument))
        while True:
            try:
                return await asyncio.shield(work)
            except asyncio.CancelledError:
                if work.done():
                    raise

    return shielded
