"""One default on a real server, with the real activities."""

import asyncio

import pytest
from structlog.testing import capture_logs
from temporalio.client import WorkflowExecutionStatus

from desk.errors import InputError
from desk.queries.status import status
from rulebook import instructions as i
from rulebook.fund.step import Opening
from tests.support import ONE, PUBLISHED, PUBLISHED_BIDS, TWO, Driver, M, bids
from workflows import protocol

START, CLOSE = "2026-03-02T08:00", "2026-03-02T09:00"
OUTCOME = i.ProposeOutcome(default="D", portfolio="P1", round=1)


@pytest.fixture
async def fund(gateway):
    return await Driver.open(gateway, drill_at=START)


async def published_bids(fund):
    await fund.open_auction()
    await asyncio.gather(*(fund.bid(member, *made) for member, made in PUBLISHED_BIDS.items()))


async def close(fund):
    await fund.move_clock(CLOSE)
    await fund.auction_phase("D", "decision")


async def test_reporting_the_same_default_twice_has_the_effect_of_once(fund):
    report = i.ReportDefault(member="D", margin=M)
    first, second = await asyncio.gather(fund.send(report), fund.send(report, TWO))
    assert (first.status, second.status, second.proposal) == ("accepted", "repeated", first.proposal)
    assert "other content" in (await fund.send(report.but(margin=2 * M), key=first.key)).text
    assert "already waiting" in (await fund.send(report, key="another")).text
    assert [(await fund.approve(first)).status for _ in range(2)] == ["accepted", "repeated"]
    assert fund.state.account("margin", "D") == M


async def test_opening_a_fund_twice_is_once_and_other_members_are_refused(gateway, fund):
    opening = Opening(id=fund.id, by=TWO, members=PUBLISHED, drill_at=fund.state.now, scripted=True)
    assert await gateway.open_fund(opening) == fund.state
    with pytest.raises(InputError, match="already open"):
        await gateway.open_fund(opening.but(members=PUBLISHED[1:]))


async def test_a_rejected_report_is_withdrawn_and_can_be_made_again(fund):
    proposed = await fund.do(i.ReportDefault(member="D"))
    await fund.do(i.Reject(proposal=proposed.proposal, reason="it has paid"), TWO)
    await fund.phase("D", "withdrawn")
    await fund.book(i.ReportDefault(member="D"))
    await fund.do(i.Advise(default="D", member="A", text="Sell."))
    assert fund.records.default(fund.id, "D").attempt == 2


async def test_management_answers_each_recommendation_and_a_silent_seat_blocks_nothing_past_its_deadline(fund):
    await fund.book(i.ReportDefault(member="D", consultation_minutes=60))
    await fund.do(i.Advise(default="D", member="A", text="Hedge first.", topic="hedge"))
    assert "no seat" in (await fund.send(i.Advise(default="D", member="D", text="Spare us."))).text
    assert "recommendation 1 first" in (await fund.send(i.DecideAuction(default="D"))).text
    await fund.do(i.AnswerAdvice(default="D", numbers=(1,), accept=False, reason="too dear"))
    assert "B, C, E may advise until" in (await fund.send(i.DecideAuction(default="D"))).text
    await fund.move_clock(CLOSE)
    await fund.do(i.DecideAuction(default="D"))
    (advice,) = fund.records.default(fund.id, "D").consultation.recommendations
    assert (advice.accepted, advice.answered_by) == (False, ONE)


async def test_what_comes_in_the_wrong_phase_is_refused_and_recorded_and_stalls_nothing(fund):
    refused = [await fund.bid("A", ("25", -40)), await fund.send(i.ReportDefault(member="Q"))]
    await published_bids(fund)
    refused += [await fund.send(i.RecordLoss(default="D")), await fund.send(OUTCOME), await fund.bid("D", ("25", -1))]
    refused += [await fund.bid("A", *[("1", -40)] * 5), await fund.bid("A", ("1", -40), round=2)]
    await close(fund)
    refused.append(await fund.bid("C", ("100", -1)))
    proposed = await fund.do(OUTCOME)
    refused += [await fund.approve(proposed, ONE), await fund.approve(proposed.but(figures="other"))]
    assert "−$75,000,000.00" in (await fund.approve(proposed)).text
    await fund.phase("D", "loss")
    await fund.auction_ended("D")
    assert (await fund.approve(proposed)).status == "repeated"
    refused.append(await fund.bid("C", ("100", -1)))
    causes = (
        "not in default|not a member|auctions to end|is open until|not a participant|at most 4|has not opened|closed at"
    )
    causes += "|another person|approve again|bidding has closed"
    for receipt, cause in zip(refused, causes.split("|"), strict=True):
        assert cause in receipt.text
    assert fund.records.receipts(fund.id, status="refused") == refused


async def test_signals_that_are_no_messages_are_recorded_and_stall_nothing(fund):
    await published_bids(fund)
    sloppy = {"kind": "record-payment", "member": "A", "amount": 0.1}
    ids = protocol.fund_workflow(fund.id), protocol.default_workflow(fund.id, "D")
    for id_ in (*ids, protocol.auction_workflow(fund.id, "D", "P1")):
        handle = fund.gateway.client.get_workflow_handle(id_)
        await handle.signal("instruct", [{"id": "1", "key": "\0", "by": "x", "instruction": sloppy}, None])
        await handle.signal("instruct", args=[1, 2])
        await handle.signal("bulletin", b"\xff")
        await handle.signal("no-such-signal", {})
    await fund.until(lambda: len(fund.records.receipts(fund.id, status="refused")) == 15)
    await close(fund)
    assert (await fund.do(OUTCOME)).proposal == "outcome-D/P1/1"


async def test_a_new_submission_replaces_the_last_and_a_delayed_copy_of_the_old_does_not(fund):
    await fund.open_auction()
    assert "PAY $40,000,000" in (await fund.bid("A", ("100", 40), key="first")).warnings[0]
    await fund.bid("A", ("100", -40))
    assert (await fund.bid("A", ("100", 40), key="first")).status == "repeated"
    assert fund.records.rounds(fund.id) == []
    await close(fund)
    assert fund.records.rounds(fund.id)[0].bids == {"A": bids(("100", -40))}


async def test_one_suspended_while_bidding_is_open_loses_its_bids_and_the_rest_get_new_terms(fund):
    await published_bids(fund)
    await fund.book(i.ReportDefault(member="B"))
    await fund.until(lambda: len(fund.notices("auction-terms", "A")) == 2)
    before, after = fund.notices("auction-terms", "A")
    assert "40%" in before.text
    assert "52.631579%" in after.text
    assert len(fund.notices("auction-terms", "B")) == 1
    await close(fund)
    assert fund.records.rounds(fund.id)[0].clearing.outcome.price == -80 * M


async def test_an_outcome_lapses_if_a_bidder_is_suspended_before_its_approval(fund):
    await published_bids(fund)
    await close(fund)
    proposed = await fund.do(OUTCOME)
    await fund.book(i.ReportDefault(member="B"))
    await fund.auction_phase("D", "decision")
    assert (await fund.approve(proposed)).status == "refused"
    assert "−$80,000,000.00" in (await fund.book(OUTCOME)).text


async def test_what_is_given_up_adds_its_close_out_cost_to_the_loss(fund):
    await fund.open_auction()
    await fund.bid("A", ("85", -40))
    await close(fund)
    choice = OUTCOME.but(accept_price=-40 * M, close_out_cost=9 * M)
    assert "needs a reason" in (await fund.send(choice)).text
    await fund.book(choice.but(reason="too few bids"))
    await fund.phase("D", "loss")
    assert "$44,000,000.00" in (await fund.book(i.RecordLoss(default="D", amount=M))).text


async def test_four_hundred_bidders_at_once_each_get_a_receipt_in_a_few_signals(gateway):
    crowd = tuple(PUBLISHED[0].but(id=f"M{number}") for number in range(400))
    fund = await Driver.open(gateway, (*crowd, PUBLISHED[3]), START)
    await fund.open_auction()
    receipts = await asyncio.gather(*(fund.bid(m.id, *[("0.25", -40 - n) for n in range(4)]) for m in crowd))
    assert [(receipt.status, receipt.member) for receipt in receipts] == [("accepted", m.id) for m in crowd]
    history = await gateway.client.get_workflow_handle(protocol.auction_workflow(fund.id, "D", "P1")).fetch_history()
    assert sum(e.HasField("workflow_execution_signaled_event_attributes") for e in history.events) <= 4


async def test_the_temporal_ui_can_tell_the_phase_and_what_is_awaited_from_whom_by_when(fund):
    await fund.open_auction()
    await fund.bid("A", ("50", -40))
    await fund.bid("A", ("50", -41))  # by its receipt, the workflow has the result of the step before
    handle = fund.gateway.client.get_workflow_handle(f"{fund.id}/default/D/auction/P1")
    description = await handle.describe()
    assert await description.static_summary() == "DRILL: Auction of portfolio P1 of D"
    assert [description.typed_search_attributes[key] for key in protocol.SEARCH_ATTRIBUTES] == [fund.id, "D", "bidding"]
    details = (await handle.query("__temporal_workflow_metadata")).current_details
    assert "by Mon 2026-03-02 09:00 CST; none yet from B, C, E" in details


async def test_each_phase_that_a_default_waits_in_is_logged_once(fund):
    workflow = protocol.default_workflow(fund.id, "D")
    with capture_logs() as logged:
        await fund.book(i.ReportDefault(member="D"))
        await fund.phase("D", "consultation")
        await fund.do(i.DecideAuction(default="D", cut_short="nothing to auction"))
        await fund.phase("D", "loss")
        proposed = await fund.do(i.RecordLoss(default="D", amount=35 * M))
        await fund.phase("D", "charge")
        await fund.approve(proposed)
        await fund.phase("D", "cooling-off")
        await fund.move_clock("2026-04-01T10:00")
        await fund.gateway.client.get_workflow_handle(workflow).result()
    phases = [line["phase"] for line in logged if (line["event"], line.get("workflow")) == ("phase", workflow)]
    assert phases == ["consultation", "loss", "charge", "cooling-off", "closed"]


async def test_a_recovery_is_shared_years_after_the_default_s_workflow_has_closed(fund):
    await fund.default("D", 35 * M)
    await fund.move_clock("2031-01-06T10:00")
    handle = fund.gateway.client.get_workflow_handle(protocol.default_workflow(fund.id, "D"))
    await handle.result()
    assert (await handle.describe()).status == WorkflowExecutionStatus.COMPLETED
    await fund.book(i.RecordRecovery(case="D", amount=10 * M))
    assert fund.notices("recovery", "A")[0].facts["share"] == fund.notices("charge", "A")[0].facts["proportionate"]


async def test_a_reversed_charge_sends_the_default_back_to_its_loss(fund):
    booked = await fund.default("D", 350 * M)
    await fund.phase("D", "cooling-off")
    await fund.book(i.Reverse(entry=booked.entry, reason="a zero too many"))
    await fund.phase("D", "loss")
    await fund.book(i.RecordLoss(default="D", amount=35 * M))
    await fund.phase("D", "cooling-off")
    assert fund.state.period.number == 2


async def test_a_request_to_cancel_from_the_temporal_ui_calls_nothing_off(fund):
    await published_bids(fund)
    for id_ in ("fund", "default/D", "default/D/auction/P1"):
        await fund.gateway.client.get_workflow_handle(f"{fund.id}/{id_}").cancel()
    await close(fund)
    await fund.book(OUTCOME)
    await fund.phase("D", "loss")
    assert "$75,000,000.00" in (await fund.book(i.RecordLoss(default="D"))).text


async def test_after_a_reversal_the_same_loss_can_be_entered_again_but_a_sender_s_own_key_stays_used(fund):
    booked = await fund.default("D", 20 * M)
    await fund.phase("D", "closed")
    payment = i.RecordPayment(member="A", amount=M)
    for entry in (booked.entry, (await fund.do(payment, key="wire-1")).entry):
        await fund.book(i.Reverse(entry=entry, reason="wrong"))
    assert status(fund.records, fund.id).defaults[0].phase == "loss"
    await fund.book(i.RecordLoss(default="D", amount=20 * M))
    assert (await fund.send(payment, key="wire-1")).status == "repeated"


async def test_a_date_can_be_closed_opened_and_closed_again(fund):
    for business_day in (False, True, False):
        await fund.book(i.ChangeCalendar(day="2026-03-03", business_day=business_day))
    assert [str(day) for day in fund.state.rules.calendar.closed] == ["2026-03-03"]
