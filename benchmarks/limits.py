"""Each load that could outgrow a workflow, at full size: `python -m benchmarks.limits [NAME ...]`.

Method. The embedded server runs with Temporal's own limits, and a worker and the senders share this process. The
members and amounts are made up. Each load checks its own outcome. Then the histories of the fund, its default and its
auctions are read, for the largest event, which holds the largest payload, and the largest run.
"""

import asyncio
import gc
import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import loads
from benchmarks.common import missed, own_environment, report
from desk.client.backlog import Room
from desk.client.gateway import Gateway
from desk.hosting import logs
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.resuming import resume
from desk.hosting.server import found_or_started
from desk.hosting.working import working
from records.store import Records
from rulebook.occ.accounts import MOST_ACCOUNTS
from rulebook.upkeep import IssueMarginCall

KIB, MIB = 2**10, 2**20
PATIENCE = 1200
LOADS = {
    "payments": lambda gateway: loads.payments(gateway, 70_000),
    "resubmissions": lambda gateway: loads.resubmissions(gateway, 90_000),
    "margin-calls": lambda gateway: loads.margin_calls(gateway, 500),
    "missed-calls": lambda gateway: loads.missed_calls(gateway, 500),
    "notices": lambda gateway: loads.termination_notices(gateway, 330, 1300),
    "portfolios": lambda gateway: loads.default(gateway, 2000, 50, bidders=20),
    "bidders": lambda gateway: loads.default(gateway, 5000, 8, bidders=4999),
    "accounts": lambda gateway: loads.accounts(gateway, 2000, 200_000),
    "most-accounts": lambda gateway: loads.accounts(gateway, MOST_ACCOUNTS, 500_000),
    "memos": lambda gateway: loads.memos(gateway, 1000),
}
BACKLOGS = {"backlog": {"at_once": 1}, "backlog-bytes": {"at_once": 50, "reference": "x" * 1990}}


async def one_payment(gateway):
    sizes = []
    for members in (110, 1100):
        drill = await loads.in_cooling_off(gateway, members)
        sizes.append(await loads.history_added(drill, drill.payment(0)))
    report("history of one payment, 110 members", f"{sizes[0]:,} bytes", "20,000", sizes[0] <= 20_000)
    report("history of one payment, 1,100 members", f"{sizes[1]:,} bytes", "twice that", sizes[1] <= 2 * sizes[0])


async def illness(gateway):
    """The most workflows that the watchdog can have to watch. Two are terminated, and then brought back."""
    drill = await loads.Drill.open(gateway, 501)
    await drill.do_all([IssueMarginCall(member=member, amount=5) for member in drill.members])
    await drill.until(lambda: all(each.step for each in drill.records.steps.expected(drill.id)))
    fund, *_, call = drill.records.steps.expected(drill.id)
    for count, workflow in enumerate((call, fund), 1):
        await gateway.client.get_workflow_handle(workflow.id).terminate()
        began = time.perf_counter()
        await drill.until(lambda count=count: len(drill.records.illnesses.current(drill.id)) == count)
        seconds = time.perf_counter() - began
        report(f"a terminated {workflow.kind} shows, among 500 calls", f"{seconds:.1f} s", "15 s", seconds <= 15)
    assert len(await resume(gateway.client, drill.records, drill.id, "one")) == 2
    await drill.do(drill.payment(0))


async def measure(gateway, name):
    began, waited = time.perf_counter(), ""
    if name in BACKLOGS:
        drill, count = await loads.backlog(gateway, Room(), senders=8, **BACKLOGS[name])
        waited = f"{count:,} waited, "
    else:
        async with working(gateway.client, gateway.records):
            if own := {"payment": one_payment, "illness": illness}.get(name):
                return await own(gateway)
            drill = await LOADS[name](gateway)
    seconds, (event, run) = time.perf_counter() - began, await drill.largest()
    figure = f"{waited}{seconds:.0f} s, largest event {event / KIB:.0f} KiB, largest run {run / MIB:.1f} MiB"
    return report(name, figure, "256 KB and 50 MiB", event <= 256_000 and run < 50 * MIB)


async def measure_on(server, folder, name):
    records = Records(folder / "records.db")
    try:
        await measure(Gateway(await connect(server), records, PATIENCE), name)
    finally:
        records.close()


def main(names):
    known = ["payment", "illness", *LOADS, *BACKLOGS]
    if unknown := set(names) - set(known):
        sys.exit(f"There is no load {min(unknown)}. Choose from: {', '.join(known)}.")
    environment = own_environment()
    os.environ.clear()
    os.environ.update(environment)
    gc.set_threshold(50_000)  # as the command does
    logs.configure("error")
    for name in names or known:
        with tempfile.TemporaryDirectory() as folder, found_or_started(Home(Path(folder), throwaway=True)) as server:
            asyncio.run(measure_on(server, Path(folder), name))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
