"""What the fund tells its defaults, their auctions and its cooling-off period."""

from datetime import date
from typing import Literal

from rulebook.clock import Clock
from rulebook.facts import Fact, Words, fact
from rulebook.fund import periods
from rulebook.fund.deadlines import deadlines
from rulebook.fund.resorts import open_loss
from rulebook.fund.state import Case, Fund
from rulebook.house import unless
from rulebook.instructions import RecordLoss, ReportDefault
from rulebook.last_resorts import TearUp
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember
from rulebook.occ.cooling_off import Period, latest_day, warning_times
from rulebook.occ.parameters import CoolingOffRules
from rulebook.permissions import Controls
from rulebook.revisions import Revision

CaseState = Literal["reported", "withdrawn", "suspended", "charging", "open-loss", "cooling-off", "closed"]


class Days(Frozen):
    """A cooling-off period's days. It `ends_at` midnight after the last, and can never pass the latest."""

    first_day: date
    last_day: date
    latest_day: date
    ends_at: Instant

    @property
    def end(self) -> "Alarm":
        return Alarm(at=self.ends_at, what=fact("due.last-day", day=self.words))

    @property
    def words(self) -> Fact:
        number, latest = ((day - self.first_day).days for day in (self.last_day, self.latest_day))
        return fact("period-day", number=number, day=self.last_day, latest=latest if number < latest else None)


class DefaultMemo(Frozen):
    """Where a default stands with the fund. The clock and the members are sent only until its loss is booked.

    `suspended` maps the suspended members to their names. `next_step` is what its open loss is waiting for.
    A failed winner's share of the portfolios in `reselling` is not yet sold.
    """

    at: Instant
    stage: CaseState
    proposal: str | None = None
    proposed_by: str | None = None
    clock: Clock | None = None
    risk_margins: ByMember = {}
    consultation_minutes: int | None = None
    last_day: date | None = None
    controls: Controls | None = unless(None)
    suspended: dict[str, str] = unless({})
    days: Days | None = unless(None)
    next_step: Fact | None = unless(None)
    reselling: tuple[str, ...] = unless(())


class Alarm(Frozen):
    at: Instant
    what: Words


class PeriodMemo(Frozen):
    """With a `period`, its workflow works out the last day by the `rules`, and the `alarms` are only the warnings."""

    clock: Clock
    first_day: date
    last_day: date
    latest_day: date
    alarms: tuple[Alarm, ...]
    holding_open: tuple[str, ...] = ()
    over: bool = False
    period: Period | None = unless(None)
    rules: CoolingOffRules | None = unless(None)
    annulled: bool = unless(False)


def default_memo(fund: Fund, case: Case) -> DefaultMemo:
    memo = _default_memo(fund, case)
    return memo.but(reselling=case.reselling) if case.failures else memo


def _default_memo(fund: Fund, case: Case) -> DefaultMemo:
    if (
        (amount := fund.open_loss(case.id))
        and fund.revision >= Revision.OPEN_LOSS_IS_A_STATE
        and case.closed != "for-good"
    ):
        step = fact("awaiting.open-loss", amount=amount, step=open_loss.next_step(fund))
        return DefaultMemo(at=fund.now, stage="open-loss", next_step=step, controls=fund.controls)
    if case.losses:
        if fund.period and any(other.id == case.id for other in periods.defaults_of(fund, fund.period)):
            days = days_of(fund.period, fund.rules.cooling_off) if fund.revision >= Revision.STAGES_ARE_STEPS else None
            cooling = DefaultMemo(at=fund.now, stage="cooling-off", last_day=fund.period.last_day, days=days)
            return cooling.but(controls=fund.controls)
        return DefaultMemo(at=fund.now, stage="closed")
    memo = DefaultMemo(
        at=fund.now, stage="reported" if case.stage == "reported" else "suspended", controls=fund.controls
    )
    for proposal in fund.proposals.values():
        match proposal.instruction:
            case ReportDefault(member=case.id) if case.stage == "reported":
                memo = memo.but(proposal=proposal.id, proposed_by=proposal.by)
            case RecordLoss(default=case.id, nature="close-out") | TearUp(default=case.id):
                memo = memo.but(stage="charging", proposal=proposal.id, proposed_by=proposal.by)
    committee_goes_on = fund.revision >= Revision.COMMITTEE_ASSISTS_TO_THE_END and case.stage != "reported"
    if case.stage != "suspended" and not committee_goes_on:
        return memo
    if fund.revision >= Revision.NO_BIDS_FOR_THE_SUSPENDED:
        memo = memo.but(suspended={id_: m.name for id_, m in fund.members.items() if m.status == "suspended"})
    return memo.but(clock=fund.clock, risk_margins=fund.risk_margins, consultation_minutes=case.consultation_minutes)


def period_memo(fund: Fund, period: Period) -> PeriodMemo:
    rules = fund.rules.cooling_off
    memo = PeriodMemo(
        clock=fund.clock,
        first_day=period.first_day,
        last_day=period.last_day,
        latest_day=latest_day(period, rules),
        alarms=(),
        holding_open=tuple(periods.holding_open(fund, period)),
    )
    if fund.revision < Revision.STAGES_ARE_STEPS:
        return memo.but(alarms=tuple(Alarm(at=due.at, what=due.what) for due in deadlines(fund) if due.of_period))
    warnings = tuple(
        Alarm(at=at, what=fact("due.warning-on", number=(period.zone.day_of(at) - period.first_day).days))
        for at in warning_times(period, rules)
    )
    # Only what decides the last day is sent, so that a charge which extends nothing makes no memo.
    extending = tuple(charge for charge in period.charges if charge.extends)[-1:]
    bare = period.but(cap=period.cap.but(base={}, charged={}, called={}), charges=extending, warned_at=None)
    return memo.but(alarms=warnings, period=bare, rules=rules)


def days_of(period: Period, rules: CoolingOffRules) -> Days:
    latest = latest_day(period, rules)
    return Days(first_day=period.first_day, last_day=period.last_day, latest_day=latest, ends_at=period.ends_at)
