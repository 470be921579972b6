"""Making the two stores agree again: whichever is behind, lost or edited is rebuilt from the other."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import takewhile

from pydantic_core import from_json, to_json
from temporalio.api.history.v1 import HistoryEvent
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities import inbox, results
from activities.histories import Histories
from activities.inbox import Delivery, Inbox, durable
from activities.protocol import ATTACHMENT_BYTES, WAKE_UP, Head
from desk.hosting import archiving, edits
from desk.hosting.catching_up import steps_in_temporal
from records import derived
from records.archive import ArchivedRun
from records.step import Stored
from records.steps import Expected
from records.store import Records

Rescued = tuple[tuple[str, int], ...]
_RPC = timedelta(seconds=10)


async def undo_edits(client: Client, records: Records, fund: str, doubted: Sequence[str]) -> list[edits.Edit]:
    """The records' own copies of the steps are used, once those of the `doubted` workflows are made Temporal's."""
    damaged = [edit.workflow for edit in await asyncio.to_thread(edits.find, records, fund) if not edit.undo]
    for workflow in {*doubted, *damaged}:
        told = await steps_in_temporal(client, records, workflow)
        await asyncio.to_thread(_replace_copies, records, fund, workflow, told)
    return await asyncio.to_thread(edits.undo, records, fund)


def _replace_copies(records: Records, fund: str, workflow: str, told: dict[int, tuple[str, Stored]]) -> None:
    """Steps that the records have not yet taken are left for catching up, which writes their receipts too."""
    last, sound = derived.read(records.engine, fund).workflows[workflow].step, set()
    with suppress(*edits.DAMAGE):
        for number, (head, text) in enumerate(edits.steps_held(records, fund, workflow), 1):
            true = told[number][1] if number in told else None
            if true and text == results.unpacked(true.body) and head == Head.model_validate_json(true.head):
                sound.add(number)
    for number, (run, stored) in told.items():
        if number <= last and number not in sound:
            derived.keep_step(records.engine, fund, workflow, number, run, stored)


async def wake_those_with_work(client: Client, records: Records) -> None:
    """A workflow that was woken while the records lacked its memo has gone back to sleep."""
    for workflow in await asyncio.to_thread(records.steps.with_work):
        with suppress(RPCError):  # one that is not running begins with a step when it is resumed
            await client.get_workflow_handle(workflow).signal(WAKE_UP, "The records were mended", rpc_timeout=_RPC)


async def settle_the_archive(client: Client, records: Records, fund: str) -> None:
    """Archive all that Temporal has of a fund, and wait no longer for the runs that it has lost."""
    await archiving.archive(client, records, fund)
    for run in await asyncio.to_thread(records.archive.unfinished, fund):
        try:
            await client.get_workflow_handle(run.workflow, run_id=run.run).describe(rpc_timeout=_RPC)
        except RPCError as error:
            if error.status != RPCStatusCode.NOT_FOUND:
                raise
            await asyncio.to_thread(records.archive.give_up, run.workflow, run.run)


async def end_and_rescue(
    client: Client, records: Records, histories: Histories, workflow: Expected, run: str
) -> Rescued:
    """End a run that came back from an older copy of Temporal, and put its unanswered messages in attachments.

    Its history shares a beginning with the one that the records read, and then goes another way under the same run id.
    So only that beginning can be archived. It is ended first, so that it can take no message that is not rescued.
    """
    try:
        await client.get_workflow_handle(workflow.id, run_id=run).terminate(
            reason="Temporal was behind the records, and a new run takes over", rpc_timeout=_RPC
        )
    except RPCError as error:
        if error.status != RPCStatusCode.NOT_FOUND:  # an earlier try has ended it
            raise
    events = await histories.events(workflow.id, run)
    return await asyncio.to_thread(_rescue, records, histories, workflow, run, events)


def _rescue(
    records: Records, histories: Histories, workflow: Expected, run: str, events: Sequence[HistoryEvent]
) -> Rescued:
    state = from_json(records.steps.saved(workflow.id).state or "{}")
    reached = datetime.fromisoformat(state["real"]) if state else None
    shared = takewhile(lambda event: reached and event.event_time.ToDatetime(UTC) <= reached, events[1:-1])
    records.archive.note(archived := ArchivedRun(workflow.fund, workflow.id, run))
    archiving.extend(records, archived, durable([events[0], *shared]))
    (theirs := Inbox(run)).add(events, histories.plain)
    (ours := Inbox(run)).add(archiving.stored_events(records, run), histories.plain)
    only_theirs = [each for each in theirs.deliveries if not ours.has(each.event, theirs.times[each.event - 1])]
    pending = (state.get("pending") or {}).get("id")
    waiting = (each for delivery in only_theirs for each in _unanswered(records, delivery, pending))
    return tuple((records.put_file(to_json(some)), len(some)) for some in _in_attachments(waiting))


def _unanswered(records: Records, delivery: Delivery, pending: str | None) -> Iterator[tuple[datetime, object]]:
    """Whatever has no id is no instruction, and nobody can be waiting for its receipt."""
    sent = inbox.items_of(delivery, lambda sha256: ((data := records.file(sha256)) and data.decode()) or None)
    named = [each for each in sent if isinstance(each, dict) and isinstance(each.get("id"), str)]
    answered = {pending, *(receipt.id for receipt in records.receipts_for([each["id"] for each in named]))}
    return ((delivery.at, each) for each in named if each["id"] not in answered)


def _in_attachments(messages: Iterator[tuple[datetime, object]]) -> Iterator[list[tuple[datetime, object]]]:
    some, size = list[tuple[datetime, object]](), 0
    for message in messages:
        some.append(message)
        if (size := size + len(to_json(message))) >= ATTACHMENT_BYTES:
            yield some
            some, size = [], 0
    if some:
        yield some
