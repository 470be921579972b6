"""Small versions of the loads in `benchmarks.limits`, on a server whose limits are set low.

That server terminates a run which reaches a limit, as any does, so a load passes only if its workflows keep clear.
"""

import pytest

from benchmarks import loads
from desk.client.backlog import Room
from desk.errors import InputError
from desk.hosting.embedded import SETTINGS
from desk.hosting.home import Home
from desk.hosting.server import found_or_started
from rulebook import upkeep as u
from tests.rulebook.fund.support import audited, bill
from workflows.protocol import fund_workflow

MOST_EVENTS, MOST_BYTES, MOST_SIGNALS, LARGEST_PAYLOAD = 400, 1_000_000, 220, 50_000
LOW = {
    "limit.blobSize.warn": LARGEST_PAYLOAD,
    "limit.blobSize.error": LARGEST_PAYLOAD,
    "limit.historySize.error": MOST_BYTES,
    "limit.historySize.suggestContinueAsNew": MOST_BYTES // 5,
    "limit.historyCount.error": MOST_EVENTS,
    "limit.historyCount.suggestContinueAsNew": MOST_EVENTS // 4,
    "history.maximumSignalsPerExecution": MOST_SIGNALS,
    # Signals that wait on a stopped worker's task do not show in the history's size. Usually up to 2 MiB of them can.
    "history.maximumBufferedEventsSizeInBytes": MOST_BYTES // 5,
}


@pytest.fixture(scope="module")
def server(no_outside_settings, tmp_path_factory):
    """Backstop's own sizes are scaled down with the server's."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in LOW.items():
            patch.setitem(SETTINGS, name, str(value))
        for size in ("results.WHOLE_BYTES", "results.PIECE_BYTES"):
            patch.setattr(f"activities.{size}", 16_000)
        for sender in ("intake", "gateway"):
            patch.setattr(f"desk.client.{sender}.ATTACHMENT_BYTES", 32_000)
        patch.setattr("activities.stepping._MOST_MADE", 20)
        patch.setattr(loads, "AT_ONCE", 300)
        with found_or_started(Home(tmp_path_factory.mktemp("low"), throwaway=True)) as started:
            started.wait_until_listening()
            yield started


@pytest.mark.long
async def test_a_payment_adds_little_history_however_many_members_there_are(gateway):
    small, large = [await loads.in_cooling_off(gateway, members) for members in (110, 1100)]
    added = [await loads.history_added(drill, drill.payment(0)) for drill in (small, large)]
    assert 0 < added[0] <= 20_000
    assert added[1] <= min(20_000, 2 * added[0])


@pytest.mark.long
async def test_more_keys_than_one_payload_holds_are_all_known(gateway):
    drill = await loads.payments(gateway, 1100)
    assert sum(len(receipt.key) + 16 for receipt in drill.records.receipts(drill.id)) > LARGEST_PAYLOAD
    assert len(await drill.runs(fund_workflow(drill.id))) > 1


async def test_resubmitted_bids_do_not_pile_up(gateway):
    await loads.resubmissions(gateway, 900)


@pytest.mark.long
async def test_margin_calls_at_once_each_get_their_workflow_and_close(gateway):
    await loads.margin_calls(gateway, 30)


async def test_termination_notices_at_once_are_all_taken(gateway):
    await loads.termination_notices(gateway, 330, 400)


@pytest.mark.long
async def test_a_default_with_many_portfolios_is_charged(gateway):
    await loads.default(gateway, 200, 6, bidders=2)


@pytest.mark.exhaustive
async def test_a_result_larger_than_a_payload_is_charged(gateway):
    drill = await loads.default(gateway, 500, 2, bidders=499)
    assert len(drill.records.rounds(drill.id)[0].model_dump_json()) > LARGEST_PAYLOAD


@pytest.mark.long
async def test_a_default_and_an_auction_that_get_only_memos_continue_as_new(gateway):
    await loads.memos(gateway, 30)


@pytest.mark.parametrize(
    ("at_once", "reference", "least"), [(1, "", 70), (10, "x" * 1990, 200)], ids=["signals", "bytes"]
)
async def test_senders_are_refused_before_a_run_is_full_and_the_backlog_drains(idle_gateway, at_once, reference, least):
    # Temporal leaves up to 100 signals out of a history's length while a stopped worker still holds the run's task.
    room = Room(events=MOST_SIGNALS - 120, size=MOST_BYTES * 6 // 10)
    _, waited = await loads.backlog(idle_gateway, room, 4, at_once, reference)
    assert waited >= least


async def test_a_large_instruction_is_told_once_and_one_too_large_is_refused(gateway, monkeypatch, tmp_path):
    drill = await loads.Drill.open(gateway, 3)
    revaluation = u.Revalue(holdings=[bill(drill.members[0], number) for number in range(1, 400)])
    assert len(revaluation.model_dump_json()) > 32_000
    await drill.do(revaluation)
    assert await loads.history_added(drill, drill.payment(0)) < 10_000
    monkeypatch.setattr("desk.client.intake.MOST_BYTES", 32_000)
    with pytest.raises(InputError, match="the most is 32,000"):
        await drill.do(revaluation)
    await audited(drill, tmp_path)
