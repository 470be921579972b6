"""Comparing the records with Temporal, so that neither can be behind the other, or edited, and look healthy."""

import asyncio
import time
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

from temporalio.api.enums.v1 import WorkflowExecutionStatus as Status
from temporalio.api.history.v1 import HistoryEvent
from temporalio.api.workflowservice.v1 import DescribeWorkflowExecutionResponse as Described
from temporalio.client import Client
from temporalio.service import RPCError, RPCStatusCode

from activities.histories import Histories, lacking
from activities.inbox import Inbox, json_of
from desk.hosting import edits
from desk.hosting.archiving import archived_end
from desk.hosting.edits import Edit
from desk.hosting.keys import WrongKeys, opener
from records import derived
from records.steps import Expected, Saved
from records.store import Records
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Trouble
from workflows.protocol import task_queue

MISMATCHES: tuple[Trouble, ...] = ("temporal-behind", "records-behind", "edited")
MOST_CALLS = 20
"""With more margin calls than this, a look compares only those that are ill. The fund's own workflow goes with them."""
SEARCH_SHARE, SEARCH_SECONDS = 0.02, 0.15
"""The search for edits takes this share of a core over time, and this long in one look."""
_LOOKS_PUT_OFF = 2
"""The search gives way to a process that is starting, and to steps, for at most this many looks in a row."""
_RPC = timedelta(seconds=5)


@dataclass(frozen=True)
class Mismatch:
    workflow: Expected
    trouble: Trouble
    run: str | None
    cause: str


class Comparison:
    """It remembers what it found sound, so that a look costs little where nothing has changed.

    One that `searches` goes through the documents, keys and memos too, a little in each look. A `thorough` one leaves
    out no margin call.
    """

    def __init__(self, records: Records, *, searches: bool = False, thorough: bool = False) -> None:
        self._records, self._thorough = records, thorough
        self._search = _Search(records) if searches else None
        self._reading: tuple[Client, Histories] | None = None
        self._sound: dict[str, object] = {}
        self._told: dict[str, tuple[str, int, str]] = {}

    async def mismatches(
        self, client: Client, fund: str | None, expected: Sequence[Expected], found: Mapping[str, Described | None]
    ) -> dict[str, Mismatch]:
        """Among the workflows that should be running, with what Temporal has just said of each."""
        ill = await asyncio.to_thread(self._records.illnesses.current, fund)
        doubted = {each.workflow for each in ill}
        all_calls = self._thorough or sum(each.kind == "MarginCall" for each in expected) <= MOST_CALLS
        chosen = [each for each in expected if all_calls or each.kind != "MarginCall" or each.id in doubted]
        self._sound = {each.id: self._sound.get(each.id) for each in chosen}
        self._told = {id_: told for id_, told in self._told.items() if id_ in self._sound}
        try:
            edited = await asyncio.to_thread(self._edits, {each.fund for each in ill if each.trouble == "edited"})
            mismatches = {each.workflow.id: each for each in _as_mismatches(edited, expected)}
            for workflow in [*chosen, *([] if fund else await self._unknown_funds(client))]:
                if mismatch := await self._compare(client, workflow, found.get(workflow.id)):
                    mismatches[workflow.id] = mismatch
        except WrongKeys:  # nothing can be compared, and the keys have a check of their own
            return {}
        return mismatches

    def _edits(self, suspected: set[str]) -> dict[str, list[Edit]]:
        """A fund that is known to be edited is searched whole each time, so that its cure is seen at once."""
        if self._search:
            return self._search.go_on(suspected)
        return {fund: edits.find(self._records, fund) for fund in suspected}

    async def _unknown_funds(self, client: Client) -> list[Expected]:
        running = await running_in(client, self._records, "WorkflowType = 'Fund'")
        known = await asyncio.to_thread(self._records.steps.funds)
        funds = {id_.rpartition("/")[0] for id_ in running} - known
        return [Expected(fund_workflow(fund), fund, "Fund", None, None, 0, False) for fund in sorted(funds)]

    async def _compare(self, client: Client, workflow: Expected, described: Described | None) -> Mismatch | None:
        """Each store is read before the other for the check that it is not ahead, so no step under way misleads."""
        info, id_ = described and described.workflow_execution_info, workflow.id
        run = info.execution.run_id if info else None
        try:
            saved, archived = await asyncio.to_thread(self._standing, id_, run)
        except ValueError:
            return Mismatch(workflow, "edited", run, "its state cannot be read")
        if not saved.is_intact:
            return Mismatch(workflow, "edited", run, f"its state is not the one that step {saved.step} left")
        seen = info and (run, info.history_length, saved.step, saved.proof, archived)
        if (seen and self._sound.get(id_) == seen) or not (now := await _describe(client, id_)):
            return None
        if run not in (None, now.workflow_execution_info.execution.run_id):
            return None  # it has just gone on to a new run, which the next look compares
        run = now.workflow_execution_info.execution.run_id
        histories = self._histories(client)
        inbox, events = await histories.refresh(id_, run)
        inbox.deliveries.clear()  # only a step needs them
        told, digest = self._last_told(id_, inbox, events, histories)
        if not inbox.last_event:
            return None
        if what := lacking(inbox, saved.position, archived):
            return Mismatch(workflow, "temporal-behind", run, what)
        if told < saved.step and _is_idle(now):
            return Mismatch(workflow, "temporal-behind", run, f"it is at step {told}, and the records at {saved.step}")
        if told == saved.step and digest not in ("", saved.proof.digest):
            return Mismatch(workflow, "edited", run, f"its step {told} is not the one that Temporal holds")
        if told > saved.step and told > (held := (await asyncio.to_thread(self._records.steps.saved, id_)).step):
            cause = f"Temporal is at step {told}, and the records at {held}"
            if not held and workflow.kind == "Fund":
                cause = "the records lack this fund altogether, so run `backstop catch-up` first"
            return Mismatch(workflow, "records-behind", run, cause)
        self._sound[id_] = seen if told == saved.step else None
        return None

    def _standing(self, workflow: str, run: str | None) -> tuple[Saved, tuple[int, int | None]]:
        return self._records.steps.saved(workflow), archived_end(self._records, run or "")

    def _histories(self, client: Client) -> Histories:
        if self._reading is None or self._reading[0] is not client:
            self._reading = client, Histories(client, self._records.archive.history, opener(self._records))
        return self._reading[1]

    def _last_told(
        self, workflow: str, inbox: Inbox, events: Sequence[HistoryEvent], histories: Histories
    ) -> tuple[int, str]:
        """The number and digest of the last step whose result Temporal holds."""
        begun_with = inbox.argument or {}
        told = inbox.run, begun_with.get("step", 0), begun_with.get("follows", "")
        if (known := self._told.get(workflow)) and known[0] == inbox.run and events and events[0].event_id > 1:
            told = known
        for event in reversed(events):
            if result := event.activity_task_completed_event_attributes.result.payloads:
                head = json_of(histories.plain(result))
                if isinstance(head, dict) and {"number", "more", "pieces"} <= head.keys():
                    told = inbox.run, head["number"], head.get("digest", "")
                    break
        self._told[workflow] = told
        return told[1:]


async def running_in(client: Client, records: Records, condition: str) -> set[str]:
    """By Temporal's listing, which can lag."""
    query = f"TaskQueue = '{task_queue(records.id)}' AND ExecutionStatus = 'Running' AND {condition}"
    try:
        return {run.id async for run in client.list_workflows(query, rpc_timeout=_RPC)}
    except RPCError as error:
        if error.status != RPCStatusCode.UNIMPLEMENTED:
            raise
        return set()


class _Search:
    """Goes through the funds in turn, and follows the steps only of one whose rows have changed."""

    def __init__(self, records: Records) -> None:
        self._records, self._work = records, self._forever()
        self._credit, self._at, self._steps, self._put_off = SEARCH_SECONDS, time.monotonic(), -1, 0
        self._suspected: set[str] = set()

    def go_on(self, suspected: set[str]) -> dict[str, list[Edit]]:
        before, self._at = self._at, time.monotonic()
        self._credit = min(self._credit + (self._at - before) * SEARCH_SHARE, SEARCH_SECONDS)
        steps, self._steps = self._steps, self._records.archive.batches_written()
        self._put_off = self._put_off + 1 if steps != self._steps and self._put_off < _LOOKS_PUT_OFF else 0
        if self._credit > 0 and not self._put_off:
            ends = time.thread_time() + self._credit
            try:
                while next(self._work) is None and time.thread_time() < ends:
                    pass
            except Exception:
                self._work = self._forever()
                raise
            self._credit = ends - time.thread_time()
        found = {fund: edits.find(self._records, fund) for fund in suspected | self._suspected}
        self._suspected = {fund for fund in found if found[fund]}
        return found

    def _forever(self) -> Generator[bool | None, None, None]:
        """It yields True at the end of each round."""
        sound: dict[str, int] = {}
        while True:
            for fund in sorted({each.fund for each in self._records.steps.expected() if each.kind == "Fund"}):
                stored = derived.read(self._records.engine, fund)
                if sound.get(fund) != (mark := stored.mark):
                    if (yield from edits.search(self._records, fund, stored)):
                        self._suspected.add(fund)
                    else:
                        sound[fund] = mark
                del stored
                yield None
            yield True


def _as_mismatches(found: Mapping[str, Sequence[Edit]], expected: Sequence[Expected]) -> list[Mismatch]:
    """An edit to the rows of a workflow that has finished is laid to its fund."""
    running, whats = {each.id: each for each in expected}, dict[str, dict[str, None]]()
    for fund, some in found.items():
        for edit in some:
            if edit.workflow in running:
                whats.setdefault(edit.workflow, {})[edit.what] = None
            elif fund_workflow(fund) in running:
                whats.setdefault(fund_workflow(fund), {})[f"{edit.what}, of {edit.workflow}"] = None
    return [Mismatch(running[id_], "edited", None, "; ".join(list(what)[:5])) for id_, what in whats.items()]


async def _describe(client: Client, workflow: str) -> Described | None:
    try:
        return (await client.get_workflow_handle(workflow).describe(rpc_timeout=_RPC)).raw_description
    except RPCError as error:
        if error.status != RPCStatusCode.NOT_FOUND:
            raise
        return None


def _is_idle(described: Described) -> bool:
    is_running = described.workflow_execution_info.status == Status.WORKFLOW_EXECUTION_STATUS_RUNNING
    starting = any(not child.run_id for child in described.pending_children)
    return is_running and not (starting or described.HasField("pending_workflow_task") or described.pending_activities)
