"""Backstop as separate processes on loopback, each of which can be killed and started again."""

import asyncio
import sqlite3
from contextlib import ExitStack, closing

import psutil

from benchmarks.common import own_environment, start
from desk.hosting.embedded import Embedded
from desk.hosting.home import RECORDS_URL
from desk.hosting.ports import LOOPBACK, free_port
from tests.records.postgres import new_data, started


class Cluster:
    """A Temporal server with its state on disk, the web process, and workers. `records` is a file or a URL."""

    def __init__(self, home, workers, postgres=False):
        self.home, self.port, self.temporal_port = home, free_port(), free_port()
        self.address = f"{LOOPBACK}:{self.temporal_port}"
        self.workers = [f"worker {number}" for number in range(1, workers + 1)]
        self.environment = own_environment(TEMPORAL_ADDRESS=self.address, BACKSTOP_HOME=str(home))
        self.records, self.has_postgres = home / "records.db", postgres
        self._processes, self._postgres, self._folder = {}, ExitStack(), ExitStack()

    def __enter__(self):
        self._log = (self.home / "log").open("a")
        try:
            if self.has_postgres:
                self._data = *self._folder.enter_context(new_data()), free_port()
                self.records = self.environment[RECORDS_URL] = self._start_postgres().new_database()
            for name in ("temporal", *self.workers, "web"):
                self._start(name)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for name in list(self._processes):
            self._kill(name)
        self._postgres.close()
        self._folder.close()
        self._log.close()

    def cpu(self, name):
        """The seconds that a process has used since it started."""
        return sum(psutil.Process(self._processes[name].pid).cpu_times()[:2])

    def memory(self, name):
        return psutil.Process(self._processes[name].pid).memory_info().rss

    async def crash(self, name, down_for):
        """SIGKILL a process, leave it dead for a while, and start it again."""
        self._kill(name)
        await asyncio.sleep(down_for)
        await asyncio.to_thread(self._start, name)

    async def stop_postgres(self, down_for):
        """An immediate stop, which drops every connection and leaves PostgreSQL to recover from its log."""
        await asyncio.to_thread(self._postgres.close)
        await asyncio.sleep(down_for)
        await asyncio.to_thread(self._start_postgres)

    async def lock_database(self, seconds):
        """Nobody can write to the records meanwhile. Past five seconds, their attempts fail."""
        with closing(sqlite3.connect(self.home / "records.db", timeout=30, check_same_thread=False)) as database:
            await asyncio.to_thread(database.execute, "BEGIN EXCLUSIVE")
            await asyncio.sleep(seconds)

    def _start_postgres(self):
        return self._postgres.enter_context(started(*self._data))

    def _start(self, name):
        if name != "temporal":
            arguments = ["web", "--port", self.port] if name == "web" else ["worker"]
            self._processes[name] = start(arguments, self.environment, self._log)
            return
        server = Embedded(self.home / "temporal.log", self.temporal_port, None, self.home / "cluster.db")
        self._processes[name] = server.__enter__()
        server.wait_until_ready()

    def _kill(self, name):
        process = self._processes.pop(name)
        if process.has_stopped if name == "temporal" else process.poll() is not None:
            print(f"{name} had exited by itself")
        process.kill()
        process.__exit__(None, None, None)
