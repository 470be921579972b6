"""What the benchmarks share: made-up scenarios, Backstop's processes, and the reporting of a target."""

import io
import os
import random
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

BACKSTOP = str(Path(sys.executable).with_name("backstop"))
ROOT = Path(__file__).parents[1]
RELEASE = "080b4ef"
missed = []


def report(work, figure, target, met):
    print(f"{'met   ' if met else 'MISSED'}  {work}: {figure} (target: {target})", flush=True)
    if not met:
        missed.append(work)


def own_environment(**settings):
    """No cluster or database that the shell happens to name is ever touched."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("TEMPORAL_", "BACKSTOP_"))}
    return kept | {"TEMPORAL_CONFIG_FILE": os.devnull} | settings


def unpack_release(folder, release=RELEASE):
    """A release's source, compiled as an install would compile it."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", str(folder)], check=True)
    return folder


def command_seconds(*arguments, source=ROOT):
    """The wall time of a whole command, with nothing watching it."""
    began, environment = time.perf_counter(), own_environment(PYTHONPATH=str(source))
    run = subprocess.run([BACKSTOP, *arguments], env=environment, capture_output=True)
    if run.returncode:
        raise RuntimeError(f"`backstop {arguments[0]}` exited with {run.returncode}: {run.stderr[-2000:]}")
    return time.perf_counter() - began


def median_seconds(times, *arguments):
    return statistics.median(command_seconds(*arguments) for _ in range(times))


def start(arguments, environment, log):
    """Start a long-running command, and return once it says that it is ready."""
    process = subprocess.Popen([BACKSTOP, *map(str, arguments)], env=environment, stdout=subprocess.PIPE, stderr=log)
    if not process.stdout.readline():
        raise RuntimeError(f"`backstop {arguments[0]}` did not start; see {log.name}")
    return process


class Used(NamedTuple):
    """`cpu` includes a command's children. `alone` and `together` are its peak megabytes, without and with them."""

    seconds: float
    cpu: float
    alone: float
    together: float


def run_measured(*arguments, source=ROOT):
    """Run a whole command. Its memory is sampled every 50 ms."""
    began, alone, together = time.perf_counter(), 0, 0
    environment = own_environment(PYTHONPATH=str(source))
    with (
        tempfile.TemporaryFile() as said,
        psutil.Popen([BACKSTOP, *arguments], env=environment, stdout=said, stderr=said) as process,
        ThreadPoolExecutor(1) as thread,
    ):
        ended = thread.submit(os.wait4, process.pid, 0)  # its own CPU time, though other commands end meanwhile
        while not ended.done():
            with suppress(psutil.Error):
                alone = max(alone, own := process.memory_info().rss)
                together = max(
                    together, own + sum(child.memory_info().rss for child in process.children(recursive=True))
                )
            wait([ended], 0.05)
        _, status, usage = ended.result()
        if code := os.waitstatus_to_exitcode(status):
            said.seek(0)
            raise RuntimeError(f"`backstop {arguments[0]}` exited with {code}: {said.read()[-2000:]}")
    return Used(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, alone / 1e6, together / 1e6)


def median_of_three(*arguments):
    """With the greatest memory of the three."""
    seconds, cpu, alone, together = zip(*(run_measured(*arguments) for _ in range(3)), strict=True)
    return Used(statistics.median(seconds), statistics.median(cpu), max(alone), max(together))


def scenario_of(members):
    """Seeded. That many OTC members make four bids each in two portfolios, and the loss passes the cap."""
    draw, ids = random.Random(members), [f"M{number:04}" for number in range(members)]
    rows = [
        {
            "id": id_,
            "required": f"{draw.randint(10**8, 36 * 10**9) / 100:.2f}",
            "otc_risk_margin": draw.randint(1, 10**8),
        }
        for id_ in (*ids, "X")
    ]

    def portfolio(name):
        bids = [
            {"member": id_, "percent": f"{draw.uniform(5, 80) / members:.4f}", "price": -draw.randint(10**9, 3 * 10**9)}
            for id_ in ids
            for _ in range(4)
        ]
        return {"id": name, "nav": -(10**9), "rounds": [{"bids": bids}]}

    losses = [{"at": "2026-03-03T16:00", "amount": members * 4 * 10**8}]
    default = {"member": "X", "suspended_at": "2026-03-02T08:00", "portfolios": [portfolio("P1"), portfolio("P2")]}
    return {"title": "Made up", "members": rows, "defaults": [default | {"losses": losses}]}
