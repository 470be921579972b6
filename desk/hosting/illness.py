"""Noticing a workflow that is not getting its work done. It needs nothing of that workflow, and no worker."""

import asyncio
import time
from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import structlog
from sqlalchemy.exc import DBAPIError
from temporalio.api.enums.v1 import WorkflowExecutionStatus as Status
from temporalio.api.workflowservice.v1 import DescribeWorkflowExecutionResponse as Described
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from desk.errors import Unreachable
from desk.hosting import hindrances, upgrading
from desk.hosting.comparing import Comparison
from records.illnesses import ENDINGS, HINDRANCES, Illness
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
_SURE = (*ENDINGS, *HINDRANCES, "paused")
"""These need no second look."""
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
                if isinstance(error, RPCError | Unreachable):  # what was last seen may no longer be the cause
                    self._records.illnesses.hold([])
            await asyncio.sleep(max(LOOK_SECONDS / 3, LOOK_SECONDS - (time.monotonic() - began)))

    async def look(self, client: Client) -> None:
        """An outage that begins during a look would hold that look up, so the stores are tried again meanwhile."""
        examining = asyncio.create_task(self._examine(client))
        try:
            while not _stops_looking(outages := await _outages(client, self._records)):
                if (await asyncio.wait([examining], timeout=LOOK_SECONDS))[0]:
                    await self._report(outages, *examining.result())
                    return
            await asyncio.to_thread(_hold, self._records, outages)
        finally:
            examining.cancel()
            await asyncio.gather(examining, return_exceptions=True)

    async def _examine(self, client: Client) -> tuple[list[Sign], set[str], set[int]]:
        past, quiet = await asyncio.to_thread(self._records.illnesses.past), await self._quiet_margin_calls(client)
        return await examine(client, self._records, leaving_out=quiet, comparison=self._comparison), quiet, past

    async def _report(self, outages: list[Sign], signs: list[Sign], quiet: set[str], past: set[int]) -> None:
        sure = [sign for sign in signs if sign.trouble in _SURE or sign.workflow.id in self._seen]
        self._seen, self._looks = {sign.workflow.id for sign in signs}, self._looks + 1
        await asyncio.to_thread(report, self._records, _causes(outages, sure), self._seen | quiet, past)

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
    """What is wrong with a fund, found and recorded without a watchdog. A new doubt gets a second look.

    It returns what a new run can cure. The hindrances are among the records' current illnesses.
    """
    if _stops_looking(outages := await _outages(client, records, fund)):
        await asyncio.to_thread(_hold, records, outages, fund)
        return []
    past = await asyncio.to_thread(records.illnesses.past)
    signs = await examine(client, records, fund, comparison=comparison)
    known = {illness.workflow for illness in await asyncio.to_thread(records.illnesses.current, fund)}
    seen = {sign.workflow.id for sign in signs}
    if any(sign.trouble not in _SURE and sign.workflow.id not in known for sign in signs):
        await asyncio.sleep(LOOK_SECONDS)
        signs = await examine(client, records, fund, comparison=comparison)
    sure = [sign for sign in signs if sign.trouble in _SURE or sign.workflow.id in seen]
    await asyncio.to_thread(report, records, _causes(outages, sure), {sign.workflow.id for sign in signs}, past, fund)
    return [sign for sign in sure if sign.trouble not in HINDRANCES]


def refuse_if_only_hindered(records: Records, fund: str, signs: list[Sign], despite: Collection[Trouble] = ()) -> None:
    """After a look. Resuming must not call a fund healthy that is held up by something which it cannot cure."""
    held = [each for each in records.illnesses.held(fund) if each.trouble in HINDRANCES and each.trouble not in despite]
    if held and not signs:
        raise Unreachable(f"Resuming cannot cure this. {held[0].text}")


async def _outages(client: Client, records: Records, fund: str | None = None) -> list[Sign]:
    """What holds up the whole installation is shown on each fund's own workflow."""
    if not (found := await hindrances.of_installation(client, records)):
        return []
    funds = [each for each in await asyncio.to_thread(records.steps.expected, fund) if each.kind == "Fund"]
    return [Sign(workflow, trouble, cause=cause) for workflow in funds for trouble, cause in found]


def _stops_looking(outages: list[Sign]) -> bool:
    """Temporal could describe nothing, or each of a look's own writes would wait for the lock."""
    return any(sign.trouble in ("unstored", "locked") for sign in outages)


def _causes(outages: list[Sign], signs: list[Sign]) -> list[Sign]:
    """An outage is named once, and not again for each workflow that it holds up."""
    return outages + [sign for sign in signs if all(sign.trouble != outage.trouble for outage in outages)]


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
            with suppress(DBAPIError):  # the next look tries again
                await asyncio.to_thread(records.steps.finish, workflow.id)
        elif described is None:
            if workflow.step or not _is_busy(found.get(workflow.parent or "")):  # or it is about to be started
                signs.append(Sign(workflow, "missing"))
        elif sign := await _sign(client, records, workflow, described):
            signs.append(sign)
        elif not workflow.step and not _is_busy(described) and await upgrading.is_deaf(client, workflow.id):
            run = described.workflow_execution_info.execution.run_id
            signs.append(Sign(workflow, "stuck", run, None, "Temporal lets it take no more signals"))
    return signs


def report(records: Records, signs: list[Sign], doubtful: set[str], past: set[int], fund: str | None = None) -> None:
    """Record these illnesses, and the cure of all others that are not in doubt. What cannot be written is held."""
    hindered = [sign for sign in signs if sign.trouble in HINDRANCES]
    unwritten = [sign for sign in signs if sign.trouble not in HINDRANCES]
    doubtful = doubtful - ({sign.workflow.id for sign in hindered} - {sign.workflow.id for sign in unwritten})
    with suppress(DBAPIError):
        for illness in records.illnesses.written(fund):
            if illness.workflow not in doubtful:
                records.illnesses.cure(illness.workflow)
        for illness in _illnesses(records, unwritten):
            if records.illnesses.note(illness, past):
                _log_illness(records, illness)
            del unwritten[0]
    _hold(records, hindered + unwritten, fund)


def _hold(records: Records, signs: list[Sign], fund: str | None = None) -> None:
    since = {(each.workflow, each.trouble): each.since for each in records.illnesses.held(fund)}
    found = [ill.but(since=since.get((ill.workflow, ill.trouble), ill.since)) for ill in _illnesses(records, signs)]
    records.illnesses.hold(found, fund)
    for illness in found:
        if (illness.workflow, illness.trouble) not in since:
            _log_illness(records, illness)


def _illnesses(records: Records, signs: list[Sign]) -> list[Illness]:
    now, funds = datetime.now(UTC), {id_: records.fund(id_) for id_ in {sign.workflow.fund for sign in signs}}
    times = {id_: max(state.now, state.clock.read(now)) if state else now for id_, state in funds.items()}
    return [
        Illness(
            fund=sign.workflow.fund,
            workflow=sign.workflow.id,
            kind=sign.workflow.kind,
            trouble=sign.trouble,
            run=sign.run,
            since=sign.since or now,
            at=times[sign.workflow.fund],
            cause=sign.cause,
        )
        for sign in signs
    ]


def _log_illness(records: Records, illness: Illness) -> None:
    with speaking_for(records.house(illness.fund)):
        _log.error("illness", fund=illness.fund, workflow=illness.workflow, text=illness.text)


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


async def _sign(client: Client, records: Records, workflow: Expected, described: Described) -> Sign | None:
    info = described.workflow_execution_info
    run = info.execution.run_id
    if info.status == Status.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW:
        return None
    if info.status == Status.WORKFLOW_EXECUTION_STATUS_PAUSED:
        return Sign(workflow, "paused", run)
    if info.status != Status.WORKFLOW_EXECUTION_STATUS_RUNNING:
        trouble: Trouble = "terminated" if info.status == Status.WORKFLOW_EXECUTION_STATUS_TERMINATED else "failed"
        return Sign(workflow, trouble, run, info.close_time.ToDatetime(UTC))
    # A worker reports only a task's first failure. It lets the later attempts time out, which takes ten seconds each.
    task = described.pending_workflow_task
    hangs = task.HasField("started_time") and time.time() - task.started_time.seconds > LOOK_SECONDS
    if task.attempt >= FAILED_ATTEMPTS or (task.attempt > 1 and hangs):
        return Sign(workflow, "stuck", run, task.original_scheduled_time.ToDatetime(UTC), "its task keeps failing")
    for activity in described.pending_activities:
        name = activity.activity_type.name
        if activity.paused:
            return Sign(workflow, "paused", run, None, f"at its activity {name}")
        if activity.attempt > 1 and not activity.last_failure.HasField("timeout_failure_info"):
            message = await hindrances.message_of(client, activity.last_failure)
            if found := await asyncio.to_thread(hindrances.of_failure, records, message):
                return Sign(workflow, found.trouble, run, None, found.cause)
            if activity.attempt > FAILED_ATTEMPTS:
                return Sign(workflow, "stuck", run, None, f"{name} keeps failing: {message}")
    found = hindrances.of_waiting(described)
    return found and Sign(workflow, found.trouble, run, None, found.cause)
