"""Store a release's data for later releases to open: `python -m tests.released.capture tests/released/2`."""

import asyncio
import gzip
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from desk.audit.export import export
from desk.client.gateway import Gateway
from desk.drills.format import parse_time
from desk.drills.live import Workflows
from desk.drills.playing import play
from desk.drills.scenario import load_scenario
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.server import found_or_started
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.step import Opening
from rulebook.occ.sizing.members import Measures
from tests.support import ONE, PATIENCE, PUBLISHED, PUBLISHED_BIDS, ROOT, TWO, Driver, M


async def auction_in_three_rounds(fund):
    await fund.open_auction()
    for number, made, choice in (
        (1, {"A": [("46", -40)]}, {}),
        (2, {"A": [("85", -40)], "B": [("27.6", -200)]}, {"accept_price": -40 * M, "reason": "an outlier"}),
        (3, PUBLISHED_BIDS, {}),
    ):
        for member, pairs in made.items():
            await fund.bid(member, *pairs, round=number)
        await fund.do(i.MoveClock(to=fund.records.auction(fund.id, "D", "P1").round.closes_at))
        await fund.auction_phase("D", "decision")
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=number, **choice))
    await fund.phase("D", "loss")


async def everything(gateway):
    """A drill on a running clock, continued as new, and left with a period, an auction and a margin call open."""
    opening = Opening(id="everything", by=ONE, members=PUBLISHED, drill_at=parse_time("2026-03-02T08:00"))
    await gateway.open_fund(opening, run_events=120)
    fund = Driver(gateway, opening.id)
    await auction_in_three_rounds(fund)
    await fund.book(i.Borrow(borrowing="repo", amount=M, purpose="default", default="D"))
    await fund.book(i.RecordLoss(default="D", amount=900 * M))
    paid = await fund.do(i.RecordPayment(member="A", amount=M))
    await fund.send(i.RecordPayment(member="A", amount=M))
    await fund.book(i.Reverse(entry=paid.entry, reason="it was B's"))
    await fund.do(i.GiveNotice(member="B"))
    await fund.book(i.RecordRecovery(case="D", amount=5 * M))
    measures = tuple(Measures(id=id_, total_risk=risk) for id_, risk in zip("ABCE", (4, 3, 2, 1), strict=True))
    await fund.book(u.Resize(cause="monthly", size=4000 * M, members=measures))
    await fund.do(u.IssueMarginCall(member="C", amount=M))
    await fund.move_clock("2026-03-04T10:00")
    (missed,) = fund.state.proposals
    await fund.do(i.Reject(proposal=missed, reason="it has paid"), TWO)
    await fund.phase("C", "withdrawn")
    await fund.do(u.IssueMarginCall(member="A", amount=M))
    await fund.open_auction("E")


async def capture(server, records, folder):
    client = await connect(replace(server, settings=server.settings | {"identity": "backstop"}))
    gateway, scenario = Gateway(client, records, PATIENCE), load_scenario(ROOT / "examples/published/scenario.toml")
    records.put_file(scenario.files[0])
    async with working(client, records):
        await play(scenario, Workflows(gateway, "published"), "published")
        await everything(gateway)
        await asyncio.sleep(3)  # let the last workflow tasks finish
    for fund in records.fund_ids():
        (folder / f"{fund}.zip").write_bytes(await export(client, records, fund))


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch), throwaway=True)
        with found_or_started(home) as server, home.records(create=True) as records:
            asyncio.run(capture(server, records, folder))
        (folder / "records.db.gz").write_bytes(gzip.compress(home.records_file.read_bytes(), mtime=0))
