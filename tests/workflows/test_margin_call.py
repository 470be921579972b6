"""Resizings and margin calls on real servers. 4 June 2041 is a Tuesday."""

from datetime import timedelta
from decimal import Decimal

from desk.drills.format import parse_time
from desk.hosting.working import working
from desk.queries.status import status
from rulebook import instructions as i
from rulebook import upkeep as u
from tests.rulebook.fund.support import RULES, audited, bill, cash, resizing
from tests.support import ONE, PLAIN, TWO, Driver, M
from tests.workflows.test_live_timers import probe
from tests.workflows.test_outages import STOPPING_SECONDS, answer_to, nearly, unanswered, until_real
from workflows.protocol import MEMBER, PHASE, margin_call_workflow

SECOND = timedelta(seconds=1)


async def called(fund, member="A"):
    await fund.do(u.IssueMarginCall(member=member, amount=5 * M))
    call = fund.state.margin_calls[-1]
    workflow = margin_call_workflow(fund.id, member, call.number)
    await fund.until(lambda: fund.records.steps.saved(workflow).step)
    return call, fund.gateway.client.get_workflow_handle(workflow)


async def test_a_member_misses_a_resizing_s_call_and_the_others_are_charged_by_their_new_contributions(skipping):
    fund = await skipping.open("2041-06-04T08:00", rules=RULES)
    await fund.book(resizing(A=50, B=110, X=40))
    await skipping.skip_to("2041-06-06T08:59")
    await fund.do(i.RecordPayment(member="B", amount=50 * M))
    assert fund.notices("debit-instruction") == []
    await skipping.skip_to("2041-06-06T09:00:01")
    (debit,) = await fund.until(lambda: fund.notices("debit-instruction"))
    assert (debit.facts["member"], debit.facts["amount"]) == ("X", "30000000.00")
    await fund.default("X", 35 * M)  # its own 10 million leave 25, on contributions of 250
    charged = {m: Decimal(fund.notices("charge", m)[0].facts["proportionate"]) / M for m in "ABCYZ"}
    assert charged == {"A": 5, "B": 11, "C": 4, "Y": 2, "Z": 3}


async def test_the_review_of_an_increase_is_overdue_after_its_twentieth_day_and_not_before(skipping):
    fund = await skipping.open("2041-06-04T08:00", rules=RULES)
    await fund.book(u.RaiseTemporarily(of="cash", amount=M, authority="executive-chairman", reason="liquidity"))
    await skipping.skip_to("2041-06-24T23:59")
    assert (await probe(fund)).upkeep.increases[0].review == "awaited"
    await skipping.skip_to("2041-06-25T00:00:01")
    (alert,) = await fund.until(lambda: fund.notices("review-overdue"))
    assert alert.at == parse_time("2041-06-25T00:00")


async def test_a_margin_call_paid_in_its_last_minute_is_met(skipping):
    fund = await skipping.open("2041-06-04T10:00")
    call, handle = await called(fund)
    assert call.due - call.at == timedelta(hours=1)
    await skipping.skip_to(call.due - 60 * SECOND)
    await fund.do(u.PayMarginCall(call=1, amount=5 * M))
    assert await handle.result() == "Margin call 1 on A is closed: met."
    await skipping.skip_to(call.due + 60 * SECOND)
    assert (await probe(fund)).proposals == {}


async def test_a_margin_call_a_cent_short_after_its_hour_proposes_a_suspension_for_a_second_person(skipping):
    fund = await skipping.open("2041-06-04T10:00")
    call, handle = await called(fund)
    await skipping.skip_to(call.due - 60 * SECOND)
    await fund.do(u.PayMarginCall(call=1, amount="4999999.99"))
    assert fund.state.proposals == {}
    await skipping.skip_to(call.due + SECOND)
    (proposal,) = (await fund.until(lambda: fund.state.proposals)).values()
    assert [(c.standing, c.unpaid) for c in status(fund.records, fund.id).margin_calls] == [("missed", Decimal("0.01"))]
    approval = i.Approve(proposal=proposal.id, figures=proposal.fingerprint)
    assert ((await fund.send(approval, ONE)).status, fund.state.members["A"].status) == ("refused", "active")
    await fund.do(approval, TWO)
    assert (await handle.result(), fund.state.members["A"].status) == (
        "Margin call 1 on A is closed: suspended.",
        "suspended",
    )


async def test_with_every_worker_down_across_the_hour_a_payment_received_in_time_counts(idle_gateway, tmp_path):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, "2026-06-02T10:00", scripted=False)
        call, _ = await called(fund, "A")
        other, _ = await called(fund, "B")
        due = await nearly(fund, call.due, STOPPING_SECONDS)
    await unanswered(fund, lambda f: f.send(u.PayMarginCall(call=1, amount=5 * M)))
    await until_real(due + (other.due - call.due))
    late = await unanswered(fund, lambda f: f.send(u.PayMarginCall(call=2, amount=5 * M)))
    async with working(client, records):
        await answer_to(fund, late)
        await audited(fund, tmp_path)
    assert {call.member: call.closed for call in fund.state.margin_calls} == {"A": "met", "B": "met late"}
    assert list(fund.state.cases) == ["B"]


async def test_a_bundle_with_every_one_of_these_instructions_verifies(gateway, tmp_path):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T10:00", run_events=150, rules=RULES)
    _, handle = await called(fund)
    described = await handle.describe()
    assert await described.static_summary() == "DRILL: Margin call 1 on A"
    assert [described.typed_search_attributes.get(key) for key in (MEMBER, PHASE)] == ["A", "margin-call"]
    paid = await fund.do(u.PayMarginCall(call=1, amount=5 * M))
    await called(fund, "B")
    for instruction in (
        u.CancelMarginCall(call=2, reason="a wrong price"),
        i.Reverse(entry=paid.entry, reason="the wire was returned"),
        resizing("rule-change", {"parameters": RULES.sizing.but(deficit_minutes=30)}, B=50, Z=40),
        u.LeaveBeforeChange(member="Z", notice="2026-06-02", closed_out="2026-06-02"),
        u.WithdrawSurplus(member="B", amount=M),
        u.RaiseTemporarily(of="size", amount=M, authority="risk-committee", reason="volatility"),
        u.ReviewIncrease(increase=1, keep=False, reason="calm"),
        u.Adjust(member="C", amount=M, reason="a merger"),
        u.Admit(member="N"),
        u.Revalue(holdings=(bill("A", 80), cash("A", 20))),
        u.CreditInterest(earned={"2026-06-01": 400}, cash={"2026-06-01": {"A": 3, "B": 1}}),
    ):
        await fund.book(instruction)
    await fund.move_clock("2026-06-05T10:00")
    assert list(fund.state.cases) == ["A"]
    histories = await audited(fund, tmp_path)
    assert sum("margin-call" in name for name in histories) == 3
