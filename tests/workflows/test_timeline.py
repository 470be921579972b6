"""What the Temporal UI's timeline is made of."""

import json

from rulebook import instructions as i
from tests.support import M


async def timeline(fund, workflow):
    """The names of its signals, and the summaries of its steps."""
    events = (await fund.gateway.client.get_workflow_handle(f"{fund.id}/{workflow}").fetch_history()).events
    signals = [name for event in events if (name := event.workflow_execution_signaled_event_attributes.signal_name)]
    steps = [event for event in events if event.HasField("activity_task_scheduled_event_attributes")]
    return signals, "; ".join(json.loads(step.user_metadata.summary.data) for step in steps).lower()


async def test_no_signal_is_sent_in_vain_and_the_step_after_each_says_what_arrived(fund):
    await fund.open_auction()
    await fund.bid("A", ("100", -40))
    await fund.do(i.RecordPayment(member="B", amount=M))  # which is no news to a default or an auction
    await fund.move_clock("2026-03-02T09:00")
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")

    signals, steps = await timeline(fund, "default/D/auction/P1")
    assert signals == ["instruct", "read-news", "instruct", "instruct"]
    assert "submit bids for a, from a-trader" in steps and "approve outcome-d/p1/1, from operator-2" in steps
    assert "4 may bid; drill time mon 2026-03-02 09:00 cst" in steps
    signals, steps = await timeline(fund, "default/D")
    assert len(signals) <= 4  # the suspension, the decision, the clock and the sale
    assert "news: the auction of p1 is over" in steps
