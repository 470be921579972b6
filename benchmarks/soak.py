"""Ten years of a fund of 110 members, and its audit at three ages.

    python -m benchmarks.soak [--years N] [--keep FOLDER]

Method. A Temporal server with its state on disk, a worker and the web process run as separate processes, with records
in SQLite. This program plays `benchmarks.life` through the gateway, on a drill's clock. A day's payments are sent
together, and all else one by one. Another fund is played first, so that the first instructions meet a warm worker.

The machine's speed can change threefold during the life, so what is compared is timed together. The first thousand
instructions are played again on new stores and processes, a day at a time, in turn with the last thousand. Their wall
time is taken, with the CPU time of the worker and the server. Payloads are measured as the archived histories hold
them. The records are copied at a tenth, a half and the whole of the life, and `audit export` and `audit verify` are run
on each copy as whole commands. The two younger copies are audited again and again while the oldest is.
"""

import argparse
import asyncio
import itertools
import sqlite3
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing, nullcontext
from pathlib import Path
from typing import NamedTuple

from temporalio.api.history.v1 import History

from benchmarks.cluster import Cluster
from benchmarks.common import missed, report, run_measured
from benchmarks.life import BEGINS, YEAR, Life, crises, weekdays
from desk.audit.histories import payloads_in
from desk.client.gateway import Gateway
from desk.drills.live import Workflows
from desk.hosting.archiving import archive
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.server import Server
from records.store import Records

FUND, PATIENCE = "soak", 180
AGES = (0.1, 0.5, 1)
DAYS_IN_TURN = 10
"""The evenings that enclose a thousand instructions."""
LEEWAY = 1.25
"""A cost grows no faster than the fund's life if, for each instruction, it is at most this many times what it was."""


class Mark(NamedTuple):
    """Running totals: instructions, wall seconds, and CPU seconds."""

    sent: int
    wall: float
    worker: float
    server: float

    def since(self, earlier):
        """With the times in milliseconds for each instruction."""
        sent = self.sent - earlier.sent
        return Mark(sent, *(1000 * (now - then) / sent for now, then in zip(self[1:], earlier[1:], strict=True)))

    def __str__(self):
        return f"{self.wall:.2f} ms each, with CPU of {self.worker:.2f} in the worker, {self.server:.2f} in the server"


class Counting(Workflows):
    sent, first = 0, None

    async def send(self, orders):
        self.sent += len(orders)
        self.first = self.first or next((each for each in orders if each.instruction.kind == "record-payment"), None)
        return await super().send(orders)


class Diary:
    """The life on one cluster, with each evening's mark. Its clock stops while it waits for the other's turn."""

    def __init__(self, cluster, gateway):
        self.cluster, self.engine, self.marks, self._waited = cluster, Counting(gateway, FUND), [], 0

    @classmethod
    async def of(cls, cluster):
        client = await connect(Server({"target_host": cluster.address}))
        gateway = Gateway(client, Records(cluster.home / "records.db"), PATIENCE)
        warming = Life(crises(0, cluster.home), Workflows(gateway, "warming"), days=weekdays(1)[:5], evening=nothing)
        await warming.play("warming")
        return cls(cluster, gateway)

    async def play(self, years, evening):
        async def marking(day):
            cpu = self.cluster.cpu("worker 1"), self.cluster.cpu("temporal")
            self.marks.append(Mark(self.engine.sent, (now := time.monotonic()) - self._waited, *cpu))
            await evening(day)
            self._waited += time.monotonic() - now

        await Life(crises(years, self.cluster.home), self.engine, days=weekdays(years), evening=marking).play(FUND)


async def days_of(diary, years):
    """Play one more day of a life at each turn."""
    evenings = asyncio.Queue()

    async def evening(day):
        await evenings.put(day)
        await evenings.join()

    playing = asyncio.create_task(diary.play(years, evening))
    try:
        while True:
            yield await asyncio.wait_for(evenings.get(), PATIENCE)
            evenings.task_done()
    finally:
        playing.cancel()


async def live(cluster, again, years):
    """Returns the marks of the life and of its beginning `again`, and the copies of the records with their sizes."""
    old, young, days, copies = await Diary.of(cluster), await Diary.of(again), weekdays(years), []
    engine, marks, records, young_days = old.engine, old.marks, old.engine.gateway.records, days_of(young, years)
    copied_on = {days[round(age * len(days)) - 1] for age in AGES}

    async def evening(day):
        if len(marks) % 261 == 0:
            memory = cluster.memory("worker 1") / 1e6
            print(f"year {len(marks) // 261}: {marks[-1].since(marks[-261])}; worker {memory:.0f} MB", flush=True)
        if day in days[-DAYS_IN_TURN:]:
            await anext(young_days)
        if day in copied_on:
            await archive(engine.gateway.client, records, FUND)
            home = cluster.home / f"at-{(day - BEGINS) / YEAR:.2f}-years"
            copies.append((home, engine.sent, *await asyncio.to_thread(copy_records, cluster.home, home)))

    async with aclosing(young_days):
        await old.play(years, evening)
    entries = records.fund(FUND).counts["entry"]
    (repeat,) = await engine.send([engine.first])
    known = repeat.status == "repeated" and records.fund(FUND).counts["entry"] == entries
    report("the first payment, sent again with its key", repeat.status, "repeated, and not booked", known)
    counts = (len(records.journal(FUND, kind="resizing")), len(records.defaults(FUND)), len(records.periods(FUND)))
    print("{:,} instructions, {} resizings, {} defaults, {} cooling-off periods".format(engine.sent, *counts))
    return marks, young.marks, copies


async def nothing(_):
    pass


def copy_records(home, to):
    """Returns the bytes of the records, and of Temporal's database."""
    to.mkdir()
    Home(to).temporal_file.touch()  # so that `audit export` starts a server of its own, and looks for no other
    with closing(sqlite3.connect(home / "records.db")) as source, closing(sqlite3.connect(to / "records.db")) as copy:
        source.backup(copy)
    return (to / "records.db").stat().st_size, (home / "cluster.db").stat().st_size


def first_thousand(marks):
    return next(mark for mark in marks if mark.sent - marks[0].sent >= 1000).since(marks[0])


def judge_speed(marks, marks_again):
    first = first_thousand(marks_again)
    last = marks[-1].since(next(mark for mark in reversed(marks) if marks[-1].sent - mark.sent >= 1000))
    print(f"the first {first.sent:,}, when the life began: {first_thousand(marks)}")
    print(f"the same, in turn with the last: {first}\nthe last {last.sent:,}: {last}")
    cpu = (last.worker + last.server) / (first.worker + first.server)
    for name, ratio in (("wall", last.wall / first.wall), ("CPU", cpu)):
        report(f"the last thousand against the first, in {name} time", f"{ratio:.2f} times", "1.5", ratio <= 1.5)


def judge_payloads(home):
    histories = (History.FromString(data) for _, data in Records(home / "records.db").archive.histories(FUND) if data)
    largest = max(payload.ByteSize() for history in histories for payload in payloads_in(history))
    report("the largest payload", f"{largest / 1000:.0f} KB", "256 KB", largest <= 256_000)


def audit(home):
    """A failed audit raises, so every figure is that of a bundle that verified."""
    (home / "bundle.zip").unlink(missing_ok=True)
    export = run_measured("audit", "export", "--fund", FUND, "--home", home, "--output", home / "bundle.zip")
    verify = run_measured("audit", "verify", home / "bundle.zip")
    costs = {"bundle, MB": (home / "bundle.zip").stat().st_size / 1e6}
    for name, used, memory in (("export", export, export.alone), ("verify", verify, verify.together)):
        costs |= {
            f"{name}, s": used.seconds,
            f"{name}, CPU s": used.cpu,
            f"{name}, MB of memory": memory,
        }
    return costs


def judge_growth(copies):
    *younger, oldest = audits = {home: [] for home, *_ in copies}
    with ThreadPoolExecutor(1) as thread:
        last = thread.submit(audit, oldest)
        for home in itertools.cycle(younger):
            if last.done() and audits[home]:
                break
            audits[home].append(audit(home))
        audits[oldest].append(last.result())
    rows = []
    for home, sent, records, temporal in copies:
        costs = {"records, MB": records / 1e6, "Temporal's database, MB": temporal / 1e6}
        costs |= {name: statistics.mean(each[name] for each in audits[home]) for name in audits[home][0]}
        print(f"{home.name}, {sent:,} instructions: {'; '.join(f'{k} {v:,.0f}' for k, v in costs.items())}", flush=True)
        rows.append({name: cost / sent for name, cost in costs.items()})
    for name in rows[-1]:
        ratio = rows[-1][name] / min(row[name] for row in rows[:-1])
        report(f"{name}, for each instruction", f"{ratio:.2f} times its least before", LEEWAY, ratio <= LEEWAY)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--keep", type=Path, help="a new folder, in which the records, bundles and log are left")
    options = parser.parse_args()
    if options.years < 0.1:
        parser.error("--years must be at least 0.1, to hold a first and a last thousand instructions")
    if options.keep:
        options.keep.mkdir(parents=True)
    with nullcontext(options.keep) if options.keep else tempfile.TemporaryDirectory() as folder:
        (second := Path(folder).resolve() / "again").mkdir()
        with Cluster(second.parent, 1) as cluster, Cluster(second, 1) as again:
            marks, marks_again, copies = asyncio.run(live(cluster, again, options.years))
        judge_speed(marks, marks_again)
        judge_payloads(copies[-1][0])
        judge_growth(copies)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
