"""Work in child processes: under a ceiling on memory, and beside other work.

The ceiling is for a hostile bundle that is within every limit on its pieces. A few megabytes can describe a state that
doubles at each step, or give a validator millions of faults to list. No thread could interrupt that validator.

Outside Linux, and in a process with threads, which cannot safely fork, the work is done in place and has no ceiling.
"""

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from desk.audit.limits import MIB, TooLarge
from desk.errors import DeskError, Unreachable

T = TypeVar("T")
_LOOK_SECONDS = 0.05
_THREADS = Path("/proc/self/task")


def confined(work: Callable[[], T], most_bytes: int) -> T:
    """The ceiling covers whatever the work does `aside`."""
    with aside(work, most_bytes) as result:
        return result()


@contextmanager
def aside(work: Callable[[], T], most_bytes: int | None = None) -> Iterator[Callable[[], T]]:
    """Begins the work, and gives a call that waits for its result. Leaving the context ends it."""
    if not _THREADS.is_dir() or len(list(_THREADS.iterdir())) > 1:
        yield work
        return
    context = multiprocessing.get_context("fork")
    answers, to_parent = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(work, answers, to_parent))
    try:
        child.start()
    except OSError as error:
        raise Unreachable(f"The audit could not start a process ({error.strerror}), so there is no verdict.") from None
    to_parent.close()
    pid = child.pid
    assert pid

    def result() -> T:
        while not answers.poll(_LOOK_SECONDS):
            if most_bytes and sum(map(_bytes_in, _family(pid))) > most_bytes:
                raise TooLarge("checking it", f"takes more than {most_bytes // MIB:,} MiB of memory")
        value: T = _receive(answers)
        return value

    try:
        yield result
    finally:
        for each in _family(pid):
            with suppress(ProcessLookupError):
                os.kill(each, signal.SIGKILL)
        child.join()
        answers.close()


def _family(pid: int) -> list[int]:
    with suppress(OSError):
        return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]
    return [pid]


def _bytes_in(pid: int) -> int:
    with suppress(OSError):
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def _receive(answers: Connection) -> Any:
    try:
        result, status, message = answers.recv()
    except EOFError:
        raise Unreachable("The audit was stopped before it reached a verdict, perhaps for lack of memory.") from None
    if status:
        error = DeskError(message)
        error.exit_status = status
        raise error
    return result


def _answer(work: Callable[[], object], parents_end: Connection, to_parent: Connection) -> None:
    parents_end.close()  # or a child whose parent has died would wait for ever to be heard
    try:
        to_parent.send((work(), 0, ""))
    except DeskError as error:
        to_parent.send((None, error.exit_status, str(error)))
    except (MemoryError, KeyboardInterrupt, BrokenPipeError):
        pass  # the parent says that there is no verdict
    except Exception:
        to_parent.send((None, 1, f"The audit met an error, so the bundle is not verified.\n{traceback.format_exc()}"))
