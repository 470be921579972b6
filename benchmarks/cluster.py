"""Backstop as separate processes on loopback, each of which can be frozen, or killed and started again."""

import asyncio
import signal
from contextlib import ExitStack

import psutil

from benchmarks.common import own_environment, start
from benchmarks.databases import Sqlite
from desk.hosting.embedded import Embedded
from desk.hosting.home import RECORDS_URL
from desk.hosting.ports import LOOPBACK, free_port
from tests.desk.hosting.faults import copy_database, restore_database


class Cluster:
    """A Temporal server with its state on disk, a database, workers and web services. `webs` gives each one's port."""

    def __init__(self, home, workers, database=Sqlite, webs=1):
        self.home, self.database, self.temporal_port = home, database(home), free_port()
        self.address = f"{LOOPBACK}:{self.temporal_port}"
        self.workers = [f"worker {number}" for number in range(1, workers + 1)]
        self.webs = {f"web {number}": free_port() for number in range(1, webs + 1)}
        self.environment = own_environment(TEMPORAL_ADDRESS=self.address, BACKSTOP_HOME=str(home))
        self._processes = {}

    def __enter__(self):
        with ExitStack() as stack:
            self._log = stack.enter_context((self.home / "log").open("a"))
            if isinstance(where := stack.enter_context(self.database).where, str):
                self.environment[RECORDS_URL] = where
            stack.callback(self._kill_all)
            for name in ("temporal", *self.workers, *self.webs):
                self._start(name)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def pid(self, name):
        return self._processes[name].pid

    def cpu(self, name):
        """The seconds that a process has used since it started."""
        return sum(psutil.Process(self.pid(name)).cpu_times()[:2])

    def memory(self, name):
        return psutil.Process(self.pid(name)).memory_info().rss

    def worker_at(self, port):
        """The worker that has a connection from this port, if one has."""
        for name in self.workers:
            if any(each.laddr.port == port for each in psutil.Process(self.pid(name)).net_connections()):
                return name
        return None

    def kill(self, name):
        process = self._processes.pop(name)
        has_exited = process.has_stopped if name == "temporal" else process.poll() is not None
        process.kill()
        process.__exit__(None, None, None)
        if has_exited:
            print(f"{name} had exited by itself")

    async def start(self, name):
        await asyncio.to_thread(self._start, name)

    async def crash(self, name, down_for):
        """SIGKILL a process, leave it dead for a while, and start it again."""
        self.kill(name)
        await asyncio.sleep(down_for)
        await self.start(name)

    def freeze(self, name):
        """Its connections stay open, and it says nothing on them."""
        self._processes[name].send_signal(signal.SIGSTOP)

    def thaw(self, name):
        self._processes[name].send_signal(signal.SIGCONT)

    def back_up_temporal(self):
        copy_database(self.home / "cluster.db", self.home / "cluster-backup.db")

    async def restore_temporal(self):
        """With the workers stopped, as docs/deployment.md requires."""
        for name in (*self.workers, "temporal"):
            self.kill(name)
        await asyncio.to_thread(restore_database, self.home / "cluster-backup.db", self.home / "cluster.db")
        await self.start("temporal")
        await asyncio.gather(*map(self.start, self.workers))

    def _start(self, name):
        if name == "temporal":
            server = Embedded(self.home / "temporal.log", self.temporal_port, None, self.home / "cluster.db")
            self._processes[name] = server.__enter__()
            server.wait_until_ready()
        else:
            arguments = ["web", "--port", self.webs[name]] if name in self.webs else ["worker"]
            self._processes[name] = start(arguments, self.environment, self._log)

    def _kill_all(self):
        for name in list(self._processes):
            self.kill(name)
