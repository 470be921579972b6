"""Finding a Temporal server, or running the embedded one."""

import fcntl
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, Any

from desk.errors import InputError, Unreachable
from desk.hosting.embedded import Embedded
from desk.hosting.home import Home
from desk.hosting.ports import LOOPBACK, choose_port, free_port

USUAL_PORT, USUAL_UI_PORT = 7233, 8233


@dataclass(frozen=True)
class Server:
    """`settings` are arguments for `Client.connect`. `has_worker` says that `backstop serve` runs it."""

    settings: dict[str, Any] = field(repr=False)  # they may hold an API key
    ui: str | None = None
    has_worker: bool = False
    process: Embedded | None = None

    @property
    def address(self) -> str:
        return str(self.settings["target_host"])

    @property
    def namespace(self) -> str:
        return str(self.settings.get("namespace") or "default")

    def wait_until_listening(self) -> None:
        if self.process:
            self.process.wait_until_ready()


def cluster() -> Server | None:
    """The cluster that Temporal's own settings name, if they do."""
    from temporalio.envconfig import ClientConfig

    try:
        settings = dict(ClientConfig.load_client_connect_config())
    except Exception as error:  # the SDK raises plain RuntimeError and OSError here
        raise InputError(f"Temporal's settings cannot be read: {error}") from None
    return Server(settings, ui=os.environ.get("BACKSTOP_TEMPORAL_UI")) if settings.get("target_host") else None


def find(home: Home) -> Server:
    """A server that is already running. A home that has never had its own falls back on Temporal's usual address."""
    if found := cluster() or _served(home):
        return found
    if home.temporal_file.exists():
        raise Unreachable(f"No Temporal server is running for {home.path}. Start it with `backstop serve`.")
    return Server({"target_host": f"{LOOPBACK}:{USUAL_PORT}"})


@contextmanager
def found_or_started(home: Home) -> Iterator[Server]:
    """For a command that can do without `backstop serve`. It waits its turn if another such command has the home."""
    if found := cluster():
        yield found
        return
    with _lock_file(home) as lock:
        while not _take(lock):
            if found := _served(home):
                yield found
                return
            time.sleep(0.1)
        with _embedded(home, lock, free_port(), None) as server:
            yield server


@contextmanager
def served(home: Home, port: int | None, ui_port: int | None) -> Iterator[Server]:
    """The server of `backstop serve`. With no port given it takes the usual one, or a free one if that is taken.

    A throwaway home always has its own, so that it leaves nothing on a cluster.
    """
    if not home.throwaway and (found := cluster()):
        yield found
        return
    with _lock_file(home) as lock:
        deadline = time.monotonic() + 2  # the server of a killed `serve` takes a moment to follow it
        while not _take(lock):
            if time.monotonic() > deadline:
                raise InputError(f"{home.path} is in use by another Backstop server or drill.")
            time.sleep(0.05)
        with _embedded(home, lock, choose_port(port, USUAL_PORT), choose_port(ui_port, USUAL_UI_PORT)) as server:
            server.wait_until_listening()
            lock.write(json.dumps({"address": server.address, "ui": server.ui}))
            lock.flush()
            yield server


@contextmanager
def _lock_file(home: Home) -> Iterator[IO[str]]:
    """Whoever runs the home's server locks this file. `serve` also writes the server's address in it."""
    home.make()
    with (home.path / "server.lock").open("a+") as lock:
        yield lock


def _take(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    lock.truncate(0)
    return True


def _served(home: Home) -> Server | None:
    with suppress(OSError, ValueError), (home.path / "server.lock").open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            facts = json.load(lock)
            return Server({"target_host": facts["address"]}, ui=facts["ui"], has_worker=True)
    return None


@contextmanager
def _embedded(home: Home, lock: IO[str], port: int, ui_port: int | None) -> Iterator[Server]:
    database = None if home.throwaway else home.temporal_file
    with Embedded(home.path / "temporal.log", port, ui_port, database, [lock.fileno()]) as process:
        ui = f"http://{LOOPBACK}:{ui_port}" if ui_port else None
        yield Server({"target_host": f"{LOOPBACK}:{port}"}, ui=ui, process=process)
