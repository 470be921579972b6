"""Workflows that are terminated, deleted, stuck or reset, and `resume`."""

import asyncio
import threading
from datetime import timedelta

import pytest
from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.enums.v1 import EventType
from temporalio.api.workflowservice.v1 import DeleteWorkflowExecutionRequest, ResetWorkflowExecutionRequest

from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.verify import verify
from desk.errors import Unreachable
from desk.hosting import illness
from desk.hosting.archiving import archive
from desk.hosting.outcome import resume_and_wait
from desk.hosting.resuming import resume
from desk.hosting.working import working
from rulebook import instructions as i
from rulebook import upkeep as u
from tests.desk.hosting.support import eventually
from tests.support import ONE, PLAIN, START, Driver, M
from tests.workflows.test_outages import answer_to, nearly, unanswered, until_real

PAYMENT = i.RecordPayment(member="A", amount=M)
pytestmark = pytest.mark.usefixtures("quick_looks")


def handle(fund, name="fund"):
    return fund.gateway.client.get_workflow_handle(f"{fund.id}/{name}")


async def resumed(fund):
    outcome = await resume_and_wait(fund.gateway, fund.id, ONE)
    assert outcome.working
    return {each.workflow.removeprefix(f"{fund.id}/"): each.trouble for each in outcome.resumed}


async def remarks(fund, tmp_path):
    """Of a bundle that verifies."""
    (path := tmp_path / "bundle.zip").write_bytes(await export(fund.gateway.client, fund.records, fund.id))
    verdict = await asyncio.to_thread(verify, read_bundle(path, 100))
    assert not verdict.findings, "\n".join(map(str, verdict.findings))
    return [str(remark) for remark in verdict.remarks]


def payments(fund):
    return [r.status for r in fund.records.receipts(fund.id) if r.kind == "record-payment"]


@pytest.mark.long
async def test_all_kinds_come_back_with_their_bids_proposals_keys_and_messages(idle_gateway, tmp_path):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, drill_at=START)
        await fund.default("E", 200 * M, accounts=[{"id": "clients", "type": "customer"}])
        await fund.open_auction()
        await fund.bid("A", ("60", -50))
        await fund.do(PAYMENT, key="first")
        await fund.do(u.IssueMarginCall(member="B", amount=M))
        proposed = await fund.do(u.Adjust(member="C", amount=M, reason="a merger"))
        await fund.until(lambda: all(each.step for each in records.steps.expected(fund.id)))
        assert await resumed(fund) == {}
    inbox = [
        await unanswered(fund, lambda f: f.bid("B", ("40", -40))),
        await unanswered(fund, lambda f: f.send(PAYMENT, key="second")),
    ]
    workflows = records.steps.expected(fund.id)
    assert {each.kind for each in workflows} == {"Fund", "Default", "Auction", "CoolingOff", "MarginCall", "Porting"}
    for each in workflows:
        await client.get_workflow_handle(each.id).terminate()
    with pytest.raises(Unreachable, match="backstop resume"):
        await fund.bid("C", ("10", -40))
    told = records.notices(fund.id, member="C")

    rivals = await asyncio.gather(*(resume(client, records, fund.id, ONE) for _ in range(2)))
    assert sorted(sign.workflow.id for signs in rivals for sign in signs) == sorted(each.id for each in workflows)
    async with working(client, records):
        assert [(await answer_to(fund, message)).status for message in inbox] == ["accepted", "accepted"]
        await fund.until(lambda: len(fund.notices("resumed")) == len(workflows))
        assert (await resumed(fund), records.illnesses.current()) == ({}, [])
        assert len(fund.notices("illness")) == len(workflows)
        assert records.notices(fund.id, member="C") == told
        await fund.send(PAYMENT, key="first")
        assert payments(fund) == ["accepted", "accepted", "repeated"]
        assert (await fund.approve(proposed)).status == "accepted"
        await fund.move_clock("2026-03-02T09:01")
        await fund.auction_phase("D", "decision")
        assert sorted(records.rounds(fund.id)[0].bids) == ["A", "B"]
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
        await fund.phase("D", "loss")
        named = await remarks(fund, tmp_path)
    assert all(any(each.id in remark and "resumed" in remark for remark in named) for each in workflows), named


async def test_operators_are_told_of_a_deadline_that_fell_in_the_break_and_later_timers_are_set(gateway):
    fund = await Driver.open(gateway, PLAIN, START, scripted=False)
    await fund.do(u.IssueMarginCall(member="A", amount=M))
    await fund.move_clock("2026-03-02T08:40")
    await fund.do(u.IssueMarginCall(member="B", amount=M))
    await fund.until(lambda: all(each.step for each in fund.records.steps.expected(fund.id)))
    due = await nearly(fund, fund.state.margin_calls[0].due, 5)
    for name in ("fund", "margin-call/B/2"):
        await handle(fund, name).terminate()
    await until_real(due + timedelta(seconds=1))
    assert await resumed(fund) == {"fund": "terminated", "margin-call/B/2": "terminated"}
    alerts = {alert.facts["of"]: alert for alert in fund.notices("resumed")}
    assert len(alerts["Fund"].facts["missed"]) == 1
    assert "counts as missed" in alerts["Fund"].text
    assert "missed" not in alerts["MarginCall"].facts
    assert {call.member: call.missed for call in fund.state.margin_calls} == {"A": True, "B": False}

    async def has_a_timer():
        history = await handle(fund, "margin-call/B/2").fetch_history()
        return any(event.event_type == EventType.EVENT_TYPE_TIMER_STARTED for event in history.events)

    await eventually(has_a_timer)


@pytest.mark.parametrize("written", [False, True])
async def test_a_fund_terminated_in_the_middle_of_a_step_takes_that_step_once(gateway, monkeypatch, tmp_path, written):
    """The step starts a child. If it is not `written` yet, the old run's attempt races with the new run's."""
    fund = await Driver.open(gateway, PLAIN, START)
    reached, go_on, write = threading.Event(), threading.Event(), fund.records.write_step

    def held(step, *more):
        if not step.output.receipts or reached.is_set():
            return write(step, *more)
        taken = written and write(step, *more)
        reached.set()
        go_on.wait(60)
        return taken or write(step, *more)

    monkeypatch.setattr(fund.records, "write_step", held)
    sending = asyncio.create_task(fund.do(u.IssueMarginCall(member="A", amount=M)))
    await asyncio.to_thread(reached.wait, 60)
    await handle(fund).terminate()
    await resume(gateway.client, fund.records, fund.id, ONE)
    go_on.set()
    await sending
    await fund.do(u.PayMarginCall(call=1, amount=M))
    await fund.until(lambda: all(e.closed for e in fund.records.steps.expected(fund.id) if e.kind == "MarginCall"))
    assert [answer.status for answer in fund.records.receipts(fund.id)] == ["accepted", "accepted"]
    assert await remarks(fund, tmp_path)


async def test_a_deleted_workflow_comes_back_though_the_archive_lacks_its_last_run(idle_gateway, monkeypatch, tmp_path):
    client, records = idle_gateway.client, idle_gateway.records
    monkeypatch.setattr("desk.hosting.archiving.SWEEP_SECONDS", 3600)
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START, run_events=30)
        first = (await handle(fund).describe()).run_id
        while (await handle(fund).describe()).run_id == first:
            await fund.send(PAYMENT, key=f"before-{len(payments(fund))}")
        await archive(client, records, only_closing=True)
        await fund.send(PAYMENT, key="last")
        before = records.receipts(fund.id)
        gone = WorkflowExecution(workflow_id=handle(fund).id)
        await client.workflow_service.delete_workflow_execution(
            DeleteWorkflowExecutionRequest(namespace=client.namespace, workflow_execution=gone)
        )

        async def is_missing():
            return [each.trouble for each in records.illnesses.current()] == ["missing"]

        await eventually(is_missing)
        assert await resumed(fund) == {"fund": "missing"}
        assert records.receipts(fund.id) == before
        await fund.do(u.IssueMarginCall(member="A", amount=M))
        assert any("resumed" in remark for remark in await remarks(fund, tmp_path))


async def test_a_stuck_workflow_gets_a_new_run_that_answers_its_messages(gateway, monkeypatch, tmp_path):
    fund = await Driver.open(gateway, PLAIN, START)
    run, write = (await handle(fund).describe()).run_id, fund.records.write_step

    def fails_in_that_run(step, state, stored, in_run, text):
        if in_run == run and step.output.receipts:
            raise OSError("made to fail")
        return write(step, state, stored, in_run, text)

    monkeypatch.setattr(fund.records, "write_step", fails_in_that_run)
    sending = asyncio.create_task(fund.do(u.IssueMarginCall(member="A", amount=M)))
    (alert,) = await fund.until(lambda: fund.notices("illness"))
    assert "is stuck (take_step keeps failing: made to fail)" in alert.text
    assert await resumed(fund) == {"fund": "stuck"}
    await sending
    assert any("resumed" in remark for remark in await remarks(fund, tmp_path))


async def test_the_reset_button_undoes_nothing_and_does_nothing_twice(gateway, tmp_path):
    fund = await Driver.open(gateway, PLAIN, START)
    for member in "AB":
        await fund.do(u.IssueMarginCall(member=member, amount=M))
    before, history = fund.records.receipts(fund.id), await handle(fund).fetch_history()
    task = next(e for e in history.events if e.event_type == EventType.EVENT_TYPE_WORKFLOW_TASK_COMPLETED)
    await gateway.client.workflow_service.reset_workflow_execution(
        ResetWorkflowExecutionRequest(
            namespace=gateway.client.namespace,
            workflow_execution=WorkflowExecution(workflow_id=handle(fund).id),
            workflow_task_finish_event_id=task.event_id,
            request_id=fund.id,
        )
    )
    paid = await fund.do(u.PayMarginCall(call=1, amount=M))
    assert fund.records.receipts(fund.id) == [*before, paid]
    assert await illness.look_now(gateway.client, fund.records, fund.id) == []
    assert any("reset" in remark for remark in await remarks(fund, tmp_path))
