"""Copying workflow histories into the records, so that Temporal's retention loses nothing.

A run cannot archive itself, since its history is not whole until it has closed. It marks itself as closing, and
every worker sweeps for such runs.
"""

import asyncio
import itertools
from collections.abc import Iterator, Sequence
from datetime import timedelta

import structlog
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History, HistoryEvent
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.inbox import Inbox, durable, time_of
from records.archive import ArchivedRun
from records.store import Records

SWEEP_SECONDS = 2
FULL_SWEEP_EVERY = 150
"""Sweeps. A full one also copies open runs, and finds those that were terminated."""
CLOSING_EVENTS = frozenset(
    {
        EventType.EVENT_TYPE_WORKFLOW_EXECUTION_COMPLETED,
        EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW,
        EventType.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED,
        EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CANCELED,
        EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED,
        EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TIMED_OUT,
    }
)
_OWN_ENDINGS = (
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_COMPLETED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW,
)
_RPC = timedelta(seconds=10)
_log = structlog.get_logger("archive")


async def archive(client: Client, records: Records, fund: str | None = None, *, only_closing: bool = False) -> int:
    """Copy the runs that are not yet wholly archived, and those they lead to. Returns how many had grown."""
    seen: set[str] = set()
    grown = 0
    while True:
        runs = await asyncio.to_thread(records.archive.unfinished, fund)
        runs = [run for run in runs if run.run not in seen and (run.closing or not only_closing)]
        if not runs:
            return grown
        seen.update(run.run for run in runs)
        for run in runs:
            grown += await copy_run(client, records, run)


async def keep_archiving(client: Client, records: Records) -> None:
    """Open runs are copied too, whenever work pauses, so that even the loss of Temporal's database costs little."""
    seen = copied = -1
    for sweep in itertools.count(1):
        await asyncio.sleep(SWEEP_SECONDS)
        try:
            before, seen = seen, await asyncio.to_thread(records.archive.batches_written)
            full = (seen == before and seen != copied) or sweep % FULL_SWEEP_EVERY == 0
            await archive(client, records, only_closing=not full)
            copied = seen if full else copied
        except Exception as error:  # Temporal or the database is away, and the next sweep tries again
            _log.warning("archiving postponed", error=str(error))


async def copy_run(client: Client, records: Records, run: ArchivedRun) -> bool:
    """Returns whether its archived history grew."""
    handle = client.get_workflow_handle(run.workflow, run_id=run.run)
    try:
        described = await handle.describe(rpc_timeout=_RPC)
        if described.history_length <= run.events and not described.close_time:
            return False
        position = (await asyncio.to_thread(records.steps.saved, run.workflow)).position
        events = durable((await handle.fetch_history(rpc_timeout=_RPC)).events)
    except RPCError as error:
        if error.status == RPCStatusCode.NOT_FOUND:
            return False
        raise
    if position and (position.run == run.run or events[-1].event_type not in CLOSING_EVENTS):
        (inbox := Inbox(run.run)).add(events, lambda _: None)
        if inbox.lacks(position):  # Temporal was restored from an older copy, and the watchdog says so
            return False
    return await asyncio.to_thread(extend, records, run, events)


def extend(records: Records, run: ArchivedRun, events: Sequence[HistoryEvent]) -> bool:
    """Store a history if it is the archived one and more. Returns whether it was."""
    count, at = archived_end(records, run.run)
    if len(events) <= count or (count and time_of(events[count - 1]) != at):
        return False
    history, last = History(events=events), events[-1]
    closed, whole = last.event_type in CLOSING_EVENTS, last.event_type in _OWN_ENDINGS
    others = list(_leads_to(run, history))
    records.archive.store(run, history.SerializeToString(), len(events), closed, others, whole, time_of(last))
    return records.archive.end(run.run)[0] >= len(events)


def stored_events(records: Records, run: str) -> Sequence[HistoryEvent]:
    return durable(History.FromString(records.archive.history(run) or b"").events)


def archived_end(records: Records, run: str) -> tuple[int, int | None]:
    """Earlier releases noted no time for the last event, and could archive events that were not durable."""
    count, at = records.archive.end(run)
    if count and at is None and (events := stored_events(records, run)):
        return len(events), time_of(events[-1])
    return count, at


def _leads_to(run: ArchivedRun, history: History) -> Iterator[ArchivedRun]:
    for event in history.events:
        if event.event_type == EventType.EVENT_TYPE_CHILD_WORKFLOW_EXECUTION_STARTED:
            child = event.child_workflow_execution_started_event_attributes.workflow_execution
            yield ArchivedRun(run.fund, child.workflow_id, child.run_id)
        elif event.event_type == EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW:
            following = event.workflow_execution_continued_as_new_event_attributes.new_execution_run_id
            yield ArchivedRun(run.fund, run.workflow, following)
