"""Finding a Temporal server, or running the embedded one."""

import ctypes
import fcntl
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from desk.errors import InputError, Unreachable
from desk.hosting.home import Home
from workflows.attribute_names import ATTRIBUTE_NAMES

LOOPBACK = "127.0.0.1"
USUAL_PORT, USUAL_UI_PORT = 7233, 8233
_QUIET_PORTS = range(10_000, 32_768)
"""Below those that Linux and macOS hand out by themselves."""
_START_SECONDS = 60
SETTINGS = {
    "system.enableActivityEagerExecution": "true",  # a worker keeps the activities that it schedules: a trip saved
    "history.transferProcessorMaxPollRPS": "1000",  # at the usual 20, each step waits up to 50 ms to be handed out
    "matching.numTaskqueueReadPartitions": "1",
    "matching.numTaskqueueWritePartitions": "1",
}


@dataclass(frozen=True)
class Server:
    """`settings` are arguments for `Client.connect`. `has_worker` says that `backstop serve` runs it."""

    settings: dict[str, Any] = field(repr=False)  # they may hold an API key
    ui: str | None = None
    has_worker: bool = False
    process: subprocess.Popen[bytes] | None = None
    log: Path | None = None

    @property
    def address(self) -> str:
        return str(self.settings["target_host"])

    @property
    def namespace(self) -> str:
        return str(self.settings.get("namespace") or "default")

    def wait_until_listening(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self.process and not _is_listening(int(self.address.rpartition(":")[2])):
            if self.process.poll() is not None or time.monotonic() > deadline:
                said = self.log.read_text(errors="replace")[-600:].strip() if self.log else ""
                raise Unreachable(f"The embedded Temporal server did not start. {said}")
            time.sleep(0.01)


def program(name: str) -> str:
    """Look beside the running interpreter first, then on PATH."""
    found = shutil.which(name, path=str(Path(sys.executable).parent)) or shutil.which(name)
    if found is None:
        raise Unreachable(f"The program `{name}` is not installed. Install it, or name a cluster in TEMPORAL_ADDRESS.")
    return found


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


def free_port(wanted: int = 0) -> int:
    """The system's own choice is the last resort, since it may hand that port out again before a server binds it."""
    for port in () if wanted else [secrets.choice(_QUIET_PORTS) for _ in range(20)]:
        with suppress(OSError):
            return free_port(port)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((LOOPBACK, wanted))
        return int(probe.getsockname()[1])


def choose_port(given: int | None, usual: int) -> int:
    try:
        return free_port(usual if given is None else given)
    except OSError as error:
        if given is None:
            return free_port()
        raise InputError(f"Port {given} cannot be used: {error.strerror}.") from None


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
    """It has a session of its own, so that Ctrl-C stops the worker first and the server last."""
    command = [
        program("temporal"),
        "server",
        "start-dev",
        "--ip",
        LOOPBACK,
        "--port",
        str(port),
        "--log-level",
        "error",
    ]
    command += ["--http-port", str(free_port())]  # Temporal's own choice is now and then taken before it is bound
    command += ["--ui-port", str(ui_port), "--ui-disable-news-fetch"] if ui_port else ["--headless"]
    if not home.throwaway:
        command += ["--db-filename", str(home.temporal_file), "--sqlite-pragma", "journal_mode=WAL"]
    for name, value in SETTINGS.items():
        command += ["--dynamic-config-value", f"{name}={value}"]
    for name in ATTRIBUTE_NAMES:
        command += ["--search-attribute", f"{name}=Keyword"]
    log = home.path / "temporal.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[lock.fileno()],
            start_new_session=True,
            preexec_fn=_die_with_parent(),
        )
    try:
        ui = f"http://{LOOPBACK}:{ui_port}" if ui_port else None
        yield Server({"target_host": f"{LOOPBACK}:{port}"}, ui=ui, process=process, log=log)
    finally:
        process.kill()  # all that it acknowledged is committed, and its own shutdown takes seconds
        process.wait()


def _die_with_parent() -> Any:
    """On Linux, even a SIGKILL of this process leaves no server behind."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
