"""Staging the faults that stop work with no crash. Each is a context, or a call that `backstop resume` undoes."""

import resource
from contextlib import contextmanager

from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.workflowservice.v1 import PauseActivityRequest, PauseWorkflowExecutionRequest

from records import schema
from records.database import open_database
from records.postgres import take_your_time

PAUSING = {"frontend.WorkflowPauseEnabled": "true"}
"""The server's setting that `pause_workflow` needs."""


@contextmanager
def held_lock(where, workflow, for_ever=True):
    """Hold a workflow's row, as another program would. Otherwise as a vanished worker, whose lock PostgreSQL frees."""
    engine, table = open_database(where), schema.workflows
    with engine.connect() as connection:
        if for_ever:
            take_your_time(connection)
        connection.execute(table.update().where(table.c.id == workflow).values(step=table.c.step))
        try:
            yield
        finally:
            connection.invalidate()
            engine.dispose()


@contextmanager
def full_disk(pid):
    """No file of that process can be written. It takes no special rights, and fills nothing."""
    _, most = before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, most))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)


async def pause_activity(client, workflow):
    """Returns False if the workflow has no activity to pause just now."""
    pending = (await client.get_workflow_handle(workflow).describe()).raw_description.pending_activities
    for activity in pending:
        execution = WorkflowExecution(workflow_id=workflow)
        request = PauseActivityRequest(namespace=client.namespace, execution=execution, id=activity.activity_id)
        await client.workflow_service.pause_activity(request)
    return bool(pending)


async def pause_workflow(client, workflow):
    request = PauseWorkflowExecutionRequest(namespace=client.namespace, workflow_id=workflow, identity="administrator")
    await client.workflow_service.pause_workflow_execution(request)


def lose_sealing_keys(records):
    """Returns the keys, which `records.seals.adopt` puts back."""
    keys = list(records.seals.keys().values())
    with records.engine.begin() as connection:
        connection.execute(schema.settings.delete().where(schema.settings.c.name.startswith(schema.SEALING_KEY)))
    return keys
