"""A workflow's inbox: the messages that stand in its runs' histories.

A message is never copied out of a history, and no workflow holds it. A step says how far it has read. So a run can
continue as new, or be terminated, with any amount unread, and each message keeps the time of its receipt.
"""

import heapq
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from pydantic_core import from_json
from temporalio.api.common.v1 import Payload
from temporalio.api.enums.v1 import EventType, WorkflowTaskFailedCause
from temporalio.api.history.v1 import HistoryEvent

from activities.protocol import INSTRUCT, WAKE_UP, Run
from records.step import MemoId, Position
from rulebook.fund.step import Opening
from rulebook.messages import Message
from rulebook.procedure.arrivals import Arrival, Memo, Unreadable, parsed

Attachments = Callable[[str], str | None]
"""Gives an attachment's text by its hash."""
_NOT_JSON = object()
_NEVER = datetime.min.replace(tzinfo=UTC)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TASK_UNDER_WAY = EventType.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED, EventType.EVENT_TYPE_WORKFLOW_TASK_STARTED


class Delivery(NamedTuple):
    """A signal. `data` is its one JSON argument, if that is what it has."""

    event: int
    at: datetime
    name: str
    data: bytes | None


class Place(NamedTuple):
    run: str
    event: int
    item: int


class Item(NamedTuple):
    """An arrival with where it came from: a place in the inbox, a memo in the records, or neither."""

    arrival: Arrival
    place: Place | None = None
    memo: MemoId | None = None


@dataclass
class Inbox:
    """`argument` is the run's own. A run that was made by the Reset button has none, and only the later signals.

    `times` are those of all its events, in microseconds. They tell this history from another under the same run id.
    """

    run: str
    began: datetime = _NEVER
    argument: dict[str, Any] | None = None
    deliveries: list[Delivery] = field(default_factory=list)
    last_event: int = 0
    _copying: bool = False
    times: "array[int]" = field(default_factory=lambda: array("q"))

    @property
    def after(self) -> str | None:
        return self.argument.get("after") if self.argument else None

    @property
    def follows_a_loss(self) -> bool:
        """Whether Temporal had lost the earlier runs, so that only the archive's word on them counts."""
        resumption = self.argument.get("resumption") if self.argument else None
        return isinstance(resumption, dict) and resumption.get("trouble") == "missing"

    @property
    def rescued(self) -> list[tuple[str, range]]:
        """The attachments with which `backstop resume` began it, and the items of its first event that each holds."""
        found, first = [], 0
        for sha256, count in self.argument.get("rescued", ()) if self.argument else ():
            found.append((sha256, range(first, first := first + count)))
        return found

    def has(self, event: int, microseconds: int) -> bool:
        return 0 < event <= len(self.times) and self.times[event - 1] == microseconds

    def lacks(self, position: Position | None) -> bool:
        """Whether the records have read what Temporal never received, if this is the workflow's latest run."""
        if position is None:
            return False
        if position.run != self.run:
            return position.run != self.after and position.at > self.began
        return position.event > 1 and not self.has(position.event, (position.at - _EPOCH) // timedelta(microseconds=1))

    def at_start(self, read_to: int, attachments: Attachments) -> list[Arrival]:
        """What its first event brought. An opening is large, so it is not parsed again once it has been read."""
        if read_to:
            return []
        if self.argument is None:
            return [Arrival(self.began)]
        run = Run.model_validate(self.argument)
        opening = Opening.model_validate_json(attachments(run.attachment) or "") if run.attachment else run.opening
        return [Arrival(self.began, opening or run.resumption)]

    def add(self, events: Iterable[HistoryEvent], plain: Callable[[Sequence[Payload]], bytes | None]) -> None:
        for event in durable(list(events)):
            if event.event_id <= self.last_event:
                continue
            self.last_event = event.event_id
            self.times.append(time_of(event))
            if event.event_type == EventType.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED:
                signal = event.workflow_execution_signaled_event_attributes
                if signal.signal_name != WAKE_UP and not self._copying:
                    at, data = event.event_time.ToDatetime(UTC), plain(signal.input.payloads)
                    self.deliveries.append(Delivery(event.event_id, at, signal.signal_name, data))
            elif event.event_id == 1:
                argument = json_of(plain(event.workflow_execution_started_event_attributes.input.payloads))
                self.began = event.event_time.ToDatetime(UTC)
                self.argument = argument if isinstance(argument, dict) else {}
            elif is_reset(event):
                # Up to its next task, all that this run holds is copied from the run that was reset, and read there.
                self.began, self.argument, self.deliveries = event.event_time.ToDatetime(UTC), None, []
                self._copying = True
            elif event.event_type == EventType.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED:
                self._copying = False


def durable(events: Sequence[HistoryEvent]) -> Sequence[HistoryEvent]:
    """Without the events of a task that is under way. If it is a retry, Temporal may give their ids to other events."""
    end = len(events)
    while end and events[end - 1].event_type in _TASK_UNDER_WAY:
        end -= 1
    return events[:end]


def time_of(event: HistoryEvent) -> int:
    return event.event_time.seconds * 10**6 + event.event_time.nanos // 1000


def is_reset(event: HistoryEvent) -> bool:
    reset = WorkflowTaskFailedCause.WORKFLOW_TASK_FAILED_CAUSE_RESET_WORKFLOW
    return bool(event.workflow_task_failed_event_attributes.cause == reset)


def plain_json(payloads: Sequence[Payload]) -> bytes | None:
    """Of payloads that are neither encrypted nor compressed."""
    if len(payloads) != 1:
        return None
    return {b"json/plain": payloads[0].data, b"binary/null": b"null"}.get(payloads[0].metadata.get("encoding", b""))


def unread(runs: Sequence[Inbox], position: Position | None, attachments: Attachments) -> Iterator[Item]:
    """The messages after a position. The runs are in order, and none is older than the position's."""
    for run in runs:
        done = (position.event, position.item) if position and position.run == run.run else (0, 0)
        for item, arrival in _first_event(run, done, attachments):
            if (1, item) > done:
                yield Item(arrival, Place(run.run, 1, item))
        for delivery in run.deliveries:
            if delivery.event < done[0]:
                continue
            for item, raw in enumerate(items_of(delivery, attachments)):
                if (delivery.event, item) > done:
                    content = raw if isinstance(raw, Unreadable) else parsed(Message, raw)
                    yield Item(Arrival(delivery.at, content), Place(run.run, delivery.event, item))


def _first_event(run: Inbox, done: tuple[int, int], attachments: Attachments) -> Iterator[tuple[int, Arrival]]:
    """Rescued messages come before word of the resumption, each with the time at which Temporal first received it."""
    count = 0
    for sha256, items in run.rescued:
        count = items.stop
        if (1, count - 1) <= done:
            continue
        if text := attachments(sha256):
            sent = ((datetime.fromisoformat(at), raw) for at, raw in from_json(text))
            # Nobody signs these times, so none may carry the workflow past the start of its run.
            arrivals = [Arrival(min(at, run.began), parsed(Message, raw)) for at, raw in sent]
        else:
            arrivals = [Arrival(run.began, Unreadable(sha256, "the records do not hold this parcel"))] * len(items)
        yield from zip(items, arrivals, strict=True)
    yield from enumerate(run.at_start(done[0] if done >= (1, count) else 0, attachments), count)


def in_order(memo: Iterable[tuple[MemoId, Memo]], inbox: Iterable[Item]) -> list[Item]:
    """By the time of each one's cause. So a sender's next instruction never overtakes the memo about its last."""
    heard = (Item(Arrival(each.at, each.content), memo=id_) for id_, each in memo)
    return list(heapq.merge(heard, inbox, key=lambda item: item.arrival.at))


def position_of(item: Item) -> Position | None:
    return item.place and Position(**item.place._asdict(), at=item.arrival.at)


def items_of(delivery: Delivery, attachments: Attachments) -> list[Any]:
    if (raw := json_of(delivery.data)) is _NOT_JSON:
        return [Unreadable(delivery.name, "a signal takes one JSON argument")]
    if delivery.name != INSTRUCT:
        return [Unreadable(raw, f"this workflow has no signal {delivery.name}")]
    if isinstance(raw, dict) and list(raw) == ["parcel"]:
        text = attachments(raw["parcel"]) if isinstance(raw["parcel"], str) else None
        if text is None or (inside := json_of(text.encode())) is _NOT_JSON:
            return [Unreadable(raw, "the records do not hold this parcel")]
        raw = inside
    return raw if isinstance(raw, list) else [raw]


def json_of(data: bytes | None) -> Any:
    try:
        return _NOT_JSON if data is None else from_json(data)
    except ValueError:
        return _NOT_JSON
