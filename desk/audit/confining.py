"""A ceiling on the memory that verifying takes, for a hostile bundle that is within every limit on its pieces.

A few megabytes can describe a state that doubles at each step, or give a validator millions of faults to list.
"""

import multiprocessing
import os
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

from desk.audit.limits import MIB, TooLarge
from desk.errors import DeskError, Unreachable

T = TypeVar("T")
_LOOK_SECONDS = 0.05
_THREADS = Path("/proc/self/task")


def confined(work: Callable[[], T], most_bytes: int) -> T:
    """The work is done by a child process, since no thread can interrupt a validator.

    It is done here, with no ceiling, outside Linux and in a process with threads, which cannot safely fork.
    """
    if not _THREADS.is_dir() or len(list(_THREADS.iterdir())) > 1:
        return work()
    context = multiprocessing.get_context("fork")
    answers, to_parent = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(work, to_parent))
    child.start()
    to_parent.close()
    try:
        while not answers.poll(_LOOK_SECONDS):
            pages = int(Path(f"/proc/{child.pid}/statm").read_text().split()[1])
            if pages * os.sysconf("SC_PAGE_SIZE") > most_bytes:
                raise TooLarge("checking it", f"takes more than {most_bytes // MIB:,} MiB of memory")
        result: T
        result, status, message = answers.recv()
    except EOFError:
        raise Unreachable("The audit was stopped before it reached a verdict, perhaps for lack of memory.") from None
    finally:
        child.kill()
        child.join()
        answers.close()
    if status:
        error = DeskError(message)
        error.exit_status = status
        raise error
    return result


def _answer(work: Callable[[], object], to_parent: Connection) -> None:
    try:
        to_parent.send((work(), 0, ""))
    except DeskError as error:
        to_parent.send((None, error.exit_status, str(error)))
    except (MemoryError, KeyboardInterrupt):
        pass  # the parent says that there is no verdict
    except Exception:
        to_parent.send((None, 1, f"The audit met an error, so the bundle is not verified.\n{traceback.format_exc()}"))
