"""`backstop resume`: giving each ill workflow of a fund a new run.

A workflow's state, keys and memos are in the records, and its unanswered messages are in its last run's history. So the
new run needs to know only which run it comes after, and which step that run last told.
"""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from pydantic_core import from_json
from temporalio.api.history.v1 import History, HistoryEvent
from temporalio.client import Client
from temporalio.common import WorkflowIDConflictPolicy, WorkflowIDReusePolicy
from temporalio.exceptions import WorkflowAlreadyStartedError
from temporalio.service import RPCError

from activities.histories import Histories
from activities.protocol import Run, is_step
from desk.errors import DeskError, Unreachable
from desk.hosting import illness
from desk.hosting.illness import Sign
from desk.hosting.keys import check_can_send, opener
from records import archive
from records.store import Records
from rulebook.procedure.arrivals import Resumption
from workflows.display import FIRST_PHASES, attributes, summary
from workflows.protocol import task_queue

_RPC = timedelta(seconds=10)


async def resume(client: Client, records: Records, fund: str, by: str) -> list[Sign]:
    """Returns what was wrong with each workflow that it brought back. A healthy fund is left as it is."""
    await asyncio.to_thread(check_can_send, records)
    histories = Histories(client, records.archive.history, opener(records))
    state = await asyncio.to_thread(records.fund, fund)
    try:
        signs = await illness.look_now(client, records, fund)
        drill = bool(state and state.clock.is_drill)
        return [sign for sign in signs if await _resume(client, records, histories, sign, by, drill)]
    except RPCError as error:
        raise Unreachable(f"Temporal did not answer ({error.message}). Running this again is safe.") from None


async def _resume(client: Client, records: Records, histories: Histories, sign: Sign, by: str, drill: bool) -> bool:
    workflow = sign.workflow
    last = sign.run or await asyncio.to_thread(_last_archived, records, workflow.fund, workflow.id)
    events = await histories.events(workflow.id, last) if last else []
    told = _last_told(events, histories)
    saved = await asyncio.to_thread(records.steps.saved, workflow.id)
    if told > saved.step:
        raise DeskError(f"The records are behind Temporal's history of {workflow.id}. Run `backstop catch-up` first.")
    if not events and not workflow.step and workflow.kind != "Fund" and not workflow.parent:
        raise DeskError(f"Neither Temporal nor the archive has the history of {workflow.id}. Restore a backup.")
    if (read := saved.position) and not sign.run and not (events and _began(events) > read.at):
        last = read.run  # the archive may lack this run, and the earlier runs' messages are all answered
    if sign.run:
        await asyncio.to_thread(
            records.archive.note, archive.ArchivedRun(workflow.fund, workflow.id, sign.run, closing=True)
        )
    else:
        await asyncio.to_thread(records.archive.give_up, workflow.id)
    resumption = Resumption(by=by, trouble=sign.trouble, since=sign.since)
    run = Run(fund=workflow.fund, drill=drill, step=told, member=workflow.member, after=last, resumption=resumption)
    now = await illness.describe(client, workflow.id)
    if (now and now.workflow_execution_info.execution.run_id) != sign.run:  # someone else has resumed it meanwhile
        return False
    stuck = sign.trouble == "stuck"
    try:
        started = await client.start_workflow(
            workflow.kind,
            run,
            id=workflow.id,
            task_queue=task_queue(records.id),
            id_reuse_policy=WorkflowIDReusePolicy.ALLOW_DUPLICATE_FAILED_ONLY,
            id_conflict_policy=WorkflowIDConflictPolicy.TERMINATE_EXISTING if stuck else WorkflowIDConflictPolicy.FAIL,
            static_summary=summary(f"{workflow.id}, resumed by {by}", drill),
            search_attributes=attributes(workflow.fund, FIRST_PHASES[workflow.kind], workflow.member),
            rpc_timeout=_RPC,
        )
    except WorkflowAlreadyStartedError:
        return False
    await asyncio.to_thread(
        records.archive.note, archive.ArchivedRun(workflow.fund, workflow.id, started.result_run_id or "")
    )
    await asyncio.to_thread(records.illnesses.cure, workflow.id)
    return True


def _last_archived(records: Records, fund: str, workflow: str) -> str | None:
    stored = ((run.run, history) for run, history in records.archive.histories(fund, workflow) if history)
    began = {run: _began(History.FromString(history).events) for run, history in stored}
    return max(began, key=began.__getitem__, default=None)


def _began(events: Sequence[HistoryEvent]) -> datetime:
    return events[0].event_time.ToDatetime(UTC)


def _last_told(events: Sequence[HistoryEvent], histories: Histories) -> int:
    """The step that was last asked for may not stand whole in the history, so the new run tells it again."""
    for event in reversed(events):
        asked = event.activity_task_scheduled_event_attributes
        if is_step(asked.activity_type.name):
            return int(from_json(histories.plain(asked.input.payloads) or b"")["number"]) - 1
    begun_with = events and histories.plain(events[0].workflow_execution_started_event_attributes.input.payloads)
    return int(from_json(begun_with).get("step", 0)) if begun_with else 0
