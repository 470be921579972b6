"""The procedures of a cooling-off period, a margin call and a porting window. Each keeps timers that wake the fund.

The fund decides, by Temporal's timestamps, what fell on which side of a deadline.
"""

from datetime import datetime
from typing import Self, TypeVar

from rulebook.past import Past
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Content
from rulebook.procedure.base import Outlook, Procedure, State, Work
from rulebook.procedure.bulletins import PeriodBulletin
from rulebook.procedure.margin_call import CallBulletin
from rulebook.procedure.porting import PortingBulletin


class PeriodState(State):
    news: PeriodBulletin


class CallState(State):
    news: CallBulletin


class PortingState(State):
    news: PortingBulletin


T = TypeVar("T", bound=PeriodState | CallState | PortingState)


class _Timer(Procedure[T]):
    @classmethod
    def begin(cls, fund: str, first: Content, real: datetime, work: Work, past: Past) -> Self:
        return cls(fund, cls.state_model.model_validate({"real": real, "news": first}), work, past)  # type: ignore[arg-type]

    @property
    def now(self) -> datetime:
        return self.state.news.clock.read(self.state.real)

    def meet_deadlines(self) -> None:
        news = self.state.news
        if due := [alarm for alarm in news.alarms if alarm.at <= self.now]:
            self.change(news=news.but(alarms=news.alarms[len(due) :]))
            self.tell(fund_workflow(self.fund_id), due[-1])

    def hear(self, news: Content) -> None:
        if isinstance(news, type(self.state.news)):
            self.change(news=news)


class PeriodProcedure(_Timer[PeriodState]):
    state_model = PeriodState

    def outlook(self) -> Outlook:
        news = self.state.news
        phase = "closed" if news.over else "cooling-off"
        return Outlook(phase=phase, clock=news.clock, alarms=news.alarms, closed=news.over)


class CallProcedure(_Timer[CallState]):
    state_model = CallState

    def outlook(self) -> Outlook:
        """A missed call stays open until the member is suspended, pays late, or has the call cancelled."""
        news = self.state.news
        phase = "closed" if news.call.closed else "missed" if news.call.missed else "margin-call"
        return Outlook(phase=phase, clock=news.clock, alarms=news.alarms, closed=bool(news.call.closed))


class PortingProcedure(_Timer[PortingState]):
    state_model = PortingState

    def outlook(self) -> Outlook:
        """It stays open when every account has been ported, since more can still be recorded."""
        news = self.state.news
        return Outlook(
            phase="closed" if news.over else "porting", clock=news.clock, alarms=news.alarms, closed=news.over
        )
