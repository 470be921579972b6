"""Finding what holds work up from outside a workflow, so that a new run would not help.

A hindrance is never written down, since it may be the very thing that stops writing. Each process finds it for itself.
"""

import asyncio
import re
import time
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy.exc import InternalError, OperationalError, ProgrammingError
from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.enums.v1 import PendingActivityState, TaskQueueType
from temporalio.api.failure.v1 import Failure
from temporalio.api.workflow.v1 import PendingActivityInfo
from temporalio.api.workflowservice.v1 import (
    DescribeNamespaceRequest,
    DescribeWorkflowExecutionRequest,
    UpdateTaskQueueConfigRequest,
)
from temporalio.api.workflowservice.v1 import DescribeWorkflowExecutionResponse as Described
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from records.database import try_writing
from records.postgres import lock_holder
from records.sealing import SealingKeyLost
from records.store import Records
from rulebook.procedure.arrivals import Hindrance

WAITING_SECONDS = 8
"""Work that has stood for this long is held up. With the time between two looks, that shows within 15 seconds."""
_SILENT_SECONDS = 4  # two heartbeats
_RPC, _PATIENT_RPC = timedelta(seconds=2), timedelta(seconds=5)
_STORE_FAULTS = RPCStatusCode.UNAVAILABLE, RPCStatusCode.UNKNOWN, RPCStatusCode.INTERNAL, RPCStatusCode.DATA_LOSS
_TIMEOUTS = RPCStatusCode.DEADLINE_EXCEEDED, RPCStatusCode.CANCELLED
_TRIAL = "backstop-health"
_KNOWN_BY: dict[Hindrance, str] = {
    "locked": "lock timeout|database is locked",
    "unwritable": "disk is full|No space left|disk I/O error|read-only transaction",
    "keyless": re.escape(str(SealingKeyLost())),
}


class Found(NamedTuple):
    trouble: Hindrance
    cause: str | None = None


class TemporalCannotStore(Exception):
    """Temporal answers, but its own database does not work."""


async def of_installation(client: Client, records: Records) -> list[Found]:
    """What holds up every fund. Where Temporal does not answer at all, this raises."""

    async def of_temporal() -> list[Found]:
        try:
            await check_temporal(client)
        except TemporalCannotStore as error:
            return [Found("unstored", str(error))]
        return []

    ours, theirs = await asyncio.gather(asyncio.to_thread(_of_records, records), of_temporal())
    return ours + theirs


async def check_temporal(client: Client) -> None:
    """Temporal describes a namespace from memory, so its database is tried too, with a read and a write.

    The write is a setting of a task queue that nothing uses, which leaves no workflow behind. A server may forbid it.
    """
    service, namespace = client.workflow_service, client.namespace
    read = DescribeWorkflowExecutionRequest(namespace=namespace, execution=WorkflowExecution(workflow_id=_TRIAL))
    write = UpdateTaskQueueConfigRequest(
        namespace=namespace, task_queue=_TRIAL, task_queue_type=TaskQueueType.TASK_QUEUE_TYPE_ACTIVITY
    )
    write.update_queue_rate_limit.rate_limit.requests_per_second = 1
    answers = await asyncio.gather(
        service.describe_workflow_execution(read, timeout=_RPC),
        service.update_task_queue_config(write, timeout=_PATIENT_RPC),
        return_exceptions=True,
    )
    await service.describe_namespace(DescribeNamespaceRequest(namespace=namespace), timeout=_PATIENT_RPC)
    for answer in answers:
        if isinstance(answer, RPCError) and answer.status in _STORE_FAULTS:
            raise TemporalCannotStore(plain(answer.message))
    if isinstance(written := answers[1], RPCError) and written.status in _TIMEOUTS:
        raise TemporalCannotStore("a write does not finish")


def _of_records(records: Records) -> list[Found]:
    found = []
    try:
        with suppress(ProgrammingError):  # whoever may only read the records learns nothing by trying to write
            try_writing(records.engine)
            records.seals.restore()
    except (OperationalError, InternalError) as error:
        found.append(of_failure(records, plain(str(error.orig))) or Found("unwritable", plain(str(error.orig))))
    if not records.seals.keys():
        found.append(Found("keyless", f"sealing-{records.id}.key"))
    return found


def of_failure(records: Records, message: str) -> Found | None:
    trouble = next((trouble for trouble, words in _KNOWN_BY.items() if re.search(words, message)), None)
    if trouble == "locked":
        return Found(trouble, lock_holder(records.engine))
    return trouble and Found(trouble, f"sealing-{records.id}.key" if trouble == "keyless" else message)


def of_waiting(described: Described) -> Found | None:
    """Work that has not failed, and is not getting done either."""
    task = described.pending_workflow_task
    if described.HasField("pending_workflow_task"):
        patience = WAITING_SECONDS if task.attempt <= 1 else WAITING_SECONDS / 4  # the first attempt has waited too
        if time.time() - task.scheduled_time.seconds > patience:
            return Found("unattended")
    return next(filter(None, map(_of_activity, described.pending_activities)), None)


def _of_activity(activity: PendingActivityInfo) -> Found | None:
    long_ago = time.time() - WAITING_SECONDS
    if activity.state != PendingActivityState.PENDING_ACTIVITY_STATE_STARTED:
        abandoned = activity.last_failure.HasField("timeout_failure_info")
        return Found("unattended") if abandoned or activity.scheduled_time.seconds < long_ago else None
    if activity.last_started_time.seconds >= long_ago:
        return None
    if activity.last_heartbeat_time.seconds < time.time() - _SILENT_SECONDS:
        return Found("unattended")
    return Found("slow", f"{activity.activity_type.name}, on worker {plain(activity.last_worker_identity)}")


async def message_of(client: Client, failure: Failure) -> str:
    """With encryption on, a failure's message reads "Encoded failure" until it is decoded."""
    if failure.HasField("encoded_attributes"):
        error = await client.data_converter.decode_failure(Failure.FromString(failure.SerializeToString()))
        return plain(getattr(error, "message", str(error)))
    return plain(failure.message)


def plain(message: str) -> str:
    """An error's first line, without the driver's class before it or the statement after it."""
    return re.sub(r"^\([\w.]+\) ", "", message.partition("\n")[0]).replace("`", "")[:200].rstrip(".")
