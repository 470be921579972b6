"""Defaults side by side, and runs that continue as new."""

import asyncio
from collections import Counter
from datetime import timedelta

import pytest

from rulebook import instructions as i
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.state import Founder
from rulebook.money import total
from tests.support import PLAIN, PUBLISHED, PUBLISHED_BIDS, Driver, M
from workflows import protocol


async def run_id(fund, workflow):
    return (await fund.gateway.client.get_workflow_handle(workflow).describe()).run_id


@pytest.mark.long
async def test_ten_defaults_that_charge_at_the_same_moment_pass_no_cap_and_the_books_balance(gateway):
    failing = [Founder(id=f"F{number}", required=M) for number in range(10)]
    fund = await Driver.open(gateway, (*PLAIN, *failing), "2026-06-02T16:00")
    await asyncio.gather(*(fund.suspend(member.id) for member in failing))
    proposals = await asyncio.gather(*(fund.do(i.RecordLoss(default=m.id, amount=101 * M)) for m in failing))

    async def approve_until_booked(receipt):
        while (receipt := await fund.approve(receipt)).status == "refused":
            assert "approve again" in receipt.text

    await asyncio.gather(*map(approve_until_booked, proposals))
    charges = [ChargeDetail.model_validate(e.detail).charge for e in fund.records.journal(fund.id, kind="charge")]
    charged, called = (sum((Counter(getattr(c, part)) for c in charges), Counter()) for part in ("on_members", "calls"))
    assert charged == {member.id: 3 * member.required for member in PLAIN}
    assert called == {member.id: 2 * member.required for member in PLAIN}
    assert total(charge.uncovered for charge in charges) == (1000 - 780) * M
    assert [fund.state.balance(m.id) for m in PLAIN] == [-2 * m.required for m in PLAIN]
    assert total(fund.state.accounts.values()) == 0


async def crisis(gateway, run_events):
    """A period on a running clock, with the same payment sent on both sides of several turns."""
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00", run_events, scripted=False)
    await fund.book(i.Borrow(borrowing="repo", amount=M, purpose="bank-failure"))
    await fund.default("X", 635 * M)
    payment, workflow = i.RecordPayment(member="A", amount=150 * M), protocol.fund_workflow(fund.id)
    statuses = [(await fund.send(payment, key="wire-1")).status for _ in range(2)]
    first_run = await run_id(fund, workflow)
    await fund.do(i.GiveNotice(member="B"))
    await fund.do(i.RecordPositions(member="B", event="closed-out"))
    continued = await run_id(fund, workflow) != first_run
    statuses += [(await fund.send(sent, key="wire-1")).status for sent in (payment, payment.but(amount=M))]
    await fund.move_clock("2026-06-17T23:59:59")  # the last second passes by a real timer, here and below
    await fund.phase("X", "closed")
    await fund.move_clock("2026-07-02T16:59:59")
    await fund.until(lambda: fund.state.proposals)
    told = sorted(notice.kind for notice in fund.records.notices(fund.id))
    return continued, (statuses, fund.state.accounts, fund.records.periods(fund.id), told)


@pytest.mark.long
async def test_continuing_as_new_in_mid_period_loses_no_timer_message_or_key(gateway):
    (continued, undisturbed), forced = await asyncio.gather(crisis(gateway, protocol.RUN_EVENTS), crisis(gateway, 12))
    assert (continued, undisturbed[0]) == (False, ["accepted", "repeated", "repeated", "refused"])
    assert forced == (True, undisturbed)


async def test_messages_that_race_a_continue_as_new_are_each_booked_once(gateway):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00", run_events=1)

    async def pay(number):
        await asyncio.sleep(number / 100)
        return await fund.do(i.RecordPayment(member="A", amount=1), key=str(number))

    await asyncio.gather(*map(pay, range(60)))
    assert fund.state.balance("A") == 100 * M + 60


async def test_a_default_and_its_auction_that_continue_as_new_keep_the_bids_and_the_close(gateway):
    fund = await Driver.open(gateway, PUBLISHED, "2026-03-02T08:00", run_events=30, scripted=False)
    await fund.open_auction()
    workflow = protocol.auction_workflow(fund.id, "D", "P1")
    first_run = await run_id(fund, workflow)
    for member, made in PUBLISHED_BIDS.items():
        await fund.bid(member, *made)
    await fund.do(i.Advise(default="D", member="A", text="Keep the window short."))
    assert await run_id(fund, workflow) != first_run
    await fund.do(i.MoveClock(to=fund.records.auction(fund.id, "D", "P1").round.closes_at - timedelta(seconds=1)))
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")
    assert "$75,000,000.00" in (await fund.book(i.RecordLoss(default="D"))).text
    assert len(fund.notices("auction-terms", "A")) == len(fund.notices("consultation", "A")) == 1
    assert sum(run.workflow.endswith("/default/D") for run, _ in fund.records.archive.histories(fund.id)) > 1
