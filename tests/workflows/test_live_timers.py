"""A live fund's durable timers, on the time-skipping server. In 2041 daylight saving ends on 3 November."""

from datetime import date

import pytest

from desk.drills.format import parse_time
from rulebook import instructions as i
from tests.support import ONE, M


async def probe(fund):
    """Make the fund take a turn, so that "nothing has happened yet" cannot be mere lateness."""
    await fund.send(i.RecordPayment(member="nobody", amount=1))
    return fund.state


async def in_a_period(skipping, at="2041-06-04T16:00"):
    fund = await skipping.open(at)
    await fund.default("X", 60 * M)
    return fund


async def assert_ends_at_midnight_after(skipping, fund, day, midnight):
    await skipping.skip_to(f"{day}T23:59")
    assert (await probe(fund)).period.last_day == date.fromisoformat(day)
    await skipping.skip_to(midnight)
    (period,) = await fund.until(lambda: fund.records.periods(fund.id))
    assert (period.last_day, fund.state.period) == (date.fromisoformat(day), None)
    assert [notice.at for notice in fund.notices("period-ended", "A")] == [parse_time(midnight)]


async def test_a_period_runs_in_the_last_minute_of_day_15_and_is_over_at_midnight(skipping):
    fund = await in_a_period(skipping)
    await assert_ends_at_midnight_after(skipping, fund, "2041-06-19", "2041-06-20T00:00")
    await fund.phase("X", "closed")


async def test_a_subsequent_default_extends_the_period_across_the_end_of_daylight_saving(skipping):
    fund = await in_a_period(skipping, "2041-10-18T16:00")
    await skipping.skip_to("2041-10-21T10:00")
    await fund.default("Y", 40 * M)
    await assert_ends_at_midnight_after(skipping, fund, "2041-11-05", "2041-11-06T06:00Z")


async def test_no_extension_passes_day_20(skipping):
    fund = await in_a_period(skipping)
    await skipping.skip_to("2041-06-19T23:50")
    await fund.default("Y", 40 * M)
    await assert_ends_at_midnight_after(skipping, fund, "2041-06-24", "2041-06-25T00:00")


async def test_a_default_on_day_16_extends_nothing(skipping):
    fund = await in_a_period(skipping)
    await skipping.skip_to("2041-06-06T10:00")
    await fund.default("Y", 40 * M)
    await skipping.skip_to("2041-06-20T00:01")
    await fund.default("Z", 50 * M)
    await assert_ends_at_midnight_after(skipping, fund, "2041-06-21", "2041-06-22T00:00")


async def test_an_undetermined_loss_holds_the_period_open_through_the_day_of_its_determination(skipping):
    fund = await in_a_period(skipping)
    await skipping.skip_to("2041-06-18T10:00")
    await fund.suspend("Y")
    await skipping.skip_to("2041-06-21T10:00")
    await fund.book(i.RecordLoss(default="Y", amount=M))
    await assert_ends_at_midnight_after(skipping, fund, "2041-06-21", "2041-06-22T00:00")


async def test_holding_open_stops_at_day_20_and_the_loss_is_then_barred(skipping):
    fund = await in_a_period(skipping)
    await skipping.skip_to("2041-06-18T10:00")
    await fund.suspend("Y")
    await assert_ends_at_midnight_after(skipping, fund, "2041-06-24", "2041-06-25T00:00")
    own = fund.state.balance("Y")
    await fund.book(i.RecordLoss(default="Y", amount=own + 7 * M))
    assert fund.state.account("uncovered", "Y") == -7 * M


async def test_operators_are_warned_three_days_and_one_day_before_the_end(skipping):
    fund = await in_a_period(skipping)
    await fund.do(i.GiveNotice(member="B"))
    await skipping.skip_to("2041-06-16T23:59")
    await probe(fund)
    assert fund.notices("period-warning") == []
    await skipping.skip_to("2041-06-19T00:00")
    await fund.until(lambda: len(fund.notices("period-warning")) == 2)
    first, second = fund.notices("period-warning")
    assert (first.at, second.at) == (parse_time("2041-06-17T00:00"), parse_time("2041-06-19T00:00"))
    assert "the losses of: X." in second.text
    assert "B (has not closed out)" in second.text


async def test_a_call_is_missed_after_its_deadline_and_not_before(skipping):
    fund = await in_a_period(skipping, "2041-06-07T16:00")  # a Friday
    await skipping.skip_to("2041-06-10T08:59")
    await fund.do(i.RecordPayment(member="A", amount=20 * M))
    await fund.do(i.RecordPayment(member="B", amount=5 * M))
    assert fund.notices("debit-instruction") == []
    await skipping.skip_to("2041-06-10T09:00:01")
    debits = await fund.until(lambda: fund.notices("debit-instruction"))
    unpaid = {debit.facts["member"]: debit.facts["amount"] for debit in debits}
    assert unpaid == {"B": "7000000.00", "C": "8000000.00", "Y": "4000000.00", "Z": "6000000.00"}
    assert fund.state.members["B"].status == "active"


@pytest.mark.parametrize(
    ("purpose", "day"), [("bank-failure", "2041-07-08"), ("same-day-settlement", "2041-07-06")]
)  # day 30 is a Saturday
async def test_a_borrowing_becomes_a_loss_at_the_close_of_business_and_not_before(skipping, purpose, day):
    fund = await skipping.open("2041-06-06T11:00")
    await fund.book(i.Borrow(borrowing="repo", amount=26 * M, purpose=purpose))
    await skipping.skip_to(f"{day}T16:59")
    assert (await probe(fund)).proposals == {}
    await skipping.skip_to(f"{day}T17:00")
    (proposal,) = (await fund.until(lambda: fund.state.proposals)).values()
    approval = i.Approve(proposal=proposal.id, figures=proposal.fingerprint)
    assert (await fund.send(approval, ONE)).status == "refused"
    await fund.do(approval, "operator-2")
    assert (fund.state.balance("A"), fund.state.period) == (90 * M, None)


async def test_a_borrowing_repaid_in_its_last_minute_is_no_loss(skipping):
    fund = await skipping.open("2041-06-06T11:00")
    await fund.book(i.Borrow(borrowing="repo", amount=26 * M, purpose="bank-failure"))
    await skipping.skip_to("2041-07-08T16:59")
    await fund.do(i.Repay(borrowing="repo", amount=26 * M))
    await skipping.skip_to("2041-07-09T12:00")
    assert ((await probe(fund)).proposals, fund.notices("borrowing-matured")) == ({}, [])


async def test_nothing_can_move_a_live_clock(skipping):
    fund = await skipping.open("2041-06-06T11:00")
    refused = await fund.send(i.MoveClock(to=parse_time("2041-07-01T00:00")))
    assert (refused.status, fund.state.now.date()) == ("refused", date(2041, 6, 6))
