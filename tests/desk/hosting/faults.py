"""Ways to set the two stores against each other, for the tests and the chaos run."""

import asyncio
import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import inspect, text
from temporalio.api.enums.v1 import WorkflowTaskFailedCause
from temporalio.api.taskqueue.v1 import TaskQueue
from temporalio.api.workflowservice.v1 import PollWorkflowTaskQueueRequest, RespondWorkflowTaskFailedRequest

from workflows.protocol import task_queue


def copy_database(file, to):
    """Of Temporal's file or the records', which may be in use."""
    with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(to)) as copy:
        source.backup(copy)
    return to


def lose_database(file):
    """Nothing may have it open."""
    for suffix in ("", "-wal", "-shm"):
        Path(f"{file}{suffix}").unlink(missing_ok=True)


def restore_database(copy, file):
    """Put an older copy in place of one store, and leave the other. Nothing may have it open."""
    lose_database(file)
    copy_database(copy, file)


def edit_state(records, workflow, old, new):
    """Replace some text in a workflow's stored state. Returns whether it was there."""
    return _replace(records, "workflows", "state", {"id": workflow}, old, new)


def edit_document(records, fund, kind, id_, old, new, *, carefully=False):
    """Replace some text in a document. Whoever does so `carefully` makes its checksum fit."""
    return _replace(records, "documents", "body", {"fund": fund, "kind": kind, "id": id_}, old, new, carefully)


def edit_memos(records, receiver, old, new):
    """Replace some text in the memos that a workflow has not yet heard."""
    return _replace(records, "news", "body", {"receiver": receiver}, old, new)


def forget_key(records, workflow, key):
    with records.engine.begin() as connection:
        forget = text("DELETE FROM business_keys WHERE workflow = :workflow AND key = :key")
        return bool(connection.execute(forget, {"workflow": workflow, "key": key}).rowcount)


async def fail_workflow_task(client, records):
    """Take the next workflow task, and fail it. Its retry has events that are not durable."""
    await fail_task(client, await take_task(client, records))


async def take_task(client, records, seconds=10):
    """The next workflow task, as a worker would take it. Use it with no worker up, or one may take the task first."""
    queue = TaskQueue(name=task_queue(records.id))
    async with asyncio.timeout(seconds):
        return await client.workflow_service.poll_workflow_task_queue(
            PollWorkflowTaskQueueRequest(namespace=client.namespace, task_queue=queue, identity="by hand")
        )


async def fail_task(client, task):
    cause = WorkflowTaskFailedCause.WORKFLOW_TASK_FAILED_CAUSE_WORKFLOW_WORKER_UNHANDLED_FAILURE
    await client.workflow_service.respond_workflow_task_failed(
        RespondWorkflowTaskFailedRequest(namespace=client.namespace, task_token=task.task_token, cause=cause)
    )


def _replace(records, table, column, where, old, new, carefully=False):
    mine = " AND ".join(f"{name} = :{name}" for name in where)
    edited = f"replace({column}, :old, :new)"
    change = f"UPDATE {table} SET {column} = {edited} WHERE {mine} AND {column} <> {edited}"
    with records.engine.begin() as connection:
        changed = bool(connection.execute(text(change), where | {"old": old, "new": new}).rowcount)
        if carefully and "checksum" in {each["name"] for each in inspect(connection).get_columns(table)}:
            body = connection.scalar(text(f"SELECT {column} FROM {table} WHERE {mine}"), where)
            fitting = {"fitting": hashlib.sha256(body.encode()).hexdigest()}
            connection.execute(text(f"UPDATE {table} SET checksum = :fitting WHERE {mine}"), where | fitting)
    return changed
