"""Fetching a workflow's inbox from Temporal, a little at each step."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Sequence
from datetime import timedelta

from temporalio.api.common.v1 import Payload, WorkflowExecution
from temporalio.api.history.v1 import History, HistoryEvent
from temporalio.api.workflowservice.v1 import GetWorkflowExecutionHistoryReverseRequest
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.inbox import Inbox, plain_json
from records.step import Position

Opener = Callable[[Payload], Payload]
"""Decrypts and unpacks a payload. It raises if this worker lacks a key that another has."""
_RUNS_KEPT = 600
_BATCHES_AT_ONCE = 12
"""A little more than one step adds to a history."""
_RPC = timedelta(seconds=30)


class Histories:
    """What a worker has read of each run is kept, so that it fetches only the events that are new."""

    def __init__(self, client: Client, archived: Callable[[str], bytes | None], opened: Opener) -> None:
        self._client, self._archived, self._opened = client, archived, opened
        self._runs: OrderedDict[str, Inbox] = OrderedDict()
        self._whole: set[str] = set()
        self._reads_backwards = True

    async def since(self, workflow: str, run: str, through: int, position: Position | None) -> list[Inbox]:
        """The runs that may hold unread messages, oldest first. The last is this one, as far as an event."""
        current = await self._current(workflow, run, through)
        runs = [Inbox(run, current.began, current.argument, [d for d in current.deliveries if d.event <= through])]
        while position is None or runs[0].run != position.run:
            if not runs[0].after or (earlier := await self._closed(workflow, runs[0].after)) is None:
                break
            runs.insert(0, earlier)
        if position and runs[0].run != position.run and (last := await self._closed(workflow, position.run)):
            runs.insert(0, last)  # a run between was reset or lost
        if position and runs[0].run == position.run:
            self._forget_before(runs[0], position)
        return runs

    async def events(self, workflow: str, run: str) -> Sequence[HistoryEvent]:
        """A whole history, from the archive if Temporal no longer has it."""
        try:
            handle = self._client.get_workflow_handle(workflow, run_id=run)
            return (await handle.fetch_history(rpc_timeout=_RPC)).events
        except RPCError as error:
            if error.status != RPCStatusCode.NOT_FOUND:
                raise
        stored = await asyncio.to_thread(self._archived, run)
        return History.FromString(stored or b"").events

    def plain(self, payloads: Sequence[Payload]) -> bytes | None:
        return plain_json([self._opened(payload) for payload in payloads])

    async def _current(self, workflow: str, run: str, through: int) -> Inbox:
        inbox = self._runs.get(run) or Inbox(run)
        if inbox.last_event < through:
            self._add(inbox, await self._after(workflow, run, inbox.last_event))
            if inbox.last_event < through:
                raise LookupError(f"Temporal has not yet given event {through} of {workflow}")
        self._runs.move_to_end(run)
        return inbox

    async def _closed(self, workflow: str, run: str) -> Inbox | None:
        inbox = self._runs.get(run) or Inbox(run)
        if run not in self._whole:
            self._add(inbox, await self._after(workflow, run, inbox.last_event))
            self._whole.add(run)
        return inbox if inbox.last_event else None

    def _add(self, inbox: Inbox, events: Sequence[HistoryEvent]) -> None:
        self._runs.pop(inbox.run, None)  # if a payload cannot be opened, the run is read afresh next time
        inbox.add(events, self.plain)
        self._runs[inbox.run] = inbox
        while len(self._runs) > _RUNS_KEPT:
            self._whole.discard(self._runs.popitem(last=False)[0])

    def _forget_before(self, inbox: Inbox, position: Position) -> None:
        """A position only moves forward, so the memory of messages that have been read can go."""
        if kept := self._runs.get(inbox.run):
            kept.deliveries = [each for each in kept.deliveries if each.event >= position.event]
        if inbox.after:
            self._runs.pop(inbox.after, None)
            self._whole.discard(inbox.after)

    async def _after(self, workflow: str, run: str, event: int) -> Sequence[HistoryEvent]:
        if event and self._reads_backwards:
            try:
                return await self._backwards(workflow, run, event)
            except RPCError as error:
                if error.status not in (RPCStatusCode.UNIMPLEMENTED, RPCStatusCode.NOT_FOUND):
                    raise
                self._reads_backwards = error.status != RPCStatusCode.UNIMPLEMENTED
        return await self.events(workflow, run)

    async def _backwards(self, workflow: str, run: str, event: int) -> list[HistoryEvent]:
        request = GetWorkflowExecutionHistoryReverseRequest(
            namespace=self._client.namespace,
            execution=WorkflowExecution(workflow_id=workflow, run_id=run),
            maximum_page_size=_BATCHES_AT_ONCE,
        )
        events: list[HistoryEvent] = []
        while True:
            page = await self._client.workflow_service.get_workflow_execution_history_reverse(request, timeout=_RPC)
            events += page.history.events
            if not page.next_page_token or (events and events[-1].event_id <= event + 1):
                return events[::-1]
            request.next_page_token = page.next_page_token
