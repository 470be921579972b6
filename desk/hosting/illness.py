"""Noticing a workflow that should be running and is not. It needs nothing of that workflow, and no worker."""

import asyncio
import time
from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import structlog
from temporalio.api.enums.v1 import WorkflowExecutionStatus as Status
from temporalio.api.workflowservice.v1 import DescribeWorkflowExecutionResponse as Described
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from desk.hosting import upgrading
from desk.hosting.comparing import Comparison
from records.illnesses import ENDINGS, Illness
from records.steps import Expected
from records.store import Records
from rulebook.procedure.addresses import margin_call_workflow
from rulebook.procedure.arrivals import Trouble
from rulebook.words import speaking_for
from workflows.protocol import task_queue

LOOK_SECONDS = 3
FAILED_ATTEMPTS = 3
"""A task or an activity that has failed this often in a row is stuck."""
CALLS_IN_A_LOOK = 20
"""How many margin calls that have nothing to do are asked about in one look."""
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


class Watchdog:
    """Being stuck or missing can pass by itself, so it is reported only when two looks in a row have seen it."""

    def __init__(self, records: Records) -> None:
        self._records, self._seen, self._looks = records, set[str](), 0
        self._comparison = Comparison(records, searches=True)

    async def keep_looking(self, reach: Callable[[], AbstractAsyncContextManager[Client]]) -> None:
        blind = False
        while True:
            began = time.monotonic()
            try:
                async with reach() as client:
                    await self.look(client)
                blind = False
            except Exception as error:  # Temporal or the database is away, and the next look tries again
                if not blind:
                    _log.warning("watching postponed", error=str(error))
                blind = True
            await asyncio.sleep(max(LOOK_SECONDS / 3, LOOK_SECONDS - (time.monotonic() - began)))

    async def look(self, client: Client) -> None:
        quiet = await self._quiet_margin_calls(client)
        signs = await examine(client, self._records, leaving_out=quiet, comparison=self._comparison)
        sure = [sign for sign in signs if sign.trouble in ENDINGS or sign.workflow.id in self._seen]
        self._seen, self._looks = {sign.workflow.id for sign in signs}, self._looks + 1
        await asyncio.to_thread(report, self._records, sure, self._seen | quiet)

    async def _quiet_margin_calls(self, client: Client) -> set[str]:
        """Hundreds can be open, too many to ask about one by one in every look.

        One listing shows which are running, and a running workflow can get stuck only when it has something to do.
        The others take turns, since the listing can lag and anyone with Temporal's address can send a signal.
        """
        expected = await asyncio.to_thread(self._records.steps.expected)
        calls = [each for each in expected if each.kind == "MarginCall" and each.step and not each.closed]
        if len(calls) <= CALLS_IN_A_LOOK:
            return set()
        query = f"TaskQueue = '{task_queue(self._records.id)}' AND ExecutionStatus = 'Running'"
        running = {run.id async for run in client.list_workflows(query, rpc_timeout=_RPC)}
        busy = await asyncio.to_thread(_with_work, self._records, {call.fund for call in calls})
        turns = -(-len(calls) // CALLS_IN_A_LOOK)
        waiting = {call.id for n, call in enumerate(calls) if n % turns != self._looks % turns}
        return waiting & running - busy - self._seen


async def keep_watching(client: Client, records: Records) -> None:
    await Watchdog(records).keep_looking(lambda: nullcontext(client))


async def look_now(client: Client, records: Records, fund: str, comparison: Comparison | None = None) -> list[Sign]:
    """What is wrong with a fund, found and recorded without a watchdog. A new doubt gets a second look."""
    signs = await examine(client, records, fund, comparison=comparison)
    known = {illness.workflow for illness in await asyncio.to_thread(records.illnesses.current, fund)}
    seen = {sign.workflow.id for sign in signs}
    if any(sign.trouble not in ENDINGS and sign.workflow.id not in known for sign in signs):
        await asyncio.sleep(LOOK_SECONDS)
        signs = await examine(client, records, fund, comparison=comparison)
    sure = [sign for sign in signs if sign.trouble in ENDINGS or sign.workflow.id in seen]
    await asyncio.to_thread(report, records, sure, {sign.workflow.id for sign in signs}, fund)
    return sure


async def examine(
    client: Client,
    records: Records,
    fund: str | None = None,
    leaving_out: Collection[str] = (),
    comparison: Comparison | None = None,
) -> list[Sign]:
    """Ask Temporal about every workflow that should be running. Parents come before their children."""
    await asyncio.to_thread(upgrading.list_workflows, records)
    expected = [each for each in await asyncio.to_thread(records.steps.expected, fund) if each.id not in leaving_out]
    room = asyncio.Semaphore(_AT_ONCE)

    async def look(workflow: Expected) -> Described | None:
        async with room:
            return await describe(client, workflow.id)

    found = dict(zip((each.id for each in expected), await asyncio.gather(*map(look, expected)), strict=True))
    mismatches = await (comparison or Comparison(records)).mismatches(client, fund, expected, found)
    signs = [Sign(each.workflow, each.trouble, each.run, None, each.cause) for each in mismatches.values()]
    for workflow in (each for each in expected if each.id not in mismatches):
        described = found[workflow.id]
        status = described and described.workflow_execution_info.status
        if status == Status.WORKFLOW_EXECUTION_STATUS_COMPLETED or (described is None and workflow.closed):
            await asyncio.to_thread(records.steps.finish, workflow.id)
        elif described is None:
            if workflow.step or not _is_busy(found.get(workflow.parent or "")):  # or it is about to be started
                signs.append(Sign(workflow, "missing"))
        elif sign := _sign(workflow, described):
            signs.append(sign)
        elif not workflow.step and not _is_busy(described) and await upgrading.is_deaf(client, workflow.id):
            run = described.workflow_execution_info.execution.run_id
            signs.append(Sign(workflow, "stuck", run, None, "Temporal lets it take no more signals"))
    return signs


def report(records: Records, signs: list[Sign], doubtful: set[str], fund: str | None = None) -> None:
    """Record these illnesses, and the cure of all others that are not in doubt."""
    for illness in records.illnesses.current(fund):
        if illness.workflow not in doubtful:
            records.illnesses.cure(illness.workflow)
    funds = {id_: records.fund(id_) for id_ in {sign.workflow.fund for sign in signs}}
    for sign in signs:
        workflow, now, state = sign.workflow, datetime.now(UTC), funds[sign.workflow.fund]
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
            with speaking_for(records.house(workflow.fund)):
                _log.error("illness", fund=workflow.fund, workflow=workflow.id, text=illness.alert.text)


async def describe(client: Client, workflow: str) -> Described | None:
    try:
        return (await client.get_workflow_handle(workflow).describe(rpc_timeout=_RPC)).raw_description
    except RPCError as error:
        if error.status == RPCStatusCode.NOT_FOUND:
            return None
        raise


def _with_work(records: Records, funds: Collection[str]) -> set[str]:
    """Workflows with memos that they have not heard, and margin calls whose time has come."""
    found, now = records.steps.with_work(), datetime.now(UTC)
    for fund in filter(None, map(records.fund, funds)):
        due = (call for call in fund.margin_calls if not call.missed and call.due < fund.clock.read(now))
        found.update(margin_call_workflow(fund.id, call.member, call.number, call.reopened) for call in due)
    return found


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
    # A worker reports only a task's first failure. It lets the later attempts time out, which takes ten seconds each.
    task = described.pending_workflow_task
    hangs = task.HasField("started_time") and time.time() - task.started_time.seconds > LOOK_SECONDS
    if task.attempt >= FAILED_ATTEMPTS or (task.attempt > 1 and hangs):
        return Sign(workflow, "stuck", run, task.original_scheduled_time.ToDatetime(UTC), "its task keeps failing")
    for activity in described.pending_activities:
        if activity.attempt > FAILED_ATTEMPTS and not activity.last_failure.HasField("timeout_failure_info"):
            cause = f"{activity.activity_type.name} keeps failing: {activity.last_failure.message[:200]}"
            return Sign(workflow, "stuck", run, None, cause)
    return None
