"""Ten years of a fund of 110 members, and its audit at three ages.

    python -m benchmarks.soak [--years N] [--keep FOLDER]

Method. A Temporal server with its state on disk, a worker and the web process run as separate processes, with records
in SQLite. This program plays `benchmarks.life` through the gateway, on a drill's clock. A day's payments are sent
together, and all else one by one. Another fund is played first, so that the first instructions meet a warm worker.

The first and the last thousand instructions are whole ordinary days. Their wall time is taken, with the CPU time of the
worker and the server, which other programs on the machine disturb less. Payloads are measured as the archived histories
hold them. The records are copied at a tenth, a half and the whole of the life, and `audit export` and `audit verify`
are run on each copy as whole commands.
"""

import argparse
import asyncio
import sqlite3
import sys
import tempfile
import time
from contextlib import closing, nullcontext
from pathlib import Path
from typing import NamedTuple

from temporalio.api.history.v1 import History

from benchmarks.cluster import Cluster
from benchmarks.common import missed, report, run_measured
from benchmarks.life import BEGINS, YEAR, Life, crises, weekdays
from desk.audit.export import payloads_in
from desk.client.gateway import Gateway
from desk.drills.live import Workflows
from desk.hosting.archiving import archive
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.server import Server
from records.store import Records

FUND, PATIENCE = "soak", 180
AGES = (0.1, 0.5, 1)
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


async def live(cluster, years):
    """Returns each evening's mark, and the copies of the records with their instructions and bytes on disk."""
    records = Records(cluster.home / "records.db")
    gateway = Gateway(await connect(Server({"target_host": cluster.address})), records, PATIENCE)
    engine, days, marks, copies = Counting(gateway, FUND), weekdays(years), [], []
    copied_on = {days[round(age * len(days)) - 1] for age in AGES}

    async def evening(day):
        marks.append(Mark(engine.sent, time.monotonic(), cluster.cpu("worker 1"), cluster.cpu("temporal")))
        if len(marks) % 261 == 0:
            memory = cluster.memory("worker 1") / 1e6
            print(f"year {len(marks) // 261}: {marks[-1].since(marks[-261])}; worker {memory:.0f} MB", flush=True)
        if day in copied_on:
            await archive(gateway.client, records, FUND)
            home = cluster.home / f"at-{(day - BEGINS) / YEAR:.2f}-years"
            copies.append((home, engine.sent, *await asyncio.to_thread(copy_records, cluster.home, home)))

    warming = Life(crises(0, cluster.home), Workflows(gateway, "warming"), days=days[:5], evening=nothing)
    await warming.play("warming")
    await Life(crises(years, cluster.home), engine, days=days, evening=evening).play(FUND)
    entries = records.fund(FUND).counts["entry"]
    (again,) = await engine.send([engine.first])
    known = again.status == "repeated" and records.fund(FUND).counts["entry"] == entries
    report("the first payment, sent again with its key", again.status, "repeated, and not booked", known)
    counts = (len(records.journal(FUND, kind="resizing")), len(records.defaults(FUND)), len(records.periods(FUND)))
    print("{:,} instructions, {} resizings, {} defaults, {} cooling-off periods".format(engine.sent, *counts))
    return marks, copies


async def nothing(_):
    pass


def copy_records(home, to):
    """Returns the bytes of the records, and of Temporal's database."""
    to.mkdir()
    Home(to).temporal_file.touch()  # so that `audit export` starts a server of its own, and looks for no other
    with closing(sqlite3.connect(home / "records.db")) as source, closing(sqlite3.connect(to / "records.db")) as copy:
        source.backup(copy)
    return (to / "records.db").stat().st_size, (home / "cluster.db").stat().st_size


def judge_speed(marks):
    first = next(mark for mark in marks if mark.sent - marks[0].sent >= 1000).since(marks[0])
    last = marks[-1].since(next(mark for mark in reversed(marks) if marks[-1].sent - mark.sent >= 1000))
    print(f"the first {first.sent:,}: {first}\nthe last {last.sent:,}: {last}")
    cpu = (last.worker + last.server) / (first.worker + first.server)
    for name, ratio in (("wall", last.wall / first.wall), ("CPU", cpu)):
        report(f"the last thousand against the first, in {name} time", f"{ratio:.2f} times", "1.5", ratio <= 1.5)


def judge_payloads(home):
    histories = (History.FromString(data) for _, data in Records(home / "records.db").archive.histories(FUND) if data)
    largest = max(payload.ByteSize() for history in histories for payload in payloads_in(history))
    report("the largest payload", f"{largest / 1000:.0f} KB", "256 KB", largest <= 256_000)


def judge_growth(copies):
    """A failed audit raises, so every figure is that of a bundle that verified."""
    rows = []
    for home, sent, records, temporal in copies:
        export = run_measured("audit", "export", "--fund", FUND, "--home", home, "--output", home / "bundle.zip")
        verify = run_measured("audit", "verify", home / "bundle.zip", "--most-mib", "4096")
        costs = {"records, MB": records / 1e6, "Temporal's database, MB": temporal / 1e6}
        costs["bundle, MB"] = (home / "bundle.zip").stat().st_size / 1e6
        for name, used in (("export", export), ("verify", verify)):
            costs |= {f"{name}, s": used.seconds, f"{name}, CPU s": used.cpu, f"{name}, MB of memory": used.alone}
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
        with Cluster(Path(folder).resolve(), 1) as cluster:
            marks, copies = asyncio.run(live(cluster, options.years))
        judge_speed(marks)
        judge_payloads(copies[-1][0])
        judge_growth(copies)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
