"""Bringing restored records up to Temporal, whose histories hold every change that was ever written to them."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import func, select
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import HistoryEvent
from temporalio.client import Client
from temporalio.service import RPCError

from activities import results
from activities.protocol import is_step
from desk.errors import DeskError, InputError, Unreachable
from desk.hosting.keys import adopt_keys, check_can_read, opener
from records import archive
from records.batch import Batch
from records.conflict import Conflict
from records.proof import prove
from records.schema import batches
from records.sealing import SealingKeyLost, is_sealed
from records.step import Step, Stored
from records.steps import Expected
from records.store import Records
from rulebook.patches import patched
from rulebook.procedure.stepping import PROCEDURES, next_stage
from workflows.encryption import KEYS, is_encrypted, key_id_of
from workflows.protocol import fund_workflow, task_queue

_LOST = "Start Backstop and run `backstop resume`, which mends what it can and lists the rest"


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


async def catch_up(client: Client, records: Records, faults: list[str] | None = None) -> int:
    """Write what the records lack, in its first order. Returns how many writes.

    A step is written once, whoever writes it, so workers may be up. Whatever cannot be caught up stops it before it
    writes. Given a list of `faults`, it adds those to the list instead, and catches up all the other workflows.
    """
    check_can_read(records)
    expected = records.steps.expected()
    try:
        found = await _fetch(client, records)
    except RPCError as error:
        raise Unreachable(f"Temporal did not give its histories: {error.message}") from None
    if faults is None:
        _check_none_is_ahead(records, expected, found)
    written = await asyncio.to_thread(_write_all, records, found, faults)
    await asyncio.to_thread(_note_runs, records, found)
    return written


async def steps_in_temporal(client: Client, records: Records, workflow: str) -> dict[int, tuple[str, Stored]]:
    """Each step of a workflow that Temporal still keeps, with the run that told it."""
    known = (await _fetch(client, records, workflow)).get(workflow, _Known())
    return {number: (write.run, write.what) for number, write in known.steps.items() if isinstance(write.what, Stored)}


def _check_none_is_ahead(records: Records, workflows: Sequence[Expected], found: dict[str, _Known]) -> None:
    for expected in workflows:
        if expected.step > found.get(expected.id, _Known()).asked and not expected.closed:
            raise DeskError(f"The records are ahead of Temporal, which lacks a step of {expected.id}. {_LOST}.")
    for fund in set(records.fund_ids()) - records.steps.funds():
        if fund_workflow(fund) not in found:
            raise DeskError(f"The records are ahead of Temporal, which has no history of fund {fund}. {_LOST}.")


def _write_all(records: Records, found: dict[str, _Known], faults: list[str] | None) -> int:
    held, due, stopped = list[_Write](), list[_Write](), set[str]()

    @contextmanager
    def going_on_without(workflow: str) -> Iterator[None]:
        try:
            yield
        except (Conflict, DeskError) as error:
            fault = (
                f"The records and Temporal disagree: {error}. {_LOST}." if isinstance(error, Conflict) else str(error)
            )
            if faults is None:
                raise DeskError(fault) from None
            faults.append(fault.replace(_LOST, "Restore both stores from one backup"))
            stopped.add(workflow)

    counted = _batches_held(records)
    for workflow, known in found.items():
        with going_on_without(workflow):
            last, lacked = _batches_due(records, workflow, known, *counted.get(workflow, (0, 0)))
            held, due = held + last, due + lacked + _steps_due(records, workflow, known)
    before = records.archive.batches_written()
    # What is held already writes nothing but is compared, so those go first.
    for write in (*held, *sorted(due, key=lambda write: write.at)):
        if write.workflow not in stopped:
            with going_on_without(write.workflow):
                _write(records, write)
    return records.archive.batches_written() - before


def _note_runs(records: Records, found: dict[str, _Known]) -> None:
    for workflow, known in found.items():  # a run that was terminated before it wrote anything still holds messages
        for run in known.runs:
            records.archive.note(archive.ArchivedRun(workflow.partition("/")[0], workflow, run))
    adopt_keys(records)  # those that came in after the backup


def _write(records: Records, write: _Write) -> None:
    if isinstance(write.what, Batch):
        records.write(write.what, write.run)
        return
    step = Step.model_validate_json(told := results.unpacked(write.what.body))
    if (saved := records.steps.saved(step.workflow)).step >= step.number:
        return
    text = to_json(patched(from_json(saved.state or "null"), step.change)).decode()
    state, stored = PROCEDURES[step.kind].state_model.model_validate_json(text), write.what
    if digest := from_json(stored.head).get("digest"):
        stored = replace(stored, proof=prove(saved.proof.link, told, step, text, next_stage(state)))
        if stored.proof.digest != digest:
            raise Conflict(f"step {step.number} of {step.workflow} does not continue the records' last step")
    for attachment in step.attachments.values():
        records.put_file(attachment.encode())
    records.write_step(step, state, stored, write.run, text)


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
    return [known.steps[number] for number in sorted(known.steps) if number > saved.step]


def _batches_held(records: Records) -> dict[str, tuple[int, int]]:
    """The number of each workflow's last batch, and the count of its batches."""
    query = select(batches.c.workflow, func.max(batches.c.number), func.count()).group_by(batches.c.workflow)
    with records.engine.connect() as connection:
        return {workflow: (last, count) for workflow, last, count in connection.execute(query)}


def _batches_due(
    records: Records, workflow: str, known: _Known, last: int, count: int
) -> tuple[list[_Write], list[_Write]]:
    """The last batch of the workflow that the records hold, and those that they lack."""
    if records.steps.saved(workflow).step:  # it has been taken over, and so all its batches were there
        return [], []
    numbered = {write.what.number: write for write in known.batches if isinstance(write.what, Batch)}
    if last > max(numbered, default=0):
        raise DeskError(f"The records are ahead of Temporal, which lacks batch {last} of {workflow}. {_LOST}.")
    if count != last:
        raise DeskError(f"A worker has written past a gap in the records of {workflow}. {_LOST}.")
    if min(numbered, default=0) > last + 1:
        raise DeskError(f"Temporal no longer keeps batch {last + 1} of {workflow}. Restore later records.")
    return [numbered[last]] if last in numbered else [], [write for number, write in numbered.items() if number > last]


async def _fetch(client: Client, records: Records, only: str | None = None) -> dict[str, _Known]:
    """Of every workflow the steps that the records lack, or all the steps of `only` one."""
    found: dict[str, _Known] = {}
    opened = opener(records)
    async for run in client.list_workflows(f"TaskQueue = '{task_queue(records.id)}'"):
        if only not in (None, run.id):
            continue

        def plain(payloads: Sequence[Payload], workflow: str = run.id) -> bytes:
            if not payloads:
                return b"null"
            try:
                payload = opened(payloads[0])
            except SealingKeyLost:
                raise _lacks_its_key(records, workflow) from None
            if is_encrypted(payload):  # a key that came in after the backup is not noted here
                fault = f"no key in {KEYS} opens this payload, of the key {key_id_of(payload)[:16]!r}"
                raise InputError(f"The history of {workflow} cannot be read: {fault}.")
            if is_sealed(payload.data):
                raise _lacks_its_key(records, workflow)
            return payload.data

        events = (await client.get_workflow_handle(run.id, run_id=run.run_id).fetch_history()).events
        held = 0 if only else records.steps.saved(run.id).step
        _read(found.setdefault(run.id, _Known()), run.id, run.run_id, events, plain, held)
    return found


def _lacks_its_key(records: Records, workflow: str) -> InputError:
    return InputError(
        f"The history of {workflow} holds bids that were sealed with a key that these records lack. Copy "
        f"sealing-{records.id}.key into this home from the home of any worker, and catch up again."
    )


def _read(known: _Known, workflow: str, run: str, events: Sequence[HistoryEvent], plain: Any, held: int) -> None:
    """A batch that is still pending counts, since its worker's retry will then have no effect."""
    known.runs.append(run)
    for event in events:
        asked = event.activity_task_scheduled_event_attributes
        if asked.activity_type.name == "record":
            batch = Batch.model_validate_json(plain(asked.input.payloads))
            known.batches.append(_Write(event.event_time.ToNanoseconds(), workflow, run, batch))
        elif is_step(asked.activity_type.name):
            known.asked = max(known.asked, from_json(plain(asked.input.payloads))["number"])
    for told in results.found_in(results.calls_in(events, plain)):
        number, at = told.head.number, events[told.event - 1].event_time.ToNanoseconds()
        if number >= held and (number not in known.steps or at < known.steps[number].at):
            known.steps[number] = _Write(at, workflow, run, told.stored)
