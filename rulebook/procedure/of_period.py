"""A cooling-off period's procedure: work out its last day, keep the timer for it, and have the fund end the period.

The fund cannot wait for another workflow before it judges a charge, so it works out the same day with the same
functions. Where a charge and midnight cross, the fund's word is final, and the period goes on.
"""

from pydantic import Field

from rulebook.facts import fact
from rulebook.house import unless
from rulebook.occ import cooling_off
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Content
from rulebook.procedure.base import Progress
from rulebook.procedure.memos import Days, PeriodMemo, days_of
from rulebook.procedure.of_timers import Timer, TimerState
from rulebook.procedure.stages import Due, stage


class PeriodState(TimerState):
    """`days` are as its stages worked them out. Their timer `rang` at the last midnight, and may have `ended` them."""

    memo: PeriodMemo = Field(alias="news")
    days: Days | None = unless(None)
    rang: bool = unless(False)
    ended: bool = unless(False)


@stage
def open_cooling_off(procedure: "PeriodProcedure", _: Due) -> None:
    """Rule 1006(h)(B): the day of the opening charge is day 0, and the last day is day 15."""
    period, rules = procedure.state.memo.period, procedure.state.memo.rules
    assert period and rules
    opened = cooling_off.open_period(period.number, period.first_day, period.opened_by, period.cap, rules)
    procedure.change(days=days_of(opened.but(zone=period.zone), rules))
    procedure.follow_memo()


@stage
def extend_cooling_off(procedure: "PeriodProcedure", _: Due) -> None:
    """Rule 1006(h)(B): 15 days from a subsequent default's charge, or while its loss is awaited, up to day 20."""
    period, rules = procedure.state.memo.period, procedure.state.memo.rules
    assert period and rules
    procedure.change(days=days_of(cooling_off.with_last_day(period, rules), rules), rang=False, ended=False)


@stage
def end_cooling_off(procedure: "PeriodProcedure", _: Due) -> None:
    """Have the fund book the period's end, unless a move of a drill's clock or a reversal has brought it there."""
    procedure.change(rang=True, ended=True)
    if not procedure.state.memo.over:
        procedure.wake_the_fund()


class PeriodProcedure(Timer[PeriodState]):
    state_model = PeriodState

    def start(self) -> None:
        self.follow_memo()

    def progress(self) -> Progress:
        memo, days = self.state.memo, self.state.days
        alarms = (*memo.alarms, days.end) if days and not self.state.rang else memo.alarms
        return Progress(
            phase="closed" if memo.over else "cooling-off", clock=memo.clock, alarms=alarms, closed=memo.over
        )

    def hear(self, memo: Content) -> None:
        super().hear(memo)
        self.follow_memo()

    def meet_deadlines(self) -> None:
        super().meet_deadlines()
        memo, days = self.state.memo, self.state.days
        if days is None or self.state.rang or self.now < days.ends_at:
            return
        if memo.holding_open and days.last_day < days.latest_day:  # the fund will answer with one more day
            self.change(rang=True)
            self.wake_the_fund()
        else:
            self._end()

    def follow_memo(self) -> None:
        """A memo with no period is of an earlier revision, in which the fund set every alarm."""
        memo, days = self.state.memo, self.state.days
        if memo.period is None or memo.rules is None:
            return
        if days is None:
            self.then(open_cooling_off, fact("stage.period-opens", first_day=memo.first_day))
        elif memo.over and not self.state.ended:
            self._end()
        elif not memo.over and memo.last_day != days.last_day:
            kind = "stage.period-extended" if memo.last_day > days.last_day else "stage.period-shortened"
            self.then(extend_cooling_off, fact(kind, day=days_of(memo.period, memo.rules).words))

    def wake_the_fund(self) -> None:
        assert self.state.days
        self.tell(fund_workflow(self.fund_id), self.state.days.end)

    def _end(self) -> None:
        memo = self.state.memo
        ends = fact("stage.period-ends", number=(memo.last_day - memo.first_day).days, day=memo.last_day)
        self.then(end_cooling_off, fact("stage.period-annulled") if memo.annulled else ends)
