"""Store a release's data for later releases to open: `python -m tests.released.capture tests/released/3`."""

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
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.banking import ReleaseOrders
from rulebook.editions import Rules
from rulebook.estate import RecordTold
from rulebook.fund.step import Opening
from rulebook.house import House, OwnFunds
from rulebook.occ.sizing.members import Measures
from rulebook.own_funds import SetOwnFunds
from rulebook.settling import DeclareFailure, RecordSettlement
from rulebook.signers import WEB_SERVICE
from tests.rulebook.fund.banked import DETAILS
from tests.rulebook.procedure.tree import account
from tests.signing import SigningDriver, signer
from tests.support import CASES, ONE, PATIENCE, PUBLISHED, PUBLISHED_BIDS, ROOT, TWO, Driver, M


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


async def in_euros(gateway):
    """Another house, with own funds and an amended auction, left with a porting that awaits approval."""
    own = OwnFunds(before=7 * M, alongside=3 * M, after=2 * M)
    house = House(name="A euro house", currency="EUR", time_zone="Europe/Stockholm", calendars=("XECB",), own_funds=own)
    start = parse_time("2026-03-02T08:00+01:00")
    await gateway.open_fund(
        Opening(id="in-euros", by=ONE, members=PUBLISHED, rules=Rules().of(house), drill_at=start, scripted=True)
    )
    fund = Driver(gateway, "in-euros")
    accounts = (account("house", "firm", 40, -35), account("pensions"), account("funds"))
    await fund.book(i.ReportDefault(member="D", accounts=accounts))
    await fund.do(c.OfferAccounts(default="D", accounts=("pensions", "funds"), members=("A", "B")))
    await fund.do(c.AnswerOffer(default="D", member="B", accounts=("pensions",), accept=False))
    await fund.do(c.AnswerOffer(default="D", member="A", accounts=("pensions", "funds"), accept=True))
    await fund.book(c.PortAccounts(default="D", member="A", accounts=("pensions",)))
    hedge = await fund.do(c.RecordHedge(default="D", amount=M, nav=M, reason="puts", account="house"))
    slip = i.Portfolio(id="P1", nav=-340 * M, account="house", hedges=(hedge.entry,))
    await fund.do(i.DecideAuction(default="D", portfolios=(slip,), minutes=60, cut_short="no time"))
    await fund.auction_phase("D", "bidding")
    await fund.book(i.AmendAuction(default="D", portfolio="P1", nav=-34 * M, reason="a zero too many"))
    for member, pairs in PUBLISHED_BIDS.items():
        await fund.bid(member, *pairs)
    await fund.move_clock("2026-03-02T10:00+01:00")
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.book(SetOwnFunds(after=4 * M, reason="the board's decision"))
    await fund.default("E", 200 * M)
    await fund.do(c.PortAccounts(default="D", member="A", accounts=("funds",)))


async def signed(gateway):
    """A fund with signers, left with a failed winner's share on offer and a payment file at the bank."""
    keys = tuple(map(signer, (ONE, TWO, WEB_SERVICE)))
    start = parse_time("2026-03-02T08:00")
    await gateway.open_fund(
        Opening(id="signed", by=ONE, members=PUBLISHED, drill_at=start, scripted=True, signers=keys)
    )
    fund = SigningDriver(gateway, "signed")
    for details in DETAILS[:2]:
        await fund.book(details)
    await fund.open_auction()
    await fund.do(RecordTold(default="D", whom="house-supervisor", name="Its duty officer"))
    for member, pairs in PUBLISHED_BIDS.items():
        await fund.bid(member, *pairs)
    await fund.move_clock("2026-03-02T10:00")
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")
    await fund.book(i.RecordLoss(default="D"))
    settled = await fund.do(RecordSettlement(default="D", member="A"))
    await fund.book(ReleaseOrders(orders=(f"PAY-{settled.entry}-1",)))
    await fund.book(DeclareFailure(default="D", portfolio="P1", round=1, member="B", reason="it did not take them"))
    await fund.auction_phase("D", "bidding")


async def capture(server, records, folder):
    client = await connect(replace(server, settings=server.settings | {"identity": "backstop"}))
    gateway = Gateway(client, records, PATIENCE)
    async with working(client, records):
        scenarios = {name: ROOT / "examples" / name / "scenario.toml" for name in ("published", "accounts")}
        scenarios |= {name: CASES / f"last-{name}.json" for name in ("three-tools", "tear-up")}
        for example, path in scenarios.items():
            scenario = load_scenario(path)
            for file in scenario.files:
                records.put_file(file)
            await play(scenario, Workflows(gateway, example), example)
        await everything(gateway)
        await in_euros(gateway)
        await signed(gateway)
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
