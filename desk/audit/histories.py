"""A bundle's histories, and the typed values in their events."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from typing import Any, get_type_hints

from google.protobuf.json_format import ParseDict
from google.protobuf.message import Message
from pydantic import TypeAdapter, ValidationError
from temporalio.api.common.v1 import Payload
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History, HistoryEvent

from activities import protocol
from activities.inbox import Inbox, durable, is_reset, plain_json
from desk.audit.findings import Finding, difference
from desk.audit.given import with_given_words
from rulebook.procedure.arrivals import Resumption

_UNPROMPTED = {f"workflow_execution_{what}" for what in ("started", "signaled", "cancel_requested", "terminated")}
_UNPROMPTED |= {f"workflow_task_{what}" for what in ("scheduled", "started", "timed_out", "failed")}
_ENDINGS = {
    f"workflow_execution_{how}": how.replace("_", " ")
    for how in ("completed", "continued_as_new", "failed", "canceled", "terminated", "timed_out")
}


@dataclass(frozen=True)
class RunHistory:
    """One run of one workflow."""

    events: Sequence[HistoryEvent]

    @staticmethod
    def parse(data: bytes) -> tuple[History, int]:
        """A file's durable events, and how many others it ended with."""
        plain = read_json(data)
        if not isinstance(plain, dict) or not isinstance(listed := plain.get("events"), list):
            raise ValueError("it has no list of events")
        events = (history := History()).events
        for number, each in enumerate(listed, 1):
            event = ParseDict(each, events.add(), ignore_unknown_fields=True)
            if event.event_id != number:
                raise ValueError("its events are not numbered from 1 with no gaps")
            kind = EventType.Name(event.event_type).removeprefix("EVENT_TYPE_").lower()
            if event.event_type and event.WhichOneof("attributes") != f"{kind}_event_attributes":
                raise ValueError(f"event {event.event_id} does not have the attributes of its type")
        if not events or not events[0].HasField("workflow_execution_started_event_attributes"):
            raise ValueError("it does not begin with the start of a workflow")
        if (unfinished := drop_unfinished_task(history)) and RunHistory(events).ending:
            raise ValueError("it goes on after the end of its workflow")
        return history, unfinished

    @property
    def ending(self) -> str | None:
        last = (self.events[-1].WhichOneof("attributes") or "").removesuffix("_event_attributes")
        return _ENDINGS.get(last)

    @property
    def started(self) -> Any:
        return self.events[0].workflow_execution_started_event_attributes

    @property
    def workflow(self) -> str:
        return str(self.started.workflow_id)

    @property
    def id(self) -> str:
        if self.reset_at:
            return str(self.events[self.reset_at - 1].workflow_task_failed_event_attributes.new_run_id)
        return str(self.started.original_execution_run_id)

    @cached_property
    def reset_at(self) -> int:
        """The Reset button makes a run whose events, up to this one, are copies of another's. Otherwise it is 0."""
        return max((id_ for id_, _ in self.of("workflow_task_failed") if is_reset(self.events[id_ - 1])), default=0)

    @cached_property
    def inbox(self) -> Inbox:
        (inbox := Inbox(self.id)).add(self.events, plain_json)
        return inbox

    @property
    def began(self) -> datetime:
        return self.inbox.began

    @cached_property
    def argument(self) -> protocol.Run | None:
        """None for a run of the first release, and for one that was reset."""
        try:
            return protocol.Run.model_validate(self.inbox.argument)
        except ValidationError:
            return None

    @property
    def resumption(self) -> Resumption | None:
        return self.argument.resumption if self.argument else None

    @property
    def follows_a_break(self) -> bool:
        return bool(self.reset_at or self.resumption)

    @property
    def is_continued(self) -> bool:
        return bool(self.started.continued_execution_run_id)

    @property
    def type(self) -> str:
        return str(self.started.workflow_type.name)

    @property
    def has_acted(self) -> bool:
        """False while its history holds only what the server writes unprompted, so that there is nothing to replay."""
        return not self._by_kind.keys() <= _UNPROMPTED

    def of(self, kind: str) -> list[tuple[int, Any]]:
        """The id and attributes of each event of a kind, such as `timer_started`."""
        return self._by_kind.get(kind, [])

    def activities(self) -> Iterator["Activity"]:
        completed, failed = (
            {end.scheduled_event_id: (id_, end) for id_, end in self.of(f"activity_task_{how}")}
            for how in ("completed", "failed")
        )
        for id_, scheduled in self.of("activity_task_scheduled"):
            name, argument = scheduled.activity_type.name, only(scheduled.input.payloads)
            if id_ in completed:
                yield Activity(name, id_, argument, completed[id_][0], only(completed[id_][1].result.payloads))
            elif id_ in failed:
                yield Activity(name, id_, argument, failed[id_][0], failure=_message(failed[id_][1].failure))
            else:
                yield Activity(name, id_, argument)

    def calls(self) -> Iterator[tuple[int, str, bytes, bytes]]:
        """The event, name, argument and result of each activity that gave one."""
        return ((a.ended, a.name, a.argument, a.result) for a in self.activities() if a.ended and a.failure is None)

    @cached_property
    def _by_kind(self) -> dict[str, list[tuple[int, Any]]]:
        found: dict[str, list[tuple[int, Any]]] = {}
        for event in self.events:
            if field := event.WhichOneof("attributes"):
                found.setdefault(field.removesuffix("_event_attributes"), []).append(
                    (event.event_id, getattr(event, field))
                )
        return found


@dataclass(frozen=True)
class Activity:
    """`ended` is None while it has not."""

    name: str
    scheduled: int
    argument: bytes
    ended: int | None = None
    result: bytes = b""
    failure: str | None = None


def drop_unfinished_task(history: History) -> int:
    """Temporal shows a task that it is retrying as events that it has not stored, and later gives their ids to others.

    Returns how many events were dropped.
    """
    before = len(history.events)
    del history.events[max(1, len(durable(history.events))) :]
    return before - len(history.events)


def payloads_in(message: Message) -> Iterator[Payload]:
    if isinstance(message, Payload):
        yield message
        return
    for field, value in message.ListFields():
        if field.message_type is None:
            continue
        items = [value] if isinstance(value, Message) else value.values() if hasattr(value, "values") else value
        for item in items:
            if isinstance(item, Message):
                yield from payloads_in(item)


def only(payloads: Sequence[Payload]) -> bytes:
    """The JSON of a call's one argument, or of its result."""
    return b",".join(payload.data for payload in payloads) or b"null"


@cache
def signature(function: Callable[..., Any]) -> tuple[TypeAdapter[Any], TypeAdapter[Any]]:
    """The readers of a function's one argument, and of its result."""
    hints = get_type_hints(function, include_extras=True)
    result = hints.pop("return")
    return TypeAdapter(next(iter(hints.values()))), TypeAdapter(result)


def compare(
    place: str,
    event: int | None,
    what: str,
    recorded: bytes,
    recomputed: bytes,
    reader: TypeAdapter[Any] | None = None,
    given: frozenset[str] = frozenset(),
) -> Iterator[Finding]:
    """Both sides are read by today's models, so a field that was added since, with its default, is no difference."""
    if recorded != recomputed:
        old, new = _normal(recorded, reader), _normal(recomputed, reader)
        if found := difference(place, event, what, old, with_given_words(old, new, given)):
            yield found


def read_json(data: bytes) -> Any:
    """A repeated key is refused, since another program might read its other value."""

    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) != len(pairs):
            raise ValueError("a key is repeated")
        return found

    return json.loads(data, object_pairs_hook=once)


def _normal(data: bytes, reader: TypeAdapter[Any] | None) -> Any:
    try:
        plain = read_json(data)
        return plain if reader is None else reader.dump_python(reader.validate_json(data), mode="json")
    except ValidationError:
        return _normal(data, None)
    except (ValueError, RecursionError):
        return data.decode(errors="replace")


def _message(failure: Any) -> str:
    """Where failures are encrypted, the message is among the encoded attributes."""
    encoded = _normal(failure.encoded_attributes.data, None)
    return str(encoded.get("message") if isinstance(encoded, dict) else failure.message)
