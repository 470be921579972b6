"""Bringing restored records up to Temporal, whose histories hold every batch that was ever written to them."""

from dataclasses import dataclass

from sqlalchemy import func, select
from temporalio.client import Client
from temporalio.service import RPCError

from desk.errors import DeskError, InputError, Unreachable
from desk.hosting.keys import adopt_keys, check_can_read
from records.batch import Batch
from records.schema import batches
from records.store import Records
from records.writing import Conflict
from workflows.protocol import fund_workflow, task_queue

_LOST = "Restore records that are no newer than Temporal, and catch up before any worker starts"


@dataclass(frozen=True)
class _Write:
    at: int
    run: str
    batch: Batch


async def catch_up(client: Client, records: Records) -> int:
    """Write the batches that the records lack, in their first order. Returns how many. Run it with no worker up."""
    check_can_read(records)
    query = select(batches.c.workflow, func.max(batches.c.number), func.count()).group_by(batches.c.workflow)
    with records.engine.connect() as connection:
        held = {workflow: (last, count) for workflow, last, count in connection.execute(query)}
    try:
        writes = await _writes(client, records)
    except RPCError as error:
        raise Unreachable(f"Temporal did not give its histories: {error.message}") from None
    for fund in records.fund_ids():
        if fund_workflow(fund) not in writes:
            raise DeskError(f"The records are ahead of Temporal, which has no history of fund {fund}. {_LOST}.")
    due: list[_Write] = []
    for workflow, known in writes.items():
        due += _from_the_last_held(workflow, known, *held.get(workflow, (0, 0)))
    before = records.archive.batches_written()
    try:
        # A batch that is held already writes nothing but is compared, so those go first.
        for write in sorted(due, key=lambda w: (w.batch.number > held.get(w.batch.workflow, (0, 0))[0], w.at)):
            records.write(write.batch, write.run)
    except Conflict as error:
        raise DeskError(f"The records and Temporal disagree: {error}. {_LOST}.") from None
    adopt_keys(records)  # those that came in after the backup
    return records.archive.batches_written() - before


def _from_the_last_held(workflow: str, known: list[_Write], last: int, count: int) -> list[_Write]:
    numbers = [write.batch.number for write in known] or [0]
    if last > max(numbers):
        raise DeskError(f"The records are ahead of Temporal, which lacks batch {last} of {workflow}. {_LOST}.")
    if count != last:
        raise DeskError(f"A worker has written past a gap in the records of {workflow}. {_LOST}.")
    if min(numbers) > last + 1:
        raise DeskError(f"Temporal no longer keeps batch {last + 1} of {workflow}. Restore later records.")
    return [write for write in known if write.batch.number >= last]


async def _writes(client: Client, records: Records) -> dict[str, list[_Write]]:
    """By workflow. A write that is still pending counts, since its worker's retry will then have no effect."""
    found: dict[str, list[_Write]] = {}
    async for run in client.list_workflows(f"TaskQueue = '{task_queue(records.id)}'"):
        writes = found.setdefault(run.id, [])
        async for event in client.get_workflow_handle(run.id, run_id=run.run_id).fetch_history_events():
            scheduled = event.activity_task_scheduled_event_attributes
            if scheduled.activity_type.name == "record":
                try:
                    (batch,) = await client.data_converter.decode(scheduled.input.payloads, [Batch])
                except ValueError as error:  # a key that came in after the backup is not noted in these records
                    raise InputError(f"The history of {run.id} cannot be read: {error}.") from None
                writes.append(_Write(event.event_time.ToNanoseconds(), run.run_id, batch))
    return found
