"""One durable timer for each alarm."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta

from temporalio import workflow

from rulebook.clock import Clock
from rulebook.procedure.memos import Alarm
from workflows.display import summary


class Timers:
    def __init__(self) -> None:
        self._timers: dict[tuple[Alarm, Clock | None], asyncio.Task[None]] = {}
        self.outlast_moves = False
        """Whether a timer stays when a clock that stands still is moved, so that it has one row on the timeline."""

    def set(self, clock: Clock, alarms: Sequence[Alarm]) -> None:
        """A timer outlasts the messages that come before it.

        A clock that stands still has its timers too, so that they show in the UI and the audit, but only a move of
        the clock brings an alarm due.
        """
        wanted = [(alarm, None if clock.stands_still and self.outlast_moves else clock) for alarm in alarms]
        for key, timer in list(self._timers.items()):
            if key not in wanted or (timer.done() and not clock.stands_still):
                self._timers.pop(key).cancel()
        for alarm, set_by in wanted:
            if (alarm, set_by) not in self._timers:
                left = max(alarm.at - clock.read(workflow.now()), timedelta(milliseconds=1))
                sleep = workflow.sleep(left, summary=summary(str(alarm.what), clock.is_drill))
                self._timers[alarm, set_by] = asyncio.create_task(sleep)

    def rang(self, clock: Clock) -> bool:
        return not clock.stands_still and any(timer.done() for timer in self._timers.values())
