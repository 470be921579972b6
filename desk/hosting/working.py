"""The worker: it runs the workflows and activities of one records database, archives histories and posts notices."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from datetime import timedelta

from temporalio.client import Client
from temporalio.worker import Worker

from activities.arrivals import read_arrivals
from activities.calculations import CALCULATIONS
from activities.recording import Recording
from desk.hosting.archiving import keep_archiving
from desk.hosting.connection import register_search_attributes
from desk.hosting.keys import KeyedRunner, adopt_keys
from desk.hosting.posting import keep_posting
from records.store import Records
from workflows.protocol import task_queue
from workflows.registry import WORKFLOWS

ACTIVITY_THREADS = 8


@asynccontextmanager
async def working(client: Client, records: Records) -> AsyncIterator[Worker]:
    await asyncio.to_thread(adopt_keys, records)
    await register_search_attributes(client)
    recording = Recording(records)
    with ThreadPoolExecutor(ACTIVITY_THREADS, "activity") as threads:
        worker = Worker(
            client,
            task_queue=task_queue(records.id),
            workflows=WORKFLOWS,
            workflow_runner=KeyedRunner(records),
            activities=[*CALCULATIONS, recording.record, recording.read_entries, read_arrivals],
            activity_executor=threads,
            max_concurrent_activities=ACTIVITY_THREADS,
            sticky_queue_schedule_to_start_timeout=timedelta(seconds=1),  # how long a dead worker delays another
            graceful_shutdown_timeout=timedelta(seconds=5),
        )
        async with worker:
            archiving = asyncio.create_task(keep_archiving(client, records))
            posting = asyncio.create_task(keep_posting(client, records))
            try:
                yield worker
            finally:
                archiving.cancel()
                posting.cancel()
                await asyncio.wait([posting])
