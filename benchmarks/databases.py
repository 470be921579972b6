"""The database under a cluster's records, and what can befall it.

`where` is a file or a URL for Backstop. `engine` reaches the same tables with none of Backstop's code.
"""

import asyncio
import shutil
import sqlite3
import time
from contextlib import ExitStack, closing

import psycopg
from sqlalchemy import NullPool, create_engine

from desk.hosting.ports import LOOPBACK, free_port
from tests.records.postgres import new_data, promote, started

NAME = "records"


class Sqlite(ExitStack):
    def __init__(self, home):
        super().__init__()
        self.where = home / "records.db"
        self.engine = create_engine(f"sqlite:///{self.where}", poolclass=NullPool, connect_args={"timeout": 30})

    async def interrupt(self, length):
        """Nobody can write for up to seven seconds. Past five, their attempts fail."""
        with closing(sqlite3.connect(self.where, timeout=30, check_same_thread=False)) as database:
            await asyncio.to_thread(database.execute, "BEGIN EXCLUSIVE")
            await asyncio.sleep(7 * length)


class Postgres(ExitStack):
    """One server, which is the `primary`."""

    def __init__(self, _home):
        super().__init__()
        self.primary, self._running = None, {}
        self.engine = create_engine("postgresql+psycopg://", creator=self._connect, poolclass=NullPool)

    def __enter__(self):
        with ExitStack() as stack:
            self._data, self._password = stack.enter_context(new_data())
            stack.callback(self._stop_all)
            self.primary = self._start(self._data, free_port())
            self.primary.execute(f"CREATE DATABASE {NAME}")
            self.where = self.primary.url(NAME)
            self.push(stack.pop_all())
        return self

    async def interrupt(self, length):
        """It crashes, stays down for up to a second, and recovers from its log."""
        await asyncio.to_thread(self._stop, self.primary)
        await asyncio.sleep(length)
        self.primary = await asyncio.to_thread(self._start, self._data, self.primary.port)

    def cut_connections(self):
        self.primary.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{NAME}'")

    def back_up(self):
        """The dump is loaded into a database of its own at once, so that a restore has only to rename that."""
        dump = self._data.parent / "dump"
        self.primary.execute("DROP DATABASE IF EXISTS backup", "CREATE DATABASE backup")
        self.primary.run("pg_dump", "--format=custom", "--compress=0", "--no-sync", "--file", dump, NAME)
        self.primary.run("pg_restore", "--single-transaction", "--dbname", "backup", dump)

    def restore(self):
        self.primary.execute(
            f"ALTER DATABASE {NAME} ALLOW_CONNECTIONS false",
            f"DROP DATABASE {NAME} WITH (FORCE)",
            f"ALTER DATABASE backup RENAME TO {NAME}",
        )

    def _connect(self):
        return psycopg.connect(self.primary.url(NAME))

    def _start(self, data, port):
        self._running[port] = ExitStack()
        return self._running[port].enter_context(started(data, self._password, port))

    def _stop(self, server):
        self._running.pop(server.port).close()

    def _stop_all(self):
        for running in self._running.values():
            running.close()


class WithStandby(Postgres):
    """A primary and a synchronous standby. Its methods are the steps of docs/reference/failover.md."""

    def __enter__(self):
        with ExitStack() as stack:
            stack.push(super().__enter__())
            self._spare = self._data.with_name("standby"), free_port()
            self.add_standby()
            hosts = ",".join(f"{LOOPBACK}:{server.port}" for server in (self.primary, self._standby))
            self.where = f"postgresql://postgres:{self._password}@{hosts}/{NAME}"
            stack.pop_all()
        return self

    def add_standby(self):
        """On the port of the primary that was lost, if one was, so that the URL stays the same."""
        data, port = self._spare
        shutil.rmtree(data, ignore_errors=True)
        self.primary.copy_for_standby(data)
        self._standby = self._start(data, port)
        self.primary.execute("ALTER SYSTEM SET synchronous_standby_names = '*'", "SELECT pg_reload_conf()")
        deadline = time.monotonic() + 30
        while self.primary.execute("SELECT sync_state FROM pg_stat_replication") != [("sync",)]:
            if time.monotonic() > deadline:
                raise TimeoutError("the standby did not become synchronous")
            time.sleep(0.05)

    def kill_primary(self):
        self.primary.kill()
        self._stop(self.primary)

    def promote_standby(self):
        """It has no standby of its own yet, so its commits must not wait for one."""
        data, _ = self._spare
        promote(data)
        self._standby.execute("ALTER SYSTEM SET synchronous_standby_names = ''", "SELECT pg_reload_conf()")
        self._spare, self._data, self.primary = (self._data, self.primary.port), data, self._standby
