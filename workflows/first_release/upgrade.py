"""Giving today's first step of a workflow what the first release left: its state, and its unread messages."""

import asyncio
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING

from activities import inbox
from activities.inbox import Attachments, Inbox, Item, json_of
from activities.protocol import INSTRUCT, StepRequest
from records.batch import Batch
from records.step import Position
from rulebook.clock import Clock
from rulebook.messages import Message
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Arrival, parsed
from rulebook.procedure.base import State
from rulebook.procedure.of_default import DefaultState
from workflows.first_release import takeover
from workflows.first_release.protocol import BULLETIN, CONCLUSION, SALE, WAKE
from workflows.first_release.recording import check_has_no_signers

if TYPE_CHECKING:  # an audit has no database, and need not load SQLAlchemy
    from activities.histories import Histories
    from records.store import Records


class _Handed(Inbox):
    """A run whose argument holds the mail that the run before it had not answered."""

    def at_start(self, read_to: int, attachments: Attachments) -> list[Arrival]:
        waiting = (self.argument or {}).get("memory", {}).get("mail", ()) if read_to <= 1 else ()
        sent = (old for old in waiting if old["signal"] == INSTRUCT)
        return [Arrival(datetime.fromisoformat(old["arrived"]), parsed(Message, old["content"])) for old in sent]


def is_old(run: Inbox) -> bool:
    return run.argument is not None and "step" not in run.argument


def readable(runs: Sequence[Inbox], inherited: bool) -> list[Inbox]:
    """The runs as a step reads them. What that release's workflows signalled to each other is no message of today's."""
    found = [_Handed(**vars(run)) if is_old(run) else run for run in runs]
    if not inherited:
        return found
    own = BULLETIN, CONCLUSION, SALE, WAKE
    return [replace(run, deliveries=[each for each in run.deliveries if each.name not in own]) for run in found]


def take_over(
    kind: Kind,
    fund: str,
    runs: Sequence[Inbox],
    written: takeover.Written,
    answered: Callable[[Collection[str]], Collection[str]],
) -> tuple[Arrival, Position | None]:
    """A workflow as the first release left it, and how far that had read. Its last run is the first of these."""
    last = runs[0] if is_old(runs[0]) else Inbox("")
    sent = list(inbox.unread(readable([last], True), None, lambda _: None)) if last.run else []
    ids = {n: item.arrival.content.id for n, item in enumerate(sent) if isinstance(item.arrival.content, Message)}
    done, read = answered(list(ids.values())), 0
    for n, id_ in ids.items():
        if id_ not in done:
            break
        read = n + 1
    real = sent[read].arrival.at if read < len(sent) else runs[1 if last.run else 0].began
    memos = (json_of(each.data) for each in last.deliveries if each.name == BULLETIN and each.at <= real)
    clocks = [parsed(Clock, memo["clock"]) for memo in memos if isinstance(memo, dict) and memo.get("clock")]
    clock = clocks[-1] if clocks and isinstance(clocks[-1], Clock) else None
    first = takeover.inheritance(kind, fund, last.argument or {}, clock, real, written)
    return Arrival(real, first), inbox.position_of(sent[read - 1]) if read else None


class Upgrade:
    """What a worker's steps are given as their `activities.stepping.Predecessor`."""

    def __init__(self, records: "Records") -> None:
        self._records = records

    async def finish(self, histories: "Histories", workflow: str, run: Inbox) -> None:
        """That release's last write may still be on its way. Once it is made, the records say all that it did."""
        events = await histories.events(workflow, run.run) if is_old(run) else ()
        calls = (event.activity_task_scheduled_event_attributes for event in events)
        if writes := [call for call in calls if call.activity_type.name == "record"]:
            batch = Batch.model_validate_json(histories.plain(writes[-1].input.payloads) or b"")
            await asyncio.to_thread(check_has_no_signers, self._records, batch.fund)
            await asyncio.to_thread(self._records.write, batch, run.run)

    def hand_over(
        self, request: StepRequest, state: State | None, runs: Sequence[Inbox], position: Position | None
    ) -> tuple[list[Item], list[Inbox], Position | None]:
        from activities.requests import check_memos  # it loads SQLAlchemy

        records, first = self._records, list[Item]()
        fund = records.fund(request.fund) if state is None and request.kind == "Fund" else None
        if fund or (state is None and is_old(runs[0])):
            check_has_no_signers(records, request.fund)
        if fund:
            records.steps.expect(fund.id, takeover.running(fund, records))
        if fund or (state is None and is_old(runs[0])):
            left, position = take_over(request.kind, request.fund, runs, records, self._answered)
            first, state = [Item(left)], getattr(left.content, "state", None)
        inherited = bool(first or (state and state.inherited))
        if inherited and isinstance(state, DefaultState) and state.unsold:
            sales = takeover.sales(state.default, records)
            theirs = [(sender, memo) for sender, memo in sales if not records.steps.saved(sender).step]
            check_memos(request.fund, (memo for _, memo in theirs))
            records.steps.post(((sender, 0, 0), memo) for sender, memo in theirs)
        return first, readable(runs, inherited), position

    def _answered(self, ids: Collection[str]) -> set[str]:
        each, found = iter(ids), set[str]()
        while some := list(islice(each, 5000)):
            found.update(answer.id for answer in self._records.receipts_for(some))
        return found
