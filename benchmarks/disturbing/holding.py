"""Catching a worker in the middle of a step, with the records in PostgreSQL."""

import asyncio
from contextlib import asynccontextmanager

from benchmarks.disturbing.client import PATIENCE

_WAITING_FOR = "SELECT client_port, pid FROM pg_stat_activity WHERE {holder} = ANY(pg_blocking_pids(pid))"
_HAS_WRITTEN = "SELECT 1 FROM pg_stat_activity WHERE pid = {session} AND backend_xid IS NOT NULL"


async def eventually(look):
    async with asyncio.timeout(PATIENCE):
        while not (found := await asyncio.to_thread(look)):
            await asyncio.sleep(0.1)
    return found


@asynccontextmanager
async def holding(cluster, table):
    """No step can add to the table meanwhile. It gives a way to wait for the worker and session of one that tries."""
    with cluster.database.engine.begin() as connection:
        await asyncio.to_thread(connection.exec_driver_sql, f"LOCK TABLE {table} IN SHARE MODE")
        query = _WAITING_FOR.format(holder=connection.exec_driver_sql("SELECT pg_backend_pid()").scalar())

        def waiting():
            sessions = ((cluster.worker_at(port), pid) for port, pid in cluster.database.primary.execute(query))
            return next((each for each in sessions if each[0]), None)

        yield lambda: eventually(waiting)


async def freeze_in_a_step(cluster, table, begin):
    """Call `begin`, and freeze the worker that then adds to the table. It holds its workflow's row by then.

    Returns what `begin` did, the worker, and a function that says whether its transaction is still open.
    """

    def is_open():
        return bool(cluster.database.primary.execute(_HAS_WRITTEN.format(session=session)))

    async with holding(cluster, table) as caught:
        begun = begin()
        while True:
            worker, session = await caught()
            cluster.freeze(worker)
            if is_open():
                return begun, worker, is_open
            cluster.thaw(worker)  # it had just given up waiting, and will try again
