"""A workflow's inbox: the messages that stand in its runs' histories.

A message is never copied out of a history, and no workflow holds it. A step says how far it has read. So a run can
continue as new, or be terminated, with any amount unread, and each message keeps the time of its receipt.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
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
    """`argument` is the run's own. A run that was made by the Reset button has none, and only the later signals."""

    run: str
    began: datetime = _NEVER
    argument: dict[str, Any] | None = None
    deliveries: list[Delivery] = field(default_factory=list)
    last_event: int = 0
    _copying: bool = False

    @property
    def after(self) -> str | None:
        return self.argument.get("after") if self.argument else None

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
        for event in events:
            if event.event_id <= self.last_event:
                continue
            self.last_event = event.event_id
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
        for item, arrival in enumerate(run.at_start(done[0], attachments)):
            if (1, item) > done:
                yield Item(arrival, Place(run.run, 1, item))
        for delivery in run.deliveries:
            if delivery.event < done[0]:
                continue
            for item, raw in enumerate(_items(delivery, attachments)):
                if (delivery.event, item) > done:
                    content = raw if isinstance(raw, Unreadable) else parsed(Message, raw)
                    yield Item(Arrival(delivery.at, content), Place(run.run, delivery.event, item))


def in_order(memo: Iterable[tuple[MemoId, Memo]], inbox: Iterable[Item]) -> list[Item]:
    """By the time of each one's cause. So a sender's next instruction never overtakes the memo about its last."""
    heard = (Item(Arrival(each.at, each.content), memo=id_) for id_, each in memo)
    return list(heapq.merge(heard, inbox, key=lambda item: item.arrival.at))


def position_of(item: Item) -> Position | None:
    return item.place and Position(**item.place._asdict(), at=item.arrival.at)


def _items(delivery: Delivery, attachments: Attachments) -> list[Any]:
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
