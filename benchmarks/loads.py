"""Loads that could outgrow a workflow, at any size. The tests run them small, and `benchmarks.limits` at full size.

Each checks its own outcome, and returns its fund's id.
"""

import asyncio
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from temporalio.api.enums.v1 import EventType

from desk.client.backlog import BacklogFull
from desk.client.gateway import Gateway, Unanswered
from desk.files import ReadOptions, Row, Upload, csv_bytes
from desk.hosting.working import working
from desk.queries.accounts import transfer_file
from desk.queries.closing_out import account_terms, for_auction
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening
from rulebook.money import total
from workflows.protocol import auction_workflow, default_workflow, fund_workflow

START = datetime(2026, 3, 2, 14, tzinfo=UTC)
AT_ONCE = 500
_BROKEN = {EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED, EventType.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED}


@dataclass
class Drill:
    """Made-up members M0000 and on, who all bid, and X, who defaults."""

    gateway: Gateway
    id: str
    members: list[str]

    @classmethod
    async def open(cls, gateway, size, drill_at=START):
        ids = [f"M{number:04}" for number in range(size - 1)]
        members = [Founder(id=id_, required=10**8 + n, otc_risk_margin=10**6 + 7919 * n) for n, id_ in enumerate(ids)]
        everyone, fund = (*members, Founder(id="X", required=1)), f"load-{secrets.token_hex(4)}"
        await gateway.open_fund(Opening(id=fund, by="one", members=everyone, drill_at=drill_at, scripted=True))
        return cls(gateway, fund, ids)

    @property
    def records(self):
        return self.gateway.records

    @property
    def state(self):
        return self.records.fund(self.id)

    async def until(self, look):
        """Slowly, since reading a large fund is work too."""
        async with asyncio.timeout(self.gateway.patience):
            while not await asyncio.to_thread(look):
                await asyncio.sleep(0.05 + len(self.members) / 2000)

    async def do(self, instruction, by="one", key=None):
        receipt = await self.gateway.send(self.id, instruction, by, key)
        assert receipt.status == "accepted", receipt.text
        return receipt

    async def do_all(self, instructions):
        receipts = []
        for first in range(0, len(instructions), AT_ONCE):
            receipts += await asyncio.gather(*map(self.do, instructions[first : first + AT_ONCE]))
        return receipts

    async def approve(self, proposed):
        return await self.do(i.Approve(proposal=proposed.proposal, figures=proposed.figures), "two")

    async def book(self, instruction):
        return await self.approve(await self.do(instruction))

    async def auction(self, portfolios, minutes=60):
        await self.book(i.ReportDefault(member="X"))
        offered = tuple(i.Portfolio(id=f"P{number}", nav=-(10**9)) for number in range(portfolios))
        await self.do(i.DecideAuction(default="X", portfolios=offered, minutes=minutes, cut_short="a load"))
        started = [auction_workflow(self.id, "X", each.id) for each in offered]
        await self.until(lambda: all(self.records.steps.saved(each).step for each in reversed(started)))
        return [each.id for each in offered]

    async def charge(self, loss):
        await self.until(lambda: self.state.cases["X"].stage == "concluded")
        await self.book(i.RecordLoss(default="X", amount=loss))

    def bids(self, member, portfolio="P0", salt=0, count=1):
        """Together, the members bid for the portfolio twice over."""
        percent = min(Decimal(100 // count), Decimal(f"{200 / len(self.members) / count:.4f}"))
        prices = (-(10**9) - 1000 * int(member[1:]) - salt - number for number in range(count))
        bids = [{"percent": percent, "price": price} for price in prices]
        return i.SubmitBids(default="X", portfolio=portfolio, round=1, member=member, bids=bids)

    def payment(self, number):
        return i.RecordPayment(member=self.members[number % len(self.members)], amount=1, reference=f"wire {number}")

    async def runs(self, workflow):
        """Newest first."""
        run, histories = None, []
        while run != "":
            history = await self.gateway.client.get_workflow_handle(workflow, run_id=run).fetch_history()
            histories.append(history.events)
            run = history.events[0].workflow_execution_started_event_attributes.continued_execution_run_id
        return histories

    async def largest(self):
        """The bytes of the largest event, and of the largest run, of the workflows that are not timers."""
        workflows = [fund_workflow(self.id), *(default_workflow(self.id, case, 1) for case in self.state.cases)]
        workflows += [auction_workflow(self.id, "X", each.portfolio.id) for each in self.records.auctions(self.id)]
        runs = [run for workflow in workflows for run in await self.runs(workflow)]
        assert not any(run[-1].event_type in _BROKEN for run in runs)
        sizes = [[event.ByteSize() for event in run] for run in runs]
        return max(map(max, sizes)), max(map(sum, sizes))


async def payments(gateway, count):
    drill = await Drill.open(gateway, 110)
    before = drill.state.accounts["cash"]
    await drill.do_all([drill.payment(number) for number in range(count)])
    assert (await gateway.send(drill.id, drill.payment(0), "one")).status == "repeated"
    assert abs(drill.state.accounts["cash"] - before) == count
    return drill


async def resubmissions(gateway, count):
    drill = await Drill.open(gateway, 110)
    await drill.auction(1)
    (flooder, other), workflow = drill.members[:2], auction_workflow(drill.id, "X", "P0")
    await drill.do(drill.bids(flooder))
    after_one = len(drill.records.steps.saved(workflow).state)
    await drill.do_all([drill.bids(flooder, salt=salt) for salt in range(1, count)])
    assert len(drill.records.steps.saved(workflow).state) < after_one + 100
    await drill.do(drill.bids(other))
    await drill.do(i.MoveClock(to=START + timedelta(hours=1)))
    await drill.until(lambda: drill.records.rounds(drill.id))
    last = {flooder: drill.bids(flooder, salt=count - 1).bids, other: drill.bids(other).bids}
    assert drill.records.rounds(drill.id)[0].bids == last
    return drill


async def margin_calls(gateway, count):
    drill = await Drill.open(gateway, count + 1)
    await drill.do_all([u.IssueMarginCall(member=member, amount=5) for member in drill.members])
    await drill.until(lambda: all(each.step for each in drill.records.steps.expected(drill.id)))
    await drill.do_all([u.PayMarginCall(call=number, amount=5) for number in range(1, count + 1)])
    await drill.until(lambda: all(e.closed or e.kind == "Fund" for e in drill.records.steps.expected(drill.id)))
    assert abs(drill.state.accounts["margin-bank"]) == 5 * count
    return drill


async def missed_calls(gateway, count):
    """They all fall due together, and each proposes a suspension, which starts a default."""
    drill = await Drill.open(gateway, count + 1)
    await drill.do_all([u.IssueMarginCall(member=member, amount=5) for member in drill.members])
    await drill.do(i.MoveClock(to=START + timedelta(hours=2)))
    await drill.until(lambda: all(each.step for each in drill.records.steps.expected(drill.id)))
    await drill.do(drill.payment(0))
    assert len(drill.state.proposals) == count
    return drill


async def in_cooling_off(gateway, size):
    """Every member owes on a call."""
    drill = await Drill.open(gateway, size)
    await drill.auction(0)
    await drill.charge(size * 10**7)
    return drill


async def termination_notices(gateway, count, size):
    drill = await in_cooling_off(gateway, size)
    await drill.do_all([i.GiveNotice(member=member) for member in drill.members[:count]])
    assert [notice.member for notice in drill.state.terminations] == drill.members[:count]
    return drill


async def default(gateway, size, portfolios, bidders):
    """From the report to the charge. The first `bidders` bid in every portfolio, and any rest is closed out."""
    drill = await Drill.open(gateway, size)
    offered = await drill.auction(portfolios)
    await drill.do_all([drill.bids(member, each) for each in offered for member in drill.members[:bidders]])
    await drill.do(i.MoveClock(to=START + timedelta(hours=1)))
    rest = None if 2 * bidders > size else 10**9
    for each in offered:
        await drill.book(i.ProposeOutcome(default="X", portfolio=each, round=1, close_out_cost=rest))
    await drill.charge(10**6)
    assert [len(held.bids) for held in drill.records.rounds(drill.id)] == [bidders] * portfolios
    await drill.do(drill.payment(0))
    fund = drill.state
    assert (len(fund.cases["X"].stakes), len(fund.cases["X"].losses)) == (portfolios, 1)
    assert total(fund.accounts.values()) == 0
    return drill


async def memos(gateway, count):
    """Each move of the clock is a memo to the default and to its auction, which get no instruction."""
    drill = await Drill.open(gateway, 110)
    await drill.auction(1, minutes=7 * 24 * 60)
    for number in range(1, count + 1):
        await drill.do(i.MoveClock(to=START + timedelta(seconds=number)))
    assert (await drill.do(drill.bids(drill.members[0]))).at == START + timedelta(seconds=count)
    for workflow in (default_workflow(drill.id, "X", 1), auction_workflow(drill.id, "X", "P0")):
        assert len(await drill.runs(workflow)) > 1
    return drill


async def backlog(idle, room, senders, at_once, reference="", most=100_000):
    """With no worker up, each sender posts `at_once` payments at a time until it is refused. Then a worker starts.

    Returns the drill, and how many payments waited.
    """
    client, records = idle.client, idle.records
    async with working(client, records):
        drill = await Drill.open(idle, 110, drill_at=None)
    numbers, sent = iter(range(most)), []

    async def post(gateway):
        payment, began = drill.payment(number := next(numbers)), datetime.now(UTC)
        try:
            await gateway.send(drill.id, payment.but(reference=f"{number} {reference}".strip()), "one")
        except Unanswered as held:
            sent.append((held.message.id, began, datetime.now(UTC)))
        except BacklogFull:
            return False
        return True

    async def fill(gateway):
        while all(await asyncio.gather(*(post(gateway) for _ in range(at_once)))):
            pass

    await asyncio.gather(*(fill(Gateway(client, records, 0, room)) for _ in range(senders)))
    (events,) = await drill.runs(fund_workflow(drill.id))
    signals = [event.workflow_execution_signaled_event_attributes.input.payloads for event in events]
    held = [each["id"] for signal in signals if signal for each in (await client.data_converter.decode(signal))[0]]
    assert sorted(held) == sorted(id_ for id_, _, _ in sent)
    async with working(client, records):
        await drill.until(lambda: records.receipts_for(held[-1:]))
        await drill.do(drill.payment(most))
    answered = {receipt.id: receipt for receipt in records.receipts(drill.id, status="accepted")}
    assert list(answered)[:-1] == held
    assert all(began - timedelta(milliseconds=1) <= answered[id_].at <= ended for id_, began, ended in sent)
    return drill, len(held)


async def history_added(drill, instruction):
    """The bytes that one instruction adds to the fund's history."""
    before = await _settled_size(drill)
    await drill.do(instruction)
    return await _settled_size(drill) - before


async def _settled_size(drill):
    handle = drill.gateway.client.get_workflow_handle(fund_workflow(drill.id))
    while True:
        raw = (await handle.describe()).raw_description
        if not raw.pending_activities and not raw.HasField("pending_workflow_task"):
            return sum(event.ByteSize() for run in await drill.runs(handle.id) for event in run)
        await asyncio.sleep(0.02)


async def accounts(gateway, count, positions):
    """Half of the restricted accounts are ported, 49 are auctioned beside the firm's, and the rest have a cost each."""
    drill, ids = await Drill.open(gateway, 110), [f"C{number:04}" for number in range(1, count)]
    types = {"house": "firm"} | dict.fromkeys(ids, "customer")
    rows = [Row(id_, {"id": id_, "type": type_, "collateral": 10**6}) for id_, type_ in types.items()]
    held = (
        (id_, f"S{n:06}", (n * 7919 + k) % 99 - 49 or 1, 100, 1)
        for k, id_ in enumerate(types)
        for n in range(positions // count)
    )
    file = Upload("positions.csv", csv_bytes(["account", "series", "quantity", "multiplier", "mark"], held))
    terms = await asyncio.to_thread(account_terms, drill.records, None, rows, file, ReadOptions())
    await drill.book(i.ReportDefault(member="X", accounts=terms))
    ported, rest, receiver = tuple(ids[::2]), ids[1::2], drill.members[0]
    await drill.do(c.OfferAccounts(default="X", accounts=tuple(ids), members=(receiver,)))
    await drill.do(c.AnswerOffer(default="X", member=receiver, accounts=ported, accept=True))
    await drill.do(c.AnswerOffer(default="X", member=receiver, accounts=tuple(rest), accept=False))
    await drill.until(lambda: drill.state.cases["X"].porting.heard)
    await drill.book(c.PortAccounts(default="X", member=receiver, accounts=ported))
    case = drill.state.cases["X"]
    moved = await asyncio.to_thread(transfer_file, drill.records, case, receiver)
    assert moved.count(b"\n") == 1 + len(ported) * (positions // count)
    sold, closed = ["house", *rest[: min(49, len(rest) // 4)]], rest[min(49, len(rest) // 4) :]
    await drill.do(
        i.DecideAuction(
            default="X", portfolios=for_auction(drill.records, drill.state.id, case, (), sold), cut_short="a load"
        )
    )
    await drill.do_all(
        [
            c.RecordCost(default="X", account=id_, amount=(n % 2 * 2 + 1) * 400_000, reason="closed out")
            for n, id_ in enumerate(closed)
        ]
    )
    whole = [{"percent": 100, "price": -500_000}]
    await drill.do_all([i.SubmitBids(default="X", portfolio=id_, round=1, member=receiver, bids=whole) for id_ in sold])
    await drill.do(i.MoveClock(to=START + timedelta(hours=1)))
    await drill.until(lambda: len(drill.records.rounds(drill.id)) == len(sold))
    outcomes = await drill.do_all([i.ProposeOutcome(default="X", portfolio=id_, round=1) for id_ in sold])
    await asyncio.gather(*map(drill.approve, outcomes))
    await drill.charge(0)
    assert total(each.shortfall for each in drill.state.cases["X"].accounts.values()) == len(closed) // 2 * 200_000
    await drill.book(c.ReturnSurplus(default="X", accounts=(*sold[1:], *closed[::2]), to="the trustee"))
    assert not [name for name in drill.state.accounts if name.startswith("restricted")]
    return drill
