"""What tests share: members, a fund that can be driven step by step, and the `backstop` command."""

import os
import secrets
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from temporalio.testing import WorkflowEnvironment

from desk.client.gateway import Gateway
from desk.drills.format import parse_time
from rulebook import instructions as i
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening
from rulebook.occ.auction import Bid
from rulebook.settling import RecordSettlement
from workflows.protocol import RUN_EVENTS, auction_workflow

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
BACKSTOP = str(Path(sys.executable).with_name("backstop"))
PATIENCE = 60
START = "2026-03-02T08:00"
ONE, TWO = "operator-1", "operator-2"
M = Decimal(1_000_000)

# OCC's published example. The risk margins and C's and E's contributions are OCC's, and the rest is made up.
PUBLISHED = tuple(
    Founder(id=id_, required=required, otc_risk_margin=margin * M)
    for id_, required, margin in (
        ("A", 120 * M, 20),
        ("B", 80 * M, 12),
        ("C", 92 * M, 4),
        ("D", 25 * M, 50),
        ("E", Decimal(90_600_000), 14),
    )
)
PUBLISHED_BIDS = {
    "A": [("25", -40), ("25", -50), ("50", -80)],
    "B": [("27.6", -45)],
    "C": [("9.2", -100)],
    "E": [("32.2", -75)],
}
# No OTC members, so no committee and no auction.
PLAIN = tuple(Founder(id=id_, required=n * M) for id_, n in zip("ABCXYZ", (100, 60, 40, 10, 20, 30), strict=True))


def bids(*pairs):
    """Bids from (percent, price in millions)."""
    return tuple(Bid(percent=Decimal(percent), price=price * M) for percent, price in pairs)


def backstop(*arguments, stdin="", env=None, cwd=None, timeout=120):
    command = [BACKSTOP, *map(str, arguments)]
    environment = os.environ | (env or {})
    return subprocess.run(
        command, input=stdin, capture_output=True, text=True, env=environment, cwd=cwd, timeout=timeout
    )


class Driver:
    """A fund on a real server, driven as its people would drive it."""

    def __init__(self, gateway, id_):
        self.gateway, self.records, self.id = gateway, gateway.records, id_

    @classmethod
    async def open(cls, gateway, members=PUBLISHED, drill_at=None, run_events=RUN_EVENTS, scripted=True, **more):
        """Live, or with `drill_at` a drill, whose clock stands still if it is `scripted`."""
        start = drill_at and parse_time(drill_at)
        opening = Opening(
            id=f"t-{secrets.token_hex(4)}", by=ONE, members=members, drill_at=start, scripted=scripted, **more
        )
        await gateway.open_fund(opening, run_events)
        return cls(gateway, opening.id)

    @property
    def state(self):
        return self.records.fund(self.id)

    async def send(self, instruction, by=ONE, key=None):
        return await self.gateway.send(self.id, instruction, by, key)

    async def do(self, instruction, by=ONE, key=None):
        receipt = await self.send(instruction, by, key)
        assert receipt.status == "accepted", receipt.text
        return receipt

    async def approve(self, proposed, by=TWO):
        return await self.send(i.Approve(proposal=proposed.proposal, figures=proposed.figures), by)

    async def book(self, instruction, key=None):
        approved = await self.approve(await self.do(instruction, key=key))
        assert approved.status == "accepted", approved.text
        return approved

    async def until(self, look):
        return await self.gateway.until(look, "the test's condition")

    async def phase(self, member, phase):
        await self.until(lambda: (default := self.records.default(self.id, member)) and default.phase == phase)

    async def auction_phase(self, member, phase, portfolio="P1"):
        await self.until(lambda: (view := self.records.auction(self.id, member, portfolio)) and view.phase == phase)

    async def auction_ended(self, member, portfolio="P1"):
        """Its winners settle. The records show a step a moment before Temporal has its result."""
        await self.send(RecordSettlement(default=member, portfolio=portfolio, everyone=True))
        await self.gateway.client.get_workflow_handle(auction_workflow(self.id, member, portfolio)).result()

    async def move_clock(self, to):
        await self.do(i.MoveClock(to=parse_time(to)))

    async def suspend(self, member, **report):
        """Suspend it, and decide on no auction."""
        await self.book(i.ReportDefault(member=member, **report))
        await self.do(i.DecideAuction(default=member, cut_short="nothing to auction"))
        await self.until(lambda: self.state.cases[member].stage == "concluded")

    async def default(self, member, loss, **report):
        await self.suspend(member, **report)
        return await self.book(i.RecordLoss(default=member, amount=loss))

    async def open_auction(self, member="D", minutes=60):
        await self.book(i.ReportDefault(member=member, margin=40 * M))
        portfolios = (i.Portfolio(id="P1", nav=-35 * M),)
        await self.do(i.DecideAuction(default=member, portfolios=portfolios, minutes=minutes, cut_short="no time"))
        await self.auction_phase(member, "bidding")

    async def bid(self, member, *pairs, round=1, key=None):
        submission = i.SubmitBids(default="D", portfolio="P1", round=round, member=member, bids=bids(*pairs))
        return await self.send(submission, f"{member}-trader", key)

    def notices(self, kind, member=None):
        found = self.records.alerts(self.id) if member is None else self.records.notices(self.id, member=member)
        return [notice for notice in found if notice.kind == kind]


@dataclass
class Skipping:
    """The time-skipping server. It starts at the real time, so tests use dates far ahead."""

    env: WorkflowEnvironment
    gateway: Gateway

    async def skip_to(self, moment):
        target = moment if isinstance(moment, datetime) else parse_time(moment)
        await self.env.sleep(target - await self.env.get_current_time())

    async def open(self, at, members=PLAIN, **more):
        """A live fund, opened at that time."""
        await self.skip_to(at)
        return await Driver.open(self.gateway, members, **more)
