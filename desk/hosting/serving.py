"""The long-running processes: `backstop serve`, `backstop worker` and `backstop web`."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, nullcontext, suppress

from temporalio.service import RPCError

from desk.errors import Unreachable
from desk.hosting.archiving import archive
from desk.hosting.connection import connect
from desk.hosting.server import Server
from desk.hosting.working import Chore, working
from records.store import Records


async def work_until_stopped(
    server: Server,
    records: Records,
    ready: Callable[[], None],
    web: AbstractAsyncContextManager[None] | None = None,
    *chores: Chore,
) -> None:
    """On SIGINT or SIGTERM, answer the requests in flight, let running activities finish and archive the open runs."""
    stop = _stop_signal()
    client = await connect(server)
    async with working(client, records, *chores), web or nullcontext():
        ready()
        await _wait(stop, server)
    with suppress(TimeoutError, RPCError):
        await asyncio.wait_for(archive(client, records), 10)


async def answer_until_stopped(web: AbstractAsyncContextManager[None], ready: Callable[[], None]) -> None:
    stop = _stop_signal()
    async with web:
        ready()
        await stop.wait()


def _stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _wait(stop: asyncio.Event, server: Server) -> None:
    while not stop.is_set():
        if server.process and server.process.has_stopped:
            raise Unreachable(f"The embedded Temporal server has stopped. Its log is {server.process.log}.")
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), 0.5)
