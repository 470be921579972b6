"""A tear-up of 5,000 series against 500,000 holdings of 110 members, and one of a tenth of that.

Method. The holdings are made up and seeded. Every one is on the other side of its series, and one in fifty has
volunteered, which is harder than a real book. The defaulter's book is stored with its account, and an earlier loss has
used the cap, so the tear-up's cost is withheld. Each run has a drill fund of its own, on a throwaway server with a
worker in this process.

Reading the holdings file is timed alone. Then the whole is timed: reading that file again, storing the tables, the
proposal, and its approval through all its stages. The two sizes take turns, three times, and each figure is the least
of the three by the wall clock. The largest event is read from the archived histories of the last run.
"""

import asyncio
import random
import sys
import time
from datetime import UTC, datetime
from decimal import Decimal

from temporalio.api.history.v1 import History

from benchmarks.common import missed, report
from desk.client.gateway import Gateway
from desk.drills.venue import venue
from desk.files import ReadOptions, Upload, csv_bytes
from desk.files.last_resorts import read_holdings
from desk.files.positions import positions_to_bytes
from desk.hosting import logs
from desk.hosting.archiving import archive
from desk.hosting.connection import connect
from desk.hosting.working import working
from desk.queries.tear_up_drafts import Draft
from desk.queries.tear_ups import tear_ups
from rulebook import instructions as i
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.positions import Position, nav

SIZES, HOLDERS, TURNS = (500, 5000), 100, 3
MEMBERS = [f"M{number:03}" for number in range(110)]
ACCOUNTS = [(member, account) for member in MEMBERS for account in ("firm", "clients")]


def made_up(size, seed):
    """The defaulter's positions, and the file of everyone else's holdings."""
    draw, positions, rows = random.Random(seed), [], []
    for number in range(size):
        series, side = f"MADE-UP {number:05}", 1 if number % 4 else -1
        held = [draw.randint(1, 5000) for _ in range(HOLDERS)]
        positions.append(Position(series, -side * (sum(held) // 3), Decimal(100), Decimal(draw.randint(1, 999)) / 100))
        for account, count in zip(draw.sample(ACCOUNTS, HOLDERS), held, strict=True):
            rows.append((*account, series, side * count, count // 2 if draw.random() < 0.02 else None))
    return positions, Upload(
        "holdings.csv", csv_bytes(("member", "account", "series", "quantity", "volunteered"), rows)
    )


async def tear_up(gateway, fund, positions, holdings):
    """The seconds to read the file, and the seconds to propose and book the tear-up."""
    records = gateway.records

    async def book(instruction):
        proposed = await gateway.send(fund, instruction, "proposer")
        assert proposed.taken, proposed.text
        approved = await gateway.send(fund, i.Approve(proposal=proposed.proposal, figures=proposed.figures), "approver")
        assert approved.taken, approved.text

    members = [Founder(id=id_, required=10**6) for id_ in (*MEMBERS, "X")]
    start = datetime(2026, 3, 2, 14, tzinfo=UTC)
    await gateway.open_fund(Opening(id=fund, by="proposer", members=members, drill_at=start, scripted=True))
    file = records.put_file(positions_to_bytes(positions))
    await book(
        i.ReportDefault(
            member="X", accounts=[AccountTerms(id="house", type="firm", nav=nav(positions), positions=file)]
        )
    )
    await gateway.send(fund, i.DecideAuction(default="X", cut_short="nobody will bid"), "proposer")
    await gateway.until(lambda: records.fund(fund).cases["X"].stage == "concluded", "the decision")
    await book(i.RecordLoss(default="X", amount=331 * 10**6))
    began = time.perf_counter()
    read_holdings(holdings, MEMBERS, ReadOptions())
    read = time.perf_counter()
    await book(await asyncio.to_thread(Draft(records, records.fund(fund), "X", None, ReadOptions()).proposal, holdings))
    booked = time.perf_counter()
    view = tear_ups(records, records.fund(fund), "X")
    assert view.matched and sum(view.booked[0].withheld.values()) == view.booked[0].cost > 0
    return read - began, booked - read


async def measure(server, records):
    client, times = await connect(server), {size: [] for size in SIZES}
    async with working(client, records):
        gateway = Gateway(client, records, 300)
        for turn in range(TURNS):
            for size in SIZES:
                fund = f"tear-up-{size}-{turn}"
                times[size].append(await tear_up(gateway, fund, *await asyncio.to_thread(made_up, size, turn)))
        await archive(client, records, fund)
    histories = (History.FromString(data) for _, data in records.archive.histories(fund))
    largest = max(event.ByteSize() for history in histories for event in history.events)
    return [[min(each) for each in zip(*times[size], strict=True)] for size in SIZES], largest


def main():
    logs.configure("error")
    with venue(None) as (home, server), home.records(create=True) as records:
        ((_, tenth), (reading, whole)), largest = asyncio.run(measure(server, records))
    figure = f"{whole:.1f} s, {whole / reading:.1f} times the {reading:.1f} s of reading its file"
    report("a tear-up against 500,000 holdings", figure, "3 times", whole <= 3 * reading)
    report("that, against a tenth of the size", f"{whole / tenth:.1f} times", "12 times", whole <= 12 * tenth)
    report("its largest event", f"{largest / 1000:.0f} KB", "256 KB", largest <= 256_000)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
