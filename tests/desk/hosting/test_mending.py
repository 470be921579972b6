"""One store is behind the other, lost or edited. That is seen, and one `resume` mends it."""

import asyncio

import pytest
from sqlalchemy import text
from temporalio import activity
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History

from activities.histories import Histories
from activities.results import unpacked
from desk.audit.export import export
from desk.errors import DeskError
from desk.hosting.archiving import archive
from desk.hosting.home import Home
from desk.hosting.outcome import resume_and_wait
from desk.hosting.working import working
from records.access import Access, Pending
from records.proof import digest_of
from rulebook import instructions as i
from rulebook import upkeep as u
from tests.desk.hosting import faults
from tests.desk.hosting.support import eventually, findings
from tests.desk.hosting.test_backups import at_rest, serving
from tests.support import ONE, PLAIN, PUBLISHED_BIDS, START, TWO, Driver, M
from tests.workflows.test_outages import answer_to, unanswered
from workflows.encryption import new_key

pytestmark = [pytest.mark.server, pytest.mark.usefixtures("quick_looks")]
PAYMENT = i.RecordPayment(member="A", amount=M)


async def seen(fund, **troubles):
    """Wait until the watchdog has found these troubles, by the kind of workflow."""

    async def look():
        return troubles.items() <= {each.kind: each.trouble for each in fund.records.illnesses.current()}.items()

    async with asyncio.timeout(15):
        await eventually(look)


async def resumed(fund):
    outcome = await resume_and_wait(fund.gateway, fund.id, ONE)
    assert outcome.working, outcome
    await fund.until(lambda: not fund.records.illnesses.current())  # a look that began earlier may report late
    return outcome


async def refuses_to_export(fund):
    with pytest.raises(DeskError, match="backstop resume"):
        await export(fund.gateway.client, fund.records, fund.id)


@pytest.mark.long
async def test_a_default_outlives_an_older_temporal_then_older_records_then_the_loss_of_temporal(tmp_path):
    home = Home(tmp_path / "home")
    async with serving(home.path) as gateway:
        fund = await Driver.open(gateway, drill_at=START)
        await fund.open_auction()
        await at_rest(fund)
        older = faults.copy_database(home.temporal_file, tmp_path / "temporal.db")
        await fund.do(PAYMENT)
        await archive(gateway.client, fund.records)
        for member in "BCE":
            await fund.bid(member, *PUBLISHED_BIDS[member])
        await at_rest(fund)
        archived = {run.run: history for run, history in fund.records.archive.histories(fund.id)}

    faults.restore_database(older, home.temporal_file)
    async with serving(home.path) as gateway:
        fund = Driver(gateway, fund.id)
        bid = await unanswered(fund, lambda f: f.bid("A", *PUBLISHED_BIDS["A"]))
        paid = [await unanswered(fund, lambda f: f.send(PAYMENT, key=f"wire-{n}")) for n in range(12)]  # noqa: B023
        await seen(fund, Fund="temporal-behind", Auction="temporal-behind")
        await archive(gateway.client, fund.records)
        assert archived == {run.run: history for run, history in fund.records.archive.histories(fund.id)}
        sent = await gateway.client.get_workflow_handle(f"{fund.id}/default/D/auction/P1").fetch_history()
        signalled = [e for e in sent.events if e.workflow_execution_signaled_event_attributes.signal_name == "instruct"]
        await resumed(fund)
        assert {(await answer_to(fund, each)).status for each in (bid, *paid)} == {"accepted"}
        auction = f"{fund.id}/default/D/auction/P1"
        steps = (fund.records.steps.stored(auction, n) for w, n, _ in fund.records.steps.kept(fund.id) if w == auction)
        assert signalled[-1].event_time.ToDatetime().isoformat() in "".join(map(text_of, steps))
        await fund.move_clock("2026-03-02T09:00")
        await fund.auction_phase("D", "decision")
        await at_rest(fund)
        older = faults.copy_database(home.records_file, tmp_path / "records.db")
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
        await fund.until(lambda: fund.state.cases["D"].stage == "concluded")
        await fund.book(i.RecordLoss(default="D", amount=200 * M))
        await fund.phase("D", "cooling-off")
        await at_rest(fund)
        journal, receipts = fund.records.journal(fund.id), {r.id for r in fund.records.receipts(fund.id)}
        assert sorted(fund.records.rounds(fund.id)[0].bids) == sorted(PUBLISHED_BIDS)
        (charge,) = fund.records.journal(fund.id, kind="charge")
        assert all(f'"{amount}.00"' in charge.model_dump_json() for amount in (3_220_000, 2_254_000))  # OCC's figures

    faults.restore_database(older, home.records_file)
    async with serving(home.path) as gateway:
        fund = Driver(gateway, fund.id)
        await seen(fund, Fund="records-behind", Auction="records-behind")
        assert (await resumed(fund)).mended
        assert (fund.records.journal(fund.id), {r.id for r in fund.records.receipts(fund.id)}) == (journal, receipts)
        assert await findings(fund, tmp_path) == []
        await fund.do(PAYMENT, key="after the last sweep")
        never_stored = Pending(id="gone", fund=fund.id, key="wire-99", by=ONE, kind="record-payment")
        Access(fund.records.engine).note_pending([never_stored])

    faults.lose_database(home.temporal_file)
    async with serving(home.path) as gateway:
        fund = Driver(gateway, fund.id)
        await seen(fund, Fund="missing")
        assert "key wire-99" in (await resumed(fund)).unrecovered[-1]
        await fund.move_clock("2026-04-01T00:00")
        await fund.until(lambda: fund.records.periods(fund.id))
        ids = [receipt.id for receipt in fund.records.receipts(fund.id)]
        assert (len(ids), fund.records.journal(fund.id)[: len(journal)]) == (len(set(ids)), journal)
        assert await findings(fund, tmp_path) == []


@pytest.mark.exhaustive
async def test_an_auction_that_is_over_runs_again_in_an_older_temporal_and_refuses_a_late_bid(tmp_path, set_keys):
    set_keys(new_key())
    home = Home(tmp_path / "home")
    async with serving(home.path) as gateway:
        fund = await Driver.open(gateway, drill_at=START, run_events=40)
        await fund.open_auction()
        await at_rest(fund)
        older = faults.copy_database(home.temporal_file, tmp_path / "temporal.db")
        await asyncio.gather(*(fund.bid(member, *pairs) for member, pairs in PUBLISHED_BIDS.items()))
        await fund.move_clock("2026-03-02T09:00")
        await fund.auction_phase("D", "decision")
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
        await fund.until(lambda: fund.state.cases["D"].stage == "concluded")
        await fund.book(i.RecordLoss(default="D", amount=200 * M))
        await fund.auction_ended("D")
        await fund.until(lambda: "Auction" not in {each.kind for each in fund.records.steps.expected()})
        journal = fund.records.journal(fund.id)
    faults.restore_database(older, home.temporal_file)
    async with serving(home.path) as gateway:
        fund = Driver(gateway, fund.id)
        late = await unanswered(fund, lambda f: f.bid("A", ("100", -1)))
        await seen(fund, Fund="temporal-behind")
        await resumed(fund)
        assert (await answer_to(fund, late)).status == "refused"
        assert fund.records.journal(fund.id) == journal
        assert await findings(fund, tmp_path) == []


@pytest.mark.long
async def test_the_audit_verifies_though_temporal_is_lost_just_after_a_resume(tmp_path, monkeypatch):
    monkeypatch.setattr("desk.hosting.archiving.SWEEP_SECONDS", 600)
    home = Home(tmp_path / "home")
    async with serving(home.path) as gateway:
        fund = await Driver.open(gateway, PLAIN, START)
        await at_rest(fund)
        await archive(gateway.client, fund.records)
        await gateway.client.get_workflow_handle(f"{fund.id}/fund").terminate()
        await resumed(fund)
        await fund.do(PAYMENT)

    faults.lose_database(home.temporal_file)
    async with serving(home.path) as gateway:
        await resumed(fund := Driver(gateway, fund.id))
        assert await findings(fund, tmp_path) == []


def text_of(stored):
    return unpacked(stored.body).decode()


async def test_an_edited_state_takes_no_step_even_if_its_digest_is_made_to_fit(gateway, tmp_path):
    fund = await Driver.open(gateway, PLAIN, START)
    await fund.suspend("Y")
    await at_rest(fund)
    workflow, records = f"{fund.id}/fund", fund.records
    assert faults.edit_state(records, workflow, '"deposit:Y":"20000000', '"deposit:Y":"5000000')
    loss = await unanswered(fund, lambda f: f.send(i.RecordLoss(default="Y", amount=30 * M)))
    await seen(fund, Fund="edited")
    await refuses_to_export(fund)

    saved = records.steps.saved(workflow)
    fitting = digest_of(saved.proof.link, saved.step, saved.position, saved.due, saved.state)
    with records.engine.begin() as connection:
        connection.execute(text("UPDATE workflows SET digest = :it WHERE id = :id"), {"it": fitting, "id": workflow})

    async def is_refused_again():
        described = (await gateway.client.get_workflow_handle(workflow).describe()).raw_description
        attempts.append(described.pending_activities[0].attempt)
        return attempts[-1] > attempts[0]

    attempts = []
    await eventually(is_refused_again)
    assert records.receipts_for([loss.id]) == []
    assert "its state" in (await resumed(fund)).mended[0]
    await fund.approve(await answer_to(fund, loss))
    assert sum(fund.state.owed(member) for member in "ABCXZ") == 10 * M
    assert await findings(fund, tmp_path) == []


async def test_edited_documents_keys_and_memos_are_not_believed_and_are_written_again(gateway, tmp_path):
    fund = await Driver.open(gateway, PLAIN, START)
    await fund.do(PAYMENT, key="wire")
    proposed = await fund.do(u.Adjust(member="C", amount="1088322.01", reason="a merger"))
    records, true, workflow = fund.records, fund.state, f"{fund.id}/fund"
    assert faults.edit_document(records, fund.id, "fund", fund.id, '"deposit:B":"6', '"deposit:B":"1')
    assert fund.state == true
    assert faults.edit_document(records, fund.id, "proposal", proposed.proposal, "1088322.01", "88322.01")
    assert not records.proposal(fund.id, proposed.proposal).figures.lines
    assert faults.edit_document(records, fund.id, "proposal", proposed.proposal, "88322.01", "88322.02", carefully=True)
    shown = records.proposal(fund.id, proposed.proposal)
    assert shown.proposal.fingerprint == shown.figures.fingerprint != proposed.figures
    assert faults.forget_key(records, workflow, "wire")
    with records.engine.begin() as connection:
        forged = "INSERT INTO news (receiver, sender, step, item, at, body) VALUES (:id, :id, 1, 9, 1, '{}')"
        connection.execute(text(forged), {"id": workflow})
    await seen(fund, Fund="edited")
    await refuses_to_export(fund)
    approval = i.Approve(proposal=proposed.proposal, figures=shown.proposal.fingerprint)
    sent = await unanswered(fund, lambda f: f.send(approval, TWO))

    assert len((await resumed(fund)).mended) == 4
    assert (await answer_to(fund, sent)).status == "refused"
    assert records.proposal(fund.id, proposed.proposal).proposal.fingerprint == proposed.figures
    assert (await fund.send(PAYMENT, key="wire")).status == "repeated"
    assert await findings(fund, tmp_path) == []


async def test_an_edit_is_undone_while_work_waits_for_a_worker(idle_gateway, monkeypatch):
    records = idle_gateway.records
    async with working(idle_gateway.client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
        await at_rest(fund)
    await unanswered(fund, lambda f: f.send(PAYMENT))
    monkeypatch.setattr("desk.hosting.hindrances.WAITING_SECONDS", -1)
    assert faults.edit_document(records, fund.id, "fund", fund.id, '"deposit:B":"6', '"deposit:B":"1')
    assert (await resume_and_wait(idle_gateway, fund.id, ONE)).mended
    with pytest.raises(DeskError, match="Start a worker"):
        await resume_and_wait(idle_gateway, fund.id, ONE)


async def test_a_signal_that_takes_the_id_of_an_event_that_was_not_durable_is_answered(idle_gateway, monkeypatch):
    """A step reads the history while the workflow's task is being retried, and the next signal takes that task's id."""
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
        await at_rest(fund)
    first = await unanswered(fund, lambda f: f.send(PAYMENT, key="first"))
    await faults.fail_workflow_task(client, records)
    handle = client.get_workflow_handle(f"{fund.id}/fund")
    retried = await handle.fetch_history()
    assert retried.events[-1].event_type == EventType.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED
    await archive(client, records)
    assert len(History.FromString(records.archive.history(retried.run_id)).events) == len(retried.events) - 1
    second = await unanswered(fund, lambda f: f.send(PAYMENT, key="second"))
    fetch, answers = Histories.events, [retried.events]

    async def as_it_was_then(self, *run):
        return answers.pop() if answers and "take_step" in doing() else await fetch(self, *run)

    monkeypatch.setattr(Histories, "events", as_it_was_then)
    async with working(client, records), asyncio.timeout(15):
        assert [(await answer_to(fund, each)).status for each in (first, second)] == ["accepted", "accepted"]
    assert not answers


def doing():
    return activity.info().activity_type if activity.in_activity() else ""
