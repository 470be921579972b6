"""Bringing restored records up to Temporal, whose histories hold every change that was ever written to them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import from_json
from sqlalchemy import func, select
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import HistoryEvent
from temporalio.client import Client
from temporalio.service import RPCError

from activities import results
from activities.protocol import Head, is_step
from desk.errors import DeskError, InputError, Unreachable
from desk.hosting.keys import adopt_keys, check_can_read, opener
from records import archive
from records.batch import Batch
from records.schema import batches
from records.sealing import is_sealed
from records.step import Step, Stored
from records.store import Records
from records.writing import Conflict
from rulebook.patches import patched
from rulebook.procedure.stepping import PROCEDURES
from workflows.encryption import KEYS, is_encrypted, key_id_of
from workflows.protocol import fund_workflow, task_queue

_LOST = "Restore records that are no newer than Temporal, and catch up before any worker starts"


@dataclass(frozen=True)
class _Write:
    """A step, or a batch of the first release, with the time at which its history had it."""

    at: int
    workflow: str
    run: str
    what: Stored | Batch


@dataclass
class _Known:
    """What Temporal has of one workflow. Steps that the records hold already are not kept. `asked` is its last step."""

    runs: list[str] = field(default_factory=list)
    batches: list[_Write] = field(default_factory=list)
    steps: dict[int, _Write] = field(default_factory=dict)
    asked: int = 0


async def catch_up(client: Client, records: Records) -> int:
    """Write what the records lack, in its first order. Returns how many writes. Run it with no worker up."""
    check_can_read(records)
    try:
        found = await _fetch(client, records)
    except RPCError as error:
        raise Unreachable(f"Temporal did not give its histories: {error.message}") from None
    for expected in records.steps.expected():
        if expected.step > found.get(expected.id, _Known()).asked and not expected.closed:
            raise DeskError(f"The records are ahead of Temporal, which lacks a step of {expected.id}. {_LOST}.")
    for fund in set(records.fund_ids()) - records.steps.funds():
        if fund_workflow(fund) not in found:
            raise DeskError(f"The records are ahead of Temporal, which has no history of fund {fund}. {_LOST}.")
    held, due = _batches_due(records, found)
    due += [write for workflow, known in found.items() for write in _steps_due(records, workflow, known)]
    before = records.archive.batches_written()
    try:
        # What is held already writes nothing but is compared, so those go first.
        for write in (*held, *sorted(due, key=lambda write: write.at)):
            _write(records, write)
    except Conflict as error:
        raise DeskError(f"The records and Temporal disagree: {error}. {_LOST}.") from None
    for workflow, known in found.items():  # a run that was terminated before it wrote anything still holds messages
        for run in known.runs:
            records.archive.note(archive.ArchivedRun(workflow.partition("/")[0], workflow, run))
    adopt_keys(records)  # those that came in after the backup
    return records.archive.batches_written() - before


def _write(records: Records, write: _Write) -> None:
    if isinstance(write.what, Batch):
        records.write(write.what, write.run)
        return
    step = Step.model_validate_json(results.unpacked(write.what.body))
    before = from_json(records.steps.saved(step.workflow).state or "null")
    state = PROCEDURES[step.kind].state_model.model_validate(patched(before, step.change))
    for attachment in step.attachments.values():
        records.put_file(attachment.encode())
    records.write_step(step, state, write.what, write.run)


def _steps_due(records: Records, workflow: str, known: _Known) -> list[_Write]:
    """The step that was last asked for may be unfinished. A worker takes it when one starts."""
    saved = records.steps.saved(workflow)
    if last := known.steps.pop(saved.step, None):
        assert isinstance(last.what, Stored)
        step = Step.model_validate_json(results.unpacked(last.what.body))
        if step.position != saved.position:
            raise DeskError(f"The records and Temporal disagree about step {step.number} of {workflow}. {_LOST}.")
    for number in range(saved.step + 1, max(known.steps, default=0)):
        if number not in known.steps:
            raise DeskError(f"Temporal no longer keeps step {number} of {workflow}. Restore later records.")
    return [known.steps[number] for number in sorted(known.steps)]


def _batches_due(records: Records, found: dict[str, _Known]) -> tuple[list[_Write], list[_Write]]:
    """The last batch of each workflow that the records hold, and those that they lack."""
    query = select(batches.c.workflow, func.max(batches.c.number), func.count()).group_by(batches.c.workflow)
    with records.engine.connect() as connection:
        counted = {workflow: (last, count) for workflow, last, count in connection.execute(query)}
    held, due = list[_Write](), list[_Write]()
    for workflow, known in found.items():
        if records.steps.saved(workflow).step:  # it has been taken over, and so all its batches were there
            continue
        last, count = counted.get(workflow, (0, 0))
        numbered = {write.what.number: write for write in known.batches if isinstance(write.what, Batch)}
        if last > max(numbered, default=0):
            raise DeskError(f"The records are ahead of Temporal, which lacks batch {last} of {workflow}. {_LOST}.")
        if count != last:
            raise DeskError(f"A worker has written past a gap in the records of {workflow}. {_LOST}.")
        if min(numbered, default=0) > last + 1:
            raise DeskError(f"Temporal no longer keeps batch {last + 1} of {workflow}. Restore later records.")
        held += [numbered[last]] if last in numbered else []
        due += [write for number, write in numbered.items() if number > last]
    return held, due


async def _fetch(client: Client, records: Records) -> dict[str, _Known]:
    found: dict[str, _Known] = {}
    opened = opener(records)
    async for run in client.list_workflows(f"TaskQueue = '{task_queue(records.id)}'"):

        def plain(payloads: Sequence[Payload], workflow: str = run.id) -> bytes:
            if not payloads:
                return b"null"
            if is_encrypted(payload := opened(payloads[0])):  # a key that came in after the backup is not noted here
                fault = f"no key in {KEYS} opens this payload, of the key {key_id_of(payload)[:16]!r}"
                raise InputError(f"The history of {workflow} cannot be read: {fault}.")
            if is_sealed(payload.data):
                raise InputError(
                    f"The history of {workflow} holds bids that were sealed with a key that these records lack. Copy "
                    f"sealing-{records.id}.key into this home from the home of any worker, and catch up again."
                )
            return payload.data

        events = (await client.get_workflow_handle(run.id, run_id=run.run_id).fetch_history()).events
        held = records.steps.saved(run.id).step
        _read(found.setdefault(run.id, _Known()), run.id, run.run_id, events, plain, held)
    return found


def _read(known: _Known, workflow: str, run: str, events: Sequence[HistoryEvent], plain: Any, held: int) -> None:
    """A batch that is still pending counts, since its worker's retry will then have no effect."""
    known.runs.append(run)
    calls = []
    for event in events:
        asked, done = event.activity_task_scheduled_event_attributes, event.activity_task_completed_event_attributes
        if asked.activity_type.name == "record":
            batch = Batch.model_validate_json(plain(asked.input.payloads))
            known.batches.append(_Write(event.event_time.ToNanoseconds(), workflow, run, batch))
        elif is_step(asked.activity_type.name):
            known.asked = max(known.asked, from_json(plain(asked.input.payloads))["number"])
        elif done.scheduled_event_id:
            asked = events[done.scheduled_event_id - 1].activity_task_scheduled_event_attributes
            calls.append(
                (event.event_id, asked.activity_type.name, plain(asked.input.payloads), plain(done.result.payloads))
            )
    for told in results.found_in(calls):
        head: Head = told.head
        at = events[told.event - 1].event_time.ToNanoseconds()
        if head.number >= held and (head.number not in known.steps or at < known.steps[head.number].at):
            stored = Stored(head.model_dump_json(), told.body if head.pieces else zlib.compress(told.body, 1))
            known.steps[head.number] = _Write(at, workflow, run, stored)
