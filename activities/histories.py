"""Fetching a workflow's inbox from Temporal, a little at each step."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from datetime import timedelta

from temporalio.api.common.v1 import Payload, WorkflowExecution
from temporalio.api.history.v1 import History, HistoryEvent
from temporalio.api.workflowservice.v1 import GetWorkflowExecutionHistoryReverseRequest
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.inbox import Inbox, durable, plain_json, time_of
from records.conflict import Conflict
from records.step import Position

Opener = Callable[[Payload], Payload]
"""Decrypts and unpacks a payload. It raises if this worker lacks a key that another has."""
_RUNS_KEPT = 600
_BATCHES_AT_ONCE = 12
"""A little more than one step adds to a history."""
_FRESH_SECONDS = 1.0
"""What was read this recently is trusted. After that, Temporal is asked whether its history is still the same one."""
_RPC = timedelta(seconds=30)


def lacking(latest: Inbox, position: Position | None, archived: tuple[int, int | None]) -> str | None:
    """What the records hold of a workflow that its latest run in Temporal does not."""
    event, at = archived
    if position and latest.lacks(position):
        return f"it lacks what was received at {position.at:%Y-%m-%d %H:%M:%S} UTC"
    if at is not None and not latest.has(event, at):
        return f"it lacks event {event}, which is in the archive"
    return None


class Histories:
    """What a worker has read of each run is kept, so that it fetches only the events that are new."""

    def __init__(self, client: Client, archived: Callable[[str], bytes | None], opened: Opener) -> None:
        self._client, self._archived, self._opened = client, archived, opened
        self._runs: OrderedDict[str, Inbox] = OrderedDict()
        self._whole: set[str] = set()
        self._reads_backwards = True
        self._read_at: dict[str, float] = {}

    async def check(
        self, workflow: str, run: str, position: Position | None, archived: tuple[int, int | None], through: int = 1
    ) -> Inbox:
        """The run's inbox. Raises if Temporal lacks the last message that was read, or the last archived event.

        Read both of those from the records before this is called.
        """
        inbox = self._runs.get(run) or Inbox(run)
        is_stale = time.monotonic() > self._read_at.get(run, 0) + _FRESH_SECONDS
        if is_stale or inbox.last_event < through or lacking(inbox, position, archived):
            inbox, _ = await self.refresh(workflow, run)
        if what := lacking(inbox, position, archived):
            raise Conflict(f"the records are ahead of Temporal's history of {workflow}: {what}")
        if inbox.last_event < through:
            raise LookupError(f"Temporal has not yet given event {through} of {workflow}")
        self._runs.move_to_end(run)
        return inbox

    async def refresh(self, workflow: str, run: str) -> tuple[Inbox, Sequence[HistoryEvent]]:
        """The run's inbox, and the events that were fetched for it."""
        inbox = self._runs.get(run) or Inbox(run)
        known = inbox.last_event
        events = await self._after(workflow, run, known)
        if known and not any(each.event_id == known and inbox.has(known, time_of(each)) for each in events):
            inbox, events = Inbox(run), await self.events(workflow, run)  # Temporal was restored from an older copy
        self._add(inbox, events)
        self._read_at[run] = time.monotonic()
        return inbox, events

    async def since(self, workflow: str, current: Inbox, through: int, position: Position | None) -> list[Inbox]:
        """The runs that may hold unread messages, oldest first. The last is the current one, as far as an event."""
        run = current.run
        runs = [Inbox(run, current.began, current.argument, [d for d in current.deliveries if d.event <= through])]
        while position is None or runs[0].run != position.run:
            if not runs[0].after or (earlier := await self._closed(workflow, runs[0].after, runs)) is None:
                break
            runs.insert(0, earlier)
        if position and runs[0].run != position.run and (last := await self._closed(workflow, position.run, runs)):
            runs.insert(0, last)  # a run between was reset or lost
        if position and runs[0].run == position.run:
            self._forget_before(runs[0], position)
        return runs

    async def events(self, workflow: str, run: str) -> Sequence[HistoryEvent]:
        """A whole history, from the archive if Temporal no longer has it."""
        try:
            handle = self._client.get_workflow_handle(workflow, run_id=run)
            return durable((await handle.fetch_history(rpc_timeout=_RPC)).events)
        except RPCError as error:
            if error.status != RPCStatusCode.NOT_FOUND:
                raise
        return await self.archived(run)

    async def archived(self, run: str) -> Sequence[HistoryEvent]:
        stored = await asyncio.to_thread(self._archived, run)
        return durable(History.FromString(stored or b"").events)

    def plain(self, payloads: Sequence[Payload]) -> bytes | None:
        return plain_json([self._opened(payload) for payload in payloads])

    async def _closed(self, workflow: str, run: str, later: Sequence[Inbox]) -> Inbox | None:
        inbox = self._runs.get(run) or Inbox(run)
        if any(each.follows_a_loss for each in later):
            (inbox := Inbox(run)).add(await self.archived(run), self.plain)
        elif run not in self._whole:
            inbox, _ = await self.refresh(workflow, run)
            self._whole.add(run)
        return inbox if inbox.last_event else None

    def _add(self, inbox: Inbox, events: Sequence[HistoryEvent]) -> None:
        self._runs.pop(inbox.run, None)  # if a payload cannot be opened, the run is read afresh next time
        inbox.add(events, self.plain)
        self._runs[inbox.run] = inbox
        while len(self._runs) > _RUNS_KEPT:
            self._forget(next(iter(self._runs)))

    def _forget(self, run: str) -> None:
        self._runs.pop(run, None)
        self._read_at.pop(run, None)
        self._whole.discard(run)

    def _forget_before(self, inbox: Inbox, position: Position) -> None:
        """A position only moves forward, so the memory of messages that have been read can go."""
        if kept := self._runs.get(inbox.run):
            kept.deliveries = [each for each in kept.deliveries if each.event >= position.event]
        if inbox.after:
            self._forget(inbox.after)

    async def _after(self, workflow: str, run: str, event: int) -> Sequence[HistoryEvent]:
        """Reading backwards only saves time, and it can fail where reading forwards works.

        A write that failed, as on a full disk, leaves events behind that Temporal passes over only when going forwards.
        """
        if event and self._reads_backwards:
            try:
                return await self._backwards(workflow, run, event)
            except RPCError as error:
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
            if not page.next_page_token or (events and events[-1].event_id <= event):
                return events[::-1]
            request.next_page_token = page.next_page_token
