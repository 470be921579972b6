"""Signals, queued in the order of their arrival, and the timers that compete with them.

Everything comes by signal, because Temporal records a signal with no worker up and takes hundreds at once, where it
takes only ten updates. The handler only queues. One loop does all the work, so no lock is needed and no message can
raise inside a handler.
"""

import asyncio
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic import TypeAdapter, ValidationError
from temporalio import workflow
from temporalio.common import RawValue

from activities.arrivals import ArrivalsRequest, read_arrivals
from rulebook.clock import Clock
from rulebook.facts import fact
from rulebook.messages import Message, Receipt
from rulebook.model import Frozen, Key
from rulebook.procedure.bulletins import Alarm
from workflows.calling import call
from workflows.display import summary
from workflows.protocol import INSTRUCT, Unanswered

_MOST_HANDED_ON = 250
_KEY: TypeAdapter[str] = TypeAdapter(Key)


@dataclass(frozen=True)
class Unreadable:
    """Something that is no message, with what could be made out of it."""

    raw: Any
    fault: str

    def refusal(self, at: datetime) -> Receipt:
        return Receipt(
            id=self._field("id"),
            key=self._field("key"),
            by=self._field("by"),
            at=at,
            kind="unreadable",
            instruction={"text": ascii(self.raw)[:2000]},
            status="refused",
            answer=fact("unreadable", fault=ascii(self.fault)[1:-1][:500]),
        )

    def _field(self, name: str) -> str:
        try:
            return _KEY.validate_python(self.raw.get(name) if isinstance(self.raw, dict) else None)
        except ValidationError:
            return ""


@dataclass
class Delivery:
    """`arrived` is when a worker first saw it, until `exact` says that it is when Temporal received it."""

    signal: int
    content: Frozen | Unreadable
    arrived: datetime
    exact: bool = False


class Mailroom:
    """`accepts` gives the argument of each signal that other workflows may send here."""

    def __init__(self, accepts: Mapping[str, type[Frozen]], handed_on: Sequence[Unanswered] = ()) -> None:
        self._accepts: dict[str, type[Frozen]] = {**accepts, INSTRUCT: Message}
        self.queue = deque(
            Delivery(-1, _parsed(self._accepts[old.signal], old.content), old.arrived, exact=True) for old in handed_on
        )
        self._signals = 0
        self._timers: dict[tuple[Alarm, Clock], asyncio.Task[None]] = {}

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        now = workflow.now()
        self.queue.extend(Delivery(self._signals, content, now) for content in self._read(name, arguments))
        self._signals += 1

    async def wait(self, clock: Clock, alarms: Sequence[Alarm] = ()) -> None:
        """Return when there is mail, or when an alarm is due."""
        while not any(alarm.at <= clock.read(workflow.now()) for alarm in alarms):
            self.set_timers(clock, alarms)
            if self.queue:
                return
            await workflow.wait_condition(lambda: bool(self.queue) or self._rang(clock))

    def set_timers(self, clock: Clock, alarms: Sequence[Alarm]) -> None:
        """Keep one durable timer for each alarm. A timer outlasts the messages that come before it.

        A clock that stands still has its timers too, so that they show in the UI and the audit, but only a move of
        the clock brings an alarm due.
        """
        wanted = [(alarm, clock) for alarm in alarms]
        for key, timer in list(self._timers.items()):
            if key not in wanted or (timer.done() and not clock.stands_still):
                self._timers.pop(key).cancel()
        for alarm in alarms:
            if (alarm, clock) not in self._timers:
                left = max(alarm.at - clock.read(workflow.now()), timedelta(milliseconds=1))
                sleep = workflow.sleep(left, summary=summary(str(alarm.what), clock.is_drill))
                self._timers[alarm, clock] = asyncio.create_task(sleep)

    async def settle_times(self, clock: Clock, deadline: datetime | None) -> None:
        """If the next delivery seems to have missed a deadline, learn when the waiting ones really arrived."""
        if self.queue and self.in_doubt(self.queue[0], clock, deadline):
            request = ArrivalsRequest(first=self.queue[0].signal, last=self.queue[-1].signal)
            times = await call(read_arrivals, request, "See which messages came before the deadline")
            for delivery in self.queue:
                if delivery.signal <= request.last:
                    delivery.arrived, delivery.exact = times[delivery.signal - request.first], True

    @staticmethod
    def in_doubt(delivery: Delivery, clock: Clock, deadline: datetime | None) -> bool:
        if deadline is None or delivery.exact or clock.stands_still:
            return False
        return clock.read(delivery.arrived) >= deadline

    def hand_on(self, clock: Clock, deadline: datetime | None) -> tuple[Unanswered, ...] | None:
        """The waiting mail for the next run, or None if some of it needs this run, or there is too much of it."""
        names, mail = {model: name for name, model in self._accepts.items()}, list[Unanswered]()
        for delivery in self.queue:
            content = delivery.content
            if (
                isinstance(content, Unreadable)
                or self.in_doubt(delivery, clock, deadline)
                or len(mail) >= _MOST_HANDED_ON
            ):
                return None
            as_json = content.model_dump(mode="json")
            mail.append(Unanswered(signal=names[type(content)], content=as_json, arrived=delivery.arrived))
        return tuple(mail)

    def _rang(self, clock: Clock) -> bool:
        return not clock.stands_still and any(timer.done() for timer in self._timers.values())

    def _read(self, name: str, arguments: Sequence[RawValue]) -> list[Frozen | Unreadable]:
        try:
            (argument,) = arguments
            raw = workflow.payload_converter().from_payload(argument.payload)
        except Exception:  # whatever was sent, it must not stall the workflow
            return [Unreadable(name, "a signal takes one JSON argument")]
        if name == INSTRUCT:
            return [_parsed(Message, item) for item in (raw if isinstance(raw, list) else [raw])]
        if name in self._accepts:
            return [_parsed(self._accepts[name], raw)]
        return [Unreadable(raw, f"this workflow has no signal {name}")]


def _parsed(model: type[Frozen], raw: Any) -> Frozen | Unreadable:
    try:
        return model.model_validate(raw)
    except ValidationError as error:
        first = error.errors()[0]
        return Unreadable(raw, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")
    except Exception as error:  # as above
        return Unreadable(raw, type(error).__name__)
