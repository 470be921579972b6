"""Signals, queued in the order of their arrival, and the point at which a run hands over to today's workflows."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from temporalio import workflow
from temporalio.common import RawValue

from activities.protocol import WAKE_UP, Run
from rulebook.clock import Clock
from rulebook.messages import Message
from rulebook.model import Frozen
from rulebook.procedure.arrivals import Unreadable, parsed
from rulebook.procedure.memos import Alarm
from workflows.first_release.arrivals import ArrivalsRequest, read_arrivals
from workflows.first_release.calling import call
from workflows.first_release.protocol import Unanswered
from workflows.protocol import INSTRUCT
from workflows.timers import Timers

_MOST_HANDED_ON = 250


@dataclass
class Delivery:
    """`arrived` is when a worker first saw it, until `exact` says that it is when Temporal received it."""

    signal: int
    content: Frozen | Unreadable
    arrived: datetime
    exact: bool = False


class Inbox:
    """`accepts` gives the argument of each signal that other workflows may send here."""

    def __init__(
        self, successor: Run, accepts: Mapping[str, type[Frozen]], handed_on: Sequence[Unanswered] = ()
    ) -> None:
        self._successor, self._pauses, self._woken = successor, 0, False
        self._accepts: dict[str, type[Frozen]] = {**accepts, INSTRUCT: Message}
        self.queue = deque(
            Delivery(-1, parsed(self._accepts[old.signal], old.content), old.arrived, exact=True) for old in handed_on
        )
        self._signals = 0
        self._timers = Timers()

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        now = workflow.now()
        if name == WAKE_UP:
            self._woken = True
        else:
            self.queue.extend(Delivery(self._signals, content, now) for content in self._read(name, arguments))
        self._signals += 1

    async def wait(self, clock: Clock, alarms: Sequence[Alarm] = ()) -> None:
        """Return when there is mail, or when an alarm is due."""
        self.hand_over()
        while not any(alarm.at <= clock.read(workflow.now()) for alarm in alarms):
            self.set_timers(clock, alarms)
            if self.queue:
                return
            await workflow.wait_condition(lambda: bool(self.queue) or self._woken or self._timers.rang(clock))
            self._woken = False
            self.hand_over()

    def hand_over(self) -> None:
        """Continue as today's workflow, unless this is a replay of a pause at which the first release went on.

        All that was done is in the records by now, and the next run reads the waiting mail from this run's history.
        Temporal remembers its answer for a patch's id, so each pause has an id of its own.
        """
        self._pauses += 1
        if workflow.patched(f"steps-from-pause-{self._pauses}"):
            workflow.continue_as_new(self._successor.but(after=workflow.info().run_id))

    def set_timers(self, clock: Clock, alarms: Sequence[Alarm]) -> None:
        self._timers.set(clock, alarms)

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

    def _read(self, name: str, arguments: Sequence[RawValue]) -> list[Frozen | Unreadable]:
        try:
            (argument,) = arguments
            raw = workflow.payload_converter().from_payload(argument.payload)
        except Exception:  # whatever was sent, it must not stall the workflow
            return [Unreadable(name, "a signal takes one JSON argument")]
        if name == INSTRUCT:
            return [parsed(Message, item) for item in (raw if isinstance(raw, list) else [raw])]
        if name in self._accepts:
            return [parsed(self._accepts[name], raw)]
        return [Unreadable(raw, f"this workflow has no signal {name}")]
