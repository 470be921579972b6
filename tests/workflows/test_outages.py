"""Workers that are down across a deadline, and activities that die. Their timers are real."""

import asyncio
from datetime import UTC, date, datetime, timedelta

import pytest
from sqlalchemy.exc import OperationalError

from desk.client.gateway import Gateway, Unanswered
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook.calendar import midnight_after
from tests.support import PLAIN, Driver, M

STOPPING_SECONDS = 12
"""Before a deadline: ample for a worker to stop, and for one message to be sent after that."""


async def unanswered(fund, send):
    """Send with no worker up. Returns the message, which Temporal holds."""
    with pytest.raises(Unanswered) as caught:
        await send(Driver(Gateway(fund.gateway.client, fund.records, patience=0.05), fund.id))
    return caught.value.message


async def answer_to(fund, message):
    return (await fund.until(lambda: fund.records.receipts_for([message.id])))[0]


async def nearly(fund, deadline, seconds):
    """Move a running drill's clock to just before a deadline, which then comes by a real timer."""
    await fund.do(i.MoveClock(to=deadline - timedelta(seconds=seconds)))
    return fund.state.clock.since + timedelta(seconds=seconds)


async def until_real(moment):
    await asyncio.sleep((moment - datetime.now(UTC)).total_seconds() + 0.3)


async def test_with_every_worker_down_across_the_close_a_bid_received_in_time_counts_and_a_late_one_does_not(
    idle_gateway,
):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, drill_at="2026-03-02T08:00", scripted=False)
        await fund.open_auction()
        view = records.auction(fund.id, "D", "P1")
        close = await nearly(fund, view.round.closes_at, STOPPING_SECONDS)
    in_time = await unanswered(fund, lambda f: f.bid("A", ("100", -50)))
    await until_real(close)
    late = await unanswered(fund, lambda f: f.bid("B", ("100", -40)))
    async with working(client, records):
        first, second = await answer_to(fund, in_time), await answer_to(fund, late)
        await fund.auction_phase("D", "decision")
    assert (first.status, second.status) == ("accepted", "refused")
    assert first.at < view.round.closes_at < second.at
    assert list(records.rounds(fund.id)[0].bids) == ["A"]


async def test_with_every_worker_down_across_a_period_s_last_midnight_it_still_ends_on_the_right_day(idle_gateway):
    client, records, last_day = idle_gateway.client, idle_gateway.records, date(2026, 6, 17)
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, "2026-06-02T16:00", scripted=False)
        await fund.default("X", 635 * M)
        for member in "BC":
            await fund.do(i.GiveNotice(member=member))
        midnight = await nearly(fund, midnight_after(last_day), STOPPING_SECONDS)
    await unanswered(fund, lambda f: f.send(i.RecordPositions(member="B", event="closed-out")))
    await until_real(midnight)
    late = await unanswered(fund, lambda f: f.send(i.RecordPositions(member="C", event="closed-out")))
    async with working(client, records):
        assert (await answer_to(fund, late)).status == "refused"
    (period,) = records.periods(fund.id)
    assert (period.last_day, period.terminated, period.top_ups["C"]) == (last_day, ("B",), 20 * M)
    assert fund.notices("period-ended", "A")[0].at == midnight_after(last_day)


async def test_an_activity_that_dies_between_its_commit_and_its_completion_books_nothing_twice(gateway, monkeypatch):
    write, deaths = gateway.records.write_step, set()

    def write_then_die_once(step, *more):
        taken = write(step, *more)
        if step.output.entries and (step.workflow, step.number) not in deaths:
            deaths.add((step.workflow, step.number))
            raise ConnectionError("the worker died here")
        return taken

    monkeypatch.setattr(gateway.records, "write_step", write_then_die_once)
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00")
    await fund.default("X", 60 * M)
    await fund.do(i.RecordPayment(member="A", amount=20 * M))
    await fund.do(i.GiveNotice(member="B"))  # answered only after the payment's second attempt
    assert len(deaths) == 3
    assert [entry.kind for entry in fund.records.journal(fund.id)] == ["opening", "charge", "payment"]
    assert (len(fund.notices("call", "A")), len(fund.records.receipts(fund.id, member="A"))) == (1, 1)


async def test_a_database_outage_delays_a_receipt_and_loses_nothing(gateway, monkeypatch):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00")

    def away(*_):
        raise OperationalError("INSERT", None, ConnectionError())

    with monkeypatch.context() as outage:
        outage.setattr(gateway.records, "write_step", away)
        payment = await unanswered(fund, lambda f: f.send(i.RecordPayment(member="A", amount=M)))
        await asyncio.sleep(0.5)
        assert fund.state.balance("A") == 100 * M
    assert (await answer_to(fund, payment)).status == "accepted"
    assert fund.state.balance("A") == 101 * M


async def test_a_look_up_that_finds_the_database_away_is_tried_again_and_is_no_bug(gateway, monkeypatch):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00")
    await fund.do(i.RecordPayment(member="A", amount=M, reference="wire 1"))
    entries, outages = gateway.records.entries, [OperationalError("SELECT", None, ConnectionError())]

    def away_once(*arguments):
        if outages:
            raise outages.pop()
        return entries(*arguments)

    monkeypatch.setattr(gateway.records, "entries", away_once)
    assert (await fund.send(i.RecordPayment(member="A", amount=2 * M, reference="wire 1"))).status == "accepted"
    assert (outages, fund.state.balance("A")) == ([], 103 * M)
