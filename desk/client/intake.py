"""Getting a rush of messages into Temporal.

While one signal to a workflow is on its way, further messages gather and go together in the next. So hundreds of
bids in a second cost a few signals, and a lone message waits for nothing.
"""

import asyncio
from collections import deque

from pydantic_core import to_json
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.protocol import ATTACHMENT_BYTES, INSTRUCT
from activities.sealing import for_signal
from desk.client.backlog import BacklogFull, Backlogs, Room
from desk.errors import CannotSeal, InputError, Unreachable
from records.sealing import SealingKeyLost
from records.store import Records
from rulebook.messages import Message

MOST_IN_A_SIGNAL = 250
SIGNAL_SECONDS = 4.0
MOST_BYTES = 4 * 2**20
"""Of one instruction. Its step repeats it several times, and a step must fit in what a full backlog leaves of a run."""
_Waiting = tuple[object, asyncio.Future[None]]
"""A message as it will stand in the signal, and whether Temporal has recorded it."""


class NoSuchWorkflow(Exception):
    """It has closed, or never ran."""


class Intake:
    def __init__(self, client: Client, records: Records, room: Room | None = None) -> None:
        self._client, self._records, self._backlogs = client, records, Backlogs(client, room or Room())
        self._queues: dict[str, deque[_Waiting]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def post(self, workflow: str, message: Message) -> None:
        """Return once Temporal has recorded the message."""
        try:
            sent = for_signal(message, self._records.seals)
        except SealingKeyLost as error:
            raise CannotSeal(f"This was not recorded, because {error}. Tell the operators.") from None
        if workflow not in self._queues:
            self._queues[workflow] = deque()
            self._tasks.add(task := asyncio.create_task(self._drain(workflow)))
            task.add_done_callback(self._tasks.discard)
        recorded = asyncio.get_running_loop().create_future()
        self._queues[workflow].append((sent, recorded))
        await recorded

    async def _drain(self, workflow: str) -> None:
        queue = self._queues[workflow]
        while queue:
            batch = list[_Waiting]()
            fault = await self._signal(workflow, queue, batch)
            if isinstance(fault, Unreachable):  # those behind would only wait as long again to hear the same
                batch.extend(queue)
                queue.clear()
            for _, recorded in batch:
                if not recorded.done():
                    recorded.set_exception(fault) if fault else recorded.set_result(None)
        del self._queues[workflow]

    async def _signal(self, workflow: str, queue: deque[_Waiting], batch: list[_Waiting]) -> Exception | None:
        """Move messages from the queue to the batch, and send them."""
        if (size := _fill(batch, queue, ATTACHMENT_BYTES)) > MOST_BYTES:  # so large a message is alone in its batch
            return InputError(
                f"This instruction is {size:,} bytes as JSON, and the most is {MOST_BYTES:,}. Nothing was recorded. "
                "Send it in parts, such as fewer days of interest or fewer members' holdings at a time."
            )
        try:
            async with asyncio.timeout(SIGNAL_SECONDS):
                await self._backlogs.make_way(workflow, size if size <= ATTACHMENT_BYTES else 0)
                if more := _fill(batch, queue, ATTACHMENT_BYTES - size):  # they came while Temporal was being asked
                    await self._backlogs.make_way(workflow, more)
            sent: object = (messages := [message for message, _ in batch])
            if size > ATTACHMENT_BYTES:
                sent = {"parcel": await asyncio.to_thread(self._records.put_file, to_json(messages))}
            async with asyncio.timeout(SIGNAL_SECONDS):
                await self._client.get_workflow_handle(workflow).signal(INSTRUCT, sent)
        except BacklogFull as full:
            return full
        except Exception as error:  # whatever it is, every sender in the batch must hear of it
            if isinstance(error, RPCError) and error.status == RPCStatusCode.NOT_FOUND:
                return NoSuchWorkflow(workflow)
            cause = str(error) or "no answer in time"
            return Unreachable(f"Temporal did not confirm this ({cause}). Sending it again is safe.")
        return None


def _fill(batch: list[_Waiting], queue: deque[_Waiting], room: int) -> int:
    """Add as many as fit, or to an empty batch one large message. Returns the bytes that were added."""
    size = 0
    while queue and len(batch) < MOST_IN_A_SIGNAL:
        one = len(to_json(queue[0][0])) + 1
        if batch and size + one > room:
            break
        batch.append(queue.popleft())
        size += one
    return size
