"""The procedures of a margin call and a porting window. Each keeps timers that wake the fund.

The fund decides, by Temporal's timestamps, what fell on which side of a deadline.
"""

from datetime import datetime
from typing import Self, TypeVar

from pydantic import Field

from rulebook.past import Past
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Content
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.margin_call import CallMemo
from rulebook.procedure.memos import PeriodMemo
from rulebook.procedure.porting import PortingMemo


class TimerState(State):
    """Its last memo from the fund, less the alarms that have rung."""

    memo: PeriodMemo | CallMemo | PortingMemo = Field(alias="news")


class CallState(TimerState):
    memo: CallMemo = Field(alias="news")


class PortingState(TimerState):
    memo: PortingMemo = Field(alias="news")


T = TypeVar("T", bound=TimerState)


class Timer(Procedure[T]):
    @classmethod
    def begin(cls, fund: str, first: Content, real: datetime, work: Work, past: Past) -> Self:
        return cls(fund, cls.state_model.model_validate({"real": real, "news": first}), work, past)  # type: ignore[arg-type]

    @property
    def now(self) -> datetime:
        return self.state.memo.clock.read(self.state.real)

    def meet_deadlines(self) -> None:
        memo = self.state.memo
        if due := [alarm for alarm in memo.alarms if alarm.at <= self.now]:
            self.change(memo=memo.but(alarms=memo.alarms[len(due) :]))
            self.tell(fund_workflow(self.fund_id), due[-1])

    def hear(self, memo: Content) -> None:
        if isinstance(memo, type(self.state.memo)):
            self.change(memo=memo)


class CallProcedure(Timer[CallState]):
    state_model = CallState

    def progress(self) -> Progress:
        """A missed call stays open until the member is suspended, pays late, or has the call cancelled."""
        memo = self.state.memo
        phase = "closed" if memo.call.closed else "missed" if memo.call.missed else "margin-call"
        return Progress(phase=phase, clock=memo.clock, alarms=memo.alarms, closed=bool(memo.call.closed))


class PortingProcedure(Timer[PortingState]):
    state_model = PortingState

    def progress(self) -> Progress:
        """It stays open when every account has been ported, since more can still be recorded."""
        memo = self.state.memo
        return Progress(
            phase="closed" if memo.over else "porting", clock=memo.clock, alarms=memo.alarms, closed=memo.over
        )
