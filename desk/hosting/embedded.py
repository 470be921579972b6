"""Temporal's development server, as a child of this process."""

import ctypes
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

from desk.errors import Unreachable
from desk.hosting.ports import LOOPBACK, free_port
from workflows.attribute_names import ATTRIBUTE_NAMES

SETTINGS = {
    "system.enableActivityEagerExecution": "true",  # a worker keeps the activities that it schedules: a trip saved
    "history.transferProcessorMaxPollRPS": "1000",  # at the usual 20, each step waits up to 50 ms to be handed out
    "matching.numTaskqueueReadPartitions": "1",
    "matching.numTaskqueueWritePartitions": "1",
    # A worker that has frozen or vanished is cut off before its tasks are retried, so it is handed no more of them.
    "frontend.keepAliveTime": '"3s"',
    "frontend.keepAliveTimeout": '"5s"',
}
START_SECONDS = (10.0, 20.0, 60.0)
"""How long each try may take. A start usually takes under a second."""
_READY = b"Server:"
"""It prints its address after this, once it has its ports, its namespace and its search attributes."""


def program(name: str) -> str:
    """Look beside the running interpreter first, then on PATH."""
    found = shutil.which(name, path=str(Path(sys.executable).parent)) or shutil.which(name)
    if found is None:
        raise Unreachable(f"The program `{name}` is not installed. Install it, or name a cluster in TEMPORAL_ADDRESS.")
    return found


class Embedded:
    """With no `database`, its state is in memory. It holds the `inherited` files open for as long as it lives."""

    def __init__(
        self, log: Path, port: int, ui_port: int | None, database: Path | None, inherited: Sequence[int] = ()
    ) -> None:
        self.log, self._inherited, self._is_ready = log, inherited, False
        self._new_database = database if database and not database.exists() else None
        self._parent = ThreadPoolExecutor(1, "temporal")  # Linux ends the server with the thread that started it
        self._command = [program("temporal"), "server", "start-dev", "--ip", LOOPBACK, "--port", str(port)]
        self._command += ["--log-level", "error"]
        self._command += ["--ui-port", str(ui_port), "--ui-disable-news-fetch"] if ui_port else ["--headless"]
        if database:
            self._command += ["--db-filename", str(database), "--sqlite-pragma", "journal_mode=WAL"]
        self._command += [f"--dynamic-config-value={name}={value}" for name, value in SETTINGS.items()]
        self._command += [f"--search-attribute={name}=Keyword" for name in ATTRIBUTE_NAMES]

    def __enter__(self) -> Self:
        """It starts in the background."""
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._parent.shutdown()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def has_stopped(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> None:
        """All that it acknowledged is committed, and its own shutdown takes seconds."""
        self._process.kill()
        self._process.wait()

    def wait_until_ready(self) -> None:
        """About one start in several hundred hangs, or loses a port that Temporal chose for itself."""
        for tries, seconds in enumerate(START_SECONDS):
            if tries:
                self._start()
            self._is_ready = self._is_ready or self._becomes_ready(seconds)
            if self._is_ready:
                return
            self._stop()
        said = self.log.read_text(errors="replace")[-600:].strip() or "It gave no reason."
        raise Unreachable(f"The embedded Temporal server did not start, in {len(START_SECONDS)} tries. {said}")

    def _start(self) -> None:
        """It has a session of its own, so that Ctrl-C stops the worker first and the server last."""
        with self.log.open("wb") as output:
            self._process = self._parent.submit(
                subprocess.Popen[bytes],
                [*self._command, "--http-port", str(free_port())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=self._inherited,
                start_new_session=True,
                preexec_fn=_die_with_parent(),
            ).result()

    def _becomes_ready(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self.has_stopped and time.monotonic() < deadline:
            if _READY in self.log.read_bytes():
                return True
            time.sleep(0.01)
        return False

    def _stop(self) -> None:
        """Temporal makes its tables only in a file that is not there yet, so it would never finish a half-made one."""
        self.kill()
        if self._new_database and not self._is_ready:
            for ending in ("", "-wal", "-shm", "-journal"):
                Path(f"{self._new_database}{ending}").unlink(missing_ok=True)


def _die_with_parent() -> Any:
    """On Linux, even a SIGKILL of this process leaves no server behind."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)
