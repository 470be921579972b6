"""every-instruction.zip and its records: one drill fund that accepts and refuses every kind of instruction.

It also sends every kind of notice, with every sentence that a notice can have. `check_coverage` insists on all that.
"""
# isort: skip_file

import asyncio
import io
import lzma
from datetime import date, timedelta
from string import Formatter
from typing import get_args
from unittest.mock import patch
from zipfile import ZIP_DEFLATED, ZipFile

from common import bundle_of, in_home, scratch, store_bundle, vacuum
from desk.drills.format import parse_time
from desk.files.positions import positions_to_bytes, read_positions
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.editions import Rules
from rulebook.fund.state import Founder
from rulebook.fund.step import UNEXPECTED, Opening
from rulebook.messages import Instruction, Message
from rulebook.notices import WORDING
from rulebook.occ.auction import Bid
from rulebook.occ.positions import nav
from rulebook.occ.sizing.collateral import Holding
from rulebook.occ.sizing.members import Measures
from rulebook.occ.sizing.parameters import SizingRules
from tests.support import ONE, ROOT, TWO, Driver, M, bids
from workflows import protocol

FUND = "every-instruction"
RUN_EVENTS = 150
SIZING = SizingRules(cash_requirement=100 * M)
# A, B and C bid. D, F and G default. X and Z leave.
MEMBERS = tuple(
    Founder(id=id_, name="Société A" if id_ == "A" else "", required=required * M, otc_risk_margin=margin * M)
    for id_, required, margin in (
        ("A", 120, 20),
        ("B", 80, 12),
        ("C", 90, 4),
        ("D", 25, 50),
        ("F", 20, 8),
        ("G", 15, 6),
        ("X", 30, 0),
        ("Z", 20, 0),
    )
)
SHORTFALL = i.Election(amount=10 * M, source="current-earnings", stockholder_approval="resolution 7")


class Fund(Driver):
    async def refuse(self, *instructions, by=ONE, key=None):
        for instruction in instructions:
            receipt = await self.send(instruction, by, key)
            assert receipt.status == "refused", receipt.text

    async def reverse(self, booked):
        return await self.book(i.Reverse(entry=booked.entry, reason="it was entered in error"))

    async def pay_calls(self, *members):
        """Sent together, so that they share a turn."""
        state = self.state
        payments = (
            i.RecordPayment(member=member, amount=state.owed(member), reference=f"wire {state.counts['entry']}")
            for member in members or state.active
            if state.owed(member)
        )
        await asyncio.gather(*map(self.do, payments))

    async def signal(self, workflow, name, *arguments):
        """Past the gateway, as another program might send it."""
        before = len(self.records.receipts(FUND))
        await self.gateway.client.get_workflow_handle(workflow).signal(name, args=arguments)
        await self.until(lambda: len(self.records.receipts(FUND)) > before)

    async def misaddress(self, workflow):
        stray = Message(id=f"stray-{workflow}", key="stray", by=ONE, instruction=i.GiveNotice(member="A"))
        await self.signal(workflow, protocol.INSTRUCT, [{"id": f"bad-{workflow}", "by": ONE}, stray])

    async def close_round(self, portfolio="P1", early=timedelta(0)):
        await self.do(i.MoveClock(to=self.records.auction(FUND, "D", portfolio).round.closes_at - early))
        if not early:
            await self.auction_phase("D", "decision", portfolio)


def measures(**risks):
    return tuple(Measures(id=id_, total_risk=risk, stock_loan_volume=100 * risk) for id_, risk in risks.items())


def outcome(round_, portfolio="P1", **choice):
    return i.ProposeOutcome(default="D", portfolio=portfolio, round=round_, **choice)


async def keep_up(fund):
    closing = i.ChangeCalendar(day=date(2026, 3, 20), business_day=False)
    proposed = await fund.do(closing)
    await fund.refuse(closing, i.Approve(proposal=proposed.proposal, figures=proposed.figures))
    await fund.approve(proposed)
    await fund.refuse(i.MoveClock(to=parse_time("2026-03-01T08:00")), i.Reject(proposal="charge-9", reason="none"))
    await fund.signal(protocol.fund_workflow(FUND), protocol.INSTRUCT, {"id": "no-instruction", "by": ONE})
    await fund.signal(protocol.fund_workflow(FUND), "no-such-signal", "text")
    await fund.signal(protocol.fund_workflow(FUND), protocol.INSTRUCT, "one", "two")

    await fund.book(u.Admit(member="N", name="Newcomer", initial_contribution=2 * M, initial_until=date(2026, 3, 4)))
    risks = measures(A=24, B=16, C=18, D=5, F=4, G=3, X=6, Z=4)
    monthly = u.Resize(cause="monthly", size=420 * M, members=risks, otc_risk_margins={"C": 5 * M}, reason="March")
    await fund.refuse(u.Admit(member="A"), monthly.but(size=300 * M))
    await fund.book(monthly)
    await fund.book(u.Adjust(member="A", amount=3 * M, reason="a concentrated book"))
    await fund.book(u.Adjust(member="A", amount=M, reason="partly closed out"))
    raising = u.RaiseTemporarily(of="size", amount=8 * M, authority="executive-chairman", reason="an election")
    await fund.book(raising)
    await fund.book(raising.but(of="cash", amount=5 * M))  # its review falls overdue
    await fund.book(raising.but(amount=4 * M))
    await fund.book(u.ReviewIncrease(increase=1, keep=False, reason="markets are calm"))
    await fund.book(u.ReviewIncrease(increase=3, keep=True, reason="a rule change is filed"))
    await fund.refuse(
        u.Adjust(member="B", amount=-500 * M, reason="too much"),
        raising.but(of="cash", authority="risk-committee"),
        u.ReviewIncrease(increase=9, keep=True, reason="none"),
    )
    await fund.pay_calls()


async def keep_deposits(fund):
    surplus = i.RecordPayment(member="A", amount=6 * M)
    await fund.do(surplus, key="wire-0001")
    assert (await fund.send(surplus, key="wire-0001")).status == "repeated"
    await fund.refuse(surplus.but(amount=7 * M), key="wire-0001")
    await fund.reverse(await fund.do(i.RecordPayment(member="B", amount=M)))
    await fund.reverse(await fund.book(u.WithdrawSurplus(member="A", amount=M)))
    note = Holding(member="B", asset="Note 2029", kind="government", market_value=20 * M, maturity=date(2029, 6, 30))
    holdings = (
        note.but(priced_on=date(2026, 1, 5)),
        note.but(asset="Note in custody", market_value=M, custodian_equity=30 * M, member_capital=100 * M),
        Holding(member="B", kind="cash", market_value=M, currency="EUR", rate="1.1", haircut=8),
        Holding(member="B", kind="cash", market_value=60 * M),
    )
    await fund.book(u.Revalue(holdings=holdings))
    friday, monday = date(2026, 2, 27), date(2026, 3, 2)
    interest = u.CreditInterest(earned={friday: 9000}, cash={friday: {"A": 2 * M, "C": M}}, undocumented=("C",))
    await fund.book(interest)
    await fund.reverse(await fund.book(u.CreditInterest(earned={monday: 100}, cash=interest.cash)))
    await fund.refuse(
        i.RecordPayment(member="nobody", amount=M),
        i.Reverse(entry=1, reason="the opening"),
        u.WithdrawSurplus(member="C", amount=50 * M),
        u.Revalue(holdings=(note.but(maturity=friday),)),
        interest.but(undocumented=()),
    )


async def call_margin(fund):
    await fund.do(u.IssueMarginCall(member="C", amount=3 * M, reason="a stress exposure"))
    await fund.misaddress(protocol.margin_call_workflow(FUND, "C", 1))
    await fund.do(u.PayMarginCall(call=1, amount=M, reference="wire 88"))
    await fund.reverse(await fund.do(u.PayMarginCall(call=1, amount=2 * M)))
    await fund.do(u.IssueMarginCall(member="C", amount=M, nature="required-deposit", in_cash=True))
    await fund.refuse(
        u.IssueMarginCall(member="C", amount=M, in_cash=True),
        u.PayMarginCall(call=9, amount=M),
        u.CancelMarginCall(call=9, reason="none"),
        i.RecordPositions(member="X", event="closed-out"),
    )
    await fund.do(i.GiveNotice(member="X"))  # no period opens today, so it lapses
    await fund.move_clock("2026-03-03T09:30")  # the first missed call proposes a suspension, and the second cannot
    (suspension,) = fund.state.proposals
    await fund.do(u.PayMarginCall(call=1, amount=3 * M))
    await fund.book(u.CancelMarginCall(call=2, reason="it was called twice"))
    await fund.do(i.Reject(proposal=suspension, reason="it has paid"), TWO)
    await fund.phase("C", "withdrawn")


async def change_the_rules(fund):
    risks = measures(A=24, B=16, C=18, D=5, F=4, G=3, X=6, Z=9)
    rules = SIZING.but(fixed_amount=M)
    await fund.book(u.Resize(cause="rule-change", size=420 * M, members=risks, parameters=rules))
    today = date(2026, 3, 3)
    leaving = u.LeaveBeforeChange(member="Z", notice=today, closed_out=today)
    await fund.refuse(leaving.but(member="A"), i.Refund(member="Z"))
    await fund.book(leaving)
    await fund.book(i.Refund(member="Z", deductions=25_000))
    await fund.move_clock("2026-03-06T08:00")
    await fund.book(u.Resize(cause="intra-month", size=430 * M, members=(*risks, *measures(N=1))))
    await fund.pay_calls()


async def suspend_and_consult(fund):
    await fund.move_clock("2026-03-09T08:00")
    withdrawn = await fund.do(i.ReportDefault(member="D", clause="i"))
    await fund.do(i.Reject(proposal=withdrawn.proposal, reason="the wrong clause"))
    await fund.phase("D", "withdrawn")
    report = await fund.do(i.ReportDefault(member="D", margin=40 * M, reason="it missed settlement"))
    advice = i.Advise(default="D", member="A", topic="portfolios", text="Split the book in two.")
    await fund.refuse(advice, i.ReportDefault(member="Z"), i.RecordMargin(default="D", amount=M))
    await fund.approve(report)
    await fund.misaddress(protocol.default_workflow(FUND, "D", 2))
    await fund.do(advice, "A-trader")
    await fund.do(advice.but(member="B", topic="hedge", text="Hedge first."), "B-trader")
    (positions,) = read_positions(ROOT / "examples/published/positions.csv").values()
    first = i.Portfolio(id="P1", nav=nav(positions), positions=fund.records.put_file(positions_to_bytes(positions)))
    decision = i.DecideAuction(default="D", portfolios=(first, i.Portfolio(id="P2", nav=4 * M)), cut_short="no time")
    await fund.refuse(advice.but(member="X"), i.AnswerAdvice(default="D", numbers=(9,), accept=True), decision)
    await fund.do(i.AnswerAdvice(default="D", numbers=(1,), accept=True))
    await fund.do(i.AnswerAdvice(default="D", numbers=(2,), accept=False, reason="there is no time"))
    await fund.do(decision)
    for portfolio in ("P1", "P2"):
        await fund.auction_phase("D", "bidding", portfolio)


async def lose_a_bidder_in_bidding(fund):
    await fund.misaddress(protocol.auction_workflow(FUND, "D", "P1"))
    await fund.bid("F", ("50", -38))
    await fund.bid("A", ("5", 40), ("5", -900))  # each warning that a bid can draw
    await fund.bid("A", ("46", -40))
    assert (await fund.bid("A", ("46", -40))).status == "repeated"
    await fund.bid("B", ("10", -50))
    await fund.bid("B")
    assert (await fund.bid("X", ("10", -50))).status == "refused"
    assert (await fund.bid("C", ("60", -50), ("60", -60))).status == "refused"
    await fund.refuse(outcome(1))
    await fund.book(i.ReportDefault(member="F", margin=M))
    await fund.until(lambda: fund.records.auction(FUND, "D", "P1").round.struck)
    await fund.close_round()
    await fund.auction_phase("D", "decision", "P2")
    await fund.book(outcome(1, minutes=30))
    await fund.book(outcome(1, "P2", close_out_cost=2 * M, reason="nobody bid"))


async def lose_a_bidder_in_approval(fund):
    await fund.bid("A", ("85", -40), round=2)
    await fund.bid("B", ("27.6", -200), round=2)
    await fund.bid("G", ("5", -39), round=2)
    await fund.close_round()
    await fund.refuse(outcome(2, accept_price=-41 * M, reason="nobody bid that"))
    rejected = await fund.do(outcome(2))
    await fund.do(i.Reject(proposal=rejected.proposal, reason="an outlier set the price"), TWO)
    second_auction = outcome(2, accept_price=-40 * M, reason="an outlier")
    lapsed = await fund.do(second_auction)
    await fund.book(i.ReportDefault(member="G", clause="ii", margin=30 * M))
    await fund.until(lambda: fund.records.proposal(FUND, lapsed.proposal).status == "lapsed")
    assert (await fund.approve(lapsed)).status == "refused"
    proposed = await fund.do(second_auction)
    assert (await fund.approve(proposed.but(figures=lapsed.figures))).status == "refused"
    await fund.approve(proposed)
    client = Bid(percent="60", price=2 * M, on_behalf_of="a client")
    await fund.do(i.SubmitBids(default="D", portfolio="P1", round=3, member="A", bids=(client,)), "A-trader")
    await fund.close_round(early=timedelta(seconds=4))


async def bid_with_no_worker(fund):
    """One bid beats the close and one misses it, and only Temporal's timestamps can tell which."""
    auction = fund.gateway.client.get_workflow_handle(protocol.auction_workflow(FUND, "D", "P1"))
    for member, pause in (("B", 5), ("C", 0)):
        submission = i.SubmitBids(default="D", portfolio="P1", round=3, member=member, bids=bids(("70", 1)))
        message = Message(id=f"outage-{member}", key=f"outage-{member}", by=f"{member}-trader", instruction=submission)
        await auction.signal(protocol.INSTRUCT, [message])
        await asyncio.sleep(pause)


async def charge_the_first_default(fund):
    await fund.auction_phase("D", "decision")
    answered = await fund.until(lambda: fund.records.receipts_for(["outage-C"]))
    assert [r.status for r in (*fund.records.receipts_for(["outage-B"]), *answered)] == ["accepted", "refused"]
    await fund.refuse(i.RecordLoss(default="D", amount=M), i.ElectHouseMoney(default="A", election=SHORTFALL))
    await fund.book(outcome(3))
    await fund.phase("D", "loss")
    await fund.refuse(outcome(4), i.Advise(default="D", member="A", text="Too late."))

    await fund.book(i.Borrow(borrowing="repo", amount=20 * M, assets=22 * M, purpose="default", default="D"))
    await fund.reverse(await fund.do(i.Repay(borrowing="repo", amount=M)))
    await fund.do(i.Repay(borrowing="repo", amount=15 * M, reference="wire 301"))
    await fund.book(i.Borrow(borrowing="daylight", amount=3 * M, purpose="same-day-settlement"))
    await fund.refuse(
        i.Borrow(borrowing="repo", amount=M, purpose="bank-failure"),
        i.Repay(borrowing="repo", amount=50 * M),
        i.ChargeBorrowing(borrowing="repo"),
    )
    await fund.book(i.RecordLoss(default="D", amount=2 * M, nature="cross-guaranty-payment"))
    await fund.book(i.ElectHouseMoney(default="D", election=SHORTFALL))
    stale = await fund.do(i.RecordLoss(default="D", amount=200 * M))
    await fund.do(i.RecordMargin(default="D", amount=5 * M, reason="paid on demand"))
    refused = await fund.approve(stale)
    assert refused.status == "refused"
    await fund.reverse(await fund.approve(refused))  # which annuls the period that it opened
    await fund.book(i.RecordLoss(default="D", amount=1000 * M, expected_receipt=8 * M, reason="the close-out"))
    await fund.misaddress(protocol.period_workflow(FUND, fund.state.period.id))


async def cool_off(fund):
    await fund.pay_calls("A", "B", "X", "N")  # C misses its call
    for member in "XNB":
        await fund.do(i.GiveNotice(member=member))
    await fund.do(i.GiveNotice(member="X"))
    await fund.do(i.RecordPositions(member="X", event="closed-out"))
    await fund.do(i.RecordPositions(member="N", event="opened-position"))
    await fund.refuse(i.GiveNotice(member="D"), i.RecordRecovery(case="A", amount=M))
    await fund.book(u.Admit(member="O", affiliate_of="A"))

    await fund.move_clock("2026-03-11T10:00")
    await fund.do(i.DecideAuction(default="F"))
    await fund.phase("F", "loss")
    await fund.book(i.RecordLoss(default="F", amount=400 * M))  # it extends the period, and goes beyond the cap
    await fund.book(i.RecordRecovery(case="D", amount=25 * M, cross_guaranty=True))
    await fund.book(i.RecordRecovery(case="D", amount=40 * M, reason="a first dividend"))
    await fund.refuse(i.ReleaseHeld(member="A", amount=M, to="member"))
    await fund.book(i.ReleaseHeld(member="C", amount=M, to="member"))
    await fund.book(i.ReleaseHeld(member="C", amount=M, to="deposit"))
    await fund.book(i.RecordLoss(default="D", amount=M, nature="cross-guaranty-refund"))
    await fund.move_clock("2026-03-31T10:00")  # G's loss is unknown, so the period is held open to its twentieth day


async def tidy_up(fund):
    await fund.do(i.DecideAuction(default="G"))
    await fund.phase("G", "loss")
    await fund.book(i.RecordLoss(default="G", amount=-2 * M))
    await fund.book(i.RecordLoss(default="G", amount=90 * M, expected_receipt=3 * M))  # too late to charge members
    await fund.book(i.RecordLoss(default="G", amount=3 * M, nature="receipt-failed"))
    bank = i.RecordOtherLoss(case="bank", nature="bank-failure", amount=15 * M, reason="a bank failed", house=SHORTFALL)
    await fund.refuse(bank.but(case="A"))
    await fund.book(bank)
    await fund.book(i.RecordOtherLoss(case="tear-up", nature="tear-up", amount=M, reason="a partial tear-up"))
    await fund.reverse(await fund.book(i.RecordRecovery(case="bank", amount=20 * M)))
    await fund.pay_calls("X")
    await fund.book(i.Refund(member="X"))
    await fund.book(u.Admit(member="X", board_terms="minute 12"))

    await fund.book(i.ReportDefault(member="C", clause="vi"))
    await fund.book(i.ReleaseHeld(member="C", amount=M, to="default"))
    declared = await fund.do(i.ChargeBorrowing(borrowing="daylight"))
    await fund.move_clock("2026-04-09T10:00")  # both borrowings mature, and one has a charge waiting already
    await fund.approve(declared)
    (matured,) = fund.state.proposals.values()
    await fund.do(i.Approve(proposal=matured.id, figures=matured.fingerprint), TWO)


def check_coverage(records):
    receipts, notices = records.receipts(FUND), records.notices(FUND)
    kinds = {model.model_fields["kind"].default for model in get_args(get_args(Instruction)[0])}
    for status in ("accepted", "refused"):
        assert not (missing := kinds - {r.kind for r in receipts if r.status == status}), (status, missing)
    assert not [r.text for r in receipts if r.text.startswith(UNEXPECTED)]
    told = {(notice.kind, fact) for notice in notices for fact in ("case", *notice.facts)}
    wanted = {(kind, f) for kind, words in WORDING.items() for _, f, _, _ in Formatter().parse("".join(words)) if f}
    assert not wanted - told, wanted - told
    print(len(kinds), "kinds of instruction;", len({notice.kind for notice in notices}), "kinds of notice")


async def play(gateway):
    fund, start = Fund(gateway, FUND), parse_time("2026-03-02T08:00")
    async with working(gateway.client, gateway.records):
        opening = Opening(
            id=FUND, title="Every one", by=ONE, members=MEMBERS, rules=Rules(sizing=SIZING), drill_at=start
        )
        await gateway.open_fund(opening, RUN_EVENTS)
        for part in (keep_up, keep_deposits, call_margin, change_the_rules, suspend_and_consult):
            await part(fund)
        await lose_a_bidder_in_bidding(fund)
        await lose_a_bidder_in_approval(fund)
        await asyncio.sleep(0.5)  # let the auction hear of the clock
    await bid_with_no_worker(fund)
    async with working(gateway.client, gateway.records):
        for part in (charge_the_first_default, cool_off, tidy_up):
            await part(fund)
        check_coverage(gateway.records)
        return await bundle_of(gateway, FUND)


def packed_tighter(bundle):
    """The same files, a third smaller."""
    packed = io.BytesIO()
    with ZipFile(io.BytesIO(bundle)) as source, ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=9) as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name))
    return packed.getvalue()


def make(folder):
    # Temporal would store the stack of an activity that refuses, and with it the paths of the machine.
    with scratch() as home, patch("traceback.format_tb", return_value=[]):
        store_bundle(folder / "every-instruction.zip", packed_tighter(in_home(home, play)))
        vacuum(home / "records.db")
        (folder / "every-instruction.db.xz").write_bytes(lzma.compress((home / "records.db").read_bytes()))
