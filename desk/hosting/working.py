"""The worker: it runs the workflows and activities of one records database, and does its chores."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from datetime import timedelta
from importlib.metadata import version

from temporalio.client import Client
from temporalio.worker import PollerBehaviorSimpleMaximum, Worker

from activities.stepping import Stepping
from desk.hosting import upgrading
from desk.hosting.archiving import keep_archiving
from desk.hosting.connection import register_search_attributes
from desk.hosting.failing import BriefFailures
from desk.hosting.illness import keep_watching
from desk.hosting.keys import KeyedRunner, adopt_keys, opener
from desk.hosting.posting import keep_posting
from desk.hosting.telling import keep_telling
from records.store import Records
from workflows.protocol import task_queue
from workflows.registry import WORKFLOWS

ACTIVITY_THREADS = 8
Chore = Callable[[Client, Records], Coroutine[None, None, None]]


@asynccontextmanager
async def working(client: Client, records: Records, *more: Chore, is_kept: bool = True) -> AsyncIterator[Worker]:
    """Unless the fund `is_kept` afterwards, there is nothing to archive or mend, and nobody to tell."""
    await asyncio.to_thread(adopt_keys, records)
    await register_search_attributes(client)
    stepping = Stepping(client, records, opener(records), upgrading.predecessor(records))
    with ThreadPoolExecutor(ACTIVITY_THREADS, "activity") as threads:
        worker = Worker(
            client,
            task_queue=task_queue(records.id),
            build_id=version("backstop-ccp"),  # or the SDK hashes every module that is loaded, at each start
            workflows=WORKFLOWS,
            interceptors=[BriefFailures()],
            workflow_runner=KeyedRunner(records),
            activities=[*stepping.activities(), *upgrading.activities(records)],
            activity_executor=threads,
            max_concurrent_activities=ACTIVITY_THREADS,
            # Each poll that a frozen or vanished worker leaves open swallows one attempt, until that times out.
            activity_task_poller_behavior=PollerBehaviorSimpleMaximum(1),
            sticky_queue_schedule_to_start_timeout=timedelta(seconds=1),  # how long a dead worker delays another
            max_heartbeat_throttle_interval=timedelta(seconds=2),
            graceful_shutdown_timeout=timedelta(seconds=5),
        )
        async with worker:
            usual = (keep_archiving, keep_posting, keep_telling, keep_watching) if is_kept else ()
            chores = [asyncio.create_task(chore(client, records)) for chore in (*usual, *more)]
            try:
                yield worker
            finally:
                for chore in chores:
                    chore.cancel()
                await asyncio.gather(*chores, return_exceptions=True)
