"""`backstop resume`: making a fund's two stores agree, and giving each workflow that is still ill a new run.

A workflow's state, keys and memos are in the records, and its unanswered messages are in its last run's history. So the
new run needs to know only which run it comes after, and which step that run last told.
"""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
from desk.hosting import illness, mending
from desk.hosting.archiving import copy_run
from desk.hosting.catching_up import catch_up
from desk.hosting.comparing import Comparison, running_in
from desk.hosting.illness import Sign
from desk.hosting.keys import check_can_send, opener
from records import archive
from records.store import Records
from rulebook.facts import fact
from rulebook.procedure.arrivals import Resumption
from workflows.display import FIRST_PHASES, attributes, summary
from workflows.protocol import task_queue

_RPC = timedelta(seconds=10)
_OF_THE_RECORDS = "records-behind", "edited"
_LOSSES = "missing", "temporal-behind"


@dataclass
class Cure:
    """What was wrong with the workflows that were `restarted`, and with those whose records were `mended`.

    `done` and `lost` say what was mended, and what could not be.
    """

    restarted: list[Sign] = field(default_factory=list)
    mended: list[Sign] = field(default_factory=list)
    done: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    is_whole: bool = True


async def resume(client: Client, records: Records, fund: str, by: str) -> list[Sign]:
    """Returns what was wrong with each workflow that it brought back. A healthy fund is left as it is."""
    found = await cure(client, records, fund, by)
    return [*found.mended, *found.restarted]


async def cure(client: Client, records: Records, fund: str, by: str) -> Cure:
    """The records are mended first, since every new run goes on from them."""
    await asyncio.to_thread(check_can_send, records)
    histories, made = Histories(client, records.archive.history, opener(records)), Cure()
    try:
        for workflow in await running_in(client, records, f"BackstopFund = '{_quoted(fund)}'"):
            await asyncio.to_thread(records.steps.expect_again, workflow)
        signs = await illness.look_now(client, records, fund, Comparison(records, thorough=True))
        illness.refuse_if_only_hindered(records, fund, signs, despite=("unattended", "slow"))  # mending needs no worker
        if await _mend_the_records(client, records, fund, signs, made):
            signs = await illness.look_now(client, records, fund, Comparison(records, thorough=True))
        beyond_help = {sign.workflow.id for sign in signs if sign.trouble in _OF_THE_RECORDS}
        made.mended = [sign for sign in made.mended if sign.workflow.id not in beyond_help]
        made.is_whole &= not beyond_help
        if any(sign.trouble in _LOSSES for sign in signs):
            await mending.settle_the_archive(client, records, fund)
            made.lost.append(str(fact("lost.with-temporal")))
        state = await asyncio.to_thread(records.fund, fund)
        drill = bool(state and state.clock.is_drill)
        # Children go first. A parent that tells an old step again would otherwise start a lost child afresh.
        for sign in sorted(signs, key=lambda sign: (sign.workflow.kind == "Fund", sign.workflow.kind == "Default")):
            if sign.workflow.id not in beyond_help and await _resume(client, records, histories, sign, by, drill):
                made.restarted.insert(0, sign)
    except RPCError as error:
        raise Unreachable(f"Temporal did not answer ({error.message}). Running this again is safe.") from None
    return made


async def _mend_the_records(client: Client, records: Records, fund: str, signs: Sequence[Sign], made: Cure) -> bool:
    """Returns whether anything was wrong with them. Edits are undone first, since catching up builds on each state."""
    doubted = [sign.workflow.id for sign in signs if sign.trouble == "edited"]
    edits = await mending.undo_edits(client, records, fund, doubted)
    for workflow, what, is_undone in dict.fromkeys((edit.workflow, edit.what, bool(edit.undo)) for edit in edits):
        said = fact("mended.edited" if is_undone else "lost.edited", workflow=workflow, what=what)
        (made.done if is_undone else made.lost).append(str(said))
        made.is_whole &= is_undone
    made.mended = [sign for sign in signs if sign.trouble in _OF_THE_RECORDS]
    unseen = {edit.workflow for edit in edits if edit.undo} - {sign.workflow.id for sign in made.mended}
    made.mended += [Sign(each, "edited") for each in records.steps.expected(fund) if each.id in unseen]
    if not (edits or made.mended):
        return False
    now = await illness.examine(client, records, fund, comparison=Comparison(records, thorough=True))
    if behind := [sign.workflow.id for sign in now if sign.trouble == "records-behind"]:
        await catch_up(client, records, faults := list[str]())
        made.done += [] if faults else [str(fact("mended.records-behind", workflow=each)) for each in behind]
        made.lost += [*faults, str(fact("lost.with-the-records"))]
    for sign in made.mended:
        await asyncio.to_thread(records.illnesses.cure, sign.workflow.id)
    await mending.wake_those_with_work(client, records)
    return True


def _quoted(text: str) -> str:
    return text.replace("\\", "\\\\").replace("'", "\\'")


async def _resume(client: Client, records: Records, histories: Histories, sign: Sign, by: str, drill: bool) -> bool:
    """A run that Temporal has only from an older copy counts as lost, so the new one comes after what is archived."""
    workflow, is_lost, rescued = sign.workflow, sign.trouble in _LOSSES, mending.Rescued()
    if is_lost and sign.run:
        rescued = await mending.end_and_rescue(client, records, histories, workflow, sign.run)
    if is_lost:
        last = await asyncio.to_thread(_last_archived, records, workflow.fund, workflow.id)
        events = await histories.archived(last) if last else []
    else:
        last, events = sign.run, await histories.events(workflow.id, sign.run or "")
    told, follows = _last_told(events, histories)
    saved = await asyncio.to_thread(records.steps.saved, workflow.id)
    if told > saved.step:
        raise DeskError(f"The records are behind Temporal's history of {workflow.id}. Run `backstop resume` again.")
    if not events and not workflow.step and workflow.kind != "Fund" and not workflow.parent:
        raise DeskError(f"Neither Temporal nor the archive has the history of {workflow.id}. Restore a backup.")
    if (read := saved.position) and is_lost and not (events and _began(events) > read.at):
        last = read.run  # the archive may lack this run, and the earlier runs' messages are all answered
    now = await illness.describe(client, workflow.id)
    if (now and now.workflow_execution_info.execution.run_id) != sign.run:  # someone else has resumed it meanwhile
        return False
    if sign.run and not is_lost:
        await asyncio.to_thread(
            records.archive.note, archive.ArchivedRun(workflow.fund, workflow.id, sign.run, closing=True)
        )
    else:
        await asyncio.to_thread(records.archive.give_up, workflow.id)
    resumption = Resumption(by=by, trouble="missing" if is_lost else sign.trouble, since=sign.since)
    run = Run(fund=workflow.fund, drill=drill, step=told, member=workflow.member, after=last, resumption=resumption)
    run = run.but(follows=follows, rescued=rescued)
    stuck = sign.trouble in ("stuck", "paused")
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
    new = archive.ArchivedRun(workflow.fund, workflow.id, started.result_run_id or "")
    await asyncio.to_thread(records.archive.note, new)
    await asyncio.to_thread(records.illnesses.cure, workflow.id)
    # A resumption has no receipt. If Temporal lost it before the next sweep, the audit could not take its step again.
    if sign.run and not is_lost:
        await copy_run(client, records, replace(new, run=sign.run))
    await copy_run(client, records, new)
    return True


def _last_archived(records: Records, fund: str, workflow: str) -> str | None:
    stored = ((run.run, history) for run, history in records.archive.histories(fund, workflow) if history)
    began = {run: _began(History.FromString(history).events) for run, history in stored}
    return max(began, key=began.__getitem__, default=None)


def _began(events: Sequence[HistoryEvent]) -> datetime:
    return events[0].event_time.ToDatetime(UTC)


def _last_told(events: Sequence[HistoryEvent], histories: Histories) -> tuple[int, str]:
    """Its number and digest. The step that was last asked for may not stand whole, so the new run tells it again."""
    for event in reversed(events):
        asked = event.activity_task_scheduled_event_attributes
        if is_step(asked.activity_type.name):
            request = from_json(histories.plain(asked.input.payloads) or b"")
            return int(request["number"]) - 1, request.get("follows", "")
    begun_with = events and histories.plain(events[0].workflow_execution_started_event_attributes.input.payloads)
    run = from_json(begun_with) if begun_with else {}
    return int(run.get("step", 0)), run.get("follows", "")
