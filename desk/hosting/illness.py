"""Noticing a workflow that should be running and is not. It needs nothing of that workflow, and no worker."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import structlog
from temporalio.api.enums.v1 import WorkflowExecutionStatus as Status
from temporalio.api.workflowservice.v1 import DescribeWorkflowExecutionResponse as Described
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.protocol import READ_NEWS
from records.illnesses import Illness
from records.steps import Expected
from records.store import Records
from rulebook.procedure import takeover
from rulebook.procedure.arrivals import Trouble

LOOK_SECONDS = 3
FAILED_ATTEMPTS = 3
"""A task or an activity that has failed this often in a row is stuck."""
_AT_ONCE = 8
_RPC = timedelta(seconds=5)
_log = structlog.get_logger("health")


@dataclass(frozen=True)
class Sign:
    """What is wrong with a workflow. `since` is a real time, where Temporal gives one."""

    workflow: Expected
    trouble: Trouble
    run: str | None = None
    since: datetime | None = None
    cause: str | None = None


async def keep_watching(client: Client, records: Records) -> None:
    """Being stuck or missing can pass by itself, so it is reported only when two looks in a row have seen it."""
    seen: set[str] = set()
    while True:
        began = time.monotonic()
        try:
            signs = await examine(client, records)
            sure = [each for each in signs if each.trouble in ("terminated", "failed") or each.workflow.id in seen]
            seen = {sign.workflow.id for sign in signs}
            await asyncio.to_thread(report, records, sure, seen)
        except Exception as error:  # Temporal or the database is away, and the next look tries again
            _log.warning("watching postponed", error=str(error))
        await asyncio.sleep(max(1, LOOK_SECONDS - (time.monotonic() - began)))


async def examine(client: Client, records: Records, fund: str | None = None) -> list[Sign]:
    """Ask Temporal about every workflow that should be running. Parents come before their children."""
    await asyncio.to_thread(_expect_first_release, records)
    expected, room = await asyncio.to_thread(records.steps.expected, fund), asyncio.Semaphore(_AT_ONCE)

    async def look(workflow: Expected) -> Described | None:
        async with room:
            return await describe(client, workflow.id)

    found = dict(zip((each.id for each in expected), await asyncio.gather(*map(look, expected)), strict=True))
    signs = []
    for workflow in expected:
        described = found[workflow.id]
        status = described and described.workflow_execution_info.status
        if status == Status.WORKFLOW_EXECUTION_STATUS_COMPLETED or (described is None and workflow.closed):
            await asyncio.to_thread(records.steps.finish, workflow.id)
        elif described is None:
            if workflow.step or not _is_busy(found.get(workflow.parent or "")):  # or it is about to be started
                signs.append(Sign(workflow, "missing"))
        elif sign := _sign(workflow, described):
            signs.append(sign)
        elif not workflow.step and not _is_busy(described):  # the first release's, which hands over once it is woken
            with suppress(RPCError):
                await client.get_workflow_handle(workflow.id).signal(READ_NEWS, "Fund", rpc_timeout=_RPC)
    return signs


def report(records: Records, signs: list[Sign], doubtful: set[str], fund: str | None = None) -> None:
    """Record these illnesses, and the cure of all others that are not in doubt."""
    for illness in records.illnesses.current(fund):
        if illness.workflow not in doubtful:
            records.illnesses.cure(illness.workflow)
    for sign in signs:
        workflow, now = sign.workflow, datetime.now(UTC)
        state = records.fund(workflow.fund)
        illness = Illness(
            fund=workflow.fund,
            workflow=workflow.id,
            kind=workflow.kind,
            trouble=sign.trouble,
            run=sign.run,
            since=sign.since or now,
            at=max(state.now, state.clock.read(now)) if state else now,
            cause=sign.cause,
        )
        if records.illnesses.note(illness):
            _log.error("illness", fund=workflow.fund, workflow=workflow.id, text=illness.alert.text)


async def describe(client: Client, workflow: str) -> Described | None:
    try:
        return (await client.get_workflow_handle(workflow).describe(rpc_timeout=_RPC)).raw_description
    except RPCError as error:
        if error.status == RPCStatusCode.NOT_FOUND:
            return None
        raise


def _expect_first_release(records: Records) -> None:
    """That release kept no list of its workflows, so one is made from what they wrote."""
    for id_ in set(records.fund_ids()) - records.steps.funds():
        if fund := records.fund(id_):
            records.steps.expect(id_, takeover.running(fund, records))


def _is_busy(described: Described | None) -> bool:
    if described is None or described.workflow_execution_info.status != Status.WORKFLOW_EXECUTION_STATUS_RUNNING:
        return False
    starting = any(not child.run_id for child in described.pending_children)
    return starting or described.HasField("pending_workflow_task") or bool(described.pending_activities)


def _sign(workflow: Expected, described: Described) -> Sign | None:
    info = described.workflow_execution_info
    run = info.execution.run_id
    if info.status == Status.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW:
        return None
    if info.status != Status.WORKFLOW_EXECUTION_STATUS_RUNNING:
        trouble: Trouble = "terminated" if info.status == Status.WORKFLOW_EXECUTION_STATUS_TERMINATED else "failed"
        return Sign(workflow, trouble, run, info.close_time.ToDatetime(UTC))
    if (task := described.pending_workflow_task).attempt >= FAILED_ATTEMPTS:
        return Sign(workflow, "stuck", run, task.original_scheduled_time.ToDatetime(UTC), "its task keeps failing")
    for activity in described.pending_activities:
        if activity.attempt > FAILED_ATTEMPTS and not activity.last_failure.HasField("timeout_failure_info"):
            cause = f"{activity.activity_type.name} keeps failing: {activity.last_failure.message[:200]}"
            return Sign(workflow, "stuck", run, None, cause)
    return None
