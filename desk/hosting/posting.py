"""Starting a delivery for each new notice that a webhook wants.

Deliveries have a task queue and a worker of their own, so that dead receivers cannot hold the slots that a default's
activities need. That worker starts only once there is a webhook.
"""

import asyncio
from contextlib import suppress

import structlog
from temporalio.client import Client
from temporalio.common import WorkflowIDReusePolicy
from temporalio.exceptions import WorkflowAlreadyStartedError
from temporalio.worker import Worker

from activities.webhooks import Posting, Posts
from records.store import Records
from records.webhooks import Webhooks
from workflows.protocol import task_queue
from workflows.registry import DELIVERIES

SWEEP_SECONDS = 1.0
MOST_IN_A_SWEEP = 50
"""For each webhook. It spreads a notice to every member over a few seconds."""
MOST_IN_FLIGHT = 200
_log = structlog.get_logger("webhooks")


async def keep_posting(client: Client, records: Records) -> None:
    webhooks = Webhooks(records.engine)
    while True:
        await asyncio.sleep(SWEEP_SECONDS)
        try:
            if await asyncio.to_thread(webhooks.standing):
                await _work(client, webhooks, Posts(webhooks, records.house), f"{task_queue(records.id)}-webhooks")
        except Exception as error:  # Temporal or the database is away, and the next sweep tries again
            _log.warning("webhooks postponed", error=str(error))


async def _work(client: Client, webhooks: Webhooks, posts: Posts, queue: str) -> None:
    async with Worker(
        client,
        task_queue=queue,
        workflows=DELIVERIES,
        activities=[posts.post_notice],
        max_concurrent_activities=MOST_IN_FLIGHT,
        max_concurrent_workflow_tasks=2,
        max_cached_workflows=0,
    ):
        while True:
            await _sweep(client, webhooks, queue)
            await asyncio.sleep(SWEEP_SECONDS)


async def _sweep(client: Client, webhooks: Webhooks, queue: str) -> None:
    """A workflow's id comes from its webhook and notice, so two workers that sweep together start it once.

    An id may be used again once its workflow is over, because restored records can give a serial to another notice.
    """
    for hook in await asyncio.to_thread(webhooks.standing):
        if hook.gone:
            continue
        serials = []
        for serial in await asyncio.to_thread(webhooks.unstarted, hook, MOST_IN_A_SWEEP):
            with suppress(WorkflowAlreadyStartedError):
                await client.start_workflow(
                    "Webhook",
                    Posting(webhook=hook.id, notice=serial),
                    id=f"webhook:{hook.id}/{serial}",
                    task_queue=queue,
                    id_reuse_policy=WorkflowIDReusePolicy.ALLOW_DUPLICATE,
                )
                serials.append(serial)
        if serials:
            await asyncio.to_thread(webhooks.note_started, hook, serials)
