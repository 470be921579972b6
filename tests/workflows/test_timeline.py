"""What the Temporal UI's timeline is made of, and that each workflow's `run` drives its stages."""

import json
import re

import pytest

from rulebook import instructions as i
from rulebook.procedure import of_resorts
from rulebook.procedure.stepping import STAGES
from rulebook.settling import RecordSettlement
from tests.desk.hosting.support import findings
from tests.support import PUBLISHED_BIDS, ROOT, M


async def timeline(fund, workflow):
    """The name and the summary of each activity, timer and signal."""
    rows = []
    for event in (await fund.gateway.client.get_workflow_handle(f"{fund.id}/{workflow}").fetch_history()).events:
        name = event.activity_task_scheduled_event_attributes.activity_type.name
        name = name or event.workflow_execution_signaled_event_attributes.signal_name
        if name := name or ("timer" if event.HasField("timer_started_event_attributes") else ""):
            rows.append((name, json.loads(event.user_metadata.summary.data or '""').removeprefix("DRILL: ")))
    return rows


async def story(fund, workflow):
    """Its stages and timers, once it has ended."""
    await fund.gateway.client.get_workflow_handle(f"{fund.id}/{workflow}").result()
    return [f"{name}: {text}" for name, text in await timeline(fund, workflow) if name in (*STAGES, "timer")]


async def sell(fund, number, bids, **choice):
    for member, pairs in bids.items():
        assert (await fund.bid(member, *pairs, round=number)).taken
    await fund.do(i.MoveClock(to=fund.records.auction(fund.id, "D", "P1").round.closes_at))
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=number, **choice))


async def test_each_stage_is_an_activity_and_a_defaults_timeline_tells_its_story(fund, tmp_path):
    await fund.open_auction()
    await sell(fund, 1, {"A": [("85", -40)], "B": [("27.6", -213)]}, accept_price=-40 * M, reason="an outlier")
    await sell(fund, 2, PUBLISHED_BIDS)
    await fund.book(i.RecordLoss(default="D", amount=M))  # at once: it does not overtake the end of the auction
    slip = await fund.book(i.RecordLoss(default="D", amount=2 * M))
    await fund.book(i.Reverse(entry=slip.entry, reason="a slip"))
    await fund.do(RecordSettlement(default="D", everyone=True))
    await fund.move_clock("2026-03-05T10:00")
    await fund.default("E", 200 * M)
    await fund.move_clock("2026-03-23T10:00")
    await fund.do(i.Retire())

    default = await story(fund, "default/D")
    assert [row for row in default if "time to advise" not in row] == [
        "record_suspension: D is suspended, under Rule 1006(a)(iv)",
        "convene_committee: The committee (DMAC) is asked for advice: 4 members",
        "open_auctions: Management decides to auction P1",
        "record_round: P1 round 1: 85% sold at −$40,000,000.00 to A; the rest goes to another round",
        "record_round: P1 round 2: 100% sold at −$75,000,000.00 to A, B, E",
        "conclude_auctions: The auctions are over. Their proceeds are −$109,000,000.00",
        "record_loss: Loss of $110,000,000.00. The defaulter bears $65,000,000.00 (entry 4)",
        "record_priority_charges: Priority charges: $21,131,250.00 on 3 members",
        "record_proportionate_charges: Proportionate charges: $23,868,750.00 on 4 members",
        "timer: Cooling-off until the end of 2026-03-17 (day 15, at most day 20)",
        "record_loss: Loss of $2,000,000.00. The defaulter bears $0.00 (entry 5)",
        "record_priority_charges: Priority charges: none",
        "record_proportionate_charges: Proportionate charges: $2,000,000.00 on 4 members",
        "record_reversal: The charge in entry 5 is reversed",
        "record_settlement: P1 rounds 1, 2: settled by 3 members",
        "timer: Cooling-off until the end of 2026-03-20 (day 18, at most day 20)",
        "close_default: The default of D is closed",
    ]
    auction = await story(fund, "default/D/auction/P1")
    a_round = ["announce_terms", "timer", "clear_bids", "award_round"]
    assert [row.partition(":")[0] for row in auction] == [*a_round, *a_round, "rank_bidders", "settle_round"]
    period = await story(fund, "cooling-off/1-from-2026-03-02")
    assert [row for row in period if "warned" not in row] == [
        "open_cooling_off: Cooling-off opens on 2026-03-02, which is day 0",
        "timer: Cooling-off until the end of 2026-03-17 (day 15, at most day 20)",
        "extend_cooling_off: A later default moves the last day to 2026-03-20 (day 18, at most day 20)",
        "timer: Cooling-off until the end of 2026-03-20 (day 18, at most day 20)",
        "end_cooling_off: Cooling-off ends with 2026-03-20 (day 18)",
    ]
    booked, charge = await story(fund, "fund"), ["charge_priority", "charge_proportionate"]
    stages = [name for row in booked if (name := row.partition(":")[0]) != "timer"]
    assert stages == ["suspend_member", *charge, *charge, "suspend_member", *charge, "book_period_end"]
    assert not any("213" in row for row in (*default, *auction, *booked))  # a losing bid
    assert await findings(fund, tmp_path) == []


@pytest.mark.parametrize("stage", STAGES)
def test_each_stage_is_one_line_of_one_run(stage):
    source = "".join(path.read_text() for path in (ROOT / "workflows").glob("*.py"))
    line = rf"await self\.do\({stage}\)"
    for name in ("BOOK_LAST_RESORT", "RECORD_LAST_RESORT"):  # one line serves every tool
        if STAGES[stage] in getattr(of_resorts, name).values():
            line = rf"for last_resort in {name}\.values\(\):.*\n +await self\.do\(last_resort\)"
    assert len(re.findall(rf"^ +{line}", source, re.MULTILINE)) == 1


async def test_no_signal_is_sent_in_vain_and_the_step_after_each_says_what_arrived(fund):
    await fund.open_auction()
    await fund.bid("A", ("100", -40))
    await fund.do(i.RecordPayment(member="B", amount=M))  # which concerns neither a default nor an auction
    await sell(fund, 1, {})
    await fund.phase("D", "loss")

    rows = await timeline(fund, "default/D/auction/P1")
    signals = [name for name, _ in rows if name in ("instruct", "read-news")]
    assert signals == ["instruct", "read-news", "instruct", "instruct"]
    steps = "; ".join(text for name, text in rows if name == "take_step")
    assert "“submit bids for A” from A-trader" in steps and "“approve outcome-D/P1/1” from operator-2" in steps
    assert "the drill's time is Mon 2026-03-02 09:00 CST" in steps
    signals = [name for name, _ in await timeline(fund, "default/D") if name in ("instruct", "read-news")]
    assert len(signals) <= 4  # the suspension, the decision, the clock and the sale
